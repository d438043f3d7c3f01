// Package simmarket simulates a swaption market from a seed: a moving curve, frequent ATM ticks, rarer
// wings, nodes that are only quoted at the money, and now and then a shock or a bad quote.
package simmarket

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Options shape a simulated market. The zero value is a calm one.
type Options struct {
	// Market is the name, which implies the conventions. The default is USD-SOFR-SIM.
	Market string
	Seed   uint64
	// Start is the time of the first tick. The default is 13:00 UTC on 10 February 2025.
	Start time.Time
	// TicksPerSecond is the mean rate of quotes, in market time. The default is 50.
	TicksPerSecond float64
	// RateLevel is about the ten-year rate. The default is 4%; at 0.3% the short end is negative.
	RateLevel float64
	// Activity multiplies the variance of every move. The default of 1 is an ordinary day.
	Activity float64
	// CurveEvery is the time between curve ticks. The default is 5 s.
	CurveEvery time.Duration
	// ShockEvery and BadQuoteEvery are the mean times between such events. Zero means none.
	ShockEvery, BadQuoteEvery time.Duration
	// Sparse quotes a few liquid nodes from several sources, with trades, where otherwise one source quotes them all.
	Sparse bool
}

// Market is a running simulation. Its ticks depend on the options and the calls made alone.
type Market struct {
	options     Options
	random      *rand.Rand
	conventions curve.Conventions
	now         time.Time
	curveTime   time.Time
	factors     factors
	nodes       []*node
	winged      []*node
	liquid      []*node
	curves      *curve.Set
	fault       fault
	queue       []events.Event
}

const defaultMarket = "USD-SOFR-SIM"

// wingShare is the fraction of quote ticks that carry the wings.
const wingShare = 0.1

// New starts a market.
func New(options Options) *Market {
	options.Market = cmp.Or(options.Market, defaultMarket)
	options.TicksPerSecond = cmp.Or(options.TicksPerSecond, 50)
	options.RateLevel = cmp.Or(options.RateLevel, 0.04)
	options.Activity = cmp.Or(options.Activity, 1)
	options.CurveEvery = cmp.Or(options.CurveEvery, 5*time.Second)
	if options.Start.IsZero() {
		options.Start = time.Date(2025, 2, 10, 13, 0, 0, 0, time.UTC)
	}
	m := &Market{options: options, random: rand.New(rand.NewPCG(options.Seed, 0x5ab2)), now: options.Start.UTC()}
	m.conventions, _ = curve.ConventionsFor(options.Market)
	m.nodes = newNodes(options.RateLevel)
	for _, n := range m.nodes {
		if n.winged {
			m.winged = append(m.winged, n)
		}
	}
	m.findLiquid()
	m.curveTick()
	return m
}

// Now is the time of the last tick.
func (m *Market) Now() time.Time { return m.now }

func (m *Market) today() curve.Date { return period.DateOf(m.now) }

// Cube returns the whole market at this moment: the curve, then every node with all its strikes.
func (m *Market) Cube() []events.Event {
	ticks := []events.Event{m.curveTick()}
	for _, n := range m.nodes {
		ticks = append(ticks, m.quoteTick(n, n.winged))
	}
	return ticks
}

// Advance lets time pass with no ticks, as between two closes.
func (m *Market) Advance(elapsed time.Duration) {
	m.now = m.now.Add(elapsed)
	m.factors.evolve(m.random, m.options.Activity*elapsed.Hours()/24)
}

// Next moves to the next tick and returns it.
func (m *Market) Next() events.Event {
	if len(m.queue) > 0 {
		tick := m.queue[0]
		m.queue = m.queue[1:]
		return tick
	}
	elapsed := time.Duration(m.random.ExpFloat64()/m.options.TicksPerSecond*1e6+1) * time.Microsecond
	m.Advance(elapsed)
	switch {
	case m.now.Sub(m.curveTime) >= m.options.CurveEvery:
		return m.curveTick()
	case m.happens(elapsed, m.options.ShockEvery):
		m.shock()
		return m.Next()
	case m.options.Sparse:
		return m.sparseTick(elapsed)
	case m.happens(elapsed, m.options.BadQuoteEvery):
		return m.badQuote()
	case m.random.Float64() < wingShare:
		return m.quoteTick(m.winged[m.random.IntN(len(m.winged))], true)
	default:
		return m.quoteTick(m.nodes[m.random.IntN(len(m.nodes))], false)
	}
}

// ATM is a node's true ATM vol now, or zero if the market has no such node.
func (m *Market) ATM(key period.Node) float64 {
	for _, n := range m.nodes {
		if n.key == key {
			return m.trueATM(n)
		}
	}
	return 0
}

// Bump adds to the true vol of one node, or of all for the zero node. Quotes show it as they tick.
func (m *Market) Bump(key period.Node, vol float64) {
	for _, n := range m.nodes {
		if key == (period.Node{}) || n.key == key {
			n.bump += vol
		}
	}
}

func (m *Market) happens(elapsed, every time.Duration) bool {
	return every > 0 && m.random.Float64() < float64(elapsed)/float64(every)
}

// shock moves rates and vols at once, the short expiries most, and has dealers requote all that they quote.
func (m *Market) shock() {
	size := 0.05 + 0.04*m.random.Float64()
	// Back toward the usual level, so that a long run stays plausible.
	size = math.Copysign(size, -m.factors[volLevel])
	m.factors[volLevel] += size
	m.factors[volFront] += size
	m.factors[rateLevel] -= size / 100
	m.queue = append(m.queue, m.curveTick())
	if m.options.Sparse {
		for _, i := range m.random.Perm(len(m.liquid) * len(dealers)) {
			m.queue = append(m.queue, m.dealerTick(m.liquid[i/len(dealers)], dealers[i%len(dealers)]))
		}
		return
	}
	for _, i := range m.random.Perm(len(m.nodes)) {
		m.queue = append(m.queue, m.quoteTick(m.nodes[i], false))
	}
}

// badQuote is one of the mistakes that feeds make: two that are refused, and a wing that is only wrong.
func (m *Market) badQuote() events.Event {
	tick := m.quoteTick(m.winged[m.random.IntN(len(m.winged))], true)
	quote := &tick.Quotes[m.random.IntN(len(offsets)/2)]
	switch m.random.IntN(3) {
	case 0:
		*quote.Bid, *quote.Ask = math.Round(*quote.Bid*1e5)/10, math.Round(*quote.Ask*1e5)/10
	case 1:
		quote.Bid, quote.Ask = quote.Ask, quote.Bid
	default:
		*quote.Bid, *quote.Ask = round(*quote.Bid+15*bp), round(*quote.Ask+15*bp)
	}
	return tick
}
