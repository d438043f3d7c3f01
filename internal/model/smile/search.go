package smile

import (
	"math"

	"github.com/volstream/volstream/internal/model/lsq"
	"github.com/volstream/volstream/internal/model/sabr"
)

const (
	// A solve ends when its next step would move no vol by more than this.
	warmPrecision = 0.002 * bp
	coldPrecision = 0.0005 * bp
	// Two solutions are the same if no vol differs by more than this.
	sameSolution = 0.02 * bp

	maxSteps       = 60
	maxWarmSteps   = 12
	quickWarmSteps = 3
	// Hagan's expansions fold over where their time factor is 2/3, and beyond lies a second solution.
	safeTimeFactor = 0.8
	maxRetreats    = 12
)

// descend runs the solver from the current point, and leaves the objective evaluated where it ends.
func (f *Fitter) descend(precision float64, steps int) lsq.Result {
	o := &f.objective
	solver, x := f.solvers[len(o.free)], f.x[:len(o.free)]
	for i, axis := range o.free {
		x[i], solver.Lower[i], solver.Upper[i] = o.at[axis], o.lower[axis], o.upper[axis]
	}
	precision *= f.strictness
	solver.Tolerance, solver.MaxIterations = o.lightest*precision*precision/2, steps
	r := solver.Solve(o, x)
	if !r.Current {
		o.Cost(x)
	}
	f.iterations += r.Iterations
	return r
}

// search finds the least-squares solution, from the start if that leads to where a cold fit would end.
func (f *Fitter) search(start *sabr.Params) (warm bool, err error) {
	o := &f.objective
	origin := o.at
	if start != nil && start.Alpha > 0 && start.Nu >= 0 && math.Abs(start.Rho) < 1 {
		o.place(&o.at, start.Rho, start.Nu)
		if f.fitsBeta {
			o.at[betaAxis] = start.Beta
		}
		o.formula.prepare(o, start)
		r := f.descend(warmPrecision, maxWarmSteps)
		if r.Stop == lsq.Converged && r.Iterations <= quickWarmSteps && f.unrivalled() {
			return true, nil
		}
		warm = r.Stop != lsq.Undefined
		f.warmVols = append(f.warmVols[:0], o.vol...)
		o.at = origin
	}
	if err := f.searchCold(); err != nil {
		return false, err
	}
	for k := 0; warm && k < o.count; k++ {
		warm = math.Abs(o.vol[k]-f.warmVols[k]) <= sameSolution
	}
	return warm, nil
}

// unrivalled reports whether the solution lies where the smile is close to linear in the axes, so
// that there is no other minimum for a cold fit to find.
func (f *Fitter) unrivalled() bool {
	o := &f.objective
	if o.onBound() {
		return false
	}
	if o.formula == &f.hagan {
		return o.at[levelAxis] > safeTimeFactor*o.params.Alpha*f.hagan.backbone
	}
	return f.domain.Integral || o.at[levelAxis] > safeTimeFactor*o.params.Alpha*f.domain.Backbone(o.params, o.forward)
}

// searchCold starts from the guess, or as near to it as the formula is defined.
func (f *Fitter) searchCold() error {
	o := &f.objective
	o.formula.prepare(o, nil)
	rho, nu := f.guess()
	for range maxRetreats {
		o.place(&o.at, rho, nu)
		if f.descend(coldPrecision, maxSteps).Stop != lsq.Undefined {
			return nil
		}
		rho, nu = 0.6*rho, 0.8*nu
	}
	return f.noFit()
}
