package simulate

import (
	"math"
	"math/rand/v2"
	"runtime"

	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/option"
)

// maxControlDistance, in standard deviations, keeps the Gaussian control's strike where enough paths
// end in the money to estimate its coefficient.
const maxControlDistance = 2.5

// contract is a swaption with what its payoffs and controls need.
//
// Each price has three control variates, whose means are known: the deflated annuity and the
// deflated swap, which are martingales, and the same option on a Gaussian swap rate that the same
// shocks drive at today's vols and weights.
type contract struct {
	lmm.Span
	Offsets                 []float64
	forward, annuity, years float64
	sensitivities           []float64
	// deviation is the Gaussian swap rate's at expiry.
	deviation float64
	// spread is nil but for a spread option, whose annuity is the bond that matures at its expiry.
	spread *swaprate.Spread
}

func (p *plan) newContracts(swaptions []Swaption, spans []lmm.Span) []contract {
	m := p.model
	contracts := make([]contract, len(swaptions))
	for i, s := range spans {
		c := contract{Span: s, Offsets: swaptions[i].Offsets, years: m.Times[s.First]}
		c.sensitivities = make([]float64, s.End-s.First)
		c.forward, c.annuity = m.Swap(s)
		swaprate.Sensitivities(c.sensitivities, &m.Grid, s)
		if less := swaptions[i].Short; less.Months > 0 {
			c.makeSpread(m, swaptions[i])
		}
		contracts[i] = c
	}
	// products[i][j] is the sum so far of the products of two forwards' vols over the steps.
	products := make([]float64, p.forwards*p.forwards)
	for n, period := range p.periods {
		for _, st := range period.diffusions {
			for i := n + 1; i < p.forwards; i++ {
				for j := n + 1; j < p.forwards; j++ {
					products[i*p.forwards+j] += float64(st.vol[i]) * float64(st.vol[j])
				}
			}
		}
		for i := range contracts {
			if c := &contracts[i]; c.First == n+1 {
				c.deviation = p.gaussianDeviation(c, products)
			}
		}
	}
	return contracts
}

func (p *plan) gaussianDeviation(c *contract, products []float64) float64 {
	weights := make([]float64, p.forwards)
	for i := c.First; i < c.End; i++ {
		weights[i] = c.sensitivities[i-c.First] * float64(p.backbones[i])
	}
	variance := 0.0
	for i := c.First; i < c.End; i++ {
		for j := c.First; j < c.End; j++ {
			variance += weights[i] * weights[j] * p.joint.Rate(i, j) * products[i*p.forwards+j]
		}
	}
	return math.Sqrt(max(variance, 0))
}

// controlDistance is how far out of the money the Gaussian control of a strike is.
func (c *contract) controlDistance(offset float64) float64 {
	return min(math.Abs(offset), maxControlDistance*c.deviation)
}

func (c *contract) controlMean(offset float64) float64 {
	return option.European{Strike: c.controlDistance(offset), Years: 1}.BachelierValue(c.deviation)
}

// worker simulates blocks of paths and tallies their payoffs.
type worker struct {
	*paths
	contracts []contract
	bonds     [2][]lanes.Block
	// A swap's deflated annuity and value at the money on each side, over today's annuity, and the
	// change in its Gaussian rate on the first side.
	annuity, value [2]lanes.Block
	rate           lanes.Block
	sample         sample
}

func newWorker(p *plan, contracts []contract) *worker {
	w := &worker{paths: newPaths(p), contracts: contracts}
	for j := range w.sides {
		w.bonds[j] = make([]lanes.Block, p.forwards+1)
	}
	return w
}

// simulate runs one block of paths to the last expiry, and overwrites the tallies with its payoffs.
func (w *worker) simulate(source *rand.PCG, tallies []tally) {
	w.reset()
	for n := range w.periods {
		w.advance(n, source)
		valued := false
		for i := range w.contracts {
			if c := &w.contracts[i]; c.First == n+1 {
				for j := 0; j < len(w.sides) && !valued; j++ {
					w.deflatedBonds(w.bonds[j], &w.sides[j], c.First)
				}
				valued = true
				w.exercise(c, &tallies[i])
			}
		}
		runtime.Gosched() // a live service's own work should not wait for a whole time slice
	}
}

// valueSwap fills annuity and value on one side.
func (w *worker) valueSwap(c *contract, j int) {
	m, annuity, value := w.model, &w.annuity[j], &w.value[j]
	*annuity, *value = lanes.Block{}, lanes.Block{}
	for i := c.First; i < c.End; i++ {
		paid, scale := &w.bonds[j][i+1], m.Accruals[i]/c.annuity
		lanes.Affine(&w.a, &w.sides[j].level[i], float32(scale), float32(-w.shift*scale))
		lanes.MulAdd(value, &w.a, paid, value)
		if coupon := m.Coupon(c.Span, i); coupon != 0 {
			lanes.AddScaled(annuity, annuity, paid, float32(coupon/c.annuity))
		}
	}
	lanes.AddScaled(value, value, annuity, float32(-c.forward))
}

// exercise tallies a swaption's strikes. An antithetic pair is one sample: the mean of its sides.
func (w *worker) exercise(c *contract, t *tally) {
	share := 1 / float32(len(w.sides))
	s := &w.sample
	w.rate = lanes.Block{}
	for i, sensitivity := range c.sensitivities {
		lanes.AddScaled(&w.rate, &w.rate, &w.gaussian[c.First+i], float32(sensitivity))
	}
	s[annuityControl].Fill(-1)
	s[swapControl] = lanes.Block{}
	for j := range w.sides {
		if c.spread != nil {
			w.valueSpread(c, j)
		} else {
			w.valueSwap(c, j)
		}
		lanes.AddScaled(&s[annuityControl], &s[annuityControl], &w.annuity[j], share)
		lanes.AddScaled(&s[swapControl], &s[swapControl], &w.value[j], share)
	}
	if c.spread != nil {
		w.tallyMean(t)
	}
	t.swap.set(s)

	for k, offset := range c.Offsets {
		// The option out of the money has only time value, and so the least noise.
		payer := float32(math.Copysign(1, offset))
		s[gaussianControl], s[payoff] = lanes.Block{}, lanes.Block{}
		for j, side := range w.sides {
			lanes.AddScaled(&w.a, &w.value[j], &w.annuity[j], float32(-offset))
			lanes.Affine(&w.a, &w.a, payer, 0)
			lanes.Clamp(&w.a, &w.a, 0, unlimited)
			lanes.AddScaled(&s[payoff], &s[payoff], &w.a, share)

			lanes.Affine(&w.a, &w.rate, payer*side.sign, float32(-c.controlDistance(offset)))
			lanes.Clamp(&w.a, &w.a, 0, unlimited)
			lanes.AddScaled(&s[gaussianControl], &s[gaussianControl], &w.a, share)
		}
		t.strikes[k].set(s)
	}
}
