package runner

import (
	"context"
	"fmt"
	"time"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/state/checkpoint"
)

// unrepeatableHorizon keeps a webhook that is configured for the first time from getting old news.
const unrepeatableHorizon = time.Hour

// restore reads what the last owner left, then confirms the lease, and only then writes: whatever a
// later owner does will make this one's writes fail.
func (s *shift) restore(ctx context.Context) error {
	r := s.crew.runner
	name := s.market
	if s.service.allMarkets {
		name = "all"
	}
	s.store = checkpoint.New(r.bus.State, r.bus.StateLog, s.service.Name, name)
	saved, err := s.loadCheckpoint(ctx)
	if err != nil {
		return err
	}
	if err := s.openInput(ctx, saved); err != nil {
		return err
	}
	s.publisher, err = r.outlet.NewPublisher(ctx, bus.Owner{
		Outputs: bus.Selection{Market: s.market, Kinds: s.service.Outputs},
		Confirm: s.confirm,
		Found:   s.overlap.note,
		Retrying: func(err error) {
			s.meters.publishRetries.Inc()
			s.retries.note("error", fmt.Errorf("publish: %w", err))
		},
	}, saved.Published)
	if err != nil {
		return err
	}
	if err := s.confirm(ctx); err != nil {
		return err
	}
	if err := s.store.Claim(ctx); err != nil {
		return err
	}
	s.savedPassed = saved.Passed
	// Readiness waits neither for another system nor for a long fit.
	if s.service.External && !s.service.allMarkets || s.service.Heavy {
		s.markRestored()
	}
	return s.emptyOutbox(ctx, saved)
}

// loadCheckpoint sets the core. Without a usable checkpoint it returns the market's origin.
func (s *shift) loadCheckpoint(ctx context.Context) (*checkpoint.Checkpoint, error) {
	saved, damage, err := s.store.Load(ctx, func(c *checkpoint.Checkpoint) error {
		return guard(func() error { return s.load(c) })
	})
	if err != nil {
		return nil, err
	}
	for _, problem := range damage {
		s.meters.checkpoints("damaged").Inc()
		s.log.Error("a checkpoint is damaged; rebuilding from an earlier one and the stream",
			"key", s.store.Key(), "cause", problem, "earlier_found", saved != nil)
	}
	if saved != nil {
		s.log.Debug("restored", "seq", saved.Seq)
		return saved, nil
	}
	saved = new(checkpoint.Checkpoint)
	_, saved.Seq = s.crew.runner.feedOf(s.service.Inputs, s.origin)
	_, saved.Published = s.crew.runner.feedOf(s.service.Outputs, s.origin)
	if s.service.Unrepeatable {
		feed, _ := s.crew.runner.feedOf(s.service.Inputs, s.origin)
		old, err := feed.Stream().LastBefore(ctx, time.Now().Add(-unrepeatableHorizon))
		if err != nil {
			return nil, err
		}
		saved.Seq = max(saved.Seq, old)
	}
	return saved, s.load(saved)
}

// load replaces the core by one that holds the checkpoint's state.
func (s *shift) load(c *checkpoint.Checkpoint) error {
	// Read first: if a reload comes in between, the next comparison catches it.
	var settings any
	if s.service.Settings != nil {
		settings = s.service.Settings(s.market)
	}
	fresh, err := s.service.New(s.market)
	if err != nil {
		return err
	}
	if len(c.Snapshot) > 0 {
		if err := fresh.Restore(c.Snapshot); err != nil {
			closeCore(fresh)
			return err
		}
	}
	closeCore(s.core)
	s.core, s.settings, s.flushed = fresh, settings, false
	return nil
}

func (s *shift) openInput(ctx context.Context, saved *checkpoint.Checkpoint) error {
	s.feed, _ = s.crew.runner.feedOf(s.service.Inputs, s.origin)
	stream := s.feed.Stream()
	s.mark = bus.Bookmark{Seq: saved.Seq, Stored: saved.Stored, Passed: saved.Passed}
	after, rewound, err := stream.Resume(ctx, s.mark)
	if err != nil {
		return err
	}
	if rewound {
		s.log.Warn("the stream has lost messages that the checkpoint includes, as after a power loss; reading on from the checkpoint's time",
			"stream", stream.Name(), "checkpoint_seq", saved.Seq, "resume_after", after)
		s.mark, s.unsaved = bus.Bookmark{Seq: after}, true
	}
	state, err := stream.State(ctx)
	if err != nil {
		return err
	}
	s.backlogEnd = state.LastSeq
	inputs := bus.Selection{Market: s.market, Kinds: s.service.Inputs}
	if s.service.allMarkets {
		inputs = bus.Selection{} // so that subjects with no market are among them
	}
	s.cursor = s.feed.Cursor(inputs, after, s.service.Heavy)
	return nil
}

// emptyOutbox publishes what the last owner had checkpointed. The publisher skips what is stored.
func (s *shift) emptyOutbox(ctx context.Context, saved *checkpoint.Checkpoint) error {
	for _, body := range saved.Outbox {
		event, err := codec.Decode(body)
		if err == nil {
			err = s.send(ctx, event, true)
		}
		if err != nil {
			return fmt.Errorf("outbox of %s: %w", s.store.Key(), err)
		}
		s.unsaved = true
	}
	return nil
}
