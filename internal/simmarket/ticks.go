package simmarket

import (
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

var (
	expiries       = []string{"1M", "3M", "6M", "9M", "1Y", "18M", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "25Y", "30Y"}
	tenors         = []string{"1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "25Y", "30Y"}
	wingedExpiries = []string{"1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y"}
	wingedTenors   = []string{"1Y", "2Y", "5Y", "10Y", "20Y", "30Y"}
	curveTenors    = []string{"1M", "3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y", "40Y", "60Y"}
	offsets        = []float64{-200 * bp, -150 * bp, -100 * bp, -50 * bp, -25 * bp, 0, 25 * bp, 50 * bp, 100 * bp, 150 * bp, 200 * bp}

	hagan, _ = sabr.Lookup(sabr.Default)
)

// node is the truth about one swaption, before the factors move it.
type node struct {
	key           period.Node
	expiry, tenor string
	winged        bool
	atm, rho, nu  float64
	bump          float64
	swap          curve.Swap
}

func newNodes(rateLevel float64) []*node {
	var nodes []*node
	for _, expiry := range expiries {
		for _, tenor := range tenors {
			key := period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)}
			years, length := key.Expiry.Years(), key.Tenor.Years()
			nodes = append(nodes, &node{
				key: key, expiry: expiry, tenor: tenor,
				winged: slices.Contains(wingedExpiries, expiry) && slices.Contains(wingedTenors, tenor),
				atm:    swapVol(years, length) * math.Sqrt((rateLevel+0.03)/0.07),
				rho:    0.12 - 0.3*math.Exp(-years/1.5)*math.Exp(-length/8),
				nu:     (0.2 + 0.5/math.Sqrt(1+4*years)) * (1 + 0.2*math.Exp(-(years+length)/4)),
			})
		}
	}
	return nodes
}

// swapVol is the normal vol of an average of forwards whose own vols have the usual hump.
func swapVol(expiry, tenor float64) float64 {
	const steps = 24
	variance := 0.0
	for i := range steps {
		vol := 0.0
		for j := range steps {
			left := expiry*(float64(i)+0.5)/steps + tenor*(float64(j)+0.5)/steps
			vol += ((12*bp+30*bp*left)*math.Exp(-0.35*left) + 72*bp) / steps
		}
		variance += vol * vol / steps
	}
	decorrelation := 0.9 + 0.1*math.Exp(-tenor/8)
	return math.Sqrt(variance) * decorrelation
}

// curveTick quotes the curve, and moves every node's forward onto it.
func (m *Market) curveTick() *events.CurveTick {
	tick := &events.CurveTick{Kind: events.KindCurve, Market: m.options.Market, Time: m.now, Role: events.RoleProjection, Type: events.CurvePar}
	quotes := &curve.Quotes{Type: curve.Par}
	for _, text := range curveTenors {
		tenor := period.MustParse(text)
		x := tenor.Years() / 3
		slope := -math.Expm1(-x) / x
		rate := m.options.RateLevel + 20*bp + m.factors[rateLevel] + (m.factors[rateSlope]-70*bp)*slope + 3*m.factors[rateBelly]*(slope-math.Exp(-x))
		tick.Points = append(tick.Points, events.CurvePoint{Tenor: text, Value: round(rate)})
		quotes.Points = append(quotes.Points, curve.Point{Tenor: tenor, Value: round(rate)})
	}
	// A curve that does not bootstrap is refused by the services too, which keep their forwards as these do.
	if set, err := curve.Bootstrap(m.conventions, m.today(), quotes, nil); err == nil {
		m.curves = set
		for _, n := range m.nodes {
			n.swap = set.Swap(n.key)
		}
	}
	m.curveTime = m.now
	return tick
}

// quoteTick quotes the ATM, and the wings if asked. Spreads and noise grow away from the money.
func (m *Market) quoteTick(n *node, wings bool) *events.QuoteTick {
	tick := &events.QuoteTick{
		Kind: events.KindQuote, Market: m.options.Market, Expiry: n.expiry, Tenor: n.tenor,
		Time: m.now, Type: events.QuoteNormal, Source: "simulated",
	}
	if m.options.Sparse {
		tick.Source = dealers[0].name
	}
	f, atm := &m.factors, m.trueATM(n)
	quote := func(offset, vol float64) {
		spread := 1*bp + 0.012*math.Abs(offset)
		vol += 0.08 * spread * m.random.NormFloat64()
		tick.Quotes = append(tick.Quotes, events.Quote{Offset: &offset, Bid: new(round(vol - spread/2)), Ask: new(round(vol + spread/2))})
	}
	if !wings {
		quote(0, atm)
		return tick
	}
	smile := sabr.Params{Alpha: 0.03, Beta: 0.5, Shift: 0.03, Rho: n.rho + f[skew], Nu: n.nu * math.Exp(f[curvature])}
	// The ATM vol is nearly proportional to alpha, so rescaling converges at once.
	for range 8 {
		if vol, err := hagan.NormalVol(smile, n.swap.Forward, n.swap.Forward, n.swap.Years); err == nil {
			smile.Alpha *= atm / vol
		}
	}
	for _, offset := range offsets {
		if vol, err := hagan.NormalVol(smile, n.swap.Forward, n.swap.Forward+offset, n.swap.Years); err == nil {
			quote(offset, vol)
		}
	}
	return tick
}

func (m *Market) trueATM(n *node) float64 {
	f := &m.factors
	return n.bump + n.atm*math.Exp(f[volLevel]+f[volFront]*math.Exp(-n.key.Expiry.Years())+f[volTenor]*math.Exp(-n.key.Tenor.Years()/5))
}

// round keeps the thousandth of a basis point that feeds send.
func round(value float64) float64 { return math.Round(value*1e7) / 1e7 }
