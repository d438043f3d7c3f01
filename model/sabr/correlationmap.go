package sabr

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// absorbingMap prices with the uncorrelated model that mimics the correlated one at this strike:
// Antonov and Spector, "Advanced analytics for the SABR model" (2012).
func absorbingMap(p Params, o option.European) (float64, error) {
	p, err := removeCorrelation(p, o)
	if err != nil {
		return 0, err
	}
	return absorbingZero(p, o)
}

// freeMap is absorbingMap for the free boundary. The map is frozen below a tenth of the forward.
func freeMap(p Params, o option.European) (float64, error) {
	p, o = reflected(p, o)
	mapped := o
	mapped.Strike = max(o.Strike, o.Forward/10)
	p, err := removeCorrelation(p, mapped)
	if err != nil {
		return 0, err
	}
	return freeZero(p, o)
}

// correlationMap holds what the map does not owe to the strike.
type correlationMap struct {
	Params
	q0       float64 // F^b/b, with b = 1 - beta
	mappedNu float64
}

func removeCorrelation(p Params, o option.European) (Params, error) {
	if p.Rho == 0 {
		return p, nil
	}
	if o.Forward == 0 {
		return p, errMapForward
	}
	b := 1 - p.Beta
	q0 := quick.Power(o.Forward, b) / b
	nu2 := p.Nu*p.Nu - 1.5*p.Nu*p.Rho*(p.Nu*p.Rho+p.Alpha/q0)
	if nu2 <= 0 {
		return p, errMapNu
	}
	m := correlationMap{p, q0, math.Sqrt(nu2)}
	dq := q0 * math.Expm1(-b*o.LogMoneyness())
	drift, err := m.drift(dq)
	if err != nil {
		return p, err
	}
	if 1+o.Years*drift <= 0 {
		return p, errMapAlpha
	}
	alpha, _ := m.leadingAlpha(dq)
	p.Alpha = alpha * (1 + o.Years*drift)
	p.Rho = 0
	p.Nu = m.mappedNu
	return p, nil
}

// leadingAlpha returns the mapped alpha at zero expiry, and the mapped model's geodesic distance.
func (m *correlationMap) leadingAlpha(dq float64) (alpha, distance float64) {
	z := m.Nu * dq / m.Alpha
	ratio := zOverX(z, -m.Rho)
	distance = m.mappedNu / m.Nu * z / ratio
	return m.Alpha * ratio / quick.Shc(distance), distance
}

// drift is the relative change of the mapped alpha per year. The general form cancels next to the
// money, so there it is interpolated from its limit.
func (m *correlationMap) drift(dq float64) (float64, error) {
	near := 0.001 * min(m.Alpha/m.Nu, m.q0)
	if math.Abs(dq) >= near {
		return m.driftAway(dq)
	}
	atTheMoney := (m.Nu*m.Nu*(1-1.5*m.Rho*m.Rho)-m.mappedNu*m.mappedNu)/12 +
		m.Beta*m.Rho*m.Alpha*m.Nu/(4*(1-m.Beta)*m.q0)
	edge, err := m.driftAway(math.Copysign(near, dq))
	return atTheMoney + (edge-atTheMoney)*math.Abs(dq)/near, err
}

func (m *correlationMap) driftAway(dq float64) (float64, error) {
	z, rhoBar := m.Nu*dq/m.Alpha, math.Sqrt((1-m.Rho)*(1+m.Rho))
	d := math.Sqrt(1 + z*(2*m.Rho+z))
	u := -z * rhoBar / (1 + m.Rho*z + d)
	l := m.Alpha * d / ((m.q0 + dq) * m.Nu * rhoBar)
	w := math.Sqrt(math.Abs((1 - l) * (1 + l)))
	var integral float64
	switch {
	case l < 1:
		integral = 2 * math.Atan2(u*w, 1+l*u) / w
	case 1+l*u <= math.Abs(u*w):
		return 0, errMapPole
	case l == 1:
		integral = 2 * u / (1 + u)
	default:
		integral = 2 * math.Atanh(u*w/(1+l*u)) / w
	}
	transport := -m.Beta * m.Rho * (2*math.Atan(u) - integral) / (2 * (1 - m.Beta) * rhoBar)
	alpha, y := m.leadingAlpha(dq)
	gap := math.Log(d/math.Cosh(y))/2 - math.Log(alpha/m.Alpha) - transport
	return m.mappedNu * m.mappedNu * gap / (y * math.Tanh(y)), nil
}
