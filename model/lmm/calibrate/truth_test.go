package calibrate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

func flatCurves(rate float64) *curve.Set {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	zeros := &curve.Quotes{Type: curve.Zero, Points: []curve.Point{{Tenor: period.MustParse("30Y"), Value: rate}}}
	return must(curve.Bootstrap(conventions, must(period.ParseDate("2025-02-10")), zeros, nil))
}

// knownCube quotes a known model on a 6M grid, at expiries to 10Y and tenors of so many periods.
func knownCube(tenors ...int) (*lmm.Model, *Problem) {
	const n = 40
	in, ones := &Problem{Curves: flatCurves(0.03)}, slices.Repeat([]float64{1}, n)
	m := &lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: lmm.RebonatoWhite, Shift: 0.03,
		Grid: must(lmm.NewGrid(in.Curves, 6, n)),
		G:    lmm.Hump{A: 0.004, B: 0.008, C: 0.25, D: 0.028}, H: lmm.Hump{A: 0.35, B: 0.03, C: 0.4, D: 0.2},
		K: ones, Xi: ones, F: ones, E: ones, Betas: slices.Repeat([]float64{0.5}, n), Skews: slices.Repeat([]float64{-0.2}, n),
		Correlation: correlation.DefaultStructure(),
	}
	for _, first := range []int{1, 2, 4, 6, 10, 14, 20} {
		for _, tenor := range tenors {
			s := Swaption{Node: period.Node{Expiry: period.Period{Months: 6 * first}, Tenor: period.Period{Months: 6 * tenor}}}
			truth := must(approximate.Smiles(m, "", s.Node))[0]
			for _, offset := range []float64{-0.02, -0.01, -0.005, 0, 0.005, 0.01, 0.02} {
				s.Quotes = append(s.Quotes, smile.Quote{Offset: offset, Vol: must(truth.NormalVol(truth.Forward + offset))})
			}
			in.Swaptions = append(in.Swaptions, s)
		}
	}
	return m, in
}

func TestRecoversAKnownModel(t *testing.T) {
	truth, in := knownCube(1, 2, 4, 10, 20)
	for _, calibration := range []string{Joint, Staged} {
		settings := DefaultSettings()
		settings.Calibration = calibration
		r := fit(t, must(New(settings)), in)
		if !(r.RMS <= 0.4*bp) {
			t.Errorf("%s: RMS %.2f bp", calibration, r.RMS/bp)
		}
		for _, i := range []int{2, 10, 19} {
			at := truth.Times[i] / 2
			if m := r.Model; !(math.Abs(m.Vol(i, at)/truth.Vol(i, at)-1) <= 0.02) ||
				!(math.Abs(m.VolOfVol(i, at)/truth.VolOfVol(i, at)-1) <= 0.06) || !(math.Abs(m.Skews[i]+0.2) <= 0.03) {
				t.Errorf("%s, forward %d: vol %v, vol of vol %v, skew %v; want %v, %v, -0.2",
					calibration, i, m.Vol(i, at), m.VolOfVol(i, at), m.Skews[i], truth.Vol(i, at), truth.VolOfVol(i, at))
			}
		}
	}
}

func TestStagedCalibrationRepricesQuotedCaplets(t *testing.T) {
	_, in := knownCube(1, 10)
	for name, set := range map[string]func(*Settings){
		"hump":             func(*Settings) {},
		"polynomial":       func(s *Settings) { s.G = PolynomialG },
		"projection":       func(s *Settings) { s.Approximation = lmm.Projection },
		"hagan lesniewski": func(s *Settings) { s.Model, s.Beta = lmm.HaganLesniewski, new(0.5) },
	} {
		settings := DefaultSettings()
		settings.Calibration = Staged
		set(&settings)
		for _, s := range fit(t, must(New(settings)), in).Swaptions {
			if s.Node.Tenor.Months == 6 && !(s.RMS <= 0.02*bp) {
				t.Errorf("%s: the caplet %s is %.3f bp off", name, s.Node, s.RMS/bp)
			}
		}
	}
}

func TestHaganLesniewskiTakesTheSmilesBetas(t *testing.T) {
	_, in := knownCube(1, 10)
	for k := range in.Swaptions {
		in.Swaptions[k].Beta = in.Swaptions[k].Node.Expiry.Years()/20 + in.Swaptions[k].Node.Tenor.Years()/10
	}
	settings := DefaultSettings()
	settings.Model = lmm.HaganLesniewski
	r := fit(t, must(New(settings)), in)
	m, swap := r.Model, r.Swaptions[1] // 6Mx5Y
	if !(math.Abs(m.Betas[8]-0.25) <= 1e-12) || m.G != lmm.Flat(1) || !(m.Betas[4] < swap.Params.Beta && swap.Params.Beta < m.Betas[6]) {
		t.Errorf("betas %v, the swap's %v, g %v", m.Betas, swap.Params.Beta, m.G)
	}
}

func TestHistoryBecomesThePrior(t *testing.T) {
	_, in := knownCube(2, 10, 20)
	for form, values := range map[string]map[string]float64{
		correlation.Flattening:         {"floor": 0.5, "decay": 0.25, "flattening": 0.06},
		correlation.SchoenmakersCoffey: {"decay": 0.7, "bend": 0.8},
	} {
		const n = 40
		truth, matrix := must(corr.NewBlock(corr.Rate, form, values)), make([]float64, n*n)
		truth.Fill(matrix, n, floats.Span(make([]float64, n), 0, (n-1)/2.0))
		in.RateHistory = new(correlation.Estimate)
		rows := []int{1, 3, 5, 8, 12, 17, 30}
		for _, i := range rows {
			var row []float64
			for _, j := range rows {
				row = append(row, matrix[i*n+j])
			}
			in.RateHistory.Times, in.RateHistory.Matrix = append(in.RateHistory.Times, float64(i)/2), append(in.RateHistory.Matrix, row)
		}
		settings := DefaultSettings()
		settings.Correlation.Rate = BlockSettings{Form: form, Fixed: true}
		r := fit(t, must(New(settings)), in)
		joint := must(r.Model.Joint())
		for _, j := range []int{2, 10, 35} {
			if !(math.Abs(joint.Rate(4, j)-matrix[4*n+j]) <= 0.02) || !r.Correlation.Rate.FromHistory || r.Correlation.Vol.FromHistory {
				t.Errorf("%s: got %v, want %v; summary %+v", form, joint.Rate(4, j), matrix[4*n+j], r.Correlation)
			}
		}
	}
}

func TestAnyQuotesGiveAFiniteModelOrAnError(t *testing.T) {
	var tried, fitted int
	rapid.Check(t, func(t *rapid.T) {
		settings := annual()
		rapid.SampledFrom(slices.DeleteFunc(slices.Clone(variants), func(v variant) bool { return v.name == "3M" || v.name == "free exact" })).
			Draw(t, "variant").set(&settings)
		c, in := must(New(settings)), &Problem{Curves: flatCurves(rapid.SampledFrom([]float64{-0.025, 0, 0.03, 0.3}).Draw(t, "rate"))}
		for _, place := range rapid.SliceOfNDistinct(rapid.IntRange(0, 5), 3, 5, rapid.ID).Draw(t, "nodes") {
			s := Swaption{Node: period.Node{Expiry: period.Period{Months: 12 + 12*(place/2)}, Tenor: period.Period{Months: 12 + 12*(place%2)}}}
			for _, step := range rapid.SliceOfNDistinct(rapid.IntRange(-2, 2), 1, 5, rapid.ID).Draw(t, "strikes") {
				s.Quotes = append(s.Quotes, smile.Quote{Offset: float64(step) / 100, Vol: rapid.Float64Range(1e-5, 0.05).Draw(t, "vol")})
			}
			in.Swaptions = append(in.Swaptions, s)
		}
		r, err := c.Fit(t.Context(), in)
		tried++
		if err != nil {
			return
		}
		fitted++
		m, d := r.Model, r.Determined
		numbers := slices.Concat(m.K, m.Xi, m.F, m.E, m.Skews, []float64{
			r.RMS, m.G.At(1), m.H.At(1), d.G, d.H, d.Rate, d.Vol, d.Cross, r.Correlation.MinEigenvalue, r.Correlation.Repair,
		})
		if err := m.Validate(); err != nil || !(math.Abs(floats.Sum(numbers)) < math.Inf(1)) {
			t.Fatalf("%v: %v", err, numbers)
		}
	})
	// Some draws are beyond any model, such as a vol of 500 bp just above the shift.
	t.Logf("%d of %d were fitted", fitted, tried)
	if fitted < tried*2/3 {
		t.Error("too few problems gave a model")
	}
}
