package sabr

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/internal/quick"
)

func tabulatedG(t, s float64) float64 {
	var g kernel
	g.at(t)
	return math.Sqrt(quick.Shc(s)) * math.Exp(g.exponent(s, 0))
}

func TestKernelHasItsKnownValues(t *testing.T) {
	for _, c := range [][3]float64{{0.09, 0.3, 0.6110425167}, {1, 1, 0.6529215385}, {5, 4, 0.4188984469}, {0.5, 0, 1}, {30, 1e-9, 1}} {
		if got := tabulatedG(c[0], c[1]); !(math.Abs(got-c[2]) <= 2e-8) {
			t.Errorf("G(%g, %g) = %.10f, want %.10f", c[0], c[1], got, c[2])
		}
	}
}

func TestKernelTableMatchesItsIntegral(t *testing.T) {
	for i, tolerance := range []float64{1e-9, 1e-7, 1e-7, 1e-7} {
		panel, worst := &kernelPanels[i], 0.0
		for step := 1.0; step <= 25; step++ {
			var g kernel
			g.at(panel.from + (panel.to-panel.from)*step/25)
			for s := 0.01; s < 200; s *= 1.2 {
				worst = max(worst, math.Abs(g.exponent(s, s)-kernelCorrection(g.t, s)))
			}
		}
		t.Logf("t up to %g: relative error %.1e", panel.to, worst)
		if !(worst <= tolerance) {
			t.Errorf("t up to %g: the error is above %g", panel.to, tolerance)
		}
	}
}

// smileCase is a plausible option: an 80 bp level or so, within five deviations of the money.
type smileCase struct {
	p                      Params
	forward, strike, years float64
}

func randomCase(random *rand.Rand, d Domain, maxVariance float64) smileCase {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	c := smileCase{forward: between(-0.01, 0.06), years: 0.02 * math.Pow(1500, random.Float64())}
	c.p = Params{Beta: between(0, d.MaxBeta), Nu: min(between(0.02, 2), math.Sqrt(between(0, maxVariance)/c.years)), Shift: 0.03}
	if d.UsesRho {
		c.p.Rho = between(-0.9, 0.9)
	}
	level := between(0.003, 0.015)
	c.p.Alpha, c.p.P = level/d.Backbone(c.p, c.forward), MixtureWeight(c.p.Beta, c.p.Rho)
	c.strike = c.forward + level*math.Sqrt(c.years)*between(-5, 5)*math.Pow(10, -float64(random.IntN(2)*random.IntN(6)))
	return c
}

func TestQuadratureHasConverged(t *testing.T) {
	testenv.Heavy(t)
	usualBoundary, usualNormal := boundaryLadder, normalLadder
	dense := ladder{{math.Inf(1), rule96}}
	defer func() { boundaryLadder, normalLadder = usualBoundary, usualNormal }()
	for _, name := range []string{"absorbing_zero", "free_zero", "normal_exact"} {
		model, random, worst := mustLookup(t, name), rand.New(rand.NewPCG(1, 2)), 0.0
		const cases = 20000
		priced := 0
		for range cases {
			c := randomCase(random, model.Domain(), 20)
			if c.strike <= model.Domain().LowestStrike(c.p.Shift) {
				continue
			}
			boundaryLadder, normalLadder = usualBoundary, usualNormal
			got, err := model.NormalVol(c.p, c.forward, c.strike, c.years)
			boundaryLadder, normalLadder = dense, dense
			want, denseErr := model.NormalVol(c.p, c.forward, c.strike, c.years)
			if err != nil || denseErr != nil {
				t.Fatalf("%s %+v: %v, %v", name, c, err, denseErr)
			}
			worst = max(worst, math.Abs(got-want))
			priced++
		}
		t.Logf("%s: worst error %.5f bp", name, worst*1e4)
		if !(worst <= 0.01e-4) || priced < cases/2 {
			t.Errorf("%s: the error is above 0.01 bp, or %d cases are too few", name, priced)
		}
	}
}
