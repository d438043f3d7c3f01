package runner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
)

// spellLength is how long an urgent service leaves its chores, such as a request to stop, waiting.
const spellLength = 50 * time.Millisecond

// batch is what one Watermill message stands for: the inputs that were available together, and
// the events that they gave. One is in the router at a time, which keeps the order.
type batch struct {
	inputs []*services.Input
	// applied counts the inputs that the core has had, so that a retry only flushes.
	applied int
	flush   bool
	outputs []events.Event
	// spell marks a message that stands for all the batches of the next moments instead.
	spell bool
	// err is why the message was not acknowledged.
	err error
}

type batchKey struct{}

func batchOf(msg *message.Message) *batch { return msg.Context().Value(batchKey{}).(*batch) }

// route runs the shift's batches through a router of its own: subscriber, handler, publisher.
func (s *shift) route(ctx context.Context) error {
	router, err := message.NewRouter(message.RouterConfig{}, watermill.NopLogger{})
	if err != nil {
		return err
	}
	router.AddMiddleware(keepError, s.crew.runner.options.Metrics.handlers.Middleware, s.retry().Middleware, middleware.Recoverer)
	source := &subscriber{shift: s, ended: make(chan error, 1)}
	router.AddHandler(s.service.Name, s.feed.Stream().Name(), source, "", publisher{s}, s.handle)
	if err := router.Run(ctx); err != nil {
		return err
	}
	return <-source.ended
}

func keepError(next message.HandlerFunc) message.HandlerFunc {
	return func(msg *message.Message) ([]*message.Message, error) {
		produced, err := next(msg)
		batchOf(msg).err = err
		return produced, err
	}
}

// retry repeats a failed Flush until it succeeds. A panic ends the shift instead, since the core's
// state is in doubt, and so does any failure of an urgent service, which may be one of publishing.
func (s *shift) retry() middleware.Retry {
	return middleware.Retry{
		MaxRetries: -1, InitialInterval: 100 * time.Millisecond, MaxInterval: 2 * time.Second, Multiplier: 1.5, RandomizationFactor: 0.2,
		ShouldRetry: func(attempt middleware.RetryParams) bool {
			if closed(s.stop) || s.service.Urgent || errors.Is(attempt.Err, context.Canceled) || errors.As(attempt.Err, new(middleware.RecoveredPanicError)) {
				return false
			}
			s.meters.flushFailures.Inc()
			s.retries.note("error", attempt.Err)
			return true
		},
	}
}

// subscriber is a message.Subscriber on a shift's cursor.
type subscriber struct {
	shift *shift
	ended chan error
}

// Subscribe starts the shift's work. The router stops when that ends and closes the channel.
func (sub *subscriber) Subscribe(ctx context.Context, _ string) (<-chan *message.Message, error) {
	messages := make(chan *message.Message)
	process := func(b *batch) error {
		msg := message.NewMessageWithContext(context.WithValue(ctx, batchKey{}, b), "", nil)
		messages <- msg
		select {
		case <-msg.Acked():
			return nil
		case <-msg.Nacked():
			return b.err
		}
	}
	go func() {
		defer close(messages)
		sub.ended <- guard(func() error { return sub.shift.work(ctx, process) })
	}()
	return messages, nil
}

// Close has nothing to do: the work ends with its context.
func (*subscriber) Close() error { return nil }

// handle passes the message on to the publisher if its batch was flushed.
func (s *shift) handle(msg *message.Message) ([]*message.Message, error) {
	b := batchOf(msg)
	if b.spell {
		return nil, s.runSpell(msg.Context())
	}
	if err := s.compute(msg.Context(), b); err != nil || !b.flush {
		return nil, err
	}
	return []*message.Message{msg}, nil
}

// runSpell takes and publishes batch after batch. The router starts a goroutine for each message,
// which would cost a tick more than its fit does.
func (s *shift) runSpell(ctx context.Context) error {
	direct := func(b *batch) error {
		if err := s.compute(ctx, b); err != nil {
			return err
		}
		return s.publish(ctx, b)
	}
	end := time.Now().Add(spellLength)
	time.AfterFunc(spellLength, s.cursor.Wake)
	for {
		if err := s.advance(ctx, direct); err != nil || !time.Now().Before(end) {
			return err
		}
		<-s.cursor.Ready()
	}
}

// compute applies a batch to the core and flushes it.
func (s *shift) compute(ctx context.Context, b *batch) error {
	if fresh := b.inputs[b.applied:]; len(fresh) > 0 {
		for _, in := range fresh {
			if err := guard(func() error { s.core.Apply(in); return nil }); err != nil {
				s.quarantine(in, err)
			}
		}
		last := fresh[len(fresh)-1]
		b.applied, s.mark, s.flushed, s.unsaved = len(b.inputs), bus.Bookmark{Seq: last.Seq, Stored: last.Stored}, false, true
		s.meters.inputs.Add(float64(len(fresh)))
		s.meters.pendingSince(fresh[0].Stored)
	}
	if !b.flush {
		return nil
	}
	s.lastFlush = time.Now()
	outputs, err := s.core.Flush(s.courteous(ctx), s.lastFlush)
	if err != nil {
		return err
	}
	if b.outputs = outputs; s.poisoned != nil {
		b.outputs, s.poisoned = slices.Concat(s.poisoned, outputs), nil
	}
	s.flushed = true
	return nil
}

// quarantine passes over an input on which the core panicked. A tick's sender is told by a reject.
func (s *shift) quarantine(in *services.Input, err error) {
	s.meters.dropped("panic").Inc()
	s.drops.note("reason", "a bug in volstream; please report it", "subject", in.Subject, "seq", in.Seq, "error", err)
	if s.service.readsTicks() {
		s.poisoned = append(s.poisoned, rejection(in, s.market, "volstream failed on this tick; its log has the details"))
	}
}

// publisher is a message.Publisher on a shift's fenced publisher.
type publisher struct{ shift *shift }

// Publish sends each batch's events. Acknowledgements are awaited by the next checkpoint.
func (p publisher) Publish(_ string, messages ...*message.Message) error {
	for _, msg := range messages {
		b := batchOf(msg)
		if b.err = guard(func() error { return p.shift.publish(msg.Context(), b) }); b.err != nil {
			return b.err
		}
	}
	return nil
}

// Close leaves the fenced publisher to the shift, which opened it.
func (publisher) Close() error { return nil }

func (s *shift) publish(ctx context.Context, b *batch) error {
	if s.service.raisesAlerts() && len(b.outputs) > 0 || s.service.Unrepeatable && s.changedSinceSave(b) {
		if err := s.saveNow(ctx, b.outputs); err != nil {
			return err
		}
	}
	ctx = s.courteous(ctx)
	for _, event := range s.overlap.filter(b.outputs, s.caughtUp()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.unsaved = true
		if err := s.send(ctx, event, true); err != nil {
			return err
		}
	}
	s.meters.caughtUp()
	return s.publisher.Tend(ctx)
}

// send publishes an event. One that is news is counted, and logged if an operator should see it.
func (s *shift) send(ctx context.Context, event events.Event, news bool) error {
	fresh, err := s.publisher.Publish(ctx, event)
	if errors.Is(err, bus.ErrUnpublishable) {
		s.meters.dropped("unpublishable").Inc()
		s.drops.note("reason", err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("publish on %s: %w", event.Subject(), err)
	}
	if fresh && news {
		s.meters.published(event)
		s.report(event)
	}
	return nil
}

func (s *shift) report(event events.Event) {
	switch e := event.(type) {
	case *events.Reject:
		s.rejects.note("subject", e.TickSubject, "reason", e.Reason)
	case *events.Notice:
		if e.Message != "" && s.notices[e.Topic] != e.Message {
			s.log.Info(e.Message)
		}
		s.notices[e.Topic] = e.Message
	}
}
