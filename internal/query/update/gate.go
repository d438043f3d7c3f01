package update

import (
	"log/slog"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

const (
	// patience is how long an update may stay open. It outlasts the hand-over of a market from a
	// replica that died in the middle of one.
	patience = 30 * time.Second
	// maxHeld is far above the events of the largest market.
	maxHeld = 1 << 16
)

// Gate passes on the events of any number of markets, a whole update at a time. An update whose end
// never comes is passed on as it is, in the end. A Gate is safe for concurrent use.
type Gate struct {
	release func(market string, batch []*services.Input)

	mu      sync.Mutex
	markets map[string]*gated
	loading bool
}

type gated struct {
	Stage
	// deadline is zero while nothing is held.
	deadline time.Time
	timer    *time.Timer
}

// NewGate returns a gate that calls release for one batch at a time. release must not keep the slice.
func NewGate(release func(market string, batch []*services.Input)) *Gate {
	return &Gate{release: release, markets: map[string]*gated{}}
}

// Add takes an event. Screens and audits keep their place behind the smiles, and other kinds pass at once.
func (g *Gate) Add(in *services.Input) {
	kind, market := services.Split(in.Subject)
	g.mu.Lock()
	defer g.mu.Unlock()
	switch kind {
	case events.KindSmile, events.KindForwards, events.KindScreen, events.KindAudit:
	default:
		g.release(market, []*services.Input{in})
		return
	}
	m := g.markets[market]
	if m == nil {
		m = new(gated)
		g.markets[market] = m
	}
	whole := m.Add(kind, in)
	switch {
	case g.loading:
	case whole || len(m.held) >= maxHeld:
		g.pass(market, m)
	case m.deadline.IsZero():
		g.await(market, m)
	}
}

// Load holds every market until Loaded. It is for reading the newest event of each subject, where
// the end of one update may come before the smiles that a later one has replaced.
func (g *Gate) Load() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.loading = true
}

// Loaded passes on the markets that are whole, and reports whether all were. It may be called again.
func (g *Gate) Loaded() (whole bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.loading = false
	whole = true
	for market, m := range g.markets {
		if !m.open {
			g.pass(market, m)
			continue
		}
		whole = false
		if m.deadline.IsZero() {
			g.await(market, m)
		}
	}
	return whole
}

func (g *Gate) pass(market string, m *gated) {
	if len(m.held) > 0 {
		g.release(market, m.held)
	}
	m.Clear()
	m.deadline = time.Time{}
}

// await starts a timer only if none runs, so that a busy market does not pay for one with each update.
func (g *Gate) await(market string, m *gated) {
	m.deadline = time.Now().Add(patience)
	if m.timer == nil {
		m.timer = time.AfterFunc(patience, func() { g.expire(market, m) })
	}
}

func (g *Gate) expire(market string, m *gated) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if left := time.Until(m.deadline); left > 0 {
		m.timer.Reset(left)
		return
	}
	m.timer = nil
	if len(m.held) > 0 {
		slog.Warn("an update has not ended, so part of it is shown: is the smile service running?",
			"market", market, "waited", patience)
		g.pass(market, m)
	}
}
