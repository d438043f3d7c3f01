package calibrate

import (
	"testing"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm"
)

type variant struct {
	name   string
	maxRMS float64 // in bp, on its cube
	set    func(*Settings)
}

func forms(rate, vol, cross string) func(*Settings) {
	return func(s *Settings) {
		s.Correlation.Rate.Form, s.Correlation.Vol.Form, s.Correlation.Cross.Form = rate, vol, cross
	}
}

var variants = []variant{
	{"default", 1.5, func(*Settings) {}},
	{"3M", 1.6, func(s *Settings) { s.Grid = "3M" }},
	{"1Y", 1.3, func(s *Settings) { s.Grid = "1Y" }},
	{"projection", 1.3, func(s *Settings) { s.Approximation = lmm.Projection }},
	{"free", 2.5, func(s *Settings) { s.Dynamics = lmm.FreeBoundary }},
	{"free exact", 5.5, func(s *Settings) {
		s.Dynamics, s.Formula, s.Correlation.Cross.Form = lmm.FreeBoundary, "free_zero", correlation.Zero
	}},
	{"free staged", 4.5, func(s *Settings) { s.Dynamics, s.Calibration = lmm.FreeBoundary, Staged }},
	{"staged", 12, func(s *Settings) { s.Calibration = Staged }},
	{"staged projection", 12, func(s *Settings) { s.Calibration, s.Approximation = Staged, lmm.Projection }},
	{"polynomial", 12, func(s *Settings) { s.Calibration, s.G = Staged, PolynomialG }},
	{"hagan lesniewski", 3, func(s *Settings) { s.Model, s.Betas = lmm.HaganLesniewski, map[string]float64{"1Y": 0.3, "10Y": 0.6} }},
	{"hagan lesniewski staged", 4.5, func(s *Settings) { s.Model, s.Calibration = lmm.HaganLesniewski, Staged }},
	{"mercurio morini", 4, func(s *Settings) { s.Model = lmm.MercurioMorini }},
	{"mercurio morini equation", 4, func(s *Settings) { s.Model, s.Approximation = lmm.MercurioMorini, lmm.DriftEquation }},
	{"mercurio morini trivial", 4, func(s *Settings) { s.Model, s.Approximation = lmm.MercurioMorini, lmm.DriftTrivial }},
	{"schoenmakers coffey", 1.4, forms(correlation.SchoenmakersCoffey, correlation.Lutz, correlation.Implied)},
	{"lutz without skew", 3.2, forms(correlation.Lutz, correlation.Flattening, correlation.Zero)},
	{"repaired double exponential", 1.4, forms(correlation.DoubleExponential, correlation.Exponential, correlation.Implied)},
	{"repaired lesniewski", 1.4, forms(correlation.Lesniewski, correlation.Lesniewski, correlation.Lesniewski)},
	{"repaired rebonato", 1.4, forms(correlation.Exponential, correlation.Exponential, correlation.Rebonato)},
	{"rank 6", 1.4, func(s *Settings) { s.Correlation.Rank = 6 }},
}

// problem gives free-boundary dynamics the cube with negative rates.
func (v variant) problem(tb testing.TB) (Settings, *Problem) {
	settings := DefaultSettings()
	v.set(&settings)
	if settings.Dynamics == lmm.FreeBoundary {
		return settings, readDays(tb, negativeCube)[0]
	}
	return settings, readDays(tb, sofrCube)[0]
}
