package simmarket

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
)

// A sparse market is quoted as real ones are: dealers stream a few liquid ATMs, a broker sends a smile now
// and then, there are trades, and each of them is sometimes wrong.

var liquidNodes = []string{"1Mx10Y", "3Mx2Y", "3Mx10Y", "3Mx30Y", "6Mx5Y", "1Yx1Y", "1Yx10Y", "2Yx2Y", "5Yx5Y", "5Yx30Y", "10Yx10Y", "20Yx20Y"}

// dealer quotes a little above or below the truth. The first also sends the cubes and the smiles.
type dealer struct {
	name string
	bias float64
}

var dealers = []dealer{{"simulated-broker", 0}, {"simulated-dealer-a", 0.1 * bp}, {"simulated-dealer-b", -0.1 * bp}}

const (
	smileEvery, tradeEvery = 15 * time.Second, 6 * time.Second
	tradeSource            = "simulated-trades"
	// One trade in oddShare expires on a date between the nodes.
	oddShare = 8
	// A dealer takes this long to notice that its quote is wrong.
	faultLasts = 40 * time.Second
)

// fault is a dealer's quote that is stuck at a wrong multiple of the truth.
type fault struct {
	node   *node
	dealer dealer
	factor float64
	until  time.Time
}

func (m *Market) findLiquid() {
	for _, n := range m.nodes {
		if slices.Contains(liquidNodes, n.key.String()) {
			m.liquid = append(m.liquid, n)
		}
	}
}

func (m *Market) sparseTick(elapsed time.Duration) events.Event {
	switch {
	case m.happens(elapsed, m.options.BadQuoteEvery):
		return m.mistake()
	case m.happens(elapsed, smileEvery):
		return m.quoteTick(pick(m, m.winged), true)
	case m.happens(elapsed, tradeEvery):
		return m.trade(1)
	}
	return m.dealerTick(pick(m, m.liquid), pick(m, dealers))
}

func pick[T any](m *Market, from []T) T { return from[m.random.IntN(len(from))] }

func (m *Market) dealerTick(n *node, d dealer) *events.QuoteTick {
	tick := m.quoteTick(n, false)
	tick.Source = d.name
	q := &tick.Quotes[0]
	shift := d.bias
	if f := m.fault; f.node == n && f.dealer == d && m.now.Before(f.until) {
		shift += (f.factor - 1) * *q.Bid
	}
	*q.Bid, *q.Ask = round(*q.Bid+shift), round(*q.Ask+shift)
	return tick
}

// trade is a straddle struck near the forward, at a multiple of its fair premium.
func (m *Market) trade(factor float64) *events.QuoteTick {
	n := pick(m, m.liquid)
	if m.random.IntN(3) == 0 {
		n = pick(m, m.nodes)
	}
	key := n.key
	if m.random.IntN(oddShare) == 0 {
		key.Expiry = period.Period{Date: n.swap.Exercise + period.Date(3+m.random.IntN(5))}
	}
	swap := m.curves.Swap(key)
	const strikeStep = 2.5 * bp
	contract := option.European{Forward: swap.Forward, Strike: round(math.Round(swap.Forward/strikeStep) * strikeStep), Years: swap.Years}
	vol := m.trueATM(n) * (1 + 0.002*m.random.NormFloat64())
	timeValue := contract.BachelierValue(vol)
	premium := factor * (contract.Call(timeValue) + contract.Put(timeValue)) * swap.Annuity / m.curves.Discount(swap.Start)
	return &events.QuoteTick{
		Kind: events.KindQuote, Market: m.options.Market, Expiry: key.Expiry.String(), Tenor: n.tenor, Time: m.now,
		Type: events.QuotePremium, Side: events.SideStraddle, Source: tradeSource, Trade: true,
		Quotes: []events.Quote{{Strike: &contract.Strike, Mid: new(round(premium))}},
	}
}

// mistake is a dealer's ATM that sticks far out, a straddle reported as one of its legs, a curve point
// with a slipped decimal, or one of the mistakes that any feed makes in a smile.
func (m *Market) mistake() events.Event {
	switch m.random.IntN(6) {
	case 0, 1, 2:
		m.fault = fault{pick(m, m.liquid), pick(m, dealers[1:]), pick(m, []float64{0.5, 1.3, 2}), m.now.Add(faultLasts)}
		return m.dealerTick(m.fault.node, m.fault.dealer)
	case 3:
		return m.trade(0.5)
	case 4:
		tick := m.curveTick()
		tick.Points[slices.Index(curveTenors, "10Y")].Value /= 10
		return tick
	}
	return m.badQuote()
}
