package correlation

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The zero rates are QuantLib's SvenssonFitting at these parameters.
func TestSvenssonMatchesQuantLibAndIsRecovered(t *testing.T) {
	truth := Svensson{B: [4]float64{0.04, -0.01, 0.02, -0.015}, L: [2]float64{1.5, 8}}
	for years, want := range map[float64]float64{1: 0.03616748, 5: 0.03905469, 30: 0.03694684} {
		if got := truth.Zero(years); !(math.Abs(got-want) < 1e-8) {
			t.Errorf("%g years: got %.8f, want %.8f", years, got, want)
		}
	}
	times := []float64{0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30}
	var zeros []float64
	for _, years := range times {
		zeros = append(zeros, truth.Zero(years))
	}
	fitted, err := FitSvensson(times, zeros)
	for _, years := range []float64{0.75, 4, 15, 25} {
		if miss := fitted.Zero(years) - truth.Zero(years); err != nil || !(math.Abs(miss) < 0.05e-4) {
			t.Errorf("%g years: %+v misses by %g: %v", years, fitted, miss, err)
		}
	}
	if _, err := FitSvensson(times[:5], zeros[:5]); err == nil {
		t.Error("five rates gave six parameters")
	}
}

func TestGARCHMatchesAWorkedExample(t *testing.T) {
	g, changes := garch{0.1, 0.85}, []float64{5, -8, 2, 12, -3}
	if h, cost := g.variances(changes)[5], g.cost(changes); !(math.Abs(h-49.61795) < 1e-5 && math.Abs(cost-12.396627) < 1e-6) {
		t.Errorf("got a variance of %v and a cost of %v", h, cost)
	}
}

func TestGARCHRecoversSimulatedVols(t *testing.T) {
	const samples = 20_000
	random, truth := rand.New(rand.NewPCG(1, 2)), garch{0.08, 0.9}
	changes, first, h := make([][]float64, samples), make([]float64, samples), [3]float64{1, 1, 1}
	for n := range changes {
		// The first two series share most of their shocks, and so of their vols.
		common := random.NormFloat64()
		shocks := [3]float64{common, 0.9*common + math.Sqrt(1-0.81)*random.NormFloat64(), random.NormFloat64()}
		for i, shock := range shocks {
			x := math.Sqrt(h[i]) * shock
			changes[n] = append(changes[n], x)
			h[i] = 1 - truth.a - truth.b + truth.a*x*x + truth.b*h[i]
		}
		first[n] = changes[n][0]
	}
	if g := fitGARCH(first); !(math.Abs(g.a-truth.a) < 0.015 && math.Abs(g.b-truth.b) < 0.02) {
		t.Errorf("got %+v", g)
	}
	e, err := NewEstimate([]float64{1, 2, 3}, GARCHChanges(changes[:3000]), 3000, 100)
	if err != nil || !(math.Abs(e.Matrix[0][1]-0.81) < 0.1 && math.Abs(e.Matrix[0][2]) < 0.1) {
		t.Errorf("got %v: %v", e.Matrix, err)
	}
}
