package recorder_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/recorder"
	"github.com/volstream/volstream/state/history"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 123456789, time.UTC)

type rig struct {
	services.Core
	tb       testing.TB
	recorder *recorder.Recorder
	registry *prometheus.Registry
	log      bytes.Buffer
}

func newRig(tb testing.TB, config history.InfluxConfig) *rig {
	db, err := history.NewInflux(config)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(db.Close)
	r := &rig{tb: tb, registry: prometheus.NewRegistry()}
	if r.recorder, err = recorder.New(db, slog.New(slog.NewTextHandler(&r.log, nil)), r.registry); err != nil {
		tb.Fatal(err)
	}
	r.Core = r.recorder.Core("M")
	return r
}

func (r *rig) add(batch ...events.Event) {
	for _, event := range batch {
		r.Apply(&services.Input{Subject: event.Subject(), Event: event})
	}
}

func (r *rig) flush() error {
	_, err := r.Flush(r.tb.Context(), time.Now())
	return err
}

func (r *rig) record(batch ...events.Event) {
	r.tb.Helper()
	r.add(batch...)
	if err := r.flush(); err != nil {
		r.tb.Fatal(err)
	}
}

func (r *rig) expectCounts(written, dropped float64) {
	r.tb.Helper()
	gotWritten := testenv.Metric(r.tb, r.registry, "volstream_recorder_points_total")
	gotDropped := testenv.Metric(r.tb, r.registry, "volstream_recorder_dropped_total")
	if gotWritten != written || gotDropped != dropped || (dropped > 0) != strings.Contains(r.log.String(), "dropped points") {
		r.tb.Errorf("%v written and %v dropped, want %v and %v; log: %s", gotWritten, gotDropped, written, dropped, &r.log)
	}
}

func smile(market string, at time.Time, seq uint64) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: market, Expiry: "5Y", Tenor: "10Y", Time: at, Seq: seq,
		Status: events.StatusOK, Model: "hagan", Forward: 0.0412345678901, Years: 5.00547945205, Annuity: 6.62123456789, ATM: 0.0091,
		Params: events.SABR{Alpha: 0.0335123456789, Beta: 0.5, Rho: 0.0812345678901, Nu: 0.312345678901, Shift: 0.03},
		Fit:    events.SmileFit{RMS: 4.123456789e-5, MaxError: 9.123456789e-5, Iterations: 2, Start: events.StartWarm, Micros: 1.3},
		Quotes: []events.FittedQuote{{State: events.QuoteUsed}, {State: events.QuoteOutlier}},
	}
}

func smiles(market string, n int) (batch []events.Event) {
	for i := range n {
		batch = append(batch, smile(market, noon.Add(time.Duration(i)*time.Second), uint64(i+1)))
	}
	return batch
}

func expectRow(t *testing.T, rows []map[string]any, want map[string]any) {
	t.Helper()
	if len(rows) != 1 {
		t.Fatalf("want one row, got %v", rows)
	}
	for key, value := range want {
		if rows[0][key] != value {
			t.Errorf("%s is %#v, want %#v", key, rows[0][key], value)
		}
	}
}

func TestAgainstInfluxDB(t *testing.T) {
	server := testenv.Influx(t)
	config := history.InfluxConfig{URL: server.URL}
	expectCount := func(t *testing.T, from string, want float64) {
		t.Helper()
		expectRow(t, server.Query(`SELECT count("schema") FROM `+from), map[string]any{"count": want})
	}

	t.Run("every kind is stored under its own time", func(t *testing.T) {
		model := &events.LMM{Market: "A", Time: noon, Status: events.StatusOK, G: events.Hump{B: 2}, Fit: events.LMMFit{RMS: math.NaN(), Iterations: 3}}
		model.Correlation.Rate.Params, model.Corrections.K = map[string]float64{"floor": 0.3}, []float64{1.1, 0.8}
		alert := &events.Alert{Market: "A", Rule: "fit_error", State: events.AlertFiring, Expiry: "5Y", Tenor: "10Y", Time: noon, Value: 4}
		marked := smile("A", noon, 7)
		marked.Mark = events.Mark{Basis: events.BasisFollowed, Error: 0.0001}
		removed := smile("A", noon.Add(time.Second), 8)
		removed.Removed = true
		newRig(t, config).record(marked, removed, model, alert, &events.Reject{Market: "A"})
		stamp := noon.Format(time.RFC3339Nano)
		expectRow(t, server.Query("SELECT * FROM smile WHERE market = 'A' AND expiry = '5Y' GROUP BY tenor"), map[string]any{
			"time": stamp, "tenor": "10Y", "schema": 1.0, "seq": 7.0, "status": "ok", "start": "warm", "alpha": 0.0335123456789,
			"rms": 4.123456789e-5, "iterations": 2.0, "micros": 1.3, "outliers": 1.0, "basis": "followed", "mark_error": 0.0001,
		})
		expectRow(t, server.Query("SELECT * FROM lmm GROUP BY market"), map[string]any{
			"time": stamp, "market": "A", "g_b": 2.0, "rate_floor": 0.3, "k_min": 0.8, "iterations": 3.0, "rms": nil,
		})
		expectRow(t, server.Query("SELECT * FROM alert GROUP BY rule"), map[string]any{
			"time": stamp, "rule": "fit_error", "state": "firing", "expiry": "5Y", "value": 4.0,
		})
	})

	t.Run("events that share a time are all kept, once, across a restart", func(t *testing.T) {
		r := newRig(t, config)
		var batch []events.Event
		for i := range 40 {
			batch = append(batch, smile("B", noon, uint64(i+1)), &events.Alert{Market: "B", Rule: "atm_jump", ID: fmt.Sprint(i), Time: noon})
		}
		r.record(batch[:30]...)
		snapshot, err := r.Snapshot()
		if err != nil {
			t.Fatal(err)
		}
		r.record(batch[30:50]...)
		r.Core = r.recorder.Core("M")
		if err := r.Restore(snapshot); err != nil {
			t.Fatal(err)
		}
		r.record(batch[30:]...)
		r.record(smile("B", noon, 40))
		expectCount(t, "smile WHERE market = 'B'", 40)
		expectCount(t, "alert WHERE market = 'B'", 40)
		expectRow(t, server.Query("SELECT seq FROM smile WHERE market = 'B' AND superseded = ''"), map[string]any{"seq": 40.0})
	})

	t.Run("text stays text", func(t *testing.T) {
		const market, text = `C, x=1 "é'`, "a \"quote\", a \\ and\nsmile,market=forged atm=1 \\"
		event := smile(market, noon, 1)
		event.Reason = text
		audit := &events.Audit{Market: market, Time: noon, Command: events.Command{User: text, Action: events.ActionPin}}
		newRig(t, config).record(event, audit)
		expectRow(t, server.Query("SELECT * FROM audit"), map[string]any{"market": market, "user": text, "action": "pin"})
		expectRow(t, server.Query("SELECT * FROM smile WHERE market =~ /^C|forged/"), map[string]any{"market": market, "reason": text})
	})

	t.Run("a missing database is created", func(t *testing.T) {
		newRig(t, history.InfluxConfig{URL: server.URL, Bucket: "fresh"}).record(smiles("D", 3)...)
		expectCount(t, "fresh..smile", 3)
	})

	t.Run("what can never be stored is counted and logged", func(t *testing.T) {
		server.Query("CREATE DATABASE brief WITH DURATION 1d")
		r := newRig(t, history.InfluxConfig{URL: server.URL, Bucket: "brief"})
		r.Apply(&services.Input{Subject: "vol.lmm.E", Body: []byte("{")})
		r.record(append(smiles("E", 3), smile("E", time.Now(), 4), smile("E", time.Time{}, 5))...)
		expectCount(t, "brief..smile", 1)
		r.expectCounts(1, 5)
	})

	t.Run("history is complete after an outage", func(t *testing.T) {
		r := newRig(t, config)
		server.Stop()
		r.add(smiles("F", 300)...)
		if err := r.flush(); err == nil || !strings.Contains(err.Error(), "check that it runs") {
			t.Errorf("got %v", err)
		}
		server.Start()
		r.record()
		expectCount(t, "smile WHERE market = 'F'", 300)
		r.expectCounts(300, 0)
	})
}

func TestAConflictAcrossShardsLosesOnlyItsOwnPoints(t *testing.T) {
	testenv.EachInflux(t, func(t *testing.T, server *testenv.InfluxServer) {
		// A shard holds a week. In six of these nine, atm is already text.
		const week = 7 * 24 * time.Hour
		var batch []events.Event
		for i := range 9 {
			at := noon.Add(time.Duration(i) * week)
			if i%3 != 1 {
				server.Write(fmt.Sprintf(`smile,market=other atm="high" %d`, at.UnixNano()))
			}
			for j := range 10 {
				at = at.Add(time.Second)
				batch = append(batch, smile("M", at, uint64(10*i+j+1)), &events.Alert{Market: "M", Rule: "atm_jump", Time: at})
			}
		}
		r := newRig(t, history.InfluxConfig{URL: server.URL, Org: server.Org, Token: server.Token})
		r.record(batch...)
		r.expectCounts(120, 60)
		for from, want := range map[string]float64{"smile": 30, "alert": 90, "gap": 60} {
			expectRow(t, server.Query(`SELECT count("schema") FROM `+from+` WHERE market = 'M'`), map[string]any{"count": want})
		}
	})
}

func TestNoCheckpointPassesPointsThatWait(t *testing.T) {
	r := newRig(t, history.InfluxConfig{URL: newFakeInflux(t).URL})
	r.add(smiles("M", 1)...)
	if _, err := r.Snapshot(); err == nil {
		t.Error("took a snapshot without the point")
	}
}

func TestSnapshotsCarryAVersion(t *testing.T) {
	fake := newFakeInflux(t)
	r := newRig(t, history.InfluxConfig{URL: fake.URL})
	first := `{"version":1,"newest":{"smile,expiry=5Y,market=M,tenor=10Y":{"nanos":1739188800123456789,"seq":1,"fields":"schema=1i"}}}`
	if err := r.Restore([]byte(first)); err != nil {
		t.Fatal(err)
	}
	r.record(smile("M", noon, 2))
	if !fake.stored["smile,expiry=5Y,market=M,tenor=10Y,superseded=1 schema=1i 1739188800123456789"] {
		t.Errorf("got %v", fake.stored)
	}
	if err := r.Restore([]byte(`{"version":2}`)); err == nil {
		t.Error("restored a later version")
	}
}

// BenchmarkSmilePoint is the cost of one smile up to the request, which a server discards.
func BenchmarkSmilePoint(b *testing.B) {
	fake := newFakeInflux(b)
	fake.stored = nil
	r := newRig(b, history.InfluxConfig{URL: fake.URL})
	event := smile("USD-SOFR", noon, 1)
	in := services.Input{Event: event}
	b.ReportAllocs()
	for i := 1; b.Loop(); i++ {
		event.Time = event.Time.Add(time.Millisecond)
		if r.Apply(&in); i%4096 == 0 {
			r.record()
		}
	}
}
