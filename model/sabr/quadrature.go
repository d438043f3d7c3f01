package sabr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/volstream/volstream/model/internal/quick"
)

const maxNodes = 96

// column holds a number for each node. The integrands fill columns one step at a time, because
// short independent loops run about twice as fast as one long chain of logarithms and exponentials.
type column = [maxNodes]float64

// rule is a Gauss-Legendre rule on [0, 1] with an even number of nodes, in ascending order.
type rule struct{ nodes, weights []float64 }

func newRule(n int) *rule {
	r := &rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.nodes, r.weights, 0, 1)
	slices.Sort(r.nodes) // the weights are symmetric
	return r
}

// stretch lays the rule over [0, top] through y = scale sinh(w), which resolves both a feature of
// that scale at zero and a long tail. It returns the leading parts of y and weight.
func (r *rule) stretch(scale, top float64, y, weight *column) (ys, weights []float64) {
	n, span := len(r.nodes), asinh(top/scale)
	whole := quick.Exp(span)
	for i := range n / 2 {
		up := quick.Exp(span * r.nodes[i])
		down, w := 1/up, scale*span*r.weights[i]/2
		y[i], weight[i] = scale*(up-down)/2, w*(up+down)
		up, down = whole*down, up/whole
		y[n-1-i], weight[n-1-i] = scale*(up-down)/2, w*(up+down)
	}
	return y[:n], weight[:n]
}

// ladder gives the rule for each range of t = nu^2 T: a larger t has longer tails.
type ladder []struct {
	upTo float64
	rule *rule
}

var (
	rule32, rule48, rule64, rule96 = newRule(32), newRule(48), newRule(64), newRule(maxNodes)

	boundaryLadder = ladder{{3, rule32}, {10, rule48}, {20, rule64}, {math.Inf(1), rule96}}
	normalLadder   = ladder{{20, rule32}, {math.Inf(1), rule64}}
)

// integrate applies the rule for t. Just below the end of a range it fades into the next rule, so
// that the price has no step for a finite difference or a fit to trip over.
func (l ladder) integrate(t float64, with func(*rule) float64) float64 {
	const fade = 0.02 // of t
	for t > l[0].upTo {
		l = l[1:]
	}
	value := with(l[0].rule)
	if x := (t/l[0].upTo - (1 - fade)) / fade; x > 0 {
		value += x * x * (3 - 2*x) * (with(l[1].rule) - value)
	}
	return value
}

// asinh is for x >= 0, and cheaper than math.Asinh.
func asinh(x float64) float64 { return asinhGiven(x, math.Sqrt(1+x*x)) }

// asinhGiven is asinh(x) for a caller that has sqrt(1 + x^2).
func asinhGiven(x, cosh float64) float64 {
	const seriesBelow = 0.03
	if x2 := x * x; x < seriesBelow {
		return x * (1 - x2*(1.0/6-x2*(3.0/40-x2*(15.0/336-x2*105/3456))))
	}
	return quick.Log(x + cosh)
}

// tailEnd is the s beyond which an integrand that starts at s0, and grows like exp(growth s), has
// fallen by exp(-16).
func tailEnd(t, s0, growth float64) float64 { return growth*t + math.Sqrt(s0*s0+32*t) }
