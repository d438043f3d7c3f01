// Package smiles keeps a market's SABR smiles calibrated to its ticks.
package smiles

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/book"
)

// Settings are the parts of a market's configuration that shape its smiles.
type Settings struct {
	Conventions curve.Settings
	Quotes      book.Settings
	Smile       smile.Settings
}

// DefaultSettings are those of a market that was never configured.
func DefaultSettings() Settings {
	return Settings{Conventions: curve.DefaultSettings(), Quotes: book.DefaultSettings(), Smile: smile.DefaultSettings()}
}

// Core is one market's book and smiles. It takes ticks, and gives Forwards, Smile, Reject and Notice events.
type Core struct {
	market           string
	conventions      curve.Conventions
	knownConventions bool

	book    *book.Book
	nodes   map[period.Node]*node
	workers []*worker
	// backbones is nil unless beta comes from history.
	backbones map[period.Node]*cube.Backbone

	// pending holds the events that wait for the next Flush.
	pending  []events.Event
	forwards *events.Forwards
	// waiting says why each node that has quotes but no smile has none, and notice is their summary.
	waiting map[period.Node]string
	notice  string
	dirty   []*node

	followers followers
}

// New returns the core of a market, or the error of settings that are not valid.
func New(market string, settings Settings) (*Core, error) {
	conventions, known, err := settings.Conventions.Conventions(market)
	if err != nil {
		return nil, err
	}
	workers, err := newWorkers(settings.Smile)
	if err != nil {
		return nil, err
	}
	c := &Core{
		market: market, conventions: conventions, knownConventions: known,
		book: book.New(conventions, settings.Quotes), workers: workers,
		nodes: map[period.Node]*node{}, waiting: map[period.Node]string{},
	}
	if settings.Smile.Beta.Mode == smile.History {
		c.backbones = map[period.Node]*cube.Backbone{}
	}
	return c, nil
}

// KnownConventions is false for a market that runs on plain annual conventions for want of better.
func (c *Core) KnownConventions() bool { return c.knownConventions }

// Apply puts a tick into the book, or refuses it.
func (c *Core) Apply(in *services.Input) {
	c.followers.seq = in.Seq
	event, err := in.Event, error(nil)
	if event == nil {
		event, err = tick.Decode(in.Body)
	}
	if err == nil {
		err = c.accept(in, event)
	}
	if err != nil {
		c.pending = append(c.pending, c.reject(in, event, err))
	}
}

func (c *Core) accept(in *services.Input, event events.Event) error {
	checked, err := tick.Check(in.Subject, event, in.Stored)
	if err != nil {
		return err
	}
	at, _ := tick.Time(event, in.Stored)
	if curve.DateOf(at) > c.book.Today() {
		// However far behind the service is, each day's close is fitted and reaches the history.
		c.fit(time.Time{})
	}
	samples := c.samplesBefore(at)
	switch t := checked.(type) {
	case *tick.Quote:
		err = c.book.ApplyQuote(t, in.Seq)
	case *tick.Curve:
		err = c.book.ApplyCurve(t, in.Seq)
	}
	if err == nil {
		c.observe(samples, book.Stamp{Time: at.UnixNano(), Seq: in.Seq})
	}
	return err
}

// maxEcho is how much of a refused body its reject repeats.
const maxEcho = 512

func (c *Core) reject(in *services.Input, event events.Event, reason error) *events.Reject {
	at, usable := tick.Time(event, in.Stored)
	if !usable {
		at = in.Stored.UTC()
	}
	return &events.Reject{
		Kind: events.KindReject, Market: c.market, Time: at, Seq: in.Seq, TickSubject: in.Subject, Reason: reason.Error(),
		Tick: strings.ToValidUTF8(string(in.Body[:min(len(in.Body), maxEcho)]), ""),
	}
}

// Flush refits the nodes that changed, and those that borrow from them.
func (c *Core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("fit the smiles of %s: %w", c.market, err)
	}
	c.fit(now)
	out := c.pending
	c.pending = nil
	return out, nil
}

// fit adds to the pending events all that the book's changes call for. With a zero time it puts none off.
func (c *Core) fit(now time.Time) {
	changed, curvesChanged := c.book.TakeChanges()
	if curvesChanged {
		set, stamp := c.book.Curves()
		c.forwards = codec.Forwards(c.market, c.conventions, c.book.Today(), set)
		c.forwards.Time, c.forwards.Seq = stamp.UTC(), stamp.Seq
		c.pending = append(c.pending, c.forwards)
	}
	waitingChanged := false
	for _, n := range c.refit(changed, now) {
		if n.latest != nil {
			c.pending = append(c.pending, n.latest)
		}
		waitingChanged = c.noteWaiting(n) || waitingChanged
	}
	if waitingChanged {
		c.updateNotice()
	}
}

// Latest returns the newest Forwards event, the newest smile of every node, and the notice if one stands.
func (c *Core) Latest() []events.Event {
	var latest []events.Event
	if c.forwards != nil {
		latest = append(latest, c.forwards)
	}
	for _, quoted := range c.book.Nodes() {
		if n := c.nodes[quoted.Key]; n != nil && n.latest != nil {
			latest = append(latest, n.latest)
		}
	}
	if c.notice != "" {
		latest = append(latest, c.noticeEvent())
	}
	return latest
}
