package sabr

import "math"

// takeOneStep sets the lengths of Andreasen and Huge, "ZABR: expansions for the masses" (2011). Their
// expansion gives each strike a distance u from the forward and a local vol. The length is that of
// Bachelier's model with that vol, at that distance.
func (g *grid) takeOneStep(p Params, years float64) error {
	root := math.Sqrt(years)
	for i := range g.wings {
		w, path := &g.wings[i], geodesic{Params: p, pace: 1}
		for j, z := range &w.distance {
			if path.advance(z); !(path.pace > 0) {
				return errLocalVol
			}
			localVol := p.Alpha * w.backbone[j] * w.stretch[j] / path.pace
			w.length[j] = localVol * root * math.Sqrt(bachelierShare(math.Abs(path.u)/root))
		}
	}
	return nil
}

// geodesic follows ZABR's distance u along SABR's distance z. They are the same at a gamma of 1.
type geodesic struct {
	Params
	z, u float64
	pace float64 // du/dz
}

// advance takes steps of the classical Runge-Kutta method. The equation stiffens as gamma nears 2.
func (g *geodesic) advance(to float64) {
	const longestStep, maxSteps = 0.4, 64 // in nu z
	stiffness := max(1, (g.Gamma-1)/(2-g.Gamma))
	steps := min(math.Ceil(math.Abs(to-g.z)*g.Nu*stiffness/longestStep), maxSteps)
	if g.Gamma == 1 || !(steps > 0) {
		g.z, g.u = to, to
		return
	}
	h := (to - g.z) / steps
	for range int(steps) {
		middle, middleSlope := evenVariable(g.Params, g.z+h/2)
		end, endSlope := evenVariable(g.Params, g.z+h)
		k2 := middleSlope * g.slope(middle, g.u+h/2*g.pace)
		k3 := middleSlope * g.slope(middle, g.u+h/2*k2)
		k4 := endSlope * g.slope(end, g.u+h*k3)
		g.z += h
		g.u += h / 6 * (g.pace + 2*(k2+k3) + k4)
		g.pace = endSlope * g.slope(end, g.u)
	}
	g.z = to
}

// slope is du/dy, the root of a u'^2 + 2 b u' + n^2 = 1. It is NaN where there is none.
func (g *geodesic) slope(y, u float64) float64 {
	// Above a gamma of 1, u tends to a limit at which n^2 is 1. Rounding must not carry it past.
	const leastRoom = 1e-12
	m, n := (2-g.Gamma)*g.Nu*y, (g.Gamma-1)*g.Nu*u
	a, b := 1+m*(2*g.Rho+m), n*(g.Rho+m)
	root := math.Sqrt(a - n*n*(1-g.Rho*g.Rho))
	if b > 0 {
		return max(1-n*n, leastRoom) / (root + b)
	}
	return (root - b) / a
}
