package runner

import (
	"context"
	"io"
	"log/slog"
	"reflect"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/checkpoint"
)

const idleFlush = time.Second

// shift is one core's run, from a checkpoint until the worker stops or something fails. Its
// subscriber and its handler take turns, so nothing in it needs a lock.
type shift struct {
	*worker
	core     services.Core
	settings any

	feed      *bus.Feed
	cursor    *bus.Cursor
	publisher *bus.Publisher
	// mark is the last input applied.
	mark bus.Bookmark
	// backlogEnd is where the input stream ended when the shift began.
	backlogEnd uint64
	overlap    overlap
	// flushed is false while the core has inputs or settings that no Flush has followed.
	flushed   bool
	lastFlush time.Time
	// nextBatch is when a heavy core's next batch is due; in the past if it has intervals to spare.
	nextBatch time.Time
	// reminder is when the last timer for events that the core put off goes off.
	reminder time.Time
	// poisoned holds the rejects of ticks on which the core panicked, until the next Flush.
	poisoned []events.Event
	// eventsStart is where the event stream began when the shift last looked for evicted events.
	eventsStart uint64

	saver
	notices                 map[string]string
	rejects, drops, retries throttle
}

func runShift(ctx context.Context, w *worker) error {
	s := &shift{
		worker: w, overlap: newOverlap(), notices: map[string]string{},
		rejects: throttle{log: w.log, level: slog.LevelWarn, message: "refused a tick", burst: 5},
		drops:   throttle{log: w.log, level: slog.LevelError, message: "dropped"},
		retries: throttle{log: w.log, level: slog.LevelWarn, message: "trying again"},
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer s.close()
	return guard(func() error {
		if err := s.restore(ctx); err != nil {
			return err
		}
		return s.route(ctx)
	})
}

func (s *shift) close() {
	if s.cursor != nil {
		s.cursor.Close()
	}
	if s.publisher != nil {
		s.publisher.Close()
	}
	closeCore(s.core)
	s.rejects.flush()
	s.drops.flush()
}

func closeCore(c services.Core) {
	if closer, ok := c.(io.Closer); ok {
		_ = guard(closer.Close) // It only ends background work.
	}
}

// work hands batches to the router until the worker is asked to stop.
func (s *shift) work(ctx context.Context, process func(*batch) error) error {
	chores := time.NewTicker(about(idleFlush))
	defer chores.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.stop:
			return s.finish(ctx, process)
		case <-s.cursor.Ready():
			if s.service.Urgent {
				err = process(&batch{spell: true})
			} else {
				err = s.paced(ctx, func() error { return s.advance(ctx, process) })
			}
		case <-s.publisher.Trouble():
			err = s.publisher.Tend(ctx)
		case <-s.reload:
			err = s.rebuild(process)
		case result := <-s.saving:
			err = s.noteSaved(result)
		case <-chores.C:
			chores.Reset(about(idleFlush))
			err = s.doChores(ctx, process)
		}
		if err != nil {
			return err
		}
	}
}

// advance processes the input that is there now.
func (s *shift) advance(ctx context.Context, process func(*batch) error) error {
	next, err := s.cursor.Next(ctx)
	if err != nil {
		s.retries.note("error", err)
		return bus.Pause(ctx, 2*firstRestartPause)
	}
	if next.Evicted > 0 {
		s.meters.dropped("retention").Add(float64(next.Evicted))
		s.drops.note("reason", "the stream's size limit removed input before it was read; raise the limit, and have the feeds resend",
			"stream", s.feed.Stream().Name(), "messages_of_all_markets", next.Evicted)
	}
	// A core that judges by the wall clock would take a backlog for a silent feed.
	b := &batch{inputs: next.Inputs, flush: s.caughtUp() || s.service.External || s.service.readsTicks()}
	if len(b.inputs) == 0 && (!b.flush || s.flushed && s.overlap.over() && s.due().IsZero()) {
		return nil
	}
	if s.service.Unrepeatable && len(b.inputs) > 0 {
		if err := s.confirm(ctx); err != nil {
			return err
		}
	}
	if err := process(b); err != nil {
		return err
	}
	s.remind()
	if s.caughtUp() && !s.restored.Load() {
		if err := s.publisher.Settle(ctx); err != nil {
			return err
		}
		s.markRestored()
	}
	return nil
}

func (s *shift) caughtUp() bool { return s.cursor.Position() >= s.backlogEnd }

func (s *shift) doChores(ctx context.Context, process func(*batch) error) error {
	// Input comes first: after a pause the core would otherwise take the feed for silent.
	if !s.service.Heavy && !s.cursor.Behind() {
		if err := s.advance(ctx, process); err != nil {
			return err
		}
	}
	s.rejects.catchUp()
	s.drops.catchUp()
	if !s.flushed {
		return nil
	}
	if time.Since(s.lastFlush) > idleFlush/2 && !s.cursor.Behind() && s.crew.runner.bus.Connected() {
		if err := process(&batch{flush: true}); err != nil {
			return err
		}
	}
	if err := s.publisher.Tend(ctx); err != nil {
		return err
	}
	if err := s.reviveEvicted(ctx); err != nil {
		return err
	}
	return s.saveIfDue(ctx)
}

// reviveEvicted publishes again the current events that retention has removed, so that a reader
// that starts later still finds a quiet node.
func (s *shift) reviveEvicted(ctx context.Context) error {
	source, ok := s.core.(latest)
	before := s.eventsStart
	s.eventsStart = s.crew.runner.eventsStart.Load()
	// The first look also covers what was evicted while nobody owned the market.
	if !ok || s.eventsStart <= max(before, 1) || !s.publisher.Forget(s.eventsStart) && before > 0 {
		return nil
	}
	for _, event := range source.Latest() {
		if !s.publisher.Holds(event.Subject()) {
			if err := s.send(ctx, event, false); err != nil {
				return err
			}
		}
	}
	return nil
}

// rebuild moves the state to a core with the present settings. If that fails the old core stays.
func (s *shift) rebuild(process func(*batch) error) error {
	if s.service.Settings == nil || reflect.DeepEqual(s.settings, s.service.Settings(s.market)) {
		return nil
	}
	if !s.flushed {
		time.AfterFunc(idleFlush/10, func() { bus.Poke(s.reload) })
		return nil
	}
	err := guard(func() error {
		snapshot, err := s.core.Snapshot()
		if err != nil {
			return err
		}
		return s.load(&checkpoint.Checkpoint{Snapshot: snapshot})
	})
	if err != nil {
		s.log.Error("the new settings cannot be applied; the old ones stay", "error", err)
		return nil
	}
	s.log.Info("applied the new settings")
	s.unsaved = true
	return process(&batch{flush: true})
}

// finish leaves a checkpoint from which the next owner has nothing to repeat.
func (s *shift) finish(ctx context.Context, process func(*batch) error) error {
	if s.finishInput && !s.service.Heavy {
		state, err := s.feed.Stream().State(ctx)
		for err == nil && s.cursor.Position() < state.LastSeq {
			if err = s.advance(ctx, process); err == nil && s.cursor.Position() < state.LastSeq {
				err = bus.Pause(ctx, time.Millisecond)
			}
		}
		for err == nil && !s.due().IsZero() {
			if err = bus.Pause(ctx, time.Until(s.due())); err == nil {
				err = process(&batch{flush: true})
			}
		}
		if err != nil {
			return err
		}
	}
	if !s.flushed {
		return nil
	}
	return s.saveNow(ctx, nil)
}
