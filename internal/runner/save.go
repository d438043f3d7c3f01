package runner

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/state/checkpoint"
)

const (
	saveInterval = 5 * time.Second
	// quietSaveInterval is for a market with no input, whose place moves as the others tick.
	quietSaveInterval = time.Minute
)

// saver is a shift's record of its checkpoints.
type saver struct {
	store *checkpoint.Store
	// saving gives the result of the write in progress, and is nil when there is none.
	saving      chan error
	unsaved     bool
	lastSave    time.Time
	savedPassed uint64
	// savedState is the last snapshot, kept for an unrepeatable service only.
	savedState []byte
}

// saveIfDue takes the snapshot here, and leaves compressing and writing it to another goroutine.
func (s *shift) saveIfDue(ctx context.Context) error {
	age := time.Since(s.lastSave)
	due := s.unsaved && age >= about(saveInterval) || s.cursor.Position() != s.savedPassed && age >= quietSaveInterval
	if !due || s.saving != nil {
		return nil
	}
	c, err := s.capture(ctx, nil)
	if err != nil {
		return err
	}
	saving, store := make(chan error, 1), s.store
	s.saving = saving
	go func() { saving <- store.Save(ctx, c) }()
	return nil
}

// noteSaved lets the shift go on after a failed write, unless it must load the checkpoint again.
func (s *shift) noteSaved(err error) error {
	s.saving = nil
	s.meters.saved(err)
	if err == nil || errors.Is(err, checkpoint.ErrSuperseded) {
		return err
	}
	s.unsaved = true
	s.retries.note("error", err)
	return nil
}

// changedSinceSave also notices what an idle Flush did, such as a delivery that succeeded at last.
func (s *shift) changedSinceSave(b *batch) bool {
	snapshot, err := s.core.Snapshot()
	return len(b.inputs) > 0 || err != nil || !bytes.Equal(snapshot, s.savedState)
}

// saveNow returns once a checkpoint is stored, with the events that are about to be published.
func (s *shift) saveNow(ctx context.Context, outbox []events.Event) error {
	if s.saving != nil {
		if err := s.noteSaved(<-s.saving); err != nil {
			return err
		}
	}
	c, err := s.capture(ctx, outbox)
	if err != nil {
		return err
	}
	err = s.store.Save(ctx, c)
	s.meters.saved(err)
	return err
}

func (s *shift) capture(ctx context.Context, outbox []events.Event) (*checkpoint.Checkpoint, error) {
	// The snapshot will not give the earlier events again, so they must be in the stream first.
	if err := s.publisher.Settle(ctx); err != nil {
		return nil, err
	}
	snapshot, err := s.core.Snapshot()
	if err != nil {
		return nil, fmt.Errorf("take a snapshot: %w", err)
	}
	c := &checkpoint.Checkpoint{
		Seq: s.mark.Seq, Stored: s.mark.Stored, Passed: s.cursor.Position(),
		Published: s.publisher.Position(), Snapshot: snapshot,
	}
	for _, event := range outbox {
		// One that does not encode is counted when it fails to be published.
		if body, err := codec.Append(nil, event); err == nil {
			c.Outbox = append(c.Outbox, body)
		}
	}
	if s.service.Unrepeatable {
		s.savedState = snapshot
	}
	s.unsaved, s.lastSave, s.savedPassed = len(outbox) > 0, time.Now(), c.Passed
	return c, nil
}
