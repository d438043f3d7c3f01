package lmm

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

var epoch = time.Date(2024, time.January, 2, 16, 0, 0, 0, time.UTC)

func inYears(t float64) period.Period { return period.Period{Months: int(12 * t)} }

func truth(a, b float64) float64 { return 0.3 + 0.7*math.Exp(-0.15*math.Abs(a-b)) }

// walk is a random walk whose steps have the correlation truth: a common factor, and a Markov chain in maturity.
type walk struct {
	random        *rand.Rand
	times, levels []float64
}

func newWalk(seed uint64, times []float64) *walk {
	return &walk{rand.New(rand.NewPCG(seed, 1)), times, make([]float64, len(times))}
}

func (w *walk) step(size float64) []float64 {
	common, own := w.random.NormFloat64(), w.random.NormFloat64()
	for i := range w.levels {
		if i > 0 {
			keep := math.Exp(-0.15 * (w.times[i] - w.times[i-1]))
			own = keep*own + math.Sqrt(1-keep*keep)*w.random.NormFloat64()
		}
		w.levels[i] += size * (math.Sqrt(0.3)*common + math.Sqrt(0.7)*own)
	}
	return w.levels
}

func observeVols(h *pastMoves, s HistorySettings, at time.Time, logLevels []float64) {
	for i, level := range logLevels {
		h.observeVol(s, at, period.Node{Expiry: inYears(volExpiries[i]), Tenor: inYears(1)}, 0.03*math.Exp(level))
	}
}

// curveWith has the forward rate 3% plus moves[i] in band i.
func curveWith(t *testing.T, at time.Time, moves []float64) *curve.Set {
	today, factor := period.DateOf(at), math.Exp(-0.03*rateEdges[0])
	pillars := []curve.Pillar{{Date: today + curve.Date(365*rateEdges[0]), DiscountFactor: factor}}
	for i, move := range moves {
		factor *= math.Exp(-(0.03 + move) * (rateEdges[i+1] - rateEdges[i]))
		pillars = append(pillars, curve.Pillar{Date: today + curve.Date(365*rateEdges[i+1]), DiscountFactor: factor})
	}
	conventions, _ := curve.ConventionsFor("plain")
	set, err := curve.FromPillars(conventions, today, pillars, nil)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func checkRecovers(t *testing.T, e correlation.Estimate, series int, tolerance float64) {
	t.Helper()
	if len(e.Times) != series {
		t.Fatalf("estimated %d series of %d", len(e.Times), series)
	}
	for i, row := range e.Matrix {
		for j, got := range row {
			if want := truth(e.Times[i], e.Times[j]); !(math.Abs(got-want) <= tolerance) {
				t.Errorf("correlation of %gY and %gY is %.3f, want %.3f", e.Times[i], e.Times[j], got, want)
			}
		}
	}
}

// With 2,000 samples an entry has a standard error of up to 0.022, so 0.07 is three of them.
var longMemory = HistorySettings{Interval: time.Hour, HalfLife: 1000, MinSamples: 40}

func TestRecoversAKnownMatrixFromDailyData(t *testing.T) {
	var h pastMoves
	rates, vols := newWalk(1, []float64{0.75, 1.5, 2.5, 4, 6, 8.5, 15, 25}), newWalk(2, volExpiries)
	for day := range 2000 {
		at := epoch.AddDate(0, 0, day)
		h.observeCurves(longMemory, at, curveWith(t, at, rates.step(5e-4)))
		observeVols(&h, longMemory, at, vols.step(0.01))
	}
	checkRecovers(t, h.rateCorrelation(longMemory), len(rateEdges)-1, 0.07)
	checkRecovers(t, h.volCorrelation(longMemory), len(volExpiries), 0.07)
}

func TestBadPrintsDoNotSpoilTheEstimate(t *testing.T) {
	var h pastMoves
	vols := newWalk(3, volExpiries)
	for day := range 2000 {
		printed := append([]float64(nil), vols.step(0.01)...)
		for i := range printed {
			if day%500 == 499 || day%50 == 3*i {
				printed[i] -= 2
			}
		}
		observeVols(&h, longMemory, epoch.AddDate(0, 0, day), printed)
	}
	checkRecovers(t, h.volCorrelation(longMemory), len(volExpiries), 0.07)
}

func TestOnlyEachIntervalsCloseMattersAndARestartChangesNothing(t *testing.T) {
	s := defaultHistorySettings()
	var everyTick, closesOnly pastMoves
	vols := newWalk(4, volExpiries)
	for tick := range 60 * 6 {
		at, levels := epoch.Add(time.Duration(tick)*10*time.Minute), vols.step(0.003)
		observeVols(&everyTick, s, at, levels)
		observeVols(&everyTick, s, at.Add(-2*time.Hour), make([]float64, len(levels))) // late, so ignored
		if tick%6 == 5 {
			observeVols(&closesOnly, s, at, levels)
		}
		if tick%100 == 0 {
			snapshot, err := json.Marshal(everyTick)
			everyTick = pastMoves{}
			if err != nil || json.Unmarshal(snapshot, &everyTick) != nil {
				t.Fatalf("the state does not survive JSON: %v", err)
			}
		}
	}
	got := everyTick.volCorrelation(s)
	if diff := cmp.Diff(closesOnly.volCorrelation(s), got); diff != "" || !got.Enough() {
		t.Errorf("enough: %t, difference: %s", got.Enough(), diff)
	}
}

func TestSaysWhenThereIsEnoughAndForgetsOldRegimes(t *testing.T) {
	s := defaultHistorySettings()
	var h pastMoves
	vols := newWalk(5, volExpiries)
	for day := range 200 {
		observeVols(&h, s, epoch.AddDate(0, 0, day), vols.step(0.01))
		// The first close has nothing before it, and the newest is still open.
		if e := h.volCorrelation(s); day < 50 && e.Enough() != (day-1 >= s.MinSamples) {
			t.Fatalf("on day %d, with %d samples, enough is %t", day, e.Samples, e.Enough())
		}
	}
	for day := 200; day < 440; day++ {
		move := 0.01 * vols.random.NormFloat64()
		for i := range vols.levels {
			vols.levels[i] += move
		}
		observeVols(&h, s, epoch.AddDate(0, 0, day), vols.levels)
	}
	if e := h.volCorrelation(s); !(e.Matrix[0][9] >= 0.95) || e.Samples != halfLivesKept*s.HalfLife {
		t.Errorf("after four half-lives of parallel moves: correlation %.3f from %d samples", e.Matrix[0][9], e.Samples)
	}
}

func bootstrap(t *testing.T, tick *events.CurveTick, at time.Time) *curve.Set {
	quotes := &curve.Quotes{Type: curve.Par}
	for _, p := range tick.Points {
		quotes.Points = append(quotes.Points, curve.Point{Tenor: period.MustParse(p.Tenor), Value: p.Value})
	}
	conventions, _ := curve.ConventionsFor(tick.Market)
	set, err := curve.Bootstrap(conventions, period.DateOf(at), quotes, nil)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestRollingAStillCurveIsNoHistory(t *testing.T) {
	s := defaultHistorySettings()
	tick := testenv.Ticks(t, "usd-sofr-2025-02-10.jsonl")[0].(*events.CurveTick)
	var h pastMoves
	for day := range 100 {
		at := tick.Time.AddDate(0, 0, day)
		h.observeCurves(s, at, bootstrap(t, tick, at))
	}
	if e := h.rateCorrelation(s); e.Enough() {
		t.Errorf("%d samples from a curve that never moved", e.Samples)
	}
}

func TestDailyFile(t *testing.T) {
	testenv.Heavy(t)
	s := defaultHistorySettings()
	var h pastMoves
	var set *curve.Set
	for _, event := range testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz") {
		switch tick := event.(type) {
		case *events.CurveTick:
			set = bootstrap(t, tick, tick.Time)
			h.observeCurves(s, tick.Time, set)
		case *events.QuoteTick:
			node := period.Node{Expiry: period.MustParse(tick.Expiry), Tenor: period.MustParse(tick.Tenor)}
			for _, q := range tick.Quotes {
				if *q.Offset == 0 {
					h.observeVol(s, tick.Time, node, *q.Mid/math.Sqrt(set.Swap(node).Forward+0.03))
				}
			}
		}
	}
	for name, e := range map[string]correlation.Estimate{"rates": h.rateCorrelation(s), "vols": h.volCorrelation(s)} {
		if len(e.Times) < 8 || e.Samples < 160 {
			t.Fatalf("%s: %d series from %d samples", name, len(e.Times), e.Samples)
		}
		t.Logf("%s, %d samples, at %v", name, e.Samples, e.Times)
		for _, row := range e.Matrix {
			t.Logf("%.2f", row)
		}
		last := len(e.Times) - 1
		near, far := 0.0, e.Matrix[0][last]
		for i := range last {
			near += e.Matrix[i][i+1] / float64(last)
		}
		if !(far >= 0) || !(far <= near-0.2) {
			t.Errorf("%s: correlation should fall with distance, but is %.2f nearby and %.2f far off", name, near, far)
		}
	}
}

func TestHistorySettingsNameTheirKey(t *testing.T) {
	if err := defaultHistorySettings().validate(); err != nil {
		t.Error(err)
	}
	for key, spoil := range map[string]func(*HistorySettings){
		"interval":    func(s *HistorySettings) { s.Interval = 0 },
		"half_life":   func(s *HistorySettings) { s.HalfLife = 0 },
		"min_samples": func(s *HistorySettings) { s.MinSamples = 500 },
		"smoothing":   func(s *HistorySettings) { s.Smoothing = "spline" },
		"vols":        func(s *HistorySettings) { s.Vols = "" },
	} {
		s := defaultHistorySettings()
		spoil(&s)
		if err := s.validate(); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%+v: got %v, want an error about %s", s, err, key)
		}
	}
}
