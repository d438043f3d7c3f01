package simulate

import (
	"math"
	"slices"
	"testing"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// rebonato is a model like one calibrated to a dollar cube, on two curves 30 bp apart.
func rebonato(months, years int) *lmm.Model {
	n, accrual := 12*years/months, float64(months)/12
	m := &lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: lmm.RebonatoWhite, Shift: 0.03,
		Grid: lmm.Grid{Months: months, Times: []float64{0}, Discounts: []float64{0.9998}, FixedEvery: 12 / months},
		G:    lmm.Hump{A: 0.012, B: 0.006, C: 0.3, D: 0.026}, H: lmm.Hump{A: 0.4, B: 0.02, C: 0.4, D: 0.2},
		Correlation: correlation.DefaultStructure(),
	}
	for i := range n {
		wave := math.Sin(float64(i) * accrual / 3)
		forward := 0.035 + 0.005*wave
		m.Times, m.Forwards = append(m.Times, float64(i+1)*accrual), append(m.Forwards, forward)
		m.Accruals, m.FixedAccruals = append(m.Accruals, accrual*365/360), append(m.FixedAccruals, accrual)
		m.Discounts = append(m.Discounts, m.Discounts[i]/(1+m.Accruals[i]*(forward-0.003)))
		m.K, m.Xi, m.F, m.E = append(m.K, 1+wave/10), append(m.Xi, 1-wave/10), append(m.F, 1-wave/20), append(m.E, 1+wave/20)
		m.Betas, m.Skews = append(m.Betas, 0.5), append(m.Skews, -0.3+wave/5)
	}
	return m
}

func filled(m *lmm.Model, value float64) []float64 { return slices.Repeat([]float64{value}, m.Len()) }

// constant gives every forward the same plain SABR dynamics.
func constant(m *lmm.Model, alpha, beta, rho, nu float64) *lmm.Model {
	m.FixedAccruals = m.Accruals
	m.G, m.H, m.Betas, m.Skews = lmm.Flat(alpha), lmm.Flat(nu), filled(m, beta), filled(m, rho)
	m.K, m.Xi, m.F, m.E = filled(m, 1), filled(m, 1), filled(m, 1), filled(m, 1)
	return m
}

// freeBoundary moves every forward to the given rate, and drops the shift.
func freeBoundary(m *lmm.Model, forward float64) *lmm.Model {
	m.Dynamics, m.Shift, m.Forwards = lmm.FreeBoundary, 0, filled(m, forward)
	for i, accrual := range m.Accruals {
		m.Discounts[i+1] = m.Discounts[i] / (1 + accrual*forward)
	}
	return m
}

// family has one model of each kind.
func family(months, years int) map[string]*lmm.Model {
	haganLesniewski := constant(rebonato(months, years), 1, 0, -0.3, 0.3)
	haganLesniewski.Name = lmm.HaganLesniewski
	for i, forward := range haganLesniewski.Forwards {
		haganLesniewski.Betas[i] = 0.8 * float64(i) / float64(haganLesniewski.Len())
		haganLesniewski.K[i] = 0.009 / haganLesniewski.C(i, forward)
	}
	mercurioMorini := constant(rebonato(months, years), 0.035, 0.5, -0.5, 0.3)
	mercurioMorini.Name, mercurioMorini.Approximation, mercurioMorini.Correlation.OneVol = lmm.MercurioMorini, lmm.DriftSolution, true
	reduced, repaired := rebonato(months, years), rebonato(months, years)
	reduced.Correlation.Rank = 4
	repaired.Correlation.Rate.Form = correlation.DoubleExponential
	repaired.Correlation.Cross.Form = correlation.Rebonato
	return map[string]*lmm.Model{
		"rebonato": rebonato(months, years), "reduced rank": reduced, "repaired": repaired,
		"free boundary":    freeBoundary(constant(rebonato(months, years), 0.02, 0.25, -0.3, 0.25), 0.004),
		"hagan lesniewski": haganLesniewski, "mercurio morini": mercurioMorini,
	}
}

// swaption expires and ends so many years from today.
func swaption(expiry, end float64, offsets ...float64) Swaption {
	years := func(y float64) period.Period { return period.Period{Months: int(12 * y)} }
	return Swaption{Node: period.Node{Expiry: years(expiry), Tenor: years(end - expiry)}, Offsets: offsets}
}

func withPaths(paths int) Config {
	config := DefaultConfig()
	config.Paths = paths
	return config
}

func mustPrice(tb testing.TB, m *lmm.Model, config Config, swaptions ...Swaption) []Result {
	tb.Helper()
	results, err := Price(tb.Context(), m, swaptions, config)
	if err != nil {
		tb.Fatal(err)
	}
	return results
}

func BenchmarkCube(b *testing.B) {
	var swaptions []Swaption
	for _, expiry := range []float64{0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30} {
		for _, tenor := range []float64{1, 2, 5, 7, 10, 15, 20, 30} {
			swaptions = append(swaptions, swaption(expiry, expiry+tenor, -0.02, -0.01, -0.005, -0.0025, 0, 0.0025, 0.005, 0.01, 0.02))
		}
	}
	config := withPaths(10_240)
	config.Workers = 1
	for name, m := range family(6, 60) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mustPrice(b, m, config, swaptions...)
			}
			b.ReportMetric(float64(b.N*config.Paths)/b.Elapsed().Seconds(), "paths/s")
		})
	}
}
