package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
)

const (
	stepDoublings = 4
	timeSteps     = 1 << stepDoublings
	// Between these standard deviations from the forward, the finite differences hand over to the
	// short-expiry limit. That grows more accurate with the distance, as they grow less so.
	tailFrom, tailTo = 2.4, 3.4
)

// solveForwardEquation sets the lengths from the effective forward equation of Hagan, Kumar,
// Lesniewski and Woodward, "Arbitrage-free SABR" (2014). Integrated twice in the strike, it is
//
//	dO/dt = D(K)^2 exp(growth(K) t)/2 (d2O/dK2 + delta(K - F)),
//
// where D is SABR's local vol and growth = rho nu alpha (K^beta - F^beta)/(K - F). So the length
// follows from the pace (dO/dt)/O at expiry. That is found on two grids, and extrapolated.
func (g *grid) solveForwardEquation(p Params, years float64) error {
	var local, decay [2]nodes
	for i := range g.wings {
		w := &g.wings[i]
		growth := p.Rho * p.Nu * p.Alpha * p.Beta * w.backbone[0] / w.strike[0]
		for j := range w.strike {
			local[i][j] = p.Alpha * w.backbone[j] * w.stretch[j]
			if j > 0 {
				growth = p.Rho * p.Nu * p.Alpha * (w.backbone[j] - w.backbone[0]) / (w.strike[j] - w.strike[0])
			}
			decay[i][j] = quick.Exp(-growth * years / (2 * timeSteps))
		}
	}
	var fine, coarse diffusion
	fine.solve(g, &local, &decay, years, 1)
	coarse.solve(g, &local, &decay, years, 2)
	for i := range g.wings {
		w, excess := &g.wings[i], 0.0
		for j := range w.length {
			deviations := math.Abs(w.distance[j]) / math.Sqrt(years)
			bachelier := 1 / (2 * years * bachelierShare(deviations))
			if x := (tailTo - deviations) / (tailTo - tailFrom); x > 0 && j < cells {
				x = min(x, 1)
				excess += x * x * (3 - 2*x) * (extrapolatedPace(&fine[i], &coarse[i], j) - bachelier - excess)
			}
			halfway := decay[i][j] // becomes exp(-growth years/2)
			for range stepDoublings {
				halfway *= halfway
			}
			w.length[j] = local[i][j] / (halfway * math.Sqrt(2*(bachelier+excess)))
		}
	}
	return nil
}

// extrapolatedPace removes the fine grid's error of second order, by Richardson's method.
func extrapolatedPace(fine, coarse *diffusionWing, j int) float64 {
	before, after := j/2, min((j+1)/2, cells/2-1)
	ratio := (coarse.pace[before]/fine.pace[2*before] + coarse.pace[after]/fine.pace[2*after]) / 2
	return fine.pace[j] * 3 / (2 + ratio)
}

// diffusion is the forward equation in finite differences, with O = 0 at both ends. An implicit step solves
//
//	inertia[j] (O[j] - old[j]) = link[j] (O[j+1] - O[j]) - link[j-1] (O[j] - O[j-1]) + (1 at the forward).
//
// The two wings are eliminated toward the forward side by side, which keeps the processor busy.
type diffusion [2]diffusionWing

type diffusionWing struct {
	link, inertia   nodes
	half            nodes // the factor on the inertia over half a time step
	perPivot, carry nodes
	value, first    nodes // O, and O after the first of the two implicit steps
	pace            nodes
}

// solve sets the pace at expiry on every stride-th node, by the scheme of Lawson and Swayne as in Le
// Floc'h and Kennedy, "Finite difference techniques for arbitrage-free SABR" (2014). decay is
// exp(-growth t) over half a step of the fine grid.
func (d *diffusion) solve(g *grid, local, decay *[2]nodes, years float64, stride int) {
	n, steps := cells/stride, timeSteps/stride
	k := (1 - math.Sqrt2/2) * years / float64(steps)
	for i := range d {
		w, strike := &d[i], &g.wings[i].strike
		inner := g.wings[1-i].strike[stride]
		for j := range n {
			at := j * stride
			half := decay[i][at]
			if stride == 2 {
				half *= half
			}
			w.link[j] = 1 / math.Abs(strike[at+stride]-strike[at])
			w.inertia[j] = math.Abs(strike[at+stride]-inner) * half / (k * local[i][at] * local[i][at])
			w.half[j] = half
			inner = strike[at]
		}
	}
	for range steps - 1 {
		d.step(n)
	}
	before := [2]nodes{d[0].value, d[1].value}
	d.step(n)
	for i := range d {
		w := &d[i]
		for j := range n {
			// This is the equation's right side at expiry, as each implicit step gives it, with no differences in the strike.
			change := w.value[j] - (1+math.Sqrt2)*w.first[j] + math.Sqrt2*before[i][j]
			w.pace[j] = change / (k * w.value[j] * w.half[j])
		}
	}
}

// step takes two implicit steps with the coefficients of the time step's middle, and extrapolates them.
func (d *diffusion) step(n int) {
	low, high := &d[0], &d[1]
	lowLoad, highLoad := low.link[n-1], high.link[n-1] // what the outer nodes add to the pivot
	var a, b float64
	for j := n - 1; j > 0; j-- {
		lowLoad, a = low.eliminate(j, lowLoad+low.inertia[j], a+low.inertia[j]*low.value[j])
		highLoad, b = high.eliminate(j, highLoad+high.inertia[j], b+high.inertia[j]*high.value[j])
	}
	inertia := low.inertia[0]
	perPivot := 1 / (inertia + lowLoad + highLoad)
	first := (1 + inertia*low.value[0] + a + b) * perPivot
	low.first[0], high.first[0] = first, first
	a, b = first, first
	for j := 1; j < n; j++ {
		a, b = low.first[j]+a*low.carry[j], high.first[j]+b*high.carry[j]
		low.first[j], high.first[j] = a, b
	}

	a, b = 0, 0
	for j := n - 1; j > 0; j-- {
		a, b = a+low.inertia[j]*low.first[j], b+high.inertia[j]*high.first[j]
		low.value[j], high.value[j] = a*low.perPivot[j], b*high.perPivot[j]
		a, b = a*low.carry[j], b*high.carry[j]
	}
	second := (1 + inertia*first + a + b) * perPivot
	low.value[0], high.value[0] = second, second
	for j := range n {
		a, b = low.finish(j, a), high.finish(j, b) // the carry is 0 at the forward
	}
}

// eliminate removes a node, and returns what it adds to the pivot and the right side of the next one inward.
func (w *diffusionWing) eliminate(j int, load, right float64) (innerLoad, innerRight float64) {
	link := w.link[j-1]
	per := 1 / (load + link)
	w.perPivot[j], w.carry[j], w.first[j] = per, link*per, right*per
	return load * link * per, right * (link * per)
}

// finish returns the second implicit step's value at a node, given the inner one's, and ends the time step there.
func (w *diffusionWing) finish(j int, inner float64) float64 {
	second := w.value[j] + inner*w.carry[j]
	w.value[j] = (1+math.Sqrt2)*second - math.Sqrt2*w.first[j]
	w.inertia[j] *= w.half[j] * w.half[j]
	return second
}
