// Package query answers questions about a market's surface from its latest events. The HTTP API,
// the NATS service and the client's local copy all give its answers.
package query

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// Market is a live copy of one market's surface. It is safe for concurrent use, and queries do
// their maths outside its lock, so a slow one never holds up events.
type Market struct {
	name string
	// settings are those that the smiles were fitted under, and nil if they are not known.
	settings                *smile.Settings
	stall, instrumentsStall atomic.Pointer[events.Stall]

	mu    sync.Mutex
	nodes map[period.Node]*nodeSmile
	cube  *cube.Cube // nil from when a node is added until the next query
	// dated holds the nodes that expire on a date, by their place on the grid.
	dated  map[period.Node]period.Node
	curves *curves // nil before the first Forwards event
	// caplets and convexity are nil before their first events.
	caplets   *events.Caplets
	convexity *events.Convexity
	// clock is the latest time of any smile.
	clock time.Time
}

// nodeSmile is a checked smile event. It never changes.
type nodeSmile struct {
	event *events.Smile
	smile sabr.Smile
}

// curves is a checked Forwards event. It never changes.
type curves struct {
	event       *events.Forwards
	conventions curve.Conventions
	today       curve.Date
	set         *curve.Set // nil while the market has no curve
}

// NewMarket returns an empty market. Without settings it cannot give quote sensitivities.
func NewMarket(name string, settings *smile.Settings) *Market {
	return &Market{name: name, settings: settings, nodes: map[period.Node]*nodeSmile{}}
}

// Update takes in Smile, Forwards, Caplets and Convexity events, which must not change afterwards, and ignores other
// kinds. A query sees all of them or none. An event that is older than the one held changes
// nothing, and nor does one that is refused. A smile that says Removed takes its node away.
func (m *Market) Update(batch ...events.Event) error {
	var failures []error
	note := func(event events.Event, err error) {
		if err != nil {
			failures = append(failures, fmt.Errorf("event on %s: %w", event.Subject(), err))
		}
	}
	changes := make([]func() error, len(batch))
	for i, event := range batch {
		var err error
		switch event := event.(type) {
		case *events.Smile:
			changes[i], err = m.smileChange(event)
		case *events.Forwards:
			changes[i], err = m.curvesChange(event)
		case *events.Caplets:
			changes[i] = func() error { m.caplets = event; return nil }
		case *events.Convexity:
			changes[i] = func() error { m.convexity = event; return nil }
		}
		note(event, err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, change := range changes {
		if change != nil {
			note(batch[i], change())
		}
	}
	return errors.Join(failures...)
}

// smileChange checks an event, and returns what takes it in under the lock.
func (m *Market) smileChange(event *events.Smile) (func() error, error) {
	node, err := period.ParseNode(event.Expiry, event.Tenor)
	var fitted sabr.Smile
	if err == nil && !event.Removed {
		fitted, err = codec.Smile(event)
	}
	if err != nil {
		return nil, err
	}
	return func() error {
		held, known := m.nodes[node]
		if known && older(event.Time, event.Seq, held.event.Time, held.event.Seq) {
			return nil
		}
		// A node's time goes back only when the market's clock has been put back.
		if event.Time.After(m.clock) || known && event.Time.Before(held.event.Time) || len(m.nodes) == 0 {
			m.clock = event.Time
		}
		if !known || event.Removed {
			m.cube = nil
		}
		if event.Removed {
			delete(m.nodes, node)
			return nil
		}
		m.nodes[node] = &nodeSmile{event, fitted}
		return m.replace(node, fitted)
	}, nil
}

// curvesChange is smileChange for the curves.
func (m *Market) curvesChange(event *events.Forwards) (change func() error, err error) {
	c := &curves{event: event}
	if c.conventions, c.today, err = codec.Conventions(event); err != nil {
		return nil, err
	}
	if c.set, err = codec.Curves(event); err != nil {
		return nil, err
	}
	return func() error {
		if m.curves != nil && older(event.Time, event.Seq, m.curves.event.Time, m.curves.event.Seq) {
			return nil
		}
		if m.curves == nil || m.curves.today != c.today {
			m.cube = nil // dated nodes have moved
		}
		m.curves = c
		return nil
	}, nil
}

// older goes by the sequence number, unless the time shows that the stream was started afresh.
func older(at time.Time, seq uint64, heldAt time.Time, heldSeq uint64) bool {
	if seq == heldSeq {
		return at.Before(heldAt)
	}
	return seq < heldSeq && !at.After(heldAt)
}

// Latest returns the newest events, which callers must not change: the curves, or nil, and the
// smiles by expiry and then tenor. During a stall they all say that they are held.
func (m *Market) Latest() (*events.Forwards, []*events.Smile) {
	m.mu.Lock()
	nodes, c := maps.Clone(m.nodes), m.curves
	m.mu.Unlock()
	stall := m.Stall()
	smiles := make([]*events.Smile, 0, len(nodes))
	for _, node := range slices.SortedFunc(maps.Keys(nodes), period.Node.Compare) {
		smiles = append(smiles, HeldSmile(nodes[node].event, stall))
	}
	if c == nil {
		return nil, smiles
	}
	return c.event, smiles
}

// pointAt gathers what a point of the surface is made from. The caller holds the lock.
func (m *Market) pointAt(node period.Node) (*point, error) {
	if m.cube == nil {
		if err := m.layOut(); err != nil {
			return nil, refuse(events.CodeOutsideModel, "%v", err)
		}
	}
	if m.cube == nil {
		return nil, refuse(events.CodeNoData, "market %s has no smile yet: it needs quotes, and a curve or their own forwards", m.name)
	}
	p := &point{node: node, curves: m.curves, clock: m.clock}
	place, err := m.curves.rolling(node)
	if err != nil {
		p.refusal = err
		return p, nil
	}
	around, smileAt := m.cube, m.smileAt
	if own := m.nodes[node]; own != nil && node.Expiry.IsDate() { // even where a rolling node has its place
		around = new(cube.Cube)
		smileAt = func(period.Node) *nodeSmile { return own }
		err = around.Set(place, own.smile)
	}
	if err == nil {
		p.Point, err = around.At(place)
	}
	if err != nil {
		return nil, refuse(events.CodeBadQuery, "%v", err)
	}
	p.events = make([]*events.Smile, len(p.Shares))
	for i, share := range p.Shares {
		p.events[i] = smileAt(share.Node).event
	}
	return p, nil
}

// underlying gives a node's forward and years to exercise. A nil receiver knows no calendar.
func (c *curves) underlying(node period.Node) (forward, years float64) {
	switch {
	case c == nil:
		return 0, node.Expiry.Years()
	case c.set == nil:
		_, years = c.conventions.Exercise(c.today, node.Expiry)
		return 0, years
	}
	swap := c.set.Swap(node)
	return swap.Forward, swap.Years
}
