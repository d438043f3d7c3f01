// Package monitor turns a market's calibrations into alerts.
//
// Events that share a market time are revisions of one another, so the rules look only at the last
// of each node. They do so when the clock moves on, when the input pauses, or at a Flush offline,
// which makes the alerts independent of how the events were batched.
package monitor

import (
	"context"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
)

const (
	// pause is how long smiles must stop coming, on the wall clock, for their time to be complete.
	pause = 750 * time.Millisecond
	// longestWait ends the wait for a feed that never pauses and never moves its clock.
	longestWait = 10 * time.Second
)

// state is what survives a restart, beside the rules' own.
type state struct {
	Clock clock
	Nodes []*node
	// Samples counts the nodes' samples ever, and SamplesBefore those before the clock's time.
	Samples, SamplesBefore int
	// SweptAt is when every node was last checked for stale quotes.
	SweptAt instant
	Move    marketMove
	LMM     lmmWatch
	Feed    feedWatch
	Rejects rejectWatch
	Screen  screenWatch
	// TrianglesAt is when the nodes were last checked against one another, and TrianglesUnread says
	// that one has changed since.
	TrianglesAt     instant
	TrianglesUnread bool
}

type nodeKey struct{ expiry, tenor string }

// core watches one market.
type core struct {
	state
	market   string
	settings Settings
	scales   [quantityCount]scale
	rules    [ruleCount]*rule
	byKey    map[nodeKey]*node
	unread   []*node
	out      []events.Event
	// triangles is nil from when a node comes or goes until they are next checked.
	triangles []triangle
	// stirred says that a node being judged has jumped, or nearly.
	stirred bool

	// heard says that a node's event has come since the last Flush. The rest are wall clocks: of the
	// last Flush for which it had, and of the first since the rules last ran.
	heard                 bool
	heardAt, waitingSince time.Time
}

var _ services.Core = (*core)(nil)

// newCore returns a monitor that knows nothing yet. The settings must be valid.
func newCore(market string, settings Settings) *core {
	m := &core{market: market, settings: settings, byKey: map[nodeKey]*node{}}
	for q := range m.scales {
		m.scales[q] = settings.scale(quantities[q].size)
	}
	for id, spec := range specs {
		m.rules[id] = &rule{
			ruleSpec: spec, monitor: m, disabled: slices.Contains(settings.Disabled, spec.name),
			bySubject: map[string]*condition{}, ruleState: ruleState{Resolved: map[string]relapse{}},
		}
	}
	return m
}

// Apply takes smile, screen, density, LMM and reject events, and passes over anything else, such as a fit
// that is older than one it has seen.
func (m *core) Apply(in *services.Input) {
	event, _ := in.Decode()
	switch e := event.(type) {
	case *events.Smile:
		m.readSmile(e, instantOf(in.Stored))
	case *events.Screen:
		m.readScreen(e)
	case *events.Density:
		if n := m.byKey[nodeKey{e.Expiry, e.Tenor}]; n != nil {
			n.Density = densityReading{e.ArbitrageInQuotes, e.FreeFrom - e.Forward, e.FreeTo - e.Forward}
			m.markUnread(n)
		}
	case *events.LMM:
		if instantOf(e.Time) >= max(1, m.LMM.Reading.At) {
			m.reach(e.Time)
			m.LMM.read(e)
		}
	case *events.Reject:
		m.Rejects.count(e, in.Stored)
	}
}

func (m *core) readSmile(e *events.Smile, stored instant) {
	if e.Removed {
		m.reach(e.Time)
		m.forgetNode(nodeKey{e.Expiry, e.Tenor})
		return
	}
	n, at := m.node(e.Expiry, e.Tenor), instantOf(e.Time)
	// A later tick with an earlier time says that the market's clock was put back.
	if n == nil || at <= 0 || at < n.Reading.At && (e.Seq <= n.Reading.Seq || n.Reading.Seq == 0) {
		return
	}
	m.Feed.hear(stored, e.Seq, at > m.Clock.Now)
	m.reach(e.Time)
	n.Reading.fill(e)
	m.markUnread(n)
	m.TrianglesUnread = true
}

// node returns nil for periods that no smile can have.
func (m *core) node(expiry, tenor string) *node {
	n := m.byKey[nodeKey{expiry, tenor}]
	if n != nil {
		return n
	}
	if _, err := period.ParseNode(expiry, tenor); err != nil {
		return nil
	}
	n = &node{Label: expiry + "x" + tenor}
	m.Nodes, m.byKey[nodeKey{expiry, tenor}] = append(m.Nodes, n), n
	m.triangles = nil
	return n
}

func (m *core) markUnread(n *node) {
	m.heard = true
	if !n.Unread {
		n.Unread = true
		m.unread = append(m.unread, n)
	}
}

// reach moves the clock forward, after judging all that happened at its old time.
func (m *core) reach(t time.Time) {
	next := instantOf(t)
	if next <= m.Clock.Now {
		return
	}
	if m.Clock.Now != 0 {
		m.judge(next, false)
		m.review(&occasion{now: next, ahead: true, wholeMarket: m.wholeMarket()})
	}
	m.Clock.advance(next, m.settings.StaleAfter)
	m.SamplesBefore = m.Samples
}

func (m *core) wholeMarket() bool { return 2*(m.Samples-m.SamplesBefore) > len(m.Nodes) }

// judge runs the rules at the clock's time. next is the time that follows, if it is known, and
// paused says that nothing more is on its way.
func (m *core) judge(next instant, paused bool) {
	m.waitingSince = time.Time{}
	for _, n := range m.unread {
		n.Unread = false
		m.judgeNode(n)
	}
	m.unread = m.unread[:0]
	m.widenJump()
	m.sweepStale()
	m.judgeLMM()
	now := m.judgeRejects(next)
	c, hold := &m.Clock, m.settings.Hold
	sparse := spans(c.Step, hold) && (spans(c.PriorStep, hold) || m.wholeMarket())
	m.judgeTriangles(paused)
	m.judgeScreen(max(next, c.Now), paused || sparse)
	m.review(&occasion{now: now, step: c.Step, complete: paused || sparse, wholeMarket: m.wholeMarket()})
}

func (m *core) review(o *occasion) {
	for _, r := range m.rules[:silentFeed] {
		r.review(o)
	}
}

// Flush returns the alerts that are due. It never fails.
func (m *core) Flush(_ context.Context, now time.Time) ([]events.Event, error) {
	if now.IsZero() {
		m.judge(0, false)
		return m.take(), nil
	}
	if m.heard || m.heardAt.IsZero() {
		m.heardAt = now
	}
	if m.waitingSince.IsZero() {
		m.waitingSince = now
	}
	if now.Sub(m.heardAt) >= pause || now.Sub(m.waitingSince) >= longestWait {
		m.judge(0, true)
	}
	m.judgeSilence(instantOf(now))
	m.heard = false
	return m.take(), nil
}

// Finish returns the alerts that were waiting for other nodes to join them when the input ended.
func (m *core) Finish() []events.Event {
	m.judge(0, true)
	return m.take()
}

func (m *core) take() []events.Event {
	out := m.out
	m.out = nil
	return out
}
