package lmm

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// node holds a smile's live quotes: all of them, since other settings may want others, and those
// that these settings select.
type node struct {
	quotes, selected []smile.Quote
	beta             float64
	mark             mark
}

// takePending decodes the inputs in the order they came. One that cannot be read is not a smile
// service's, and is skipped like any other kind of event.
func (c *Core) takePending() {
	for _, in := range c.pending.Take() {
		switch event, _ := in.Decode(); event := event.(type) {
		case *events.Forwards:
			c.advance(event.Time, event.Seq)
			c.takeForwards(event)
			c.partial = event.Partial
		case *events.Smile:
			c.advance(event.Time, event.Seq)
			c.takeSmile(event)
			c.partial = event.Partial
		case *events.Screen:
			c.takeScreen(event)
		case *events.Caplets:
			c.advanceLate(event.Time, event.Seq)
			c.setInstruments(&c.caplets, capletsOf(event))
		case *events.SpreadVols:
			c.advanceLate(event.Time, event.Seq)
			c.setInstruments(&c.spreads, spreadsOf(event))
		}
	}
}

func (c *Core) advance(at time.Time, seq uint64) {
	c.seq = max(c.seq, seq)
	if at.After(c.time) {
		c.time = at
	}
}

// advanceLate is for events that trail the smiles, and so may have a time that has since been put back.
func (c *Core) advanceLate(at time.Time, seq uint64) {
	if seq > c.seq {
		c.advance(at, seq)
	}
}

func (c *Core) takeForwards(event *events.Forwards) {
	if was := c.forwards; was == nil || was.Date != event.Date || !reflect.DeepEqual(was.Conventions, event.Conventions) ||
		!slices.Equal(was.Projection, event.Projection) || !slices.Equal(was.Discount, event.Discount) {
		c.setForwards(event)
	}
	if s := c.settings.History; s.Enabled && c.curves != nil && c.history.observeCurves(s, event.Time, c.curves) {
		c.history.current = false
		c.dirty = true
	}
}

func (c *Core) setForwards(event *events.Forwards) {
	c.forwards = event
	c.dirty = true
	c.curves, c.badCurves = codec.Curves(event)
	if c.badCurves != nil {
		c.curves = nil
		c.badCurves = fmt.Errorf("the curves cannot be read: %w", c.badCurves)
	}
}

// takeSmile keeps the quotes that the smile called outliers. A smile goes through its ATM quote, so
// when that is the bad print it blames the wings; the LMM sees the neighbours too, and judges for itself.
// Offsets carry over unchanged, also from a smile whose forward came with its tick.
func (c *Core) takeSmile(event *events.Smile) {
	at, err := period.ParseNode(event.Expiry, event.Tenor)
	if err != nil {
		return
	}
	if event.Removed {
		c.setNode(at, &node{})
		return
	}
	if event.Mark.Unconfirmed {
		c.keepNode(at, event.Mark.Stale)
		return
	}
	quotes := make([]smile.Quote, 0, len(event.Quotes))
	for _, q := range event.Quotes {
		if q.State != events.QuoteStale && q.State != events.QuoteOutsideModel {
			quotes = append(quotes, smile.Quote{Offset: q.Offset, Vol: q.Market, Spread: q.Spread})
		}
	}
	c.setNode(at, &node{quotes: quotes, beta: event.Params.Beta, mark: markOf(event)})
	// A level that was inferred from other nodes would only teach the history its own assumptions.
	quoted := event.Mark.Basis == events.BasisQuoted || event.Mark.Basis == ""
	if c.settings.History.Enabled && quoted && event.Status != events.StatusHeld {
		c.observeVol(at, event)
	}
}

// keepNode leaves a node its last quotes, while nothing bears out its new ones.
func (c *Core) keepNode(at period.Node, stale bool) {
	if was := c.nodes[at]; was != nil && stale {
		kept := *was
		kept.mark.Stale = true
		c.setNode(at, &kept)
	}
}

// setNode drops a node that has no quotes.
func (c *Core) setNode(at period.Node, now *node) {
	was := cmp.Or(c.nodes[at], &node{})
	now.selected = c.calibrator.Select(at, now.quotes)
	c.nodes[at] = now
	if len(now.quotes) == 0 {
		delete(c.nodes, at)
	}
	newBeta := c.settings.Model == lmm.HaganLesniewski && was.beta != now.beta
	newMark := was.mark.Stale != now.mark.Stale || was.mark.Basis != now.mark.Basis
	c.dirty = c.dirty || !slices.Equal(was.selected, now.selected) || len(now.selected) > 0 && (newBeta || newMark)
}

func (c *Core) observeVol(at period.Node, event *events.Smile) {
	model, err := sabr.Lookup(event.Model)
	if err != nil {
		return
	}
	backbone := model.Domain().Backbone(sabr.Params{Beta: event.Params.Beta, Shift: event.Params.Shift}, event.Forward)
	if c.history.observeVol(c.settings.History, event.QuoteTime, at, event.ATM/backbone) {
		c.history.current = false
		c.dirty = true
	}
}

// history adds to the samples the estimates that were last made from them.
type history struct {
	pastMoves
	current   bool
	rate, vol *correlation.Estimate
}

// estimates are nil until there is enough history, and the same pointers until there is more.
func (h *history) estimates(s HistorySettings) (rate, vol *correlation.Estimate) {
	if s.Enabled && !h.current {
		usable := func(e correlation.Estimate) *correlation.Estimate {
			if !e.Enough() {
				return nil
			}
			return &e
		}
		h.current = true
		h.rate = usable(h.rateCorrelation(s))
		h.vol = usable(h.volCorrelation(s))
	}
	return h.rate, h.vol
}
