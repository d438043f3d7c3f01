package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/checkpoint"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	goleak.VerifyTestMain(m)
}

// diary is a core whose state is the bodies it has had, and whose smile's reason lists them.
type diary struct {
	market string
	Bodies []string
	seq    uint64
	dirty  bool
}

func (d *diary) Apply(in *services.Input) {
	if string(in.Body) == "panic in Apply" {
		panic("apply")
	}
	d.Bodies, d.seq, d.dirty = append(d.Bodies, string(in.Body)), in.Seq, true
}

func (d *diary) Flush(context.Context, time.Time) ([]events.Event, error) {
	if !d.dirty {
		return nil, nil
	}
	if d.Bodies[len(d.Bodies)-1] == "panic in Flush" {
		panic("flush")
	}
	d.dirty = false
	return []events.Event{&events.Smile{Kind: events.KindSmile, Market: d.market, Expiry: "1Y", Tenor: "1Y", Seq: d.seq, Reason: strings.Join(d.Bodies, ",")}}, nil
}

func (d *diary) Snapshot() ([]byte, error)     { return json.Marshal(d) }
func (d *diary) Restore(snapshot []byte) error { return json.Unmarshal(snapshot, d) }

var diaries = services.Definition{
	Name: "smiles", Inputs: []events.Kind{events.KindQuote, events.KindCurve}, Outputs: []events.Kind{events.KindSmile, events.KindReject},
	New:      func(market string) (services.Core, error) { return &diary{market: market}, nil },
	Schedule: services.Immediate,
}

// sink is a stateless core that hands each batch's smiles to a function.
type sink struct {
	pending []*events.Smile
	flush   func(context.Context, []*events.Smile) ([]events.Event, error)
}

func sinkService(service services.Definition, flush func(context.Context, []*events.Smile) ([]events.Event, error)) services.Definition {
	service.Name, service.Inputs = "sink", []events.Kind{events.KindSmile}
	service.New = func(string) (services.Core, error) { return &sink{flush: flush}, nil }
	return service
}

func (s *sink) Apply(in *services.Input) {
	event, _ := in.Decode()
	s.pending = append(s.pending, event.(*events.Smile))
}

func (s *sink) Flush(ctx context.Context, _ time.Time) (outputs []events.Event, err error) {
	if len(s.pending) > 0 {
		if outputs, err = s.flush(ctx, s.pending); err == nil {
			s.pending = nil
		}
	}
	return outputs, err
}

func (*sink) Snapshot() ([]byte, error) { return nil, nil }
func (*sink) Restore([]byte) error      { return nil }

type rig struct {
	*testing.T
	bus      *bus.Bus
	registry *prometheus.Registry
	metrics  *Metrics
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	b, err := bus.Open(t.Context(), conn, conn, bus.Limits{})
	r := &rig{T: t, bus: b, registry: prometheus.NewRegistry()}
	r.check(err)
	t.Cleanup(b.Close)
	r.metrics = NewMetrics(r.registry)
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// start runs services, with room for two markets, until stop is called or the test ends.
func (r *rig) start(definitions ...services.Definition) (runner *Runner, stop func()) {
	r.Helper()
	runner, err := New(r.bus, Options{Services: definitions, MaxMarkets: 2, DrainTimeout: time.Minute, Metrics: r.metrics})
	r.check(err)
	ctx, cancel := context.WithCancel(r.Context())
	ended := make(chan error)
	go func() { ended <- runner.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		r.check(<-ended)
	})
	r.Cleanup(stop)
	testenv.Eventually(r, runner.Ready)
	return runner, stop
}

func (r *rig) send(subject string, bodies ...string) {
	r.Helper()
	for _, body := range bodies {
		_, err := r.bus.Conn.Request(subject, []byte(body), time.Minute)
		r.check(err)
	}
}

// stored returns the reasons of the smiles and rejects, or the IDs of the alerts, on a subject.
func (r *rig) stored(stream *bus.Stream, subject string) (texts []string) {
	r.Helper()
	r.check(stream.Since(r.Context(), subject, time.Time{}, func(in *services.Input) error {
		var fields struct{ Reason, ID string }
		err := json.Unmarshal(in.Body, &fields)
		texts = append(texts, fields.Reason+fields.ID)
		return err
	}))
	return texts
}

func (r *rig) await(want string, got func() string) {
	r.Helper()
	testenv.Eventually(r, func() error {
		if got := got(); got != want {
			return fmt.Errorf("got %q, want %q", got, want)
		}
		return nil
	})
}

func (r *rig) awaitDiary(market, want string) {
	r.Helper()
	r.await(want, func() string {
		texts := append([]string{""}, r.stored(r.bus.Events, "vol.smile."+market+".>")...)
		return texts[len(texts)-1]
	})
}

func (r *rig) counted(name string) (sum float64) {
	families, err := r.registry.Gather()
	r.check(err)
	for _, family := range families {
		if family.GetName() == name {
			for _, series := range family.GetMetric() {
				sum += series.GetCounter().GetValue() + series.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func TestEachTickIsAppliedOnceAcrossRestarts(t *testing.T) {
	r := newRig(t)
	r.send("vol.curve.A", "1")
	_, stop := r.start(diaries)
	r.awaitDiary("A", "1")
	r.send("vol.quote.A.1Y.1Y", "2", "3")
	stop()
	r.awaitDiary("A", "1,2,3")
	r.send("vol.quote.A", "4")
	r.send("vol.curve.B", "new in the downtime")
	r.start(diaries)
	r.awaitDiary("A", "1,2,3,4")
	r.awaitDiary("B", "new in the downtime")
}

func TestHandlerTimesCountBatchesOnBothPaths(t *testing.T) {
	r := newRig(t)
	var batches atomic.Int32
	_, stop := r.start(diaries, sinkService(services.Definition{}, func(context.Context, []*events.Smile) ([]events.Event, error) {
		batches.Add(1)
		return nil, nil
	}))
	for i, diary := range []string{"1", "1,2", "1,2,3"} {
		r.send("vol.curve.A", diary[len(diary)-1:])
		r.awaitDiary("A", diary)
		r.await(fmt.Sprint(i+1), func() string { return fmt.Sprint(batches.Load()) })
	}
	stop()
	counts := map[string]uint64{}
	families, err := r.registry.Gather()
	r.check(err)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			if family.GetName() == "volstream_handler_execution_time_seconds" {
				counts[series.GetLabel()[0].GetValue()] += series.GetHistogram().GetSampleCount()
			}
		}
	}
	if counts["smiles"] != 3 || counts["sink"] != 3 {
		t.Errorf("timed %v batches, want 3 of smiles and 3 of sink", counts)
	}
}

func TestIntakeRefusesBadNamesAndSurplusMarkets(t *testing.T) {
	r := newRig(t)
	_, stop := r.start(diaries)
	for _, subject := range []string{"vol.curve.A", "vol.curve.US$", "vol.quote", "vol.curve.B", "vol.curve.C", "vol.curve." + strings.Repeat("x", 300)} {
		r.send(subject, "tick")
	}
	r.awaitDiary("B", "tick")
	stop()
	// Without its checkpoint the intake reads everything again, and must repeat no reject.
	r.check(r.bus.State.Delete(t.Context(), "checkpoint.intake.all"))
	r.start(diaries)
	for market, want := range map[string][]string{"US$": {"letters"}, "_": {"letters", "letters"}, "C": {"--max-markets"}, "A": nil, "B": nil} {
		if got := r.stored(r.bus.Events, "vol.reject."+market); !slices.EqualFunc(got, want, strings.Contains) {
			t.Errorf("rejects of %s: %q, want %q", market, got, want)
		}
	}
}

func TestAPanicStopsNoOtherTickOrMarket(t *testing.T) {
	r := newRig(t)
	runner, _ := r.start(diaries)
	r.send("vol.curve.A", "1", "panic in Apply", "2")
	r.awaitDiary("A", "1,2")
	if rejects, dropped := r.stored(r.bus.Events, "vol.reject.A"), r.counted("volstream_dropped_total"); len(rejects) != 1 || dropped != 1 {
		t.Errorf("rejects %q and %g dropped, want one of each", rejects, dropped)
	}

	r.send("vol.curve.A", "panic in Flush")
	r.await("true", func() string { return fmt.Sprint(r.counted("volstream_worker_restarts_total") > 0) })
	r.send("vol.curve.B", "fine")
	r.awaitDiary("B", "fine")
	r.check(runner.Ready())
	r.send("vol.curve.A", "3")
	r.awaitDiary("A", "1,2,panic in Flush,3")
	if rejects := r.stored(r.bus.Events, "vol.reject.A"); len(rejects) != 1 {
		t.Errorf("rejects after the restart: %q", rejects)
	}
}

func TestAFailingSinkDelaysNothingAndLosesNothing(t *testing.T) {
	r := newRig(t)
	var up atomic.Bool
	var written atomic.Value
	written.Store("")
	recorder := sinkService(services.Definition{External: true}, func(_ context.Context, smiles []*events.Smile) ([]events.Event, error) {
		if !up.Load() {
			return nil, errors.New("down")
		}
		for _, smile := range smiles {
			written.Store(written.Load().(string) + "[" + smile.Reason + "]")
		}
		return nil, nil
	})
	_, stop := r.start(diaries, recorder)
	r.send("vol.curve.A", "1")
	r.await("true", func() string { return fmt.Sprint(r.counted("volstream_flush_failures_total") > 1) })
	r.send("vol.curve.A", "2")
	r.awaitDiary("A", "1,2")
	stop()
	r.start(diaries, recorder)
	up.Store(true)
	r.await("[1][1,2]", func() string { return written.Load().(string) })
}

func TestABackgroundServiceSkipsToTheNewestAndDelaysNoSmile(t *testing.T) {
	r := newRig(t)
	batches := make(chan string)
	r.start(diaries, sinkService(services.Definition{Schedule: services.Background}, func(_ context.Context, smiles []*events.Smile) ([]events.Event, error) {
		for _, text := range []string{"begun", fmt.Sprint(len(smiles), " ", smiles[0].Reason)} {
			select {
			case batches <- text:
			case <-t.Context().Done():
			}
		}
		return nil, nil
	}))
	r.send("vol.curve.A", "1")
	<-batches
	for _, diary := range []string{"1,2", "1,2,3", "1,2,3,4"} {
		r.send("vol.curve.A", diary[len(diary)-1:])
		r.awaitDiary("A", diary)
	}
	if got := []string{<-batches, <-batches, <-batches}; got[0] != "1 1" || got[2] != "1 1,2,3,4" {
		t.Errorf("batches %q", got)
	}
}

func TestAlertsAreCheckpointedBeforeTheyArePublished(t *testing.T) {
	r := newRig(t)
	var serial atomic.Int32
	alert := func(id string) *events.Alert {
		return &events.Alert{Kind: events.KindAlert, Market: "A", Rule: "test", ID: id}
	}
	monitor := sinkService(services.Definition{Outputs: []events.Kind{events.KindAlert}}, func(context.Context, []*events.Smile) ([]events.Event, error) {
		return []events.Event{alert(fmt.Sprint(serial.Add(1)))}, nil
	})
	alerts := func() string { return fmt.Sprint(r.stored(r.bus.Alerts, "vol.alert.A.>")) }
	_, stop := r.start(diaries, monitor)
	r.send("vol.curve.A", "1")
	r.await("[1]", alerts)
	store := checkpoint.New(r.bus.State, r.bus.StateLog, "sink", "A")
	load := func() *checkpoint.Checkpoint {
		c, _, err := store.Load(t.Context(), func(*checkpoint.Checkpoint) error { return nil })
		r.check(err)
		return c
	}
	crashed := load()
	if crashed == nil || crashed.Seq == 0 {
		t.Fatalf("an alert is out, and the checkpoint is %+v", crashed)
	}
	stop()

	// As if the process had died between the two alerts of one batch.
	crashed.Published, crashed.Outbox = 0, nil
	for _, id := range []string{"1", "unsent"} {
		body, err := json.Marshal(alert(id))
		r.check(err)
		crashed.Outbox = append(crashed.Outbox, body)
	}
	load()
	r.check(store.Save(t.Context(), crashed))
	r.start(diaries, monitor)
	r.await("[1 unsent]", alerts)
}

func TestReloadRebuildsOnlyWhatChangedAndKeepsTheState(t *testing.T) {
	r := newRig(t)
	var settingOfA, built atomic.Int32
	service := diaries
	service.Settings = func(market string) any { return market == "A" && settingOfA.Load() == 1 }
	service.New = func(market string) (services.Core, error) {
		built.Add(1)
		return diaries.New(market)
	}
	runner, _ := r.start(service)
	for _, market := range []string{"A", "B"} {
		r.send("vol.curve."+market, "1")
		r.awaitDiary(market, "1")
	}
	settingOfA.Store(1)
	runner.Reload()
	r.await("3", func() string { return fmt.Sprint(built.Load()) })
	for _, market := range []string{"A", "B"} {
		r.send("vol.curve."+market, "2")
		r.awaitDiary(market, "1,2")
	}
	if built.Load() != 3 {
		t.Errorf("%d cores were built, want 3", built.Load())
	}
}

func TestOverlapWithholdsOlderSmilesUntilCaughtUp(t *testing.T) {
	smile := func(expiry string, seq uint64) events.Event {
		return &events.Smile{Market: "A", Expiry: expiry, Tenor: "1Y", Seq: seq}
	}
	o := newOverlap()
	for _, stored := range []events.Event{smile("1Y", 10), smile("2Y", 10)} {
		o.note(&services.Input{Subject: stored.Subject(), Event: stored})
	}
	var got []uint64
	for i, batch := range [][]events.Event{{smile("1Y", 1), smile("2Y", 2), smile("3Y", 3)}, {smile("1Y", 11)}, nil, nil} {
		// It catches up with the third batch, and its core has nothing waiting after the fourth.
		passed, over := o.filter(batch, i >= 2, i < 3)
		if over != (i == 3) {
			t.Errorf("after batch %d, over is %t", i+1, over)
		}
		for _, event := range passed {
			got = append(got, stampOf(event).seq)
		}
	}
	if want := []uint64{3, 11, 10}; !slices.Equal(got, want) {
		t.Errorf("published %v, want %v", got, want)
	}
}

func TestAnUpdateThatLosesItsLastEventStillEnds(t *testing.T) {
	closing := &events.Smile{Market: "A", Expiry: "2Y", Tenor: "1Y", Seq: 1}
	o := newOverlap()
	o.published[closing.Subject()] = stamp{seq: 10}
	first := &events.Smile{Market: "A", Expiry: "1Y", Tenor: "1Y", Seq: 1, Partial: true}
	got, _ := o.filter([]events.Event{first, closing}, false, false)
	if len(got) != 1 || got[0].(*events.Smile).Partial || !first.Partial {
		t.Errorf("published %+v of %+v", got, first)
	}
}

func TestThrottleAccountsForEveryLine(t *testing.T) {
	var log strings.Builder
	limited := throttle{log: slog.New(slog.NewTextHandler(&log, nil)), message: "refused", burst: 1}
	for i := range 10 {
		limited.note("tick", i)
		limited.catchUp()
	}
	limited.opened = limited.opened.Add(-throttleWindow)
	limited.catchUp()
	if lines := strings.Split(strings.TrimSpace(log.String()), "\n"); len(lines) != 3 || !strings.HasSuffix(lines[2], "tick=9 others_not_logged=7") {
		t.Errorf("logged %q", lines)
	}
}
