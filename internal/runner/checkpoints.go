package runner

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/checkpoint"
)

const (
	saveInterval = 5 * time.Second
	// quietSaveInterval is for a market with no input, whose place moves as the others tick.
	quietSaveInterval = time.Minute
	// unrepeatableHorizon keeps a webhook that is configured for the first time from getting old news.
	unrepeatableHorizon = time.Hour
)

// checkpoints is a worker's record of what it has saved.
type checkpoints struct {
	store *checkpoint.Store
	// saving gives the result of the write in progress, and is nil when there is none.
	saving      chan error
	unsaved     bool
	nextSave    time.Time
	savedPassed uint64
	// savedState is the last snapshot, kept for an unrepeatable service only.
	savedState []byte
}

// restore reads what the last owner left, then confirms the lease, and only then writes: whatever a
// later owner does will make this one's writes fail.
func (w *worker) restore(ctx context.Context) error {
	b := w.runner.bus
	w.stream = b.StreamOf(w.service.Inputs)
	w.store = checkpoint.New(b.State, b.StateLog, w.service.Name, cmp.Or(w.market, "all"))
	saved, err := w.loadCheckpoint(ctx)
	if err != nil {
		return err
	}
	if err := w.subscribe(ctx, saved); err != nil {
		return err
	}
	w.publisher, err = b.NewPublisher(ctx, bus.Owner{
		Outputs: bus.Filter{Market: w.market, Kinds: w.service.Outputs},
		Confirm: w.confirmLease,
		Found:   w.overlap.note,
		Retrying: func(err error) {
			w.meters.publishRetries.Inc()
			w.noteRetry(events.StallPublishing, fmt.Errorf("publish: %w", err))
		},
	}, saved.Published)
	if err != nil {
		return err
	}
	if err := w.confirmLease(ctx); err != nil {
		return err
	}
	if err := w.store.Claim(ctx); err != nil {
		return err
	}
	w.savedPassed = saved.Passed
	// Readiness waits neither for another system nor for a long fit.
	if w.service.External && !w.service.allMarkets || w.service.Schedule == services.Background {
		w.markRestored()
	}
	// The last owner may have died before it published these. The publisher skips what is stored.
	for _, body := range saved.Outbox {
		event, err := codec.Decode(body)
		if err == nil {
			err = w.publish(ctx, event, body)
		}
		if err != nil {
			return fmt.Errorf("outbox of %s: %w", w.store.Key(), err)
		}
	}
	return nil
}

// loadCheckpoint sets the core. Without a usable checkpoint it returns the market's origin.
func (w *worker) loadCheckpoint(ctx context.Context) (*checkpoint.Checkpoint, error) {
	saved, damage, err := w.store.Load(ctx, func(c *checkpoint.Checkpoint) error {
		return guard(func() error { return w.loadCore(c.Snapshot) })
	})
	if err != nil {
		return nil, err
	}
	for _, problem := range damage {
		w.meters.checkpoints(checkpointDamaged).Inc()
		w.log.Error("a checkpoint is damaged; rebuilding from an earlier one and the stream",
			"key", w.store.Key(), "cause", problem, "earlier_found", saved != nil)
	}
	if saved != nil {
		w.log.Debug("restored", "seq", saved.Seq)
		return saved, nil
	}
	b := w.runner.bus
	origins := map[*bus.Stream]uint64{b.Ticks: w.origin.Ticks, b.Events: w.origin.Events, b.Alerts: w.origin.Alerts}
	saved = &checkpoint.Checkpoint{Seq: origins[w.stream], Published: origins[b.StreamOf(w.service.Outputs)]}
	if w.service.allMarkets && !w.service.readsTicks() {
		// It is new, and owes the past nothing.
		saved.Seq = w.stream.Position()
		saved.Published = saved.Seq
	}
	if w.service.Unrepeatable {
		old, err := w.stream.LastBefore(ctx, time.Now().Add(-unrepeatableHorizon))
		if err != nil {
			return nil, err
		}
		saved.Seq = max(saved.Seq, old)
	}
	return saved, w.loadCore(nil)
}

// loadCore replaces the core by one that holds a snapshot's state.
func (w *worker) loadCore(snapshot []byte) error {
	// Read first: if a reload comes in between, the next comparison catches it.
	var settings any
	if w.service.Settings != nil {
		settings = w.service.Settings(w.market)
	}
	core, err := w.service.New(w.market)
	if err != nil {
		return err
	}
	if user, ok := core.(services.BudgetUser); ok {
		user.UseBudget(w.spareTime())
	}
	if len(snapshot) > 0 {
		if err := core.Restore(snapshot); err != nil {
			closeCore(core)
			return err
		}
	}
	closeCore(w.core)
	w.core = core
	w.settings = settings
	w.flushed = false
	return nil
}

func (w *worker) subscribe(ctx context.Context, saved *checkpoint.Checkpoint) error {
	w.applied = bus.Bookmark{Seq: saved.Seq, Stored: saved.Stored, Passed: saved.Passed}
	after, rewound, err := w.stream.Resume(ctx, w.applied)
	if err != nil {
		return err
	}
	if rewound {
		w.log.Warn("the stream has lost messages that the checkpoint includes, as after a power loss; "+
			"reading on from the checkpoint's time",
			"stream", w.stream.Name(), "checkpoint_seq", saved.Seq, "resume_after", after)
		w.applied = bus.Bookmark{Seq: after}
		w.unsaved = true
	}
	state, err := w.stream.State(ctx)
	if err != nil {
		return err
	}
	w.backlogEnd = state.LastSeq
	w.progress.position.Store(max(after, min(saved.Passed, state.LastSeq)))
	filter := bus.Filter{Market: w.market, Kinds: w.service.Inputs, NewestOnly: w.service.Schedule == services.Background}
	if w.service.allMarkets {
		filter = bus.Filter{} // so that subjects with no market are among them
	}
	w.input = w.stream.Subscribe(filter, after)
	return nil
}

// saveIfDue takes the snapshot here, and leaves compressing and writing it to another goroutine.
func (w *worker) saveIfDue(ctx context.Context) error {
	if len(w.saving) > 0 {
		if err := w.awaitSave(); err != nil {
			return err
		}
	}
	overdue := time.Since(w.nextSave)
	due := w.unsaved && overdue >= 0 || w.input.Position() != w.savedPassed && overdue >= quietSaveInterval
	if !due || w.saving != nil {
		return nil
	}
	c, err := w.capture(ctx, nil)
	if err != nil {
		return err
	}
	saving := make(chan error, 1)
	w.saving = saving
	go func() { saving <- w.save(ctx, c) }()
	return nil
}

// awaitSave lets the worker go on after a failed write, unless it must load the checkpoint again.
func (w *worker) awaitSave() error {
	if w.saving == nil {
		return nil
	}
	err := <-w.saving
	w.saving = nil
	if err == nil || errors.Is(err, checkpoint.ErrSuperseded) {
		return err
	}
	w.unsaved = true
	w.retries.note("error", err)
	return nil
}

func (w *worker) save(ctx context.Context, c *checkpoint.Checkpoint) error {
	err := w.store.Save(ctx, c)
	result := checkpointSaved
	if err != nil {
		result = checkpointFailed
	}
	w.meters.checkpoints(result).Inc()
	return err
}

// changedSinceSave notices what an idle Flush did, such as a delivery that succeeded at last.
func (w *worker) changedSinceSave() bool {
	snapshot, err := w.core.Snapshot()
	return err != nil || !bytes.Equal(snapshot, w.savedState)
}

func (s *service) raisesAlerts() bool { return slices.Contains(s.Outputs, events.KindAlert) }

// saveNow returns once a checkpoint is stored, with the events that are about to be published.
func (w *worker) saveNow(ctx context.Context, outbox []events.Event) error {
	if err := w.awaitSave(); err != nil {
		return err
	}
	c, err := w.capture(ctx, outbox)
	if err != nil {
		return err
	}
	return w.save(ctx, c)
}

func (w *worker) capture(ctx context.Context, outbox []events.Event) (*checkpoint.Checkpoint, error) {
	// The snapshot will not give the earlier events again, so they must be in the stream first.
	if err := w.publisher.Flush(ctx); err != nil {
		return nil, err
	}
	snapshot, err := w.core.Snapshot()
	if err != nil {
		return nil, fmt.Errorf("take a snapshot: %w", err)
	}
	c := &checkpoint.Checkpoint{
		Seq: w.applied.Seq, Stored: w.applied.Stored, Passed: w.input.Position(),
		Published: w.publisher.Position(), Snapshot: snapshot,
	}
	for _, event := range outbox {
		// One that does not encode is counted when it fails to be published.
		if body, err := w.publisher.Encode(event); err == nil {
			c.Outbox = append(c.Outbox, body)
		}
	}
	if w.service.Unrepeatable {
		w.savedState = snapshot
	}
	w.unsaved = len(outbox) > 0
	w.nextSave = time.Now().Add(about(w.service.stretched(saveInterval)))
	w.savedPassed = c.Passed
	return c, nil
}
