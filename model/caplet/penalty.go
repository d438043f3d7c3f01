package caplet

import "math"

const (
	// What a difference of 1 in atanh rho or ln nu costs: from the next knot, and from the prior.
	stepCost, priorCost = 0.3 * bp, 0.02 * bp
	// The prior alone sets the shape where no cap determines one.
	firmPriorCost = 5 * bp
)

// earlyCost is on the step from a knot at the first caplet, which has no quotes of its own, to the next.
var earlyCost = shape{alphaAxis: 0.3 * bp, rhoAxis: 2 * bp, nuAxis: 2 * bp}

// penalty is a residual that is linear in up to three unknowns.
type penalty struct {
	unknowns []int
	weights  []float64
	target   float64
}

// typicalShape has no skew beyond beta's, and a vol of vol that falls with the expiry as markets' do.
func typicalShape(years float64) (rho, nu float64) { return 0, min(0.6*math.Pow(years, -0.35), 1) }

func (o *objective) penalise(smoothing float64) {
	add := func(cost, target float64, last int, weights ...float64) {
		p := penalty{target: target * cost / bp}
		for i, weight := range weights {
			p.unknowns = append(p.unknowns, last-axes*(len(weights)-1-i))
			p.weights = append(p.weights, weight*cost/bp)
		}
		o.penalties = append(o.penalties, p)
	}
	for k := range o.knots {
		for axis := range axes {
			i := axes*k + axis
			switch {
			case axis != alphaAxis && !o.determined:
				add(firmPriorCost, o.prior[k][axis], i, 1)
				continue
			case axis != alphaAxis:
				add(priorCost, o.prior[k][axis], i, 1)
				if k >= 1 {
					add(stepCost, o.prior[k][axis]-o.prior[k-1][axis], i, -1, 1)
				}
			}
			if k == 1 && o.early {
				add(earlyCost[axis], 0, i, -1, 1)
			}
			if k >= 2 {
				add(smoothing, 0, i, 1, -2, 1)
			}
		}
	}
}

func (p *penalty) residual(x []float64) float64 {
	sum := -p.target
	for i, unknown := range p.unknowns {
		sum += p.weights[i] * x[unknown]
	}
	return sum
}
