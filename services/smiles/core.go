// Package smiles keeps a market's SABR smiles calibrated to its ticks.
package smiles

import (
	"context"
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// Settings are the parts of a market's configuration that shape its smiles.
type Settings struct {
	Conventions curve.Settings
	Quotes      QuoteSettings
	Smile       smile.Settings
	// Caps say what cap quotes mean.
	Caps caplet.Conventions
}

// QuoteSettings say how long a market's quotes count, which are suspect, and when its day ends.
// They are the quotes section of docs/configuration.md.
type QuoteSettings = book.Settings

// DefaultSettings are those of a market that was never configured.
func DefaultSettings() Settings {
	return Settings{Conventions: curve.DefaultSettings(), Quotes: book.DefaultSettings(), Smile: smile.DefaultSettings()}
}

// core is one market's book and smiles. Apply gives each tick to the book, which decides all that depends
// on their order. Flush fits what has changed and publishes it: first the nodes that ticked, then their followers.
type core struct {
	market           string
	settings         Settings
	conventions      curve.Conventions
	knownConventions bool
	// caveat is as conventionsCaveat gives it, for a market of no known conventions.
	caveat        string
	seriousCaveat bool
	workers       []*worker
	// ration is the most followers that a Flush may publish.
	ration services.Ration
	surface
	gate gate

	// pending holds the events that wait for the next Flush.
	pending []events.Event
	// commands are the ids of the latest ones, to know a resend.
	commands []string
}

// surface is all that goes when the desk removes the market.
type surface struct {
	book  *book.Book
	nodes map[period.Node]*node
	// lenders are the nodes that others may borrow from, by their places.
	lenders map[period.Node]*node
	// backbones is nil unless beta comes from history.
	backbones map[period.Node]*backbone
	// waiting says why each node that has quotes but no smile has none.
	waiting     map[period.Node]string
	timedPins   []events.Pin
	instruments instruments

	// changed and refitting are scratch space, and ticked lists the nodes that have ticked since their last event.
	changed, refitting, ticked []*node
	// newCurves says that the forwards have changed since their last event, and whole that the next
	// events are one update.
	newCurves, whole bool
	followers        followers

	// round counts the forwards that overtook none.
	round    int
	forwards *events.Forwards
	screen   *events.Screen
	notice   string
	told     told
	// forwardsDoubt is why every smile is degraded, or empty.
	forwardsDoubt string
}

// New returns the core of a market, or the error of settings that are not valid.
func New(market string, settings Settings) (services.Core, error) {
	c, err := newCore(market, settings)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func newCore(market string, settings Settings) (*core, error) {
	conventions, known, err := settings.Conventions.Conventions(market)
	if err != nil {
		return nil, err
	}
	if err := settings.Quotes.Validate(); err != nil {
		return nil, err
	}
	workers, err := newWorkers(settings.Smile)
	if err != nil {
		return nil, err
	}
	c := &core{market: market, settings: settings, conventions: conventions, knownConventions: known, workers: workers}
	c.ration = unrationed
	if !known {
		c.caveat, c.seriousCaveat = conventionsCaveat(market)
	}
	c.clear()
	return c, nil
}

func (c *core) clear() {
	c.surface = surface{
		book:  book.New(c.market, c.conventions, c.settings.Quotes),
		nodes: map[period.Node]*node{}, waiting: map[period.Node]string{},
	}
	c.instruments.Instruments = book.NewInstruments(c.book, c.settings.Caps)
	c.gate = gate{}
	if c.settings.Smile.Beta.Mode == smile.History {
		c.backbones = map[period.Node]*backbone{}
	}
}

// Apply puts a tick into the book or refuses it, or carries out a command.
func (c *core) Apply(in *services.Input) {
	c.followers.heard, c.followers.answering = true, true
	if kind, _ := services.Split(in.Subject); kind == events.KindCommand {
		c.obey(in)
	} else {
		c.admit(in)
	}
	c.endPins(in.Stored)
}

// Flush publishes the nodes that changed, and those of their followers whose turn has come.
func (c *core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("fit the smiles of %s: %w", c.market, err)
	}
	c.endPins(now)
	c.publish(now, false)
	c.followers.answering = false
	return c.take(), nil
}

// Finish decides the ticks that were waiting for more.
func (c *core) Finish() []events.Event {
	c.closeGate()
	c.publish(time.Time{}, true)
	return c.take()
}

func (c *core) take() []events.Event {
	out := c.pending
	c.pending = nil
	return out
}

// Latest returns the newest forwards, the newest smile of every node, the screen, and the notice if one stands.
func (c *core) Latest() []events.Event {
	var latest []events.Event
	if c.forwards != nil {
		latest = append(latest, c.forwards)
	}
	for _, quoted := range c.book.Nodes() {
		if n := c.nodes[quoted.Key]; n != nil && n.latest != nil {
			latest = append(latest, n.latest)
		}
	}
	if c.instruments.latest != nil {
		latest = append(latest, c.instruments.latest)
	}
	if c.screen != nil {
		latest = append(latest, c.screen)
	}
	if c.notice != "" {
		latest = append(latest, c.noticeEvent())
	}
	if c.told.Conventions != "" {
		latest = append(latest, c.newNotice(conventionsTopic, c.told.Conventions))
	}
	return latest
}
