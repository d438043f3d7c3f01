package smile

import "math"

// The mixture's weight has a kink at rho = 0, and moving rho either way from there first lowers the
// skew. So each sign of rho has a minimum of its own, and both are searched.

func (f *Fitter) hasSides() bool { return f.objective.tiedP && !f.objective.rhoFixed }

func side(rho float64) float64 {
	if rho > 0 {
		return 1
	}
	return -1
}

// contends reports whether a roughly solved cost might yet beat another.
func contends(rough, best float64) bool { return rough < 1.25*best }

func (f *Fitter) keepTo(side float64) {
	o := &f.objective
	limit := side * math.Sqrt(o.upper[curvatureAxis])
	o.lower[skewAxis], o.upper[skewAxis] = min(limit, 0), max(limit, 0)
}

// startOn keeps the search to one side, and moves a guess of rho well into it.
func (f *Fitter) startOn(side, rho float64) float64 {
	f.keepTo(side)
	if side < 0 {
		return min(rho, -0.05)
	}
	return max(rho, 0.2) + 0.15*(1-rho)
}

// mixtureDip is about twice the positive rho at which the skew is lowest.
func (f *Fitter) mixtureDip() float64 {
	o, p := &f.objective, &f.objective.params
	backboneSkew := p.Beta * o.at[levelAxis] / backboneRate(o, f.domain, 0)
	return 2 * (math.Sqrt(p.Beta*(p.Beta+backboneSkew/p.Nu)) - p.Beta)
}

// searchBothSides solves each side roughly, and finishes those that may win.
func (f *Fitter) searchBothSides(e effort) float64 {
	best := f.objective.visit(f.searchSide(-1, roughEffort))
	other := f.objective.visit(f.searchSide(1, roughEffort))
	if other.cost < best.cost {
		best, other = other, best
	}
	if math.IsInf(best.cost, 1) {
		return best.cost
	}
	if contends(other.cost, best.cost) {
		other = f.resume(&other, e)
	}
	if best = f.resume(&best, e); other.cost < best.cost {
		best = f.resume(&other, noEffort)
	}
	return best.cost
}
