package simulate

import (
	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

func (c *contract) makeSpread(m *lmm.Model, s Swaption) {
	span := func(tenor period.Period) lmm.Span {
		return lmm.Span{First: c.First, End: c.First + tenor.Months/m.Months}
	}
	c.spread = &swaprate.Spread{Long: span(s.Node.Tenor), Short: span(s.Short)}
	c.forward, c.sensitivities = c.spread.Sensitivities(&m.Grid)
	c.forward += s.Convexity
	c.annuity = m.Discounts[c.First]
}

// valueSpread is valueSwap for a contract that pays the spread, less its forward, at the expiry.
func (w *worker) valueSpread(c *contract, j int) {
	annuity, value := &w.annuity[j], &w.value[j]
	var rates [2]lanes.Block
	for leg, span := range []lmm.Span{c.spread.Long, c.spread.Short} {
		w.valueSwap(&contract{Span: span, annuity: 1}, j)
		lanes.Quotient(&rates[leg], value, annuity, 1, 0)
	}
	lanes.AddScaled(value, &rates[0], &rates[1], -1)
	lanes.Affine(value, value, 1, float32(-c.forward))
	lanes.Affine(annuity, &w.bonds[j][c.First], float32(1/c.annuity), 0)
	lanes.Product(value, value, annuity, 1, unlimited)
}

// tallyMean makes a payoff of the spread itself. Unlike a swap's its mean is not known, so it is no control.
func (w *worker) tallyMean(t *tally) {
	s := &w.sample
	s[payoff] = s[swapControl]
	s[swapControl] = lanes.Block{}
	s[gaussianControl] = lanes.Block{}
	if !w.Antithetic {
		s[gaussianControl] = w.rate
	}
	t.mean.set(s)
}
