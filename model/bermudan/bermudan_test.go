package bermudan

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/lmmtest"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func nodeOf(expiry, tenor string) period.Node { return must(period.ParseNode(expiry, tenor)) }

func zeroCurves(c curve.Conventions, near, far float64) *curve.Set {
	points := []curve.Point{{Tenor: period.MustParse("3Y"), Value: near}, {Tenor: period.MustParse("12Y"), Value: far}}
	return must(curve.Bootstrap(c, must(period.ParseDate("2025-02-10")), &curve.Quotes{Type: curve.Zero, Points: points}, nil))
}

// hullWhite is the LMM in which 1 + F is lognormal with one factor, as it is under Hull-White.
func hullWhite(rate, reversion, vol float64) (*lmm.Model, *curve.Set) {
	const n = 11
	conventions, _, err := curve.Settings{
		Calendar: "weekends", SpotLag: new(0), PaymentLag: new(0),
		FixedPeriod: "1Y", FixedDayCount: "ACT/365F", FloatPeriod: "1Y", FloatDayCount: "ACT/365F",
	}.Conventions("EUR-HW")
	curves := zeroCurves(must(conventions, err), rate, rate)
	ones := slices.Repeat([]float64{1}, n)
	m := &lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: lmm.RebonatoWhite, Grid: must(lmm.NewGrid(curves, 12, n)),
		Shift: 1, Betas: ones, K: ones, Xi: ones, F: ones, E: ones, Skews: make([]float64, n), H: lmm.Flat(0),
		G: lmm.Hump{A: -vol * math.Expm1(-reversion) / reversion, C: reversion}, Correlation: correlation.DefaultStructure(),
	}
	m.Correlation.Rate = correlation.Block{Form: correlation.Exponential, Params: map[string]float64{"floor": 0.98, "decay": 0.005}}
	return m, curves
}

func TestTheHullWhiteLimitIsQuantLibs(t *testing.T) {
	testenv.Heavy(t)
	var reference struct {
		Rate, Reversion, Vol float64
		Cases                []struct {
			Expiry, Tenor string
			Strike, Value float64
			Receiver      bool
			Europeans     []European
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/hullwhite.json")), &reference); err != nil || len(reference.Cases) == 0 {
		t.Fatal("no reference values: ", err)
	}
	model, curves := hullWhite(reference.Rate, reference.Reversion, reference.Vol)
	for _, c := range reference.Cases {
		for _, europeans := range [][]European{nil, c.Europeans} {
			s := Swaption{Node: nodeOf(c.Expiry, c.Tenor), Strike: c.Strike, Receiver: c.Receiver, Europeans: europeans}
			r := must(must(New(model)).Price(t.Context(), curves, s, Config{Paths: 1 << 16}))
			t.Logf("%s, %d controls: %.2f ± %.2f, upper %.2f, QuantLib %.2f",
				s.Node, len(europeans), r.Value/bp, r.StdErr/bp, r.Upper/bp, c.Value/bp)
			if c.Value < r.Value-3*r.StdErr || c.Value > r.Upper+3*r.StdErr || r.Upper-r.Value > 0.003*c.Value {
				t.Errorf("%s is not QuantLib's, or its bounds are wide", s.Node)
			}
		}
	}
}

// The bound must hold whatever the rule, so it has to find what a poor one leaves behind.
func TestTheUpperBoundExposesAPoorRule(t *testing.T) {
	testenv.Heavy(t)
	const quantLib = 242.54 * bp // the first case of testdata/hullwhite.json
	model, curves := hullWhite(0.03, 0.05, 0.01)
	r := newRun(must(must(New(model)).newPlan(curves, Swaption{Node: nodeOf("1Y", "5Y"), Strike: 0.03})), Config{Paths: 1 << 16, Workers: 2})
	r.rule = make([]weights, len(r.dates))
	if err := r.follow(t.Context()); err != nil {
		t.Fatal(err)
	}
	lower := must(r.estimate(nil))
	gap, gapErr, _ := r.gap(t.Context())
	if lower.Value > 0.95*quantLib || lower.Value+gap < quantLib-3*math.Hypot(gapErr, lower.StdErr) || lower.Value+gap > 1.1*quantLib {
		t.Errorf("the bounds are %.1f and %.1f ± %.1f bp", lower.Value/bp, (lower.Value+gap)/bp, gapErr/bp)
	}
}

func models() map[string]*lmm.Model {
	free, oneVol := lmmtest.Model(), lmmtest.Model()
	free.Dynamics = lmm.FreeBoundary
	free.Betas = slices.Repeat([]float64{0.1}, free.Len())
	free.G = lmm.Flat(0.013)
	oneVol.Name = lmm.MercurioMorini
	oneVol.Approximation = lmm.DriftSolution
	oneVol.Correlation.OneVol = true
	return map[string]*lmm.Model{"shifted": lmmtest.Model(), "free": free, "one vol": oneVol}
}

// With one date there is no rule, and the other simulation of the model, with another scheme, must agree.
func TestOneDateIsTheModelsEuropean(t *testing.T) {
	testenv.Heavy(t)
	for name, m := range models() {
		node := nodeOf("5Y", "1Y")
		other := must(simulate.Price(t.Context(), m, []simulate.Swaption{{Node: node, Offsets: []float64{0}}}, simulate.DefaultConfig()))
		swap := lmmtest.Curves().Swap(node)
		perVol := swap.Annuity * math.Sqrt(swap.Years/(2*math.Pi))
		r := must(must(New(m)).Price(t.Context(), lmmtest.Curves(), Swaption{Node: node, Strike: swap.Forward}, Config{Paths: 1 << 17}))
		if got, want := r.Value/perVol, other[0].Vols[0].Value; math.Abs(got-want) > 1.2*bp || r.Upper != r.Value {
			t.Errorf("%s: a vol of %.2f bp, want %.2f", name, got/bp, want/bp)
		}
	}
}

// On the same paths with the same dates of exercise, bumps must give the adjoint's derivatives.
func TestTheAdjointMatchesBumps(t *testing.T) {
	testenv.Heavy(t)
	curves, s := lmmtest.Curves(), Swaption{Node: nodeOf("2Y", "5Y"), Strike: 0.041}
	for name, m := range models() {
		config := Config{Paths: 4096, Workers: 1}
		base := newRun(must(must(New(m)).newPlan(curves, s)), config)
		if err := errors.Join(base.learn(t.Context()), base.follow(t.Context())); err != nil {
			t.Fatal(err)
		}
		base.linear, base.options = make([]float64, len(base.dates)), make([]float64, len(base.dates))
		g := must(base.differentiate(t.Context()))
		value := func(m *lmm.Model, curves *curve.Set) (mean float64) {
			r := newRun(must(must(New(m)).newPlan(curves, s)), config)
			r.rule = base.rule
			_ = r.follow(t.Context())
			for path, stop := range base.stops {
				if int(stop) < len(r.dates) {
					mean += float64(r.swaps[path/64*len(r.dates)+int(stop)][path%64]) / float64(len(base.stops))
				}
			}
			return mean
		}
		check := func(what string, got, want float64) {
			if math.Abs(got-want) > 0.005*math.Abs(want) {
				t.Errorf("%s, %s: the adjoint gives %g, and bumps %g", name, what, got, want)
			}
		}
		for _, tilt := range [][2]float64{{bp, 0}, {0, bp}} {
			up := zeroCurves(curves.Conventions(), 0.04+tilt[0], 0.04+tilt[1])
			down := zeroCurves(curves.Conventions(), 0.04-tilt[0], 0.04-tilt[1])
			check("delta", (&Result{plan: base.plan, gradient: g}).Change(down, up), value(m, up)-value(m, down))
		}
		for _, i := range []int{2, 6} {
			const h = 0.005
			up, down := m.Clone(), m.Clone()
			up.K[i] *= math.Exp(h)
			down.K[i] *= math.Exp(-h)
			var got float64
			for n := range base.periods {
				got += 2 * h * g.vols[n*base.n+i]
			}
			check("vega", got, value(up, curves)-value(down, curves))
		}
	}
}

func TestTheErrorIsTheSpreadOverSeeds(t *testing.T) {
	testenv.Heavy(t)
	pricer, s := must(New(lmmtest.Model())), Swaption{Node: nodeOf("1Y", "4Y"), Strike: 0.04, Receiver: true}
	var values, stdErrs []float64
	for seed := range uint64(40) {
		r := must(pricer.Price(t.Context(), lmmtest.Curves(), s, Config{Paths: 4096, Seed: seed}))
		values = append(values, r.Value)
		stdErrs = append(stdErrs, r.StdErr)
	}
	if ratio := stat.StdDev(values, nil) / stat.Mean(stdErrs, nil); ratio < 0.7 || ratio > 1.35 {
		t.Errorf("values vary by %.2f of their standard error", ratio)
	}
}

func TestWorkersDoNotChangeTheResult(t *testing.T) {
	pricer := must(New(lmmtest.Model(), Quoted{nodeOf("1Y", "3Y"), 5}, Quoted{nodeOf("2Y", "2Y"), 1}, Quoted{nodeOf("1M", "2Y"), 1}))
	price := func(workers int) []any {
		var shares []float64
		config := Config{Paths: MinPaths, Workers: workers, Greeks: true, Progress: func(share float64) { shares = append(shares, share) }}
		r := must(pricer.Price(t.Context(), lmmtest.Curves(), Swaption{Node: nodeOf("2025-06-17", "42M"), Strike: 0.04}, config))
		if !slices.IsSorted(shares) || floats.Max(shares) != 1 || r.Vegas[0] <= 0 || r.Vegas[2] != 0 {
			t.Errorf("progress %v, vegas %v", shares, r.Vegas)
		}
		return []any{r.Value, r.StdErr, r.Upper, r.Vegas, r.gradient}
	}
	if one, three := price(1), price(3); !reflect.DeepEqual(one, three) {
		t.Errorf("one worker gives %v, and three %v", one, three)
	}
}

func TestWhatCannotBeValuedIsRefused(t *testing.T) {
	pricer := must(New(lmmtest.Model()))
	for cause, s := range map[string]Swaption{
		"beyond the 10":                {Node: nodeOf("5Y", "10Y")},
		"not after the valuation date": {Node: nodeOf("2025-01-10", "5Y")},
		"1 Europeans for 5":            {Node: nodeOf("1Y", "5Y"), Europeans: make([]European, 1)},
	} {
		if _, err := pricer.Price(t.Context(), lmmtest.Curves(), s, Config{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	config := Config{Paths: MaxPaths, Progress: func(float64) { cancel() }}
	if _, err := pricer.Price(ctx, lmmtest.Curves(), Swaption{Node: nodeOf("1Y", "5Y")}, config); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancellation: %v", err)
	}
}
