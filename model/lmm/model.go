// Package lmm holds the SABR-LMM (Rebonato 2007; Hagan and Lesniewski 2008; Mercurio and Morini 2009),
//
//	dF_i = drift + k_i(t) f(t) g(T_i - t) C(F_i) dW_i
//	dk_i = drift + k_i xi_i e(t) h(T_i - t) dZ_i.
//
// A [Model] is plain data. Package calibrate fits one to quotes, and client.ModelOf reads one from a
// live engine's event. Package approximate gives its swaption smiles by formula, and package simulate
// by Monte Carlo.
package lmm

import (
	"maps"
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

// Hump shapes a vol, or a vol of vol, by the years u to the reset: it is (A + B u) exp(-C u) + D.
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

// square is g(u)^2 = d/du (u p(u)^2), which a careless p makes negative.
func (p *Polynomial) square(u float64) float64 {
	u = min(u, p.Until)
	var value, slope float64
	for _, c := range slices.Backward(p.Coefficients) {
		value, slope = value*u+c, slope*u+value
	}
	return value * (value + 2*u*slope)
}

// Model is a SABR-LMM on a grid: all that pricing under it needs. Its slices have an entry per
// forward. Its methods expect a model that Validate accepts, and the index of one of its forwards.
type Model struct {
	Name          string // Rebonato, HaganLesniewski or MercurioMorini
	Dynamics      string // Shifted or FreeBoundary
	Approximation string // one of Approximations(Name)
	Grid

	Shift float64
	Betas []float64
	G, H  Hump
	// Polynomial, if not nil, takes the place of G.
	Polynomial *Polynomial
	// K is today's k_i. F and E hold from Times[i] until Times[i+1].
	K, Xi, F, E []float64
	// Skews are the correlations of each forward with its own vol.
	Skews       []float64
	Correlation correlation.Structure
}

// Clone returns a copy whose parameters can be changed. It shares the grid.
func (m *Model) Clone() *Model {
	c := *m
	for _, values := range []*[]float64{&c.Betas, &c.K, &c.Xi, &c.F, &c.E, &c.Skews} {
		*values = slices.Clone(*values)
	}
	for _, b := range []*correlation.Block{&c.Correlation.Rate, &c.Correlation.Vol, &c.Correlation.Cross} {
		b.Params = maps.Clone(b.Params)
	}
	if p := m.Polynomial; p != nil {
		c.Polynomial = &Polynomial{Coefficients: slices.Clone(p.Coefficients), Until: p.Until}
	}
	return &c
}

// GAt is g at u years before the reset.
func (m *Model) GAt(u float64) float64 {
	if m.Polynomial != nil {
		return math.Sqrt(max(m.Polynomial.square(u), 0))
	}
	return m.G.At(u)
}

// period is the i for which Times[i] <= t < Times[i+1], or the nearest one.
func (m *Model) period(t float64) int {
	return sort.Search(m.Len()-1, func(i int) bool { return m.Times[i+1] > t })
}

// Vol is k_i(0) f(t) g(T_i - t), for t up to the reset. Times k_i(t)/k_i(0) and C it is forward i's
// normal vol.
func (m *Model) Vol(i int, t float64) float64 {
	return m.K[i] * m.F[m.period(t)] * m.GAt(m.Times[i]-t)
}

// VolOfVol is xi_i e(t) h(T_i - t), for t up to the reset.
func (m *Model) VolOfVol(i int, t float64) float64 {
	return m.Xi[i] * m.E[m.period(t)] * m.H.At(m.Times[i]-t)
}

// C is forward i's backbone at the given level. Under shifted dynamics it is zero from minus the
// shift down: the forward is absorbed there.
func (m *Model) C(i int, forward float64) float64 {
	if m.Dynamics == FreeBoundary {
		return math.Pow(math.Abs(forward), m.Betas[i])
	}
	if forward <= -m.Shift {
		return 0
	}
	return math.Pow(forward+m.Shift, m.Betas[i])
}

// Joint builds the correlation matrix as priced: repaired, and reduced to its rank.
func (m *Model) Joint() (*correlation.Matrix, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m.Correlation.Matrix(m.Resets(), m.Skews)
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
