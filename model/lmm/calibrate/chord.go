package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	// spare is how far from the minimum, in any vol, a quick refit may stop. Nothing accumulates: what
	// one tick leaves undone is in the next one's gradient.
	spare = 0.04 * bp
	// chordSlack is the rise in cost that an aged Jacobian may cause near the minimum.
	chordSlack    = 0.05
	maxChordSteps = 4
)

// chord refits after an ordinary tick by Newton steps on the kept Jacobian and factorisation. Each
// step frees only as many tiers of parameters as it needs: with H = L L' and y = L^-1 gradient, the
// step on the first m parameters is L'^-1 times y's first m entries, and the rest give its shortfall.
type chord struct {
	// factor is of this version of the Hessian, with these parameters pinned.
	version int
	pinned  []bool
	hessian dense.Matrix
	factor  dense.Cholesky
	valid   bool

	y, step []float64
}

// solve reports false, with x no worse than it was, if the move calls for the full solver.
func (c *chord) solve(o *objective, x []float64, cost float64) (steps int, done bool) {
	for ; steps <= maxChordSteps; steps++ {
		o.linear.uses = 0
		if o.linear.stale(o) {
			o.linear.refresh(o)
		}
		if !c.linearise(o, x) {
			return steps, false
		}
		allowed := spare / o.misfit()
		if c.guesswork(o, x) > 2*allowed {
			o.linear.refresh(o)
			if !c.linearise(o, x) {
				return steps, false
			}
		}
		// The first step is always taken, so that the smallest tick shows in the levels.
		if steps > 0 && c.shortfall(o, 0) <= allowed {
			return steps, true
		}
		tier := slices.IndexFunc(o.layout.tiers, func(free int) bool {
			return free == len(x) || c.shortfall(o, free) <= 0.8*allowed
		})
		c.step = append(c.step[:0], c.y...)
		clear(c.step[o.layout.tiers[tier]:])
		c.factor.Backward(c.step)
		trial := floats.SubTo(c.step, x, c.step)
		for i, p := range o.layout.params {
			trial[i] = min(max(trial[i], p.lower), p.upper)
			if c.pinned[i] {
				trial[i] = x[i]
			}
		}
		next := o.Cost(trial)
		if !(next <= cost+chordSlack) {
			return steps, false
		}
		copy(x, trial)
		cost = next
	}
	return steps, false
}

// linearise finds y, with the parameters that press on a bound made immovable.
func (c *chord) linearise(o *objective, x []float64) bool {
	c.y = slices.Grow(c.y[:0], len(x))[:len(x)]
	o.linear.gradient(o, c.y)
	pinned := make([]bool, len(x))
	for i, p := range o.layout.params {
		pinned[i] = x[i] <= p.lower && c.y[i] >= 0 || x[i] >= p.upper && c.y[i] <= 0
	}
	if c.version != o.linear.version || !slices.Equal(pinned, c.pinned) {
		c.hessian.Set(o.linear.hessian)
		c.version = o.linear.version
		c.pinned = pinned
		c.valid = factorPinned(&c.factor, c.hessian, pinned)
	}
	if c.valid {
		c.factor.Forward(c.y)
	}
	return c.valid && !math.IsNaN(floats.Sum(c.y))
}

// factorPinned overwrites the pinned parameters' entries on the diagonal.
func factorPinned(factor *dense.Cholesky, hessian dense.Matrix, pinned []bool) bool {
	const immovable = 1e20
	for i, p := range pinned {
		if p {
			hessian.Row(i)[i] = immovable
		}
	}
	return factor.Factor(hessian)
}

// guesswork is the largest change of a vol that rests on the secant's correction of the gradient.
func (c *chord) guesswork(o *objective, x []float64) float64 {
	c.step = slices.Grow(c.step[:0], len(x))[:len(x)]
	clear(c.step)
	o.linear.addSecant(c.step, x)
	c.factor.Solve(c.step)
	return o.linear.effect(o, c.step)
}

// shortfall is the largest change of a vol that a step on the first few parameters would leave undone.
func (c *chord) shortfall(o *objective, free int) float64 {
	c.step = append(c.step[:0], c.y...)
	clear(c.step[:free])
	c.factor.Backward(c.step)
	return o.linear.effect(o, c.step)
}
