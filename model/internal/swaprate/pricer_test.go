package swaprate

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// twoCurves are Euribor curves whose short rates start at the given level.
func twoCurves(level float64) *curve.Set {
	conventions, _ := curve.ConventionsFor("EUR-EURIBOR")
	zeros := func(spread float64) *curve.Quotes {
		return &curve.Quotes{Type: curve.Zero, Points: []curve.Point{
			{Tenor: period.MustParse("1Y"), Value: level + spread},
			{Tenor: period.MustParse("5Y"), Value: level + spread + 0.008},
			{Tenor: period.MustParse("30Y"), Value: level + spread + 0.012},
		}}
	}
	return must(curve.Bootstrap(conventions, must(period.ParseDate("2025-02-10")), zeros(0.002), zeros(0)))
}

// testModel has nothing constant that may vary.
func testModel(approximation string, n int, level float64) *Model {
	curves := twoCurves(level)
	wave := func(mean, size, speed float64) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = mean + size*math.Sin(speed*float64(i)+1)
		}
		return values
	}
	m := &Model{Model: lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: approximation, Shift: 0.03,
		Grid:  must(lmm.NewGrid(curves, 6, n)),
		Betas: wave(0.5, 0.1, 0.1), G: lmm.Hump{A: -0.005, B: 0.02, C: 0.5, D: 0.03}, H: lmm.Hump{A: 0.4, B: 0.1, C: 0.7, D: 0.2},
		K: wave(1, 0.2, 0.3), Xi: wave(1, 0.2, 0.5), F: wave(1, 0.2, 0.7), E: wave(1, 0.3, 0.4), Skews: wave(-0.1, 0.4, 0.2),
	}}
	for role, form := range []string{corr.Flattening, corr.Exponential, corr.Implied} {
		m.Correlation.Blocks[role] = must(corr.NewBlock(corr.Role(role), form, nil))
	}
	if slices.Contains(lmm.Approximations(lmm.MercurioMorini), approximation) {
		ones := wave(1, 0, 0)
		m.Name = lmm.MercurioMorini
		m.Correlation.OneVol = true
		m.G, m.H, m.K = lmm.Flat(1), lmm.Flat(0.4), wave(0.04, 0.01, 0.3)
		m.Xi, m.F, m.E = ones, ones, ones
	}
	return m
}

func matrixOf(m *Model) *corr.Matrix { return (*corr.Matrix)(must(m.Export().Joint())) }

func price(m *Model, spans ...lmm.Span) []SABR {
	out := make([]SABR, len(spans))
	new(Pricer).Price(m, NewSwaps(m, spans), matrixOf(m), out)
	return out
}

func distance(a, b SABR) float64 {
	return max(math.Abs(a.Alpha/b.Alpha-1), math.Abs(a.Rho-b.Rho), math.Abs(a.Nu/b.Nu-1))
}

var testSpans = []lmm.Span{span(1, 2), span(1, 4), span(1, 11), span(6, 8), span(6, 15), span(60, 62)}

func span(first, end int) lmm.Span { return lmm.Span{First: first, End: end} }

func TestApproximationsMatchTheirFormulas(t *testing.T) {
	polynomial := func(m *Model) { m.Polynomial = &lmm.Polynomial{Coefficients: []float64{0.03, 0.001, -4e-5}, Until: 12} }
	for _, c := range []struct {
		name, approximation string
		change              func(*Model)
		reference           func(*Model, *corr.Matrix, lmm.Span) SABR
		tolerance           float64
	}{
		{"rebonato white", lmm.RebonatoWhite, nil, referenceRebonatoWhite, 1e-5},
		{"fast decay", lmm.RebonatoWhite, func(m *Model) { m.G.C, m.H.C = 3, 3 }, referenceRebonatoWhite, 2e-4},
		{"polynomial", lmm.RebonatoWhite, polynomial, referenceRebonatoWhite, 1e-5},
		{"projection", lmm.Projection, nil, referenceProjection, 1e-3},
		{"trivial", lmm.DriftTrivial, nil, referenceMercurioMorini, 1e-8},
		{"equation", lmm.DriftEquation, nil, referenceMercurioMorini, 1e-8},
		{"solution", lmm.DriftSolution, nil, referenceMercurioMorini, 1e-8},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := testModel(c.approximation, 62, 0.02)
			if c.change != nil {
				c.change(m)
			}
			for k, got := range price(m, testSpans...) {
				if want := c.reference(m, matrixOf(m), testSpans[k]); !(distance(got, want) < c.tolerance) {
					t.Errorf("%v: got %v, want %v", testSpans[k], got, want)
				}
			}
		})
	}
}

func TestOneForwardWithConstantCoefficientsIsPlainSABR(t *testing.T) {
	for _, approximation := range []string{lmm.RebonatoWhite, lmm.Projection, lmm.DriftTrivial} {
		for dynamics, level := range map[string]float64{lmm.Shifted: 0.02, lmm.FreeBoundary: -0.008} {
			m := testModel(approximation, 8, level)
			ones := slices.Repeat([]float64{1}, 8)
			m.Dynamics, m.G, m.H, m.Xi, m.F, m.E = dynamics, lmm.Flat(1), lmm.Flat(0.4), ones, ones, ones
			if got, want := price(m, span(7, 8))[0], (SABR{m.K[7], m.Skews[7], 0.4}); !(distance(got, want) < 1e-12) {
				t.Errorf("%s, %s: got %v, want %v", approximation, dynamics, got, want)
			}
		}
	}
}

func TestFreeBoundaryAlphaIsSmoothThroughZero(t *testing.T) {
	var alphas, rates []float64
	for level := -0.012; level < 0; level += 1e-4 {
		m := testModel(lmm.RebonatoWhite, 8, level)
		m.Dynamics, m.Betas = lmm.FreeBoundary, slices.Repeat([]float64{0.3}, 8)
		rate, _ := m.Swap(span(1, 7))
		alphas, rates = append(alphas, price(m, span(1, 7))[0].Alpha), append(rates, rate)
	}
	if !(rates[0] <= 0) || !(rates[len(rates)-1] >= 0) || !(slices.Max(alphas) <= 1.5*slices.Min(alphas)) {
		t.Errorf("alpha runs from %v to %v as the rate goes from %v to %v", slices.Min(alphas), slices.Max(alphas), rates[0], rates[len(rates)-1])
	}
}

func TestTangentMatchesRepricing(t *testing.T) {
	const step = 1e-6
	base := testModel(lmm.RebonatoWhite, 62, 0.02)
	var tangent Tangent
	var pricer Pricer
	tangent.Reset(base, NewSwaps(base, testSpans))
	part := tangent.Parts()
	pricer.Differentiate(&tangent, matrixOf(base), func() (int, bool) { part--; return part, part >= 0 })
	ramp := func(values []float64) {
		for i := range values {
			values[i] += step * float64(i%3)
		}
	}
	for name, bump := range map[string]func(*Model){
		"k": func(m *Model) { ramp(m.K) }, "xi": func(m *Model) { ramp(m.Xi) }, "skew": func(m *Model) { ramp(m.Skews) },
		"f": func(m *Model) { ramp(m.F) }, "e": func(m *Model) { ramp(m.E) },
		"g": func(m *Model) { m.G.A, m.G.B = m.G.A+step/30, m.G.B+step/30 }, "h": func(m *Model) { m.H.D += step },
	} {
		m, near := base.Clone(), make([]SABR, len(testSpans))
		bump(m)
		if !pricer.PriceNear(&tangent, m, near) {
			t.Fatalf("%s is not covered", name)
		}
		for k, want := range price(m, testSpans...) {
			if !(distance(near[k], want) < 1e-4*step) {
				t.Errorf("%s, %v: got %v, want %v", name, testSpans[k], near[k], want)
			}
		}
	}
	m := base.Clone()
	m.Correlation.Blocks[corr.Rate].Values[0] += step
	if pricer.PriceNear(&tangent, m, nil) {
		t.Error("the tangent claims to cover the correlation")
	}
}

func TestCapletShortcuts(t *testing.T) {
	m := testModel(lmm.RebonatoWhite, 62, 0.02)
	ones := slices.Repeat([]float64{1}, 62)
	m.K, m.Xi, m.F, m.E = ones, ones, ones, ones
	spans := []lmm.Span{span(1, 2), span(10, 11), span(60, 61)}
	nus := NewCapletNus(m, spans)
	for k, want := range price(m, spans...) {
		if got := (SABR{RMS(m.G, m.Times[spans[k].First]), want.Rho, nus.At(k, m.H)}); !(distance(got, want) < 1e-4) {
			t.Errorf("%v: got %v, want %v", spans[k], got, want)
		}
	}
}

func BenchmarkPrice(b *testing.B) {
	var spans []lmm.Span
	for _, first := range []int{1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 30, 40, 50, 60} {
		for _, years := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 25, 30} {
			spans = append(spans, span(first, first+2*years))
		}
	}
	for _, approximation := range []string{lmm.RebonatoWhite, lmm.Projection, lmm.DriftSolution} {
		b.Run(approximation, func(b *testing.B) {
			m := testModel(approximation, 120, 0.02)
			pricer, swaps, joint, out := new(Pricer), NewSwaps(m, spans), matrixOf(m), make([]SABR, len(spans))
			for b.Loop() {
				pricer.Price(m, swaps, joint, out)
			}
		})
	}
}

func TestGridRepricesTheMarketsSwaps(t *testing.T) {
	curves := twoCurves(0.03)
	for _, months := range []int{3, 6, 12} {
		grid := must(lmm.NewGrid(curves, months, 720/months))
		for _, text := range []string{"1Yx1Y", "3Yx6M", "18Mx2Y", "2Yx18M", "5Yx10Y", "30Yx30Y"} {
			expiry, tenor, _ := strings.Cut(text, "x")
			node := must(period.ParseNode(expiry, tenor))
			if node.Expiry.Months%months != 0 || node.Tenor.Months%months != 0 {
				continue
			}
			span := must(grid.Span(node))
			// The spread between the curves compounds differently at a period other than the index's.
			tolerance := map[int]float64{3: 0.3e-4, 6: 0.25e-4, 12: 0.5e-4}[months]
			rate, annuity := grid.Swap(span)
			if want := curves.Swap(node); !(math.Abs(rate-want.Forward) <= tolerance) || !(math.Abs(annuity/want.Annuity-1) <= 0.01) ||
				grid.Times[span.First] != want.Years {
				t.Errorf("%s on %dM: rate %v and annuity %v, want %+v", node, months, rate, annuity, want)
			}
		}
	}
}

func TestAGridOnOtherCurvesIsTheOneBuiltFromThem(t *testing.T) {
	grid, other := must(lmm.NewGrid(twoCurves(0.03), 6, 20)), twoCurves(0.01)
	byHand := lmm.Grid{Months: 6, Forwards: make([]float64, 20)}
	for _, from := range []lmm.Grid{grid, byHand} {
		got, want := must(from.On(other)), must(lmm.NewGrid(other, 6, 20))
		if !slices.Equal(got.Forwards, want.Forwards) || !slices.Equal(got.Times, want.Times) || got.Forwards[3] == grid.Forwards[3] {
			t.Errorf("got %v, want %v", got.Forwards, want.Forwards)
		}
	}
}
