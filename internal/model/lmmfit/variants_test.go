package lmmfit

import (
	"testing"

	"github.com/volstream/volstream/internal/model/correlation"
	"github.com/volstream/volstream/internal/model/lmm"
)

type variant struct {
	name string
	set  func(*Settings)
}

func forms(rate, vol, cross string) func(*Settings) {
	return func(s *Settings) {
		s.Correlation.Rate.Form, s.Correlation.Vol.Form, s.Correlation.Cross.Form = rate, vol, cross
	}
}

var variants = []variant{
	{"default", func(*Settings) {}},
	{"3M", func(s *Settings) { s.Grid = "3M" }},
	{"1Y", func(s *Settings) { s.Grid = "1Y" }},
	{"projection", func(s *Settings) { s.Approximation = lmm.Projection }},
	{"free", func(s *Settings) { s.Dynamics = lmm.FreeBoundary }},
	{"free exact", func(s *Settings) {
		s.Dynamics, s.Formula, s.Correlation.Cross.Form = lmm.FreeBoundary, "free_zero", correlation.Zero
	}},
	{"free staged", func(s *Settings) { s.Dynamics, s.Calibration = lmm.FreeBoundary, Staged }},
	{"staged", func(s *Settings) { s.Calibration = Staged }},
	{"staged projection", func(s *Settings) { s.Calibration, s.Approximation = Staged, lmm.Projection }},
	{"polynomial", func(s *Settings) { s.Calibration, s.G = Staged, PolynomialG }},
	{"hl", func(s *Settings) { s.Model, s.Betas = lmm.HaganLesniewski, map[string]float64{"1Y": 0.3, "10Y": 0.6} }},
	{"hl staged", func(s *Settings) { s.Model, s.Calibration = lmm.HaganLesniewski, Staged }},
	{"mm solution", func(s *Settings) { s.Model = lmm.MercurioMorini }},
	{"mm equation", func(s *Settings) { s.Model, s.Approximation = lmm.MercurioMorini, lmm.DriftEquation }},
	{"mm trivial", func(s *Settings) { s.Model, s.Approximation = lmm.MercurioMorini, lmm.DriftTrivial }},
	{"form sc lutz", forms(correlation.SchoenmakersCoffey, correlation.Lutz, correlation.Implied)},
	{"form lutz zero", forms(correlation.Lutz, correlation.Flattening, correlation.Zero)},
	{"adj double", forms(correlation.DoubleExponential, correlation.Exponential, correlation.Implied)},
	{"adj lesniewski", forms(correlation.Lesniewski, correlation.Lesniewski, correlation.Lesniewski)},
	{"adj rebonato", forms(correlation.Exponential, correlation.Exponential, correlation.Rebonato)},
	{"adj rank 6", func(s *Settings) { s.Correlation.Rank = 6 }},
}

// problem gives free-boundary dynamics the cube with negative rates.
func (v variant) problem(tb testing.TB) (Settings, *Problem) {
	settings := DefaultSettings()
	if v.set(&settings); settings.Dynamics == lmm.FreeBoundary {
		return settings, readDays(tb, negativeCube)[0]
	}
	return settings, readDays(tb, sofrCube)[0]
}
