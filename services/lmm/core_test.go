package lmm

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services"
)

const deskMarket = "USD-SOFR"

// desk feeds a core with a small simulated cube, through JSON as the live service does.
type desk struct {
	t    *testing.T
	core *Core
	time time.Time
	seq  uint64
	// edit, if not nil, changes each smile before it is sent.
	edit func(*events.Smile)
}

func newDesk(t *testing.T, settings Settings) *desk {
	return &desk{t: t, core: New(deskMarket, settings), time: time.Date(2025, 2, 10, 16, 0, 0, 0, time.UTC)}
}

func (d *desk) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *desk) send(event events.Event) {
	body, err := json.Marshal(event)
	d.check(err)
	d.core.Apply(&services.Input{Subject: event.Subject(), Seq: d.seq, Body: body})
}

// curve sends zero rates for 1Y, 2Y and so on, or no curve at all.
func (d *desk) curve(zeros ...float64) {
	conventions, _ := curve.ConventionsFor(deskMarket)
	var set *curve.Set
	if quotes := (&curve.Quotes{Type: curve.Zero}); len(zeros) > 0 {
		for i, zero := range zeros {
			quotes.Points = append(quotes.Points, curve.Point{Tenor: period.Period{Months: 12 * (i + 1)}, Value: zero})
		}
		var err error
		set, err = curve.Bootstrap(conventions, period.DateOf(d.time), quotes, nil)
		d.check(err)
	}
	event := codec.Forwards(deskMarket, conventions, period.DateOf(d.time), set)
	d.seq++
	event.Time, event.Seq = d.time, d.seq
	d.send(event)
}

func (d *desk) smile(expiry, tenor string, raise float64, extra ...events.FittedQuote) {
	d.seq++
	years := period.MustParse(expiry).Years()
	event := &events.Smile{
		Kind: events.KindSmile, Market: deskMarket, Expiry: expiry, Tenor: tenor, Time: d.time, QuoteTime: d.time, Seq: d.seq,
		Status: events.StatusOK, Model: sabr.Default, Forward: 0.04, Params: events.SABR{Beta: 0.5, Shift: 0.03},
		ATM: 0.01 - 1e-4*years + raise, Quotes: extra,
	}
	for _, offset := range []float64{-0.01, 0, 0.01} {
		event.Quotes = append(event.Quotes, events.FittedQuote{
			Offset: offset, Market: event.ATM + 0.04*offset + 2*offset*offset, State: events.QuoteUsed,
		})
	}
	if d.edit != nil {
		d.edit(event)
	}
	d.send(event)
}

func (d *desk) cube(raise float64) {
	for _, expiry := range []string{"1Y", "2Y", "5Y"} {
		for _, tenor := range []string{"1Y", "5Y"} {
			d.smile(expiry, tenor, raise)
		}
	}
}

func (d *desk) flush() (model *events.LMM, notice *events.Notice) {
	d.t.Helper()
	out, err := d.core.Flush(d.t.Context(), time.Time{})
	d.check(err)
	for _, event := range out {
		body, err := json.Marshal(event)
		d.check(err)
		decoded, err := events.Decode(body)
		d.check(err)
		switch e := decoded.(type) {
		case *events.LMM:
			model = e
		case *events.Notice:
			notice = e
		}
	}
	return model, notice
}

func (d *desk) model(status events.Status, start events.Start) *events.LMM {
	d.t.Helper()
	model, notice := d.flush()
	if model == nil {
		d.t.Fatalf("no model, and the notice is %+v", notice)
	}
	if model.Status != status || model.Fit.Start != start || model.Seq != d.seq || !model.Time.Equal(d.time) {
		d.t.Fatalf("got %s (%s), %s, seq %d; want %s, %s, seq %d", model.Status, model.Reason, model.Fit.Start, model.Seq, status, start, d.seq)
	}
	return model
}

func (d *desk) silent() {
	d.t.Helper()
	if model, notice := d.flush(); model != nil || notice != nil {
		d.t.Fatalf("got %+v and %+v, want nothing", model, notice)
	}
}

func (d *desk) notice(says string) {
	d.t.Helper()
	if _, notice := d.flush(); notice == nil || !strings.Contains(notice.Message, says) {
		d.t.Fatalf("got %+v, want a notice that says %q", notice, says)
	}
}

func (d *desk) restart(settings Settings) {
	snapshot, err := d.core.Snapshot()
	d.check(err)
	d.core = New(deskMarket, settings)
	d.check(d.core.Restore(snapshot))
}

func calibratedDesk(t *testing.T, settings Settings) (*desk, *events.LMM) {
	d := newDesk(t, settings)
	d.curve(0.04)
	d.cube(0)
	return d, d.model(events.StatusOK, events.StartCold)
}

func TestSaysWhatIsMissing(t *testing.T) {
	d := newDesk(t, DefaultSettings())
	d.silent()
	d.curve()
	d.smile("1Y", "1Y", 0)
	d.notice("no curve")
	d.smile("2Y", "1Y", 0)
	d.silent()
	d.curve(0.04)
	d.smile("1M", "1Y", 0)
	d.notice("multiples of 6M; there are 2")
	d.cube(0)
	if model, notice := d.flush(); model == nil || notice == nil || notice.Message != "" {
		t.Errorf("got %+v, and the notice %+v", model, notice)
	}
}

func TestRefitsOnlyWhenItsInputsMove(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	d.curve(0.04)
	d.cube(0)
	d.smile("27M", "1Y", 0)
	d.smile("2Y", "5Y", 0,
		events.FittedQuote{Offset: 0.005, Market: 0.02, State: events.QuoteStale},
		events.FittedQuote{Offset: -0.015, Market: 0.02, State: events.QuoteOutsideModel},
		events.FittedQuote{Offset: 0.03, Market: 0.02, State: events.QuoteUsed})
	d.core.Apply(&services.Input{Subject: "vol.smile.USD-SOFR.7Y.7Y", Body: []byte("{")})
	d.silent()

	d.smile("2Y", "5Y", 0.05)
	d.smile("2Y", "5Y", 0.1e-4)
	next := d.model(events.StatusOK, events.StartWarm)
	if !slices.Contains(next.Fit.Moved, "k") || slices.Contains(next.Fit.Moved, "rate") || next.Swaptions[3].Alpha <= first.Swaptions[3].Alpha {
		t.Errorf("moved %v; alpha went from %v to %v", next.Fit.Moved, first.Swaptions[3].Alpha, next.Swaptions[3].Alpha)
	}
	d.time = d.time.Add(24 * time.Hour)
	d.curve(0.04)
	if rolled := d.model(events.StatusOK, events.StartWarm); rolled.Date != "2025-02-11" {
		t.Errorf("the date is %s", rolled.Date)
	}
}

func TestHoldsTheLastGoodModel(t *testing.T) {
	d, good := calibratedDesk(t, DefaultSettings())
	d.curve(-0.04)
	if held := d.model(events.StatusHeld, events.StartCold); !strings.Contains(held.Reason, "shift") || !cmp.Equal(held.Swaptions, good.Swaptions) {
		t.Errorf("held because %q", held.Reason)
	}
	d.cube(1e-4)
	d.silent()
	d.curve(0.04)
	d.model(events.StatusOK, events.StartWarm)

	d.smile("2Y", "5Y", 1e-4, events.FittedQuote{Offset: 0.005, Market: 0.025, State: events.QuoteOutlier})
	if degraded := d.model(events.StatusDegraded, events.StartWarm); !strings.Contains(degraded.Reason, "at 2Yx5Y") {
		t.Errorf("degraded because %q", degraded.Reason)
	}
}

func TestFlushResumesAfterCancelling(t *testing.T) {
	d, _ := calibratedDesk(t, DefaultSettings())
	d.cube(1e-4)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if out, err := d.core.Flush(cancelled, time.Time{}); out != nil || !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, %v", out, err)
	}
	d.model(events.StatusOK, events.StartWarm)
}

func TestRoughRoundsGoFirstAndACancelledOneLeavesTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q queue
		var order []int
		cancelled, cancel := context.WithCancel(t.Context())
		_ = q.wait(t.Context(), 1)
		for paths, ctx := range map[int]context.Context{300: t.Context(), 100: cancelled, 200: t.Context()} {
			go func() {
				if q.wait(ctx, paths) == nil {
					order = append(order, paths)
					q.done()
				}
			}()
		}
		synctest.Wait()
		cancel()
		synctest.Wait()
		q.done()
		synctest.Wait()
		if !cmp.Equal(order, []int{200, 300}) || q.busy {
			t.Errorf("the order was %v, and busy is %v", order, q.busy)
		}
	})
}

func TestAPanicInTheBackgroundSimulationCostsOnlyThatSimulation(t *testing.T) {
	settings := DefaultSettings()
	settings.Simulation = SimulationSettings{Enabled: true, Paths: 1000, Pause: time.Hour, CPUShare: 1}
	d, _ := calibratedDesk(t, settings)
	d.core.problem = nil // which only the simulation reads again
	d.core.startSimulation(d.time)
	d.core.startSimulation(d.time.Add(settling))
	if d.core.background.done == nil {
		t.Fatal("no simulation began")
	}
	for d.core.background.done != nil {
		time.Sleep(time.Millisecond)
		d.core.takeSimulation(d.time)
	}
	if turns.busy {
		t.Error("the simulation kept the other markets' turn")
	}
	d.cube(1e-4)
	if model := d.model(events.StatusOK, events.StartWarm); model.Simulation != nil {
		t.Errorf("got the figures %+v", model.Simulation)
	}
}

func TestRestore(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	d.restart(DefaultSettings())
	d.silent()
	if !cmp.Equal(d.core.Latest(), []events.Event{first}) {
		t.Errorf("the latest events are %+v", d.core.Latest())
	}
	d.smile("2Y", "5Y", 1e-4)
	if next := d.model(events.StatusOK, events.StartWarm); next.Fit.Quotes != first.Fit.Quotes {
		t.Errorf("%d quotes, want %d", next.Fit.Quotes, first.Fit.Quotes)
	}

	annual := DefaultSettings()
	annual.Grid = "1Y"
	d.restart(annual)
	if next := d.model(events.StatusOK, events.StartCold); next.Grid.Period != "1Y" {
		t.Errorf("the grid is %s", next.Grid.Period)
	}
	if err := New(deskMarket, annual).Restore([]byte(`{"version":4}`)); err == nil || !strings.Contains(err.Error(), "version 4") {
		t.Errorf("got %v", err)
	}
}

func TestTheEventAloneGivesItsSwaptions(t *testing.T) {
	for name, set := range map[string]func(*Settings){
		"default":    func(*Settings) {},
		"free":       func(s *Settings) { s.Dynamics, s.Approximation = lmm.FreeBoundary, lmm.Projection },
		"polynomial": func(s *Settings) { s.Calibration, s.G = "staged", "polynomial" },
		"betas":      func(s *Settings) { s.Model, s.Betas = lmm.HaganLesniewski, map[string]float64{"1Y": 0.3, "7Y": 0.6} },
		"one vol":    func(s *Settings) { s.Model, s.Correlation.Rank = lmm.MercurioMorini, 4 },
		"repaired":   func(s *Settings) { s.Correlation.Rate.Form, s.Correlation.Cross.Form = "lutz", "rebonato" },
	} {
		settings := DefaultSettings()
		set(&settings)
		d := newDesk(t, settings)
		d.curve(0.04, 0.035)
		d.cube(0)
		event, _ := d.flush()
		m, err := codec.LMMModel(event)
		d.check(err)
		for _, s := range event.Swaptions {
			node, err := period.ParseNode(s.Expiry, s.Tenor)
			d.check(err)
			smiles, err := approximate.Smiles(m, event.Formula, node)
			d.check(err)
			got := smiles[0].Params
			p := codec.LMMSmile(event, &s)
			if !(max(math.Abs(got.Alpha/p.Alpha-1), math.Abs(got.Rho-p.Rho), math.Abs(got.Nu-p.Nu),
				math.Abs(got.Beta-p.Beta), math.Abs(smiles[0].Forward-s.Forward)) < 1e-5) {
				t.Errorf("%s, %s: got %+v, and the event has %+v", name, node, got, s)
			}
		}
	}
}

func TestHistoryBecomesThePriorAndSurvivesARestart(t *testing.T) {
	settings := DefaultSettings()
	settings.Grid, settings.History.Enabled, settings.History.MinSamples = "1Y", true, 10
	d, first := calibratedDesk(t, settings)
	random := rand.New(rand.NewPCG(3, 4))
	var last *events.LMM
	for hour := range 14 {
		d.time = d.time.Add(time.Hour)
		zeros, level := make([]float64, 10), 5e-4*random.NormFloat64()
		for i := range zeros { // nearly parallel moves
			zeros[i] = 0.04 + level + 1e-6*random.NormFloat64()
		}
		d.curve(zeros...)
		d.cube(1e-4 * random.NormFloat64())
		if last, _ = d.flush(); hour == 7 {
			if prior := last.Correlation.Rate.Prior; prior != "configured" {
				t.Fatalf("the prior is %q after %d samples", prior, hour)
			}
			d.restart(settings)
		}
	}
	if was, now := first.Correlation, last.Correlation; now.Rate.Prior != "history" || now.Vol.Prior != "history" ||
		was.Rate.Mean > 0.9 || now.Rate.Mean < 0.97 {
		t.Errorf("went from %+v to %+v", was, now)
	}
}
