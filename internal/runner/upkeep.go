package runner

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
)

const (
	upkeepInterval = 500 * time.Millisecond
	// A core that has had no Flush for this long gets one, so that it sees the wall clock move.
	idleFlush = 750 * time.Millisecond
)

// upkeep is a worker's state for what it does between batches, and for its log.
type upkeep struct {
	// firstEvent is where the event stream began when the worker last looked for evicted events.
	firstEvent               uint64
	notices                  map[string]string
	refusals, drops, retries throttle
}

func newUpkeep(o *owner) upkeep {
	return upkeep{
		notices:  map[string]string{},
		refusals: throttle{log: o.log, level: slog.LevelWarn, message: "refused a tick", burst: 5},
		drops:    throttle{log: o.log, level: slog.LevelError, message: "dropped"},
		retries:  throttle{log: o.log, level: slog.LevelWarn, message: "trying again"},
	}
}

// about varies a wait by up to a third, so that markets that started together do not work in step.
func about(d time.Duration) time.Duration { return d*2/3 + rand.N(d*2/3) }

// keepUp does all that no input asks for.
func (w *worker) keepUp(ctx context.Context) error {
	w.refusals.catchUp()
	w.drops.catchUp()
	if err := w.publisher.Collect(ctx); err != nil {
		return err
	}
	// Input comes first: after a pause the core would otherwise take the feed for silent.
	if w.input.Idle() || w.service.Schedule != services.Background && !w.input.Behind() {
		if err := w.step(ctx); err != nil {
			return err
		}
	}
	if !w.flushed {
		return nil
	}
	if bus.Closed(w.reload) {
		if err := w.applySettings(ctx); err != nil {
			return err
		}
	}
	if time.Since(w.lastFlush) > idleFlush && !w.input.Behind() && w.runner.bus.Connected() {
		if err := w.flushIdle(ctx); err != nil {
			return err
		}
	}
	if err := w.republishEvicted(ctx); err != nil {
		return err
	}
	return w.saveIfDue(ctx)
}

func (w *worker) flushIdle(ctx context.Context) error {
	if w.service.Schedule == services.Background {
		return w.stepInBackground(ctx)
	}
	return w.process(ctx, nil)
}

// applySettings moves the state to a core with the present settings. If that fails the old core stays.
func (w *worker) applySettings(ctx context.Context) error {
	if w.service.Settings == nil || reflect.DeepEqual(w.settings, w.service.Settings(w.market)) {
		return nil
	}
	err := guard(func() error {
		snapshot, err := w.core.Snapshot()
		if err != nil {
			return err
		}
		return w.loadCore(snapshot)
	})
	if err != nil {
		w.log.Error("the new settings cannot be applied; the old ones stay", "error", err)
		return nil
	}
	w.log.Info("applied the new settings")
	w.unsaved = true
	return w.process(ctx, nil)
}

// republishEvicted publishes again the current events that retention has removed, so that a reader
// that starts later still finds a quiet node.
func (w *worker) republishEvicted(ctx context.Context) error {
	core, ok := w.core.(services.Republisher)
	firstLook := w.firstEvent == 0
	before := w.firstEvent
	w.firstEvent = w.runner.bus.Events.Info().State.FirstSeq
	// The first look also covers what was evicted while nobody owned the market.
	if !ok || w.firstEvent <= max(before, 1) || !w.publisher.Forget(w.firstEvent) && !firstLook {
		return nil
	}
	var evicted []events.Event
	for _, event := range core.Latest() {
		if !w.publisher.Holds(event.Subject()) {
			evicted = append(evicted, event)
		}
	}
	for _, event := range endUpdate(evicted) {
		if body := w.encode(event); body != nil {
			if _, err := w.publisher.Publish(ctx, event, body); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *worker) noteRetry(cause events.StallCause, err error) {
	w.progress.hinder(cause)
	w.retries.note("error", err)
}

func (w *worker) noteEvicted(count uint64) {
	w.meters.dropped(droppedRetention).Add(float64(count))
	w.drops.note("reason",
		"the stream's size limit removed input before it was read; raise the limit, and have the feeds resend",
		"stream", w.stream.Name(), "messages_of_all_markets", count)
	w.noteMissed()
}

func (w *worker) noteMissed() {
	if core, ok := w.core.(services.GapMarker); ok {
		core.Missed()
	}
}

// retriesFlush reports whether a failed Flush is to be repeated. A panic ends the worker instead, since
// the core's state is in doubt.
func (w *worker) retriesFlush(err error) bool {
	if w.service.Schedule == services.Immediate || bus.Closed(w.stop) ||
		errors.Is(err, context.Canceled) || isPanic(err) {
		return false
	}
	w.meters.flushFailures.Inc()
	w.noteRetry(events.StallPublishing, err)
	return true
}

// drain leaves a checkpoint from which the next owner has nothing to repeat.
func (w *worker) drain(ctx context.Context) error {
	if w.finishInput && w.service.Schedule != services.Background {
		if err := w.finishStoredInput(ctx); err != nil {
			return err
		}
	}
	if !w.flushed {
		return nil
	}
	return w.saveNow(ctx, nil)
}

func (w *worker) finishStoredInput(ctx context.Context) error {
	state, err := w.stream.State(ctx)
	if err != nil {
		return err
	}
	for {
		if err := w.step(ctx); err != nil {
			return err
		}
		if w.input.Position() >= state.LastSeq {
			break
		}
		if err := bus.Pause(ctx, time.Millisecond); err != nil {
			return err
		}
	}
	for due := services.Due(w.core); !due.IsZero(); due = services.Due(w.core) {
		if err := bus.Pause(ctx, time.Until(due)); err != nil {
			return err
		}
		if err := w.process(ctx, nil); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) close() {
	if w.turn != nil {
		w.turn.end(0)
	}
	if w.router != nil {
		w.router.stop()
	}
	if w.input != nil {
		w.input.Close()
	}
	closeCore(w.core)
	w.refusals.flush()
	w.drops.flush()
}

func closeCore(core services.Core) {
	if closer, ok := core.(io.Closer); ok {
		if err := guard(closer.Close); err != nil {
			slog.Debug("cannot close a core", "error", err) // It only ends background work.
		}
	}
}
