package simulate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/sabr"
)

const bp = 1e-4

// Tests compare hundreds of estimates, so each may miss by this many standard errors.
const stdErrs = 4

func TestDeflatedBondsAndSwapsAreMartingales(t *testing.T) {
	testenv.Heavy(t)
	// A one-period swap's annuity is a bond.
	swaptions := []Swaption{swaption(1, 1.5), swaption(1, 12), swaption(4, 4.5), swaption(4, 12), swaption(8, 8.5), swaption(8, 12)}
	for name, m := range family(6, 12) {
		for _, measure := range []Measure{Spot, Terminal} {
			config := withPaths(20_000)
			config.Measure = measure
			for i, r := range mustPrice(t, m, config, swaptions...) {
				span, err := m.Span(swaptions[i].Node)
				if err != nil {
					t.Fatal(err)
				}
				forward, annuity := m.Swap(span)
				if !(math.Abs(r.Annuity.Value-annuity) <= stdErrs*r.Annuity.StdErr+1e-6) || !(r.Annuity.StdErr <= 0.005*annuity) ||
					!(math.Abs(r.Forward.Value-forward) <= stdErrs*r.Forward.StdErr) || !(r.Forward.StdErr <= 3*bp) || !r.Sound {
					t.Errorf("%s, %s measure, %v: got %+v, want an annuity of %g and a forward of %g", name, measure, swaptions[i].Node, r, annuity, forward)
				}
			}
		}
	}
}

func TestTheTerminalMeasureOverSixtyYearsIsNotSound(t *testing.T) {
	testenv.Heavy(t)
	m, s, config := rebonato(12, 60), []Swaption{swaption(25, 26, 0), swaption(30, 60, 0)}, withPaths(4000)
	spot := mustPrice(t, m, config, s...)
	config.Measure = Terminal
	if terminal := mustPrice(t, m, config, s...); terminal[0].Sound || !spot[0].Sound || !spot[1].Sound {
		t.Errorf("spot: %+v, terminal: %+v", spot, terminal)
	}
}

func checkAgree(t *testing.T, what string, a, b []Result) {
	t.Helper()
	for i := range a {
		for k, x := range a[i].Vols {
			y := b[i].Vols[k]
			if x.Value == 0 || !(math.Abs(x.Value-y.Value) <= stdErrs*math.Hypot(x.StdErr, y.StdErr)) {
				t.Errorf("%s: swaption %d, strike %d: %.2f ± %.2f bp against %.2f ± %.2f", what, i, k, x.Value/bp, x.StdErr/bp, y.Value/bp, y.StdErr/bp)
			}
		}
	}
}

func TestTheMeasuresAgree(t *testing.T) {
	testenv.Heavy(t)
	swaptions := []Swaption{swaption(2, 12, -0.01, 0, 0.01), swaption(5, 6, -0.02, 0, 0.02), swaption(5, 12, -0.02, 0, 0.02)}
	for name, m := range family(12, 12) {
		spot, terminal := withPaths(100_000), withPaths(100_000)
		terminal.Measure, terminal.Seed = Terminal, 2
		checkAgree(t, name, mustPrice(t, m, spot, swaptions...), mustPrice(t, m, terminal, swaptions...))
	}
}

// Under the measure of its own payment date, a forward with constant coefficients is plain SABR.
func TestOneForwardIsPlainSABR(t *testing.T) {
	testenv.Heavy(t)
	for _, c := range []struct {
		formula string // exact, but for Hagan's, which nearly is at this expiry and vol of vol
		years   int
		free    float64 // the forward, at a free boundary
		p       sabr.Params
	}{
		{"hagan", 1, 0, sabr.Params{Alpha: 0.035, Beta: 0.5, Rho: -0.5, Nu: 0.3, Shift: 0.03}},
		{"hagan", 1, 0, sabr.Params{Alpha: 0.15, Beta: 1, Rho: 0.4, Nu: 0.3, Shift: 0.03}},
		{"absorbing_zero", 1, 0, sabr.Params{Alpha: 0.035, Beta: 0.5, Nu: 0.7, Shift: 0.03}},
		{"absorbing_zero", 10, 0, sabr.Params{Alpha: 0.035, Beta: 0.5, Nu: 0.4, Shift: 0.03}},
		{"absorbing_zero", 5, 0, sabr.Params{Alpha: 0.02, Beta: 0.3, Nu: 0.3, Shift: 0.03}},
		{"free_zero", 5, 0.004, sabr.Params{Alpha: 0.02, Beta: 0.25, Nu: 0.3}},
		{"free_zero", 3, -0.001, sabr.Params{Alpha: 0.015, Beta: 0.15, Nu: 0.4}},
	} {
		m := constant(rebonato(12, c.years+1), c.p.Alpha, c.p.Beta, c.p.Rho, c.p.Nu)
		if c.free != 0 {
			freeBoundary(m, c.free)
		}
		formula, err := sabr.Lookup(c.formula)
		if err != nil {
			t.Fatal(err)
		}
		config := withPaths(200_000)
		config.Measure = Terminal
		caplet, forward := swaption(float64(c.years), float64(c.years+1), -0.015, -0.005, 0, 0.005, 0.015), m.Forwards[c.years]
		for k, got := range mustPrice(t, m, config, caplet)[0].Vols {
			const stepError = 0.3 * bp
			want, err := formula.NormalVol(c.p, forward, forward+caplet.Offsets[k], float64(c.years))
			if err != nil || !(math.Abs(got.Value-want) <= 3*got.StdErr+stepError) || !(got.StdErr <= 0.3*bp) {
				t.Errorf("%+v at %g: got %.2f ± %.2f bp, want %.2f (%v)", c, caplet.Offsets[k], got.Value/bp, got.StdErr/bp, want/bp, err)
			}
		}
	}
}

func TestVarianceReductionCutsTheErrorAndKeepsThePrice(t *testing.T) {
	m, s := rebonato(12, 8), swaption(3, 8, -0.01, 0, 0.01)
	plain := withPaths(20_000)
	plain.Antithetic, plain.Controls = false, false
	antithetic := plain
	antithetic.Antithetic = true
	a, b, c := mustPrice(t, m, plain, s), mustPrice(t, m, antithetic, s), mustPrice(t, m, withPaths(20_000), s)
	checkAgree(t, "antithetic", a, b)
	checkAgree(t, "controls", b, c)
	if x, y, z := a[0].Vols[1].StdErr, b[0].Vols[1].StdErr, c[0].Vols[1].StdErr; !(y <= 0.9*x) || !(z <= 0.5*y) {
		t.Errorf("standard errors: plain %g, antithetic %g, with controls too %g", x, y, z)
	}
}

func TestStandardErrorsAreTheScatterBetweenSeeds(t *testing.T) {
	testenv.Heavy(t)
	const seeds = 200 // which measure the scatter to 5%
	m, config := rebonato(12, 6), withPaths(2000)
	var sum, squares, claimed float64
	for config.Seed = range uint64(seeds) {
		vol := mustPrice(t, m, config, swaption(3, 6, 0.01))[0].Vols[0]
		sum, squares, claimed = sum+vol.Value/seeds, squares+vol.Value*vol.Value/seeds, claimed+vol.StdErr/seeds
	}
	if scatter := math.Sqrt(squares - sum*sum); !(math.Abs(scatter/claimed-1) <= 0.15) {
		t.Errorf("claimed %.3f bp, but the scatter is %.3f", claimed/bp, scatter/bp)
	}
}

func TestASeedGivesOneResultOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	m, s, config := rebonato(6, 5), swaption(2, 5, -0.01, 0), withPaths(4000)
	config.Workers = 1
	want := mustPrice(t, m, config, s)
	for _, config.Workers = range []int{2, 3, 0} {
		if diff := cmp.Diff(want, mustPrice(t, m, config, s)); diff != "" {
			t.Errorf("%d workers: %s", config.Workers, diff)
		}
	}
	config.Seed++
	if cmp.Equal(want, mustPrice(t, m, config, s)) {
		t.Error("another seed gave the same result")
	}
}

func TestFewerFactorsRaiseALongSwapsVol(t *testing.T) {
	m, s, config := rebonato(12, 12), swaption(1, 12, 0), withPaths(4000)
	full := mustPrice(t, m, config, s)[0].Vols[0]
	config.Rank = 2
	if reduced := mustPrice(t, m, config, s)[0].Vols[0]; !(reduced.Value >= 1.03*full.Value) || m.Correlation.Rank != 0 {
		t.Errorf("two factors give %v, and all %v", reduced, full)
	}
}

func TestCancellingStopsEveryWorker(t *testing.T) {
	defer goleak.VerifyNone(t)
	ctx, cancel := context.WithCancel(t.Context())
	config := withPaths(MaxPaths)
	config.Progress = func(int, int) { cancel() }
	if _, err := Price(ctx, rebonato(12, 5), []Swaption{swaption(1, 5, 0)}, config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAPanicInAWorkerReachesTheCaller(t *testing.T) {
	defer goleak.VerifyNone(t)
	spans := []lmm.Span{{First: 1, End: 5}}
	p := mustPlan(t, rebonato(12, 5), Spot)
	contracts := p.newContracts([]Swaption{swaption(1, 5, 0)}, spans)
	p.growth = nil // which only the workers read
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "index out of range") {
			t.Errorf("recovered %q", text)
		}
	}()
	_, err := p.simulate(t.Context(), contracts)
	t.Errorf("returned with %v", err)
}

func TestAStrikeThatNoPathReachesHasNoVol(t *testing.T) {
	if vols := mustPrice(t, rebonato(12, 3), withPaths(1000), swaption(1, 3, 0, 0.5))[0].Vols; vols[0].Value == 0 || vols[1] != (Estimate{}) {
		t.Errorf("got %v", vols)
	}
}

func TestWildModelsGiveFiniteResults(t *testing.T) {
	testenv.Heavy(t)
	rapid.Check(t, func(t *rapid.T) {
		draw := func(name string, low, high float64) float64 { return rapid.Float64Range(low, high).Draw(t, name) }
		m := constant(rebonato(12, 12), draw("alpha", 0, 1), draw("beta", 0, 1), draw("rho", -1, 1), draw("nu", 0, 5))
		if m.Betas[0] < 0.5 && rapid.Bool().Draw(t, "free") {
			freeBoundary(m, draw("forward", -0.01, 0.01))
		}
		config := withPaths(MinPaths)
		config.StepsPerYear, config.Measure = 1, rapid.SampledFrom([]Measure{Spot, Terminal}).Draw(t, "measure")
		results, err := Price(t.Context(), m, []Swaption{swaption(10, 12, -0.02, 0)}, config)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range append(results[0].Vols, results[0].Annuity, results[0].Forward) {
			if !(math.Abs(e.Value)+e.StdErr < math.Inf(1)) {
				t.Fatalf("got %+v", results)
			}
		}
	})
}

func TestBadRequestsAreRefused(t *testing.T) {
	type request struct {
		m *lmm.Model
		s Swaption
		c Config
	}
	for want, spoil := range map[string]func(*request){
		"paths:":                func(r *request) { r.c.Paths = 5 },
		"measure:":              func(r *request) { r.c.Measure = "forward" },
		"steps:":                func(r *request) { r.c.StepsPerYear = 0 },
		"within the grid":       func(r *request) { r.s = swaption(1, 6) },
		"multiples":             func(r *request) { r.s = swaption(1.5, 3) },
		"no model":              func(r *request) { r.m = nil },
		"must be finite":        func(r *request) { r.m.H.A = math.NaN() },
		"correlation.rate.form": func(r *request) { r.m.Correlation.Rate.Form = "" },
		"from the money":        func(r *request) { r.s.Offsets[0] = math.NaN() },
		"one entry":             func(r *request) { r.m.K = slices.Clip(r.m.K[:2]) },
		"below 0.5":             func(r *request) { freeBoundary(r.m, 0.01) },
	} {
		r := request{rebonato(12, 5), swaption(1, 5, 0), DefaultConfig()}
		spoil(&r)
		if _, err := Price(t.Context(), r.m, []Swaption{r.s}, r.c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
