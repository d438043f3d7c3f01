package query

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles"
)

// engine is the real smile core, with a Market following its events.
type engine struct {
	*Market
	core services.Core
	seq  uint64
}

func calibrate(tb testing.TB, model string, ticks []events.Event) *engine {
	tb.Helper()
	name := ""
	switch first := ticks[0].(type) {
	case *events.CurveTick:
		name = first.Market
	case *events.QuoteTick:
		name = first.Market
	}
	settings := smiles.DefaultSettings()
	settings.Smile.Model = model
	fitter, err := smiles.New(name, settings)
	if err != nil {
		tb.Fatal(err)
	}
	e := &engine{Market: NewMarket(name, &settings.Smile), core: fitter}
	e.feed(tb, ticks...)
	return e
}

func (e *engine) feed(tb testing.TB, ticks ...events.Event) {
	tb.Helper()
	for _, tick := range ticks {
		e.seq++
		e.core.Apply(&services.Input{Subject: tick.Subject(), Seq: e.seq, Stored: time.Now(), Event: tick})
	}
	out, err := e.core.Flush(tb.Context(), time.Time{})
	if err != nil {
		tb.Fatal(err)
	}
	for _, event := range out {
		if reject, ok := event.(*events.Reject); ok {
			tb.Fatal(reject.Reason)
		}
		if err := e.Update(event); err != nil {
			tb.Fatal(err)
		}
	}
}

func simulated(tb testing.TB) *engine {
	return calibrate(tb, sabr.Default, simmarket.New(simmarket.Options{Seed: 1}).Cube())
}

func (m *Market) ask(tb testing.TB, expiry, tenor string, offset float64) *events.VolAnswer {
	tb.Helper()
	answer, err := m.Vol(events.VolQuery{Expiry: expiry, Tenor: tenor, Offset: &offset})
	if err != nil {
		tb.Fatal(err)
	}
	return answer
}

func TestRealCubesAreReproducedAtTheirNodes(t *testing.T) {
	for _, file := range []string{"usd-sofr-2025-02-10.jsonl", "eur-2016-02-29.jsonl"} {
		e := calibrate(t, sabr.Default, testenv.Ticks(t, file))
		_, latest := e.Latest()
		for _, s := range latest {
			if a := e.ask(t, s.Expiry, s.Tenor, 0); a.Extrapolated || a.Forward != s.Forward || a.Annuity != s.Annuity || a.Params != s.Params || a.Status != s.Status {
				t.Fatalf("%s: %+v gave %+v", file, s, a)
			}
			for _, q := range s.Quotes {
				vol, err := e.NormalVol(events.VolQuery{Expiry: s.Expiry, Tenor: s.Tenor, Offset: &q.Offset})
				if (err != nil) != (q.State == events.QuoteOutsideModel) || math.Abs(vol-q.Model) > 1e-12 {
					t.Fatalf("%s %sx%s %+v: got %v, %v", file, s.Expiry, s.Tenor, q, vol, err)
				}
			}
		}
	}
}

func TestEveryModelAnswersAcrossTheNegativeRateCube(t *testing.T) {
	testenv.Heavy(t)
	ticks := testenv.Ticks(t, "eur-2016-02-29.jsonl")
	for _, model := range sabr.Names() {
		e := calibrate(t, model, ticks)
		for _, expiry := range []string{"1W", "2M", "9M", "18M", "3Y", "7Y", "15Y", "50Y"} {
			for _, tenor := range []string{"6M", "3Y", "7Y", "30Y"} {
				answer, err := e.Vol(events.VolQuery{Expiry: expiry, Tenor: tenor})
				if err != nil {
					t.Errorf("%s: %v", model, err)
					continue
				}
				if _, err := json.Marshal(answer); err != nil || answer.NormalVol < 0.001 || answer.NormalVol > 0.012 {
					t.Errorf("%s: %+v, %v", model, answer, err)
				}
			}
		}
	}
}

// The figures that it logs are quoted in docs/surface.md.
func TestLeftOutNodesAreRecoveredFromTheirNeighbours(t *testing.T) {
	testenv.Heavy(t)
	for _, file := range []string{"usd-sofr-2025-02-10.jsonl", "eur-2025-02-10.jsonl", "usd-2019-12-30.jsonl"} {
		whole := calibrate(t, sabr.Default, testenv.Ticks(t, file))
		_, latest := whole.Latest()
		var atm, wing []float64
		for _, s := range latest {
			rest := NewMarket(whole.name, nil)
			rest.curves = whole.curves
			for node, held := range whole.nodes {
				if node != (period.Node{Expiry: period.MustParse(s.Expiry), Tenor: period.MustParse(s.Tenor)}) {
					rest.nodes[node] = held
				}
			}
			if got := rest.ask(t, s.Expiry, s.Tenor, 0); !got.Extrapolated {
				atm = append(atm, 1e4*math.Abs(got.NormalVol-s.ATM))
				wing = append(wing, 1e4*math.Abs(rest.ask(t, s.Expiry, s.Tenor, 0.01).NormalVol-whole.ask(t, s.Expiry, s.Tenor, 0.01).NormalVol))
			}
		}
		slices.Sort(atm)
		slices.Sort(wing)
		n := len(atm)
		t.Logf("%s, %d nodes: ATM median %.2f bp, 95%% %.2f bp; +100 bp median %.2f bp, 95%% %.2f bp", file, n, atm[n/2], atm[n*95/100], wing[n/2], wing[n*95/100])
		if atm[n/2] > 1 || wing[n/2] > 1 {
			t.Error("the median error is above 1 bp")
		}
	}
}

func BenchmarkQuery(b *testing.B) {
	e := simulated(b)
	for place, q := range map[string]events.VolQuery{
		"node": {Expiry: "5Y", Tenor: "10Y", Offset: new(0.005)}, "between": {Expiry: "78M", Tenor: "11Y", Offset: new(0.005)},
	} {
		b.Run("NormalVol/"+place, func(b *testing.B) {
			for b.Loop() {
				if _, err := e.NormalVol(q); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run("Vol/"+place, func(b *testing.B) {
			for b.Loop() {
				e.ask(b, q.Expiry, q.Tenor, *q.Offset)
			}
		})
	}
}
