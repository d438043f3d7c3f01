// Package instruments keeps a market's caplet smiles, CMS rates and spread option vols up to date, off the fast
// path. It reads the curves, the smiles, and the quotes that the smile service has screened.
package instruments

import (
	"context"
	"reflect"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/internal/newest"
)

const (
	bp = 1e-4
	// A market with none of these quotes has only its convexity to publish, and does so this often at most.
	quietInterval = 5 * time.Second
)

// core is one market's inputs and latest results. Each result is a function of the inputs alone: the last one
// only gives the next fit its start.
type core struct {
	market   string
	settings Settings
	inputs

	pending newest.Queue
	// hasQuotes is set once an input may have brought quotes, which are answered without delay.
	hasQuotes bool
	// worked is when results were last brought up to date: on the wall clock, or offline on the market's.
	worked time.Time

	curves  *curve.Set
	surface surface
	results
	pins map[string]*cms.Pinned
	// wings says how far each of the pins can be trusted. Like them it is not stored, so it is nil after a restart.
	wings map[string]verdict
	// done holds the results so far, in case a Flush is interrupted.
	done []events.Event
}

// inputs are stored by field name.
type inputs struct {
	// Time and Seq are those of the newest input.
	Time     time.Time
	Seq      uint64
	Forwards *events.Forwards
	Quoted   *events.Instruments
	// Partial is set while the inputs hold only part of an update, which no fit may see.
	Partial bool
	// The results whose inputs have changed.
	CapletsDue, ConvexityDue, SpreadsDue bool
}

// results are the last events, stored by field name.
type results struct {
	Caplets    *events.Caplets
	Convexity  *events.Convexity
	SpreadVols *events.SpreadVols
	// Borrows is set if some caps have too few strikes for a shape of their own, and so depend on the swaptions.
	Borrows bool
}

func newCore(market string, settings Settings) *core {
	return &core{market: market, settings: settings, pins: map[string]*cms.Pinned{}}
}

func (c *core) Apply(in *services.Input) {
	c.pending.Put(in)
	if kind, _ := services.Split(in.Subject); kind == events.KindInstruments {
		c.hasQuotes = true
	}
}

// Due is when a market with no quotes of its own may next publish.
func (c *core) Due() time.Time {
	if c.pending.Len() == 0 && (c.Partial || !c.ConvexityDue) {
		return time.Time{}
	}
	return c.worked.Add(quietInterval)
}

// Flush works out again the results whose inputs have changed.
func (c *core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if now.IsZero() {
		c.takePending()
		now = c.Time
	}
	rests := !c.hasQuotes && len(c.surface.nodes) > 0 && now.Sub(c.worked).Abs() < quietInterval
	if rests {
		return nil, nil
	}
	heard := c.pending.Len() > 0
	c.takePending()
	if c.Partial {
		return nil, nil
	}
	if c.SpreadsDue && c.wings == nil && len(c.byInstrument(events.KindCMS)) > 0 {
		c.ConvexityDue = true // Spread options need the pins.
	}
	if heard || c.ConvexityDue {
		c.worked = now
	}
	for _, job := range []struct {
		due  *bool
		work func()
	}{{&c.CapletsDue, c.fitCaplets}, {&c.ConvexityDue, c.replicate}, {&c.SpreadsDue, c.convertSpreads}} {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if *job.due {
			job.work()
			*job.due = false
		}
	}
	c.hasQuotes = c.Quoted != nil && len(c.Quoted.Quotes) > 0
	if !c.hasQuotes {
		c.surface.cube, c.surface.placed = nil, nil // Only a smile can call for them, and that outdates them.
	}
	out := c.done
	c.done = nil
	return out, nil
}

// takePending decodes the inputs in the order they came. One that cannot be read is not the smile service's.
func (c *core) takePending() {
	for _, in := range c.pending.Take() {
		switch event, _ := in.Decode(); event := event.(type) {
		case *events.Forwards:
			c.advance(event.Time, event.Seq)
			c.takeForwards(event)
			c.Partial = event.Partial
		case *events.Smile:
			c.advance(event.Time, event.Seq)
			c.takeSmile(event)
			c.Partial = event.Partial
		case *events.Instruments:
			c.advance(event.Time, event.Seq)
			c.takeQuotes(event)
		}
	}
}

// advance follows the newest tick, whose time may be earlier than the last if the market's clock was put back.
func (c *core) advance(at time.Time, seq uint64) {
	const wrongClock = 24 * time.Hour
	if at.After(c.Time) || seq > c.Seq && c.Time.Sub(at) > wrongClock {
		c.Time = at
	}
	c.Seq = max(c.Seq, seq)
}

func (c *core) takeForwards(event *events.Forwards) {
	c.Forwards = event
	c.curves, _ = codec.Curves(event) // Curves that cannot be read count as none.
	c.surface.cube = nil
	c.CapletsDue, c.ConvexityDue, c.SpreadsDue = true, true, true
}

func (c *core) takeSmile(event *events.Smile) {
	if c.surface.take(event) {
		c.ConvexityDue, c.SpreadsDue = true, true
		c.CapletsDue = c.CapletsDue || c.Borrows
	}
}

func (c *core) takeQuotes(event *events.Instruments) {
	before := c.Quoted
	c.Quoted = event
	changed := func(product events.Kind) bool {
		return before == nil || before.CurveStale != event.CurveStale ||
			!reflect.DeepEqual(quotesOn(before, product), quotesOn(event, product))
	}
	c.CapletsDue = c.CapletsDue || changed(events.KindCap)
	c.ConvexityDue = c.ConvexityDue || changed(events.KindCMS)
	c.SpreadsDue = c.SpreadsDue || changed(events.KindSpread) || changed(events.KindCMS) // which pin their smiles
}

// date is the valuation date, or empty before the first forwards.
func (c *core) date() string {
	if c.Forwards == nil {
		return ""
	}
	return c.Forwards.Date
}

// Latest returns the newest event of each subject.
func (c *core) Latest() (latest []events.Event) {
	if c.Caplets != nil {
		latest = append(latest, c.Caplets)
	}
	if c.Convexity != nil {
		latest = append(latest, c.Convexity)
	}
	if c.SpreadVols != nil {
		latest = append(latest, c.SpreadVols)
	}
	return latest
}
