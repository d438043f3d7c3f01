package smile

import (
	"errors"
	"math"

	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/sabr"
)

// effort says when a solve may end.
type effort struct {
	precision float64 // its next step would move no vol by more than this
	relative  float64 // or would lower the cost by less than this share
	steps     int
}

var (
	warmEffort  = effort{0.002 * bp, 1e-13, 12}
	fullEffort  = effort{0.0005 * bp, 1e-13, 60}
	roughEffort = effort{0.002 * bp, 0.03, 12} // enough to tell that a basin cannot win
	noEffort    = effort{}                     // only evaluates
)

const (
	// Two solutions are the same if no vol differs by more than this.
	sameSolution   = 0.02 * bp
	quickWarmSteps = 4
	// Hagan's expansions fold over where their time factor is 2/3, and beyond lies a second solution.
	safeTimeFactor = 0.8
	maxRetreats    = 12
)

// descend runs the solver from the current point, and leaves the objective evaluated where it ends.
func (f *Fitter) descend(e effort) lsq.Result {
	o := &f.objective
	solver, x := f.solvers[len(o.free)], f.x[:len(o.free)]
	for i, axis := range o.free {
		x[i], solver.Lower[i], solver.Upper[i] = o.at[axis], o.lower[axis], o.upper[axis]
	}
	precision := e.precision * f.strictness
	solver.Tolerance, solver.RelativeTolerance, solver.MaxIterations = o.lightest*precision*precision/2, e.relative, e.steps
	o.secant.calls = 0
	r := solver.Solve(o, x)
	if !r.Current {
		o.Cost(x)
	}
	f.iterations += r.Iterations
	return r
}

// search finds the least-squares solution, and reports whether the start led to it. Unless the
// start leads quickly to a solution that can have no rival, a cold search has the last word.
func (f *Fitter) search(start *sabr.Params) (warm bool, err error) {
	o := &f.objective
	f.origin = o.at
	if start == nil || !(start.Alpha > 0 && start.Nu >= 0 && math.Abs(start.Rho) < 1) {
		return false, f.searchCold(fullEffort)
	}
	rival := math.Inf(1)
	if f.hasSides() {
		rival = f.searchSide(-side(start.Rho), roughEffort)
		f.keepTo(side(start.Rho))
	}
	o.at = f.origin
	o.place(&o.at, start.Rho, start.Nu)
	if f.fitsBeta {
		o.at[betaAxis] = o.exponent(start.Beta, start.Gamma)
	}
	o.formula.prepare(o, start)
	r := f.descend(warmEffort)
	if r.Stop == lsq.Converged && r.Iterations <= quickWarmSteps && !contends(rival, r.Cost) && f.unrivalled() {
		return true, nil
	}
	copy(f.warmVols, o.vol)
	if err := f.searchCold(fullEffort); err != nil {
		return false, err
	}
	warm = r.Stop != lsq.Undefined
	for k, vol := range o.vol {
		warm = warm && math.Abs(vol-f.warmVols[k]) <= sameSolution
	}
	return warm, nil
}

// unrivalled reports whether the solution lies where the smile is close to linear in the axes, so
// that there is no other minimum for a cold search to find.
func (f *Fitter) unrivalled() bool {
	o, p := &f.objective, &f.objective.params
	switch {
	case o.wild():
		return false
	case o.atBound(curvatureAxis) && (p.Nu < 0.1*o.typicalNu() || p.Nu > 2*o.typicalNu()):
		return false // a bound of nu, or of rho where x(z) is nearly singular
	case f.fitsBeta && !o.rhoFixed && o.atBound(betaAxis):
		return false // rho makes up for beta, so the other end may do as well
	case !f.domain.Integral:
		return o.at[levelAxis] > safeTimeFactor*p.Alpha*f.expansion.atm.Mean
	case f.hasSides():
		return !f.fitsBeta && (p.Rho < 0 || p.Rho > f.mixtureDip())
	case f.domain.ArbitrageFree || o.rhoFixed:
		return true
	}
	// A correlation map has a false minimum at long expiries, with far too much nu for the quotes.
	rho, nu := f.guess()
	return p.Nu < 1.4*nu && math.Abs(p.Rho-rho) < 0.3
}

// searchCold finds the solution from the quotes alone.
func (f *Fitter) searchCold(e effort) error {
	var cost float64
	if f.hasSides() {
		cost = f.searchBothSides(e)
	} else {
		cost = f.searchSide(0, e)
	}
	if !(cost < math.Inf(1)) {
		return f.noFit()
	}
	return nil
}

// searchSide starts from the guess, or as near to it as the formula is defined, and returns the cost
// that it reaches, or +Inf. A side of -1 or 1 keeps rho to that sign.
func (f *Fitter) searchSide(side float64, e effort) float64 {
	o := &f.objective
	o.at = f.origin
	o.formula.prepare(o, nil)
	rho, nu := f.guess()
	if side != 0 {
		rho = f.startOn(side, rho)
	}
	for retreats := range maxRetreats {
		o.place(&o.at, rho, nu)
		o.failure = nil
		r := f.descend(e)
		if r.Stop == lsq.Undefined {
			rho, nu = f.retreat(retreats, rho, nu)
			continue
		}
		if r.Stop != lsq.Converged && o.failure != nil && side == 0 {
			return f.tryElsewhere(r.Cost, rho, nu)
		}
		return r.Cost
	}
	return math.Inf(1)
}

// tryElsewhere follows a solve that ran into the edge of where the formula is defined, and may have
// stuck there. It starts again with more room, and keeps the best.
func (f *Fitter) tryElsewhere(cost, rho, nu float64) float64 {
	o := &f.objective
	best, finish := o.visit(cost), noEffort
	for _, share := range [...]float64{0, 0.4, 0.8} {
		o.at = f.origin
		if f.fitsBeta {
			o.at[betaAxis] = share * o.upper[betaAxis]
		}
		o.place(&o.at, share*rho, (2-share)*max(nu, o.typicalNu()/2))
		o.formula.prepare(o, nil)
		if r := f.descend(roughEffort); r.Cost < best.cost {
			best, finish = o.visit(r.Cost), fullEffort
		}
	}
	return f.resume(&best, finish).cost
}

// visit is a point that the search has reached, and may go back to.
type visit struct {
	at, lower, upper point
	params           sabr.Params
	cost             float64
}

func (o *objective) visit(cost float64) visit { return visit{o.at, o.lower, o.upper, o.params, cost} }

// resume goes back to a visit, and on from there.
func (f *Fitter) resume(v *visit, e effort) visit {
	o := &f.objective
	o.at, o.lower, o.upper = v.at, v.lower, v.upper
	o.formula.prepare(o, &v.params)
	return o.visit(f.descend(e).Cost)
}

// retreat moves from where the formula is undefined toward an uncorrelated and, if beta is open,
// normal smile. It flattens the smile too, unless the ATM vol is out of reach: the most that an
// expansion can give grows with nu.
func (f *Fitter) retreat(retreats int, rho, nu float64) (float64, float64) {
	o, keep := &f.objective, 0.7
	if retreats >= maxRetreats/2 {
		keep = 0
	}
	if f.betaOpen {
		o.at[betaAxis] *= keep
		o.formula.prepare(o, nil)
	}
	if o.rhoFixed {
		rho, keep = o.rho, 1
	}
	rho *= keep
	if errors.Is(o.failure, errNoAlpha) && 3*rho*rho < 2 {
		return rho, max(1.1*nu, o.typicalNu())
	}
	return rho, 0.8 * nu
}
