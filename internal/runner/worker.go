package runner

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
)

// worker drives one core, from a checkpoint until its owner stops or something fails. It takes the
// input that is waiting, applies it, flushes the core and publishes the events. Only one goroutine
// works on it at a time, so nothing in it needs a lock.
type worker struct {
	*owner
	core     services.Core
	settings any

	stream    *bus.Stream
	input     *bus.Subscription
	publisher *bus.Publisher
	// router is nil for a service that reads ticks.
	router *router

	// applied is the last input that the core has had.
	applied bus.Bookmark
	// backlogEnd is where the input stream ended when the worker began.
	backlogEnd uint64
	// overlap is nil once the backlog has been read.
	overlap *overlap
	// flushed is false while the core has inputs or settings that no Flush has followed.
	flushed   bool
	lastFlush time.Time
	// dueTimer goes off at dueAt, for events that the core put off.
	dueTimer *time.Timer
	dueAt    time.Time
	// turn is the worker's place in the queue for publishing those, or nil.
	turn *turn
	// ration is how many of them the next Flush may give, and sent counts all events.
	ration services.Ration
	sent   int
	// nextStep is when a Background service may next run; in the past if it has intervals to spare.
	nextStep time.Time
	// awaitsTurn is set while such a service takes input that it may not flush yet.
	awaitsTurn bool
	// rejects are those of the ticks on which the core panicked, until the next Flush.
	rejects []events.Event

	checkpoints
	upkeep
}

func (o *owner) runWorker(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	w := &worker{owner: o, overlap: newOverlap(), dueTimer: time.NewTimer(0), upkeep: newUpkeep(o)}
	defer w.close()
	return guard(func() error {
		if err := w.restore(ctx); err != nil {
			return err
		}
		if !w.service.readsTicks() {
			if err := w.startRouter(ctx); err != nil {
				return err
			}
		}
		return w.loop(ctx)
	})
}

func (w *worker) loop(ctx context.Context) error {
	onInput := w.stepAtOnce
	switch w.service.Schedule {
	case services.Batched:
		onInput = w.stepAndRest
	case services.Background:
		onInput = w.stepInBackground
	}
	upkeep := time.NewTicker(about(upkeepInterval))
	defer upkeep.Stop()
	for {
		var err error
		select {
		case <-w.input.Ready():
			err = onInput(ctx)
		case <-w.dueTimer.C:
			err = w.onDue(ctx)
		case <-w.called():
			err = w.takeTurn(ctx)
		case <-w.publisher.Failed():
			err = w.publisher.Collect(ctx)
		case <-upkeep.C:
			err = w.keepUp(ctx)
		case <-w.stop:
			return w.drain(ctx)
		case <-ctx.Done():
			return ctx.Err()
		}
		if err != nil {
			return err
		}
	}
}

// step processes the input that is waiting, as one batch. Under load the batches grow, and so a
// node skips to its newest quotes.
func (w *worker) step(ctx context.Context) error {
	taken := time.Now()
	batch, err := w.input.Next(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		w.noteRetry(events.StallNATS, err)
		return bus.Pause(ctx, firstRestartPause)
	}
	if batch.Evicted > 0 {
		w.noteEvicted(batch.Evicted)
	}
	switch inputs := batch.Inputs; {
	case len(inputs) > 0 && w.router != nil:
		err = w.router.deliver(ctx, inputs)
	case len(inputs) > 0:
		err = w.process(ctx, inputs)
		took := time.Since(taken)
		w.meters.handled(took, err)
		if w.service.Schedule == services.Immediate {
			w.runner.schedule.load.add(len(inputs), took)
		}
	case w.mayFlush() && (!w.flushed || w.overlap != nil):
		err = w.process(ctx, nil)
	}
	if err != nil {
		return err
	}
	if batch.More && len(batch.Inputs) > 0 {
		taken = batch.Inputs[len(batch.Inputs)-1].Stored
	}
	w.noteProgress(taken)
	if !w.restored.Load() && w.caughtUp() {
		if err := w.publisher.Flush(ctx); err != nil {
			return err
		}
		w.markRestored()
	}
	return nil
}

// process takes ticks straight through the core to the stream, which the router does in stages. With no
// inputs it flushes a core for the passing of time.
func (w *worker) process(ctx context.Context, inputs []*services.Input) error {
	outputs, err := w.compute(ctx, inputs)
	for err != nil && w.retriesFlush(err) && w.rest(ctx, longestRestartPause) {
		outputs, err = w.compute(ctx, nil)
	}
	if err != nil {
		return err
	}
	if err := w.saveOutbox(ctx, outputs); err != nil {
		return err
	}
	for _, event := range outputs {
		// One at a time, so that the first does not wait for the rest to be encoded.
		if err := w.publish(ctx, event, w.encode(event)); err != nil {
			return err
		}
	}
	return w.endBatch(ctx, len(inputs) > 0)
}

// compute applies inputs to the core, flushes it, and returns the events to publish.
func (w *worker) compute(ctx context.Context, inputs []*services.Input) ([]events.Event, error) {
	for _, in := range inputs {
		if in.Seq > w.applied.Seq { // A batch whose Flush failed comes again.
			w.apply(in)
		}
	}
	if !w.mayFlush() {
		return nil, nil
	}
	if core, ok := w.core.(services.Rationed); ok {
		core.SetRation(w.ration)
		if w.overlap != nil || bus.Closed(w.stop) {
			core.SetRation(unrationed) // A handover is over sooner if nothing is put off.
		}
	}
	w.lastFlush = time.Now()
	outputs, err := w.flush(ctx)
	if err != nil {
		return nil, err
	}
	w.flushed = true
	if w.rejects != nil {
		outputs = slices.Concat(w.rejects, outputs)
		w.rejects = nil
	}
	if w.overlap == nil {
		return outputs, nil
	}
	outputs, over := w.overlap.filter(outputs, w.caughtUp(), !services.Due(w.core).IsZero())
	if over {
		w.overlap = nil
	}
	return outputs, nil
}

func (w *worker) flush(ctx context.Context) (outputs []events.Event, err error) {
	if w.service.Schedule != services.Background {
		return w.core.Flush(ctx, w.lastFlush)
	}
	giveWay(func() { outputs, err = w.core.Flush(ctx, w.lastFlush) })
	return outputs, err
}

// apply passes over an input on which the core panics. A tick's sender is told by a reject.
func (w *worker) apply(in *services.Input) {
	w.applied = bus.Bookmark{Seq: in.Seq, Stored: in.Stored}
	w.flushed = false
	w.unsaved = true
	w.meters.took(in)
	err := guard(func() error { w.core.Apply(in); return nil })
	if err == nil {
		return
	}
	w.meters.dropped(droppedPanic).Inc()
	w.drops.note("reason", "a bug in volstream; please report it", "subject", in.Subject, "seq", in.Seq, "error", err)
	w.noteMissed()
	if w.service.readsTicks() {
		w.rejects = append(w.rejects, refusal(in, w.market, "volstream failed on this tick; its log has the details"))
	}
}

func (w *worker) caughtUp() bool { return w.input.Position() >= w.backlogEnd }

// mayFlush is false during the backlog of a core that judges by the wall clock, which would take it
// for a silent feed.
func (w *worker) mayFlush() bool {
	return !w.awaitsTurn && (w.caughtUp() || w.service.External || w.service.readsTicks())
}

// saveOutbox checkpoints alerts before they are published. They depend on the wall clock, so reading
// the inputs again might not give the same ones.
func (w *worker) saveOutbox(ctx context.Context, outputs []events.Event) error {
	if len(outputs) == 0 || !slices.Contains(w.service.Outputs, events.KindAlert) {
		return nil
	}
	return w.saveNow(ctx, outputs)
}

// encode returns nil for an event that can never be stored.
func (w *worker) encode(event events.Event) []byte {
	body, err := w.publisher.Encode(event)
	if errors.Is(err, bus.ErrUnpublishable) {
		w.meters.dropped(droppedUnpublishable).Inc()
		w.drops.note("reason", err)
	}
	return body
}

// publish sends an event without waiting for its acknowledgement, which the next checkpoint does.
// Background work waits after each slice, so that no tick's smile queues behind all of its events.
func (w *worker) publish(ctx context.Context, event events.Event, body []byte) error {
	if body == nil {
		return nil
	}
	w.unsaved = true
	fresh, err := w.publisher.Publish(ctx, event, body)
	if err != nil {
		return fmt.Errorf("publish on %s: %w", event.Subject(), err)
	}
	if fresh {
		w.meters.published(event)
		w.logEvent(event)
	}
	w.sent++
	if w.service.Schedule == services.Background && w.sent%w.runner.schedule.slice() == 0 {
		return w.publisher.Flush(ctx)
	}
	return nil
}

func (w *worker) endBatch(ctx context.Context, hadInput bool) error {
	if !w.flushed {
		return nil
	}
	w.meters.finished()
	w.setDueTimer()
	if w.service.Unrepeatable && (hadInput || w.changedSinceSave()) {
		if err := w.saveNow(ctx, nil); err != nil {
			return err
		}
	}
	return w.publisher.Collect(ctx)
}

// noteProgress records that the input up to a time has been answered, as far as the stream has acknowledged.
func (w *worker) noteProgress(until time.Time) {
	if !w.flushed || !w.caughtUp() && !w.service.External {
		return
	}
	if since := w.publisher.PendingSince(); !since.IsZero() && since.Before(until) {
		until = since
	}
	w.progress.position.Store(w.input.Position())
	if until.UnixNano() > w.progress.currentAt.Load() {
		w.progress.currentAt.Store(until.UnixNano())
		w.progress.cause.Store(nil)
	}
}

// logEvent logs the events that an operator should see.
func (w *worker) logEvent(event events.Event) {
	switch e := event.(type) {
	case *events.Reject:
		w.refusals.note("subject", e.TickSubject, "reason", e.Reason)
	case *events.Notice:
		if e.Message != "" && w.notices[e.Topic] != e.Message {
			w.log.Info(e.Message)
		}
		w.notices[e.Topic] = e.Message
	}
}

// guard turns a panic in a core into the error that Watermill's recoverer gives.
func guard(call func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = middleware.RecoveredPanicError{V: v, Stacktrace: string(debug.Stack())}
		}
	}()
	return call()
}
