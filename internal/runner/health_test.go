package runner

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

// hanging is a diary whose Flush does not return while the last tick says so.
type hanging struct {
	diary
	release chan struct{}
}

func (h *hanging) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if h.dirty && h.Bodies[len(h.Bodies)-1] == "hang" {
		<-h.release
	}
	return h.diary.Flush(ctx, now)
}

func (r *rig) awaitCause(runner *Runner, market string, want events.StallCause) {
	r.Helper()
	r.await(string(want), func() string {
		for _, stall := range runner.Stalls(market) {
			return string(stall.Cause)
		}
		return ""
	})
}

func TestAHungOrFailingWorkerStallsItsMarketAlone(t *testing.T) {
	for tick, cause := range map[string]events.StallCause{"hang": events.StallBehind, "panic in Flush": events.StallRestarting} {
		t.Run(tick, func(t *testing.T) {
			r, service, release := newRig(t), diaries, make(chan struct{})
			service.New = func(market string) (services.Core, error) { return &hanging{diary{market: market}, release}, nil }
			runner, _ := r.start(service)
			r.send("vol.curve.B", "1")
			r.send("vol.curve.A", tick)
			r.awaitCause(runner, "A", cause)
			if err := runner.Stuck(); err == nil || !strings.HasPrefix(err.Error(), "A: ") {
				t.Errorf("Stuck gives %v", err)
			}
			r.awaitCause(runner, "B", "")
			close(release)
			r.send("vol.curve.A", "2")
			testenv.Eventually(t, runner.Stuck)
		})
	}
}

func TestTheWatchdogAlertsOnceForALastingStallAndThroughARestart(t *testing.T) {
	start := time.Now()
	stalls := map[string][]events.Stall{"A": {newStall(markService, events.StallUnowned, start, start)}}
	view := func() map[string][]events.Stall { return stalls }
	dog, got := newWatchdog(view), ""
	flush := func(after time.Duration) {
		alerts, _ := dog.Flush(t.Context(), start.Add(after))
		for _, alert := range alerts {
			got += fmt.Sprint(alert.(*events.Alert).State, "@", after, " ")
		}
	}
	flush(alertAfter - time.Second)
	flush(alertAfter)
	snapshot, err := dog.Snapshot()
	dog = newWatchdog(view)
	if err != nil || dog.Restore(snapshot) != nil {
		t.Fatal("the snapshot does not load")
	}
	// A process that has just started sees no stall at first.
	lasting := stalls
	stalls = nil
	flush(20 * time.Second)
	stalls = lasting
	flush(22 * time.Second)
	stalls = nil
	flush(26 * time.Second)
	flush(27 * time.Second)
	if want := "firing@15s resolved@27s "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheBacklogOfAFailingSinkShowsBeforeAnythingIsLost(t *testing.T) {
	r := newRig(t)
	js, err := jetstream.New(r.bus.Conn)
	r.check(err)
	config := r.bus.Events.Info().Config
	config.MaxBytes = 1 << 20
	_, err = js.UpdateStream(t.Context(), config)
	r.check(err)
	var up atomic.Bool
	r.start(diaries, sinkService(services.Definition{External: true}, func(context.Context, []*events.Smile) ([]events.Event, error) {
		if !up.Load() {
			return nil, fmt.Errorf("down")
		}
		return nil, nil
	}))
	// Each smile repeats the ticks before it, so these make 100, 200 and 300 kB.
	var diary []string
	for range 3 {
		diary = append(diary, strings.Repeat("x", 100<<10))
		r.send("vol.curve.A", diary[0])
		r.awaitDiary("A", strings.Join(diary, ","))
	}
	ratio := func() string { return fmt.Sprintf("%.1f", r.counted("volstream_backlog_ratio")) }
	r.await("0.6", ratio)
	up.Store(true)
	r.await("0.0", ratio)
}

// removable is a diary that a command removes.
type removable struct {
	diary
	screen *events.Screen
}

func (d *removable) Apply(in *services.Input) {
	if kind, _ := services.Split(in.Subject); kind == events.KindCommand {
		d.screen = &events.Screen{Kind: events.KindScreen, Market: d.market, Seq: in.Seq, Removed: true}
	} else {
		d.diary.Apply(in)
	}
}

func (d *removable) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	out, err := d.diary.Flush(ctx, now)
	if d.screen != nil {
		out = append(out, d.screen)
		d.screen = nil
	}
	return out, err
}

func TestARemovedMarketFreesItsPlaceAndOnlyATickAdmitsItAgain(t *testing.T) {
	r, service := newRig(t), diaries
	service.Inputs = services.TickKinds()
	service.Outputs = []events.Kind{events.KindSmile, events.KindScreen}
	service.New = func(market string) (services.Core, error) { return &removable{diary: diary{market: market}}, nil }
	r.start(service)
	for _, market := range []string{"A", "B"} {
		r.send("vol.curve."+market, "1")
		r.awaitDiary(market, "1")
		r.send("vol.command."+market, "{}")
	}
	r.send("vol.curve.B", "2")
	stored := func() string {
		keys, err := r.bus.State.Keys(t.Context())
		r.check(err)
		leases, err := r.bus.State.Get(t.Context(), "leases.smiles")
		r.check(err)
		return fmt.Sprint(r.counted("volstream_markets"), strings.Contains(fmt.Sprint(keys), ".A"), strings.Contains(string(leases.Value()), `"A"`))
	}
	r.await("1 false false", stored)

	r.send("vol.command.A", `{"id":"late","action":"unpin"}`)
	r.await("no_data late", func() (text string) {
		r.check(r.bus.Events.Since(t.Context(), "vol.audit.A", time.Time{}, func(in *services.Input) error {
			event, err := in.Decode()
			text = fmt.Sprint(event.(*events.Audit).Refusal.Code, " ", event.(*events.Audit).Command.ID)
			return err
		}))
		return text
	})
	r.send("vol.curve.A", "afresh")
	r.awaitDiary("A", "afresh")
	r.awaitDiary("B", "1,2")
}
