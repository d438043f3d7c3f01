// Package lmm holds the SABR-LMM (Rebonato 2007; Hagan and Lesniewski 2008; Mercurio and Morini 2009),
//
//	dF_i = drift + k_i(t) f(t) g(T_i - t) C(F_i) dW_i
//	dk_i = drift + k_i xi_i e(t) h(T_i - t) dZ_i,
//
// and the approximations that give a swap rate's SABR parameters under it.
package lmm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/volstream/volstream/model/correlation"
)

// The models.
const (
	Rebonato = "rebonato"
	// HaganLesniewski has g = f = e = 1 and a beta per forward.
	HaganLesniewski = "hagan_lesniewski"
	// MercurioMorini has g = f = e = xi = 1, a constant h and one vol driver. Its k_i(t) is
	// sigma_i V(t), and has no drift under the spot measure.
	MercurioMorini = "mercurio_morini"
)

// The dynamics.
const (
	Shifted      = "shifted"       // C(F) = (F + shift)^beta
	FreeBoundary = "free_boundary" // C(F) = |F|^beta
)

// The swaption approximations. The last three are Mercurio and Morini's, and differ in the drift of V.
const (
	RebonatoWhite = "rebonato_white"
	Projection    = "projection"
	DriftTrivial  = "trivial"
	DriftEquation = "equation"
	DriftSolution = "solution"
)

// Hump is the function (A + B u) exp(-C u) + D.
type Hump struct{ A, B, C, D float64 }

// Flat is the hump that is the same everywhere.
func Flat(level float64) Hump { return Hump{C: 1, D: level} }

// At is the value at u years before the reset.
func (h Hump) At(u float64) float64 { return (h.A+h.B*u)*math.Exp(-h.C*u) + h.D }

// Polynomial is the g whose root mean square over [0, u] is a polynomial p(u) (Crispoldi, Wigger
// and Larkin 2015). It is constant beyond Until.
type Polynomial struct {
	Coefficients []float64 // of p, the constant first
	Until        float64
}

// Square is g(u)^2 = d/du (u p(u)^2), which a careless p makes negative.
func (p *Polynomial) Square(u float64) float64 {
	u = min(u, p.Until)
	var value, slope float64
	for _, c := range slices.Backward(p.Coefficients) {
		value, slope = value*u+c, slope*u+value
	}
	return value * (value + 2*u*slope)
}

// Model is a SABR-LMM on a grid. Its slices have an entry per forward.
type Model struct {
	Name          string // Rebonato, HaganLesniewski or MercurioMorini
	Dynamics      string
	Approximation string
	Grid

	Shift float64
	Betas []float64
	G, H  Hump
	// Polynomial, if not nil, takes the place of G.
	Polynomial *Polynomial
	// K is today's k_i. F and E hold from Times[i] until Times[i+1].
	K, Xi, F, E []float64
	Skews       []float64
	Correlation correlation.Structure
}

// Clone returns a copy whose parameters can be changed.
func (m *Model) Clone() *Model {
	c := *m
	for _, values := range []*[]float64{&c.Betas, &c.K, &c.Xi, &c.F, &c.E, &c.Skews} {
		*values = slices.Clone(*values)
	}
	c.Correlation = m.Correlation.Clone()
	return &c
}

// GAt is g at u years before the reset.
func (m *Model) GAt(u float64) float64 {
	if m.Polynomial != nil {
		return math.Sqrt(max(m.Polynomial.Square(u), 0))
	}
	return m.G.At(u)
}

// Period is the i for which Times[i] <= t < Times[i+1], or the nearest one.
func (m *Model) Period(t float64) int {
	return sort.Search(m.Len()-1, func(i int) bool { return m.Times[i+1] > t })
}

// Vol is k_i(0) f(t) g(T_i - t), for t up to the reset. Times k_i(t)/k_i(0) and C it is forward i's
// normal vol.
func (m *Model) Vol(i int, t float64) float64 {
	return m.K[i] * m.F[m.Period(t)] * m.GAt(m.Times[i]-t)
}

// VolOfVol is xi_i e(t) h(T_i - t), for t up to the reset.
func (m *Model) VolOfVol(i int, t float64) float64 {
	return m.Xi[i] * m.E[m.Period(t)] * m.H.At(m.Times[i]-t)
}

// C is forward i's backbone at the given level. Under shifted dynamics it is zero from minus the
// shift down: the forward is absorbed there.
func (m *Model) C(i int, forward float64) float64 {
	if m.Dynamics == FreeBoundary {
		return power(math.Abs(forward), m.Betas[i])
	}
	if forward <= -m.Shift {
		return 0
	}
	return power(forward+m.Shift, m.Betas[i])
}

func power(x, y float64) float64 {
	if y == 0.5 {
		return math.Sqrt(x)
	}
	return math.Pow(x, y)
}

// Joint builds the correlation matrix as priced: repaired, and reduced to its rank.
func (m *Model) Joint() (*correlation.Matrix, error) {
	joint := new(correlation.Matrix)
	m.Correlation.Raw(joint, m.Resets(), m.Skews)
	if m.Correlation.Exact() {
		return joint, nil
	}
	_, err := new(correlation.Adjuster).Adjust(joint, m.Correlation.Rank)
	return joint, err
}

// Approximations lists those that suit a model, the default first.
func Approximations(model string) []string {
	switch model {
	case Rebonato, HaganLesniewski:
		return []string{RebonatoWhite, Projection}
	case MercurioMorini:
		return []string{DriftSolution, DriftEquation, DriftTrivial}
	}
	return nil
}

// Validate checks a model that came from outside.
func (m *Model) Validate() error {
	if !slices.Contains(Approximations(m.Name), m.Approximation) {
		return fmt.Errorf("model %q with approximation %q is unknown", m.Name, m.Approximation)
	}
	if m.Dynamics != Shifted && m.Dynamics != FreeBoundary {
		return fmt.Errorf("dynamics %q are unknown", m.Dynamics)
	}
	if err := m.validate(); err != nil {
		return err
	}
	for _, values := range [][]float64{m.Betas, m.K, m.Xi, m.F, m.E, m.Skews} {
		if len(values) != m.Len() {
			return errors.New("betas, skews and corrections need one entry per forward")
		}
	}
	for i, forward := range m.Forwards {
		if !(math.Abs(m.Skews[i]) <= 1 && m.Betas[i] >= 0 && m.Betas[i] <= 1 && min(m.K[i], m.Xi[i], m.F[i], m.E[i]) >= 0) {
			return fmt.Errorf("forward %d has a skew outside -1 to 1, a beta outside 0 to 1 or a negative correction", i)
		}
		if m.Dynamics == Shifted && i > 0 && forward <= -m.Shift {
			return fmt.Errorf("the forward that resets in %.2f years, %.3f%%, is not above minus the shift of %.3f%%",
				m.Times[i], 100*forward, 100*m.Shift)
		}
	}
	return nil
}
