package history_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/recorder"
	"github.com/volstream/volstream/state/history"
)

const (
	market = `O'Brien";--`
	year   = 365 * 24 * time.Hour
)

var start = time.Date(2024, 1, 1, 0, 0, 0, 1, time.UTC)

func readerOf(tb testing.TB, stream []events.Event) history.ReadFunc {
	bodies := make([][]byte, len(stream))
	for i, event := range stream {
		var err error
		bodies[i], err = codec.Append(nil, event)
		if err != nil {
			tb.Fatal(err)
		}
	}
	return func(_ context.Context, subject string, _ time.Time, visit func([]byte) error) error {
		for i, event := range stream {
			if matches, _ := path.Match(subject, event.Subject()); matches {
				if err := visit(bodies[i]); err != nil {
					return err
				}
			}
		}
		return nil
	}
}

func streamOf(tb testing.TB, stream []events.Event) history.Store {
	return history.NewStream(readerOf(tb, stream), func(context.Context) (bool, error) { return false, nil })
}

func open(tb testing.TB, config history.InfluxConfig) *history.Influx {
	config.Timeout = time.Minute
	db, err := history.NewInflux(config)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(db.Close)
	return db
}

func configOf(server *testenv.InfluxServer) history.InfluxConfig {
	return history.InfluxConfig{URL: server.URL, Org: server.Org, Token: server.Token}
}

// influxOf records events. A nil among them stands for some that the recorder missed.
func influxOf(tb testing.TB, config history.InfluxConfig, stream []events.Event) history.Store {
	db := open(tb, config)
	parts, err := recorder.Service(db, prometheus.NewRegistry())
	if err != nil {
		tb.Fatal(err)
	}
	name, _, _ := strings.Cut(strings.SplitN(stream[0].Subject(), ".", 3)[2], ".")
	core, err := parts[0].New(name)
	if err != nil {
		tb.Fatal(err)
	}
	for _, event := range stream {
		if event == nil {
			core.(interface{ Missed() }).Missed()
			continue
		}
		core.Apply(&services.Input{Event: event})
	}
	if _, err := core.Flush(tb.Context(), time.Now()); err != nil {
		tb.Fatal(err)
	}
	return db
}

func smile(expiry string, after time.Duration, atm float64) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: market, Expiry: expiry, Tenor: "10Y", Time: start.Add(after), ATM: atm,
		Fit: events.SmileFit{Iterations: 3},
	}
}

func wave(n int, every time.Duration) (stream []events.Event) {
	for i := range n {
		stream = append(stream, smile("1Y", time.Duration(i)*every, 0.009+0.0001*math.Sin(float64(i)/50)))
	}
	return stream
}

func TestBothStoresGiveTheSameAnswers(t *testing.T) {
	stream := wave(3000, time.Minute)
	stream[1234].(*events.Smile).ATM, stream[2345].(*events.Smile).ATM = 0.02, 0.001
	stream = append(stream, smile("5Y", 0, 0.5), smile("5Y", 0, 0.01), smile("5Y", time.Hour, 0.02), smile("5Y", 2*time.Hour, 0.03))
	for i := range 2 {
		model := &events.LMM{Kind: events.KindLMM, Market: market, Time: start.Add(time.Duration(i) * time.Hour), G: events.Hump{A: float64(i)}}
		model.Reason, model.Grid.Times = `"swaptions":[ "grid":{`, []float64{0, 1}
		model.Swaptions = []events.LMMSwaption{{Bias: []events.LMMBias{{}}}, {Bias: []events.LMMBias{{}}}}
		if i == 1 {
			model.Correlation.Rate.Params = map[string]float64{"floor": 0.3}
		}
		stream = append(stream, model)
	}
	var alerts []*events.Alert
	for i, about := range []events.Alert{
		{Expiry: "5Y", Tenor: "10Y", Param: "atm"}, {Expiry: "1Y", Tenor: "10Y"}, {Nodes: []string{"1Yx10Y", "5Yx10Y"}},
		{Nodes: []string{"15Yx10Y", "25Yx10Y"}}, {Revision: 2},
	} {
		about.Kind, about.Market, about.ID, about.Rule, about.State = events.KindAlert, market, fmt.Sprint(i), "atm_jump", events.AlertFiring
		about.Time, about.Since, about.Value, about.Summary = start.Add(time.Duration(i)*time.Minute), start, -0.001, `a "jump"`
		alerts, stream = append(alerts, &about), append(stream, &about)
	}

	check := func(t *testing.T, store history.Store) {
		checkExactSeries(t, store)
		checkThinnedSeries(t, store)
		checkAlerts(t, store, alerts)
	}
	t.Run("stream", func(t *testing.T) { check(t, streamOf(t, stream)) })
	testenv.EachInflux(t, func(t *testing.T, server *testenv.InfluxServer) {
		config := configOf(server)
		if server.Org == "" {
			config.Bucket = testenv.InfluxBucket + "/autogen"
		}
		check(t, influxOf(t, config, stream))
	})
}

func ask(t *testing.T, store history.Store, query history.Query) []history.Series {
	t.Helper()
	query.Market = market
	series, err := store.Series(t.Context(), query)
	if err != nil {
		t.Fatal(err)
	}
	return series
}

func checkExactSeries(t *testing.T, store history.Store) {
	later := start.Add(time.Hour)
	node := ask(t, store, history.Query{Expiry: "60m", Tenor: "10y", Fields: []string{"atm", "iterations", "atm"}, From: start, To: later})
	model := ask(t, store, history.Query{Fields: []string{"g_a", "rate_floor", "bias_rms"}, From: start, To: later})
	none := ask(t, store, history.Query{Expiry: "7Y", Tenor: "7Y", Fields: []string{"atm"}, From: start, To: later})
	var got [][]history.Point
	for _, series := range slices.Concat(node, model, none) {
		if got = append(got, series.Points); series.Thinned {
			t.Errorf("%s is thinned", series.Name)
		}
	}
	want := [][]history.Point{
		{{start, 0.01}, {later, 0.02}}, {{start, 3}, {later, 3}}, {{start, 0.01}, {later, 0.02}},
		{{start, 0}, {later, 1}}, {{later, 0.3}}, {}, {},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func checkThinnedSeries(t *testing.T, store history.Store) {
	series := ask(t, store, history.Query{Expiry: "1Y", Tenor: "10Y", Fields: []string{"atm", "rho"}, From: start.Add(-year), To: start.Add(year), Points: 100})[0]
	if n := len(series.Points); !series.Thinned || n > 100 || n < 45 {
		t.Fatalf("%d points, thinned %t", n, series.Thinned)
	}
	if !slices.IsSortedFunc(series.Points, func(a, b history.Point) int { return a.Time.Compare(b.Time) }) {
		t.Error("the points are out of order")
	}
	for minute, value := range map[time.Duration]float64{1234: 0.02, 2345: 0.001} {
		at := slices.IndexFunc(series.Points, func(p history.Point) bool { return p.Value == value })
		if at < 0 || series.Points[at].Time.Sub(start.Add(minute*time.Minute)).Abs() > time.Hour {
			t.Errorf("the spike to %v is lost or misplaced", value)
		}
	}
}

func checkAlerts(t *testing.T, store history.Store, all []*events.Alert) {
	for _, test := range []struct {
		query history.AlertQuery
		want  []*events.Alert
	}{
		{history.AlertQuery{From: start}, all},
		{history.AlertQuery{From: start, Limit: 2}, all[3:]},
		{history.AlertQuery{From: start.Add(time.Minute)}, all[1:]},
		{history.AlertQuery{From: start, Expiry: "5y", Tenor: "10Y"}, []*events.Alert{all[0], all[2], all[4]}},
		{history.AlertQuery{From: start.Add(time.Hour)}, []*events.Alert{}},
	} {
		test.query.Market, test.query.To = market, start.Add(year)
		got, err := store.Alerts(t.Context(), test.query)
		if diff := cmp.Diff(test.want, got); err != nil || diff != "" {
			t.Errorf("%+v: %v %s", test.query, err, diff)
		}
	}
}

func TestThinningKeepsRealPointsAndTheExtremes(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		var stream []events.Event
		var after time.Duration
		recorded := map[history.Point]bool{}
		values := rapid.SliceOfN(rapid.Float64Range(-1, 1), 1, 60).Draw(rt, "values")
		for _, value := range values {
			after += time.Duration(rapid.Int64Range(1, int64(24*time.Hour)).Draw(rt, "step"))
			stream, recorded[history.Point{Time: start.Add(after), Value: value}] = append(stream, smile("1Y", after, value)), true
		}
		limit := rapid.IntRange(4, 30).Draw(rt, "limit")
		series := ask(t, streamOf(t, stream), history.Query{Expiry: "1Y", Tenor: "10Y", Fields: []string{"atm"}, From: start, To: start.Add(year), Points: limit})[0]
		var kept []float64
		for i, point := range series.Points {
			if kept = append(kept, point.Value); !recorded[point] || i > 0 && !point.Time.After(series.Points[i-1].Time) {
				rt.Fatalf("point %d of %v", i, series.Points)
			}
		}
		if len(kept) > limit || series.Thinned != (len(values) > limit) || slices.Min(kept) != slices.Min(values) || slices.Max(kept) != slices.Max(values) {
			rt.Fatalf("kept %v", kept)
		}
	})
}

func TestTheLMMsEventsAreNotReadAgain(t *testing.T) {
	// Each event was stored at its own time, one an hour, and the first read breaks off.
	stored, read, breakAt := 100, 0, 60
	store := history.NewStream(func(_ context.Context, _ string, since time.Time, visit func([]byte) error) error {
		for i := range stored {
			at := start.Add(time.Duration(i) * time.Hour)
			if i == 100 {
				at = time.Now()
			}
			if i == breakAt {
				breakAt = -1
				return context.DeadlineExceeded
			}
			if !at.Before(since) {
				read++
				body, _ := codec.Append(nil, &events.LMM{Kind: events.KindLMM, Time: at})
				_ = visit(body)
			}
		}
		return nil
	}, nil)
	query := history.Query{Market: market, Fields: []string{"rms"}, From: start.Add(10 * time.Hour), To: time.Now().Add(time.Hour)}
	if _, err := store.Series(t.Context(), query); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
	expect := func(points, reads int) {
		t.Helper()
		if got := len(ask(t, store, query)[0].Points); got != points || read != reads {
			t.Errorf("%d points after %d reads, want %d after %d", got, read, points, reads)
		}
	}
	expect(90, 91)
	stored++
	expect(91, 92)
	query.From = start
	expect(101, 193)
}

func TestBadQueriesNameTheCause(t *testing.T) {
	for cause, change := range map[string]func(*history.Query){
		"not a market":     func(q *history.Query) { q.Market = "*" },
		"tenor":            func(q *history.Query) { q.Tenor = "" },
		"choose from atm":  func(q *history.Query) { q.Fields = []string{`atm" FROM alert; --`} },
		"0 fields":         func(q *history.Query) { q.Fields = nil },
		"before its start": func(q *history.Query) { q.To = start.Add(-time.Second) },
		"30 years":         func(q *history.Query) { q.To = start.Add(40 * year) },
		"1678":             func(q *history.Query) { q.From = time.Time{} },
		"-1 points":        func(q *history.Query) { q.Points = -1 },
	} {
		query := history.Query{Market: "M", Expiry: "1Y", Tenor: "1Y", Fields: []string{"atm"}, From: start, To: start}
		change(&query)
		if _, err := streamOf(t, nil).Series(t.Context(), query); !errors.Is(err, history.ErrBadQuery) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
	if _, err := history.NewInflux(history.InfluxConfig{URL: "user:secret@host"}); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v", err)
	}
}

func TestFieldNamesAreDistinct(t *testing.T) {
	for _, fields := range [][]history.Field{history.SmileFields(), history.LMMFields()} {
		seen := map[string]bool{"schema": true, "seq": true, "status": true, "reason": true, "model": true, "start": true, "time": true, "basis": true, "detail": true}
		for _, field := range fields {
			if seen[field.Name] {
				t.Errorf("%s is there twice", field.Name)
			}
			seen[field.Name] = true
		}
	}
}

// BenchmarkAYear draws one field from a fit every minute of a year.
func BenchmarkAYear(b *testing.B) {
	stream := wave(int(year/time.Minute), time.Minute)
	query := history.Query{Market: market, Expiry: "1Y", Tenor: "10Y", Fields: []string{"atm"}, From: start, To: start.Add(year)}
	for _, store := range []history.Store{influxOf(b, configOf(testenv.Influx(b)), stream), streamOf(b, stream)} {
		b.Run(store.Source(), func(b *testing.B) {
			for b.Loop() {
				if _, err := store.Series(b.Context(), query); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
