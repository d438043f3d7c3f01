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
	link, inertia, fade nodes // fade is the factor on the inertia from one time step to the next
	perPivot, carry     nodes
	value, first, last  nodes // before a time step, and after each of its two implicit steps
	pace                nodes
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
			w.fade[j], w.pace[j] = half*half, half
			inner = strike[at]
		}
	}
	for step := range steps {
		d.factorise(n)
		d.implicitStep(n, &d[0].value, &d[1].value, &d[0].first, &d[1].first)
		d.implicitStep(n, &d[0].first, &d[1].first, &d[0].last, &d[1].last)
		for i := range d {
			w := &d[i]
			for j := range n {
				next := (1+math.Sqrt2)*w.last[j] - math.Sqrt2*w.first[j]
				if step == steps-1 { // the pace so far holds the step's middle back from its end
					change := (1+math.Sqrt2)*(w.last[j]-w.first[j]) - math.Sqrt2*(w.first[j]-w.value[j])
					w.pace[j] = change / (k * next * w.pace[j])
				}
				w.value[j] = next
				w.inertia[j] *= w.fade[j]
			}
		}
	}
}

func (d *diffusion) factorise(n int) {
	low, high := &d[0], &d[1]
	lowLoad, highLoad := low.link[n-1], high.link[n-1] // what the outer nodes add to the pivot
	for j := n - 1; j > 0; j-- {
		lowLink, highLink := low.link[j-1], high.link[j-1]
		lowLoad, highLoad = lowLoad+low.inertia[j], highLoad+high.inertia[j]
		lowPer, highPer := 1/(lowLoad+lowLink), 1/(highLoad+highLink)
		low.perPivot[j], high.perPivot[j] = lowPer, highPer
		low.carry[j], high.carry[j] = lowLink*lowPer, highLink*highPer
		lowLoad, highLoad = lowLoad*lowLink*lowPer, highLoad*highLink*highPer
	}
	low.perPivot[0] = 1 / (low.inertia[0] + lowLoad + highLoad)
}

func (d *diffusion) implicitStep(n int, lowOld, highOld, lowNew, highNew *nodes) {
	low, high := &d[0], &d[1]
	var a, b float64
	for j := n - 1; j > 0; j-- {
		a, b = a+low.inertia[j]*lowOld[j], b+high.inertia[j]*highOld[j]
		lowNew[j], highNew[j] = a*low.perPivot[j], b*high.perPivot[j]
		a, b = a*low.carry[j], b*high.carry[j]
	}
	a = (1 + low.inertia[0]*lowOld[0] + a + b) * low.perPivot[0]
	b = a
	lowNew[0], highNew[0] = a, b
	for j := 1; j < n; j++ {
		a, b = lowNew[j]+a*low.carry[j], highNew[j]+b*high.carry[j]
		lowNew[j], highNew[j] = a, b
	}
}
