package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	tickWindow = 1024
	// outageLimit is how long a sender outlasts an outage. It gives up sooner before its first
	// success, when the likely cause is that volstream is not running.
	outageLimit = time.Minute
	firstLimit  = 3 * time.Second
)

// ErrTickTooLarge marks a tick that NATS would not carry. The sender stays usable.
var ErrTickTooLarge = errors.New("the tick is larger than the NATS server allows")

// TickSender publishes ticks in order, many at a time, and sees that JetStream stores each. After a
// failure it resends from the first unacknowledged one on, which is safe as repeats change nothing.
type TickSender struct {
	js      jetstream.JetStream
	pending []pendingTick
	stored  int
}

type pendingTick struct {
	subject string
	body    []byte
	// ack is nil once the tick is known to be stored.
	ack jetstream.PubAckFuture
	err error
}

// NewTickSender needs no permission beyond publishing ticks and receiving replies.
func NewTickSender(conn *nats.Conn) (*TickSender, error) {
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(requestTimeout),
		jetstream.WithPublishAsyncMaxPending(4*tickWindow))
	return &TickSender{js: js}, err
}

// Stored is the number of ticks known to be acknowledged.
func (s *TickSender) Stored() int { return s.stored }

// Send publishes a tick, whose body must not change afterwards.
func (s *TickSender) Send(ctx context.Context, subject string, body []byte) error {
	if int64(len(body)) > s.js.Conn().MaxPayload() {
		return fmt.Errorf("%w (%d bytes, against %d)", ErrTickTooLarge, len(body), s.js.Conn().MaxPayload())
	}
	s.pending = append(s.pending, pendingTick{subject: subject, body: body})
	s.publish(&s.pending[len(s.pending)-1])
	if s.stored == 0 {
		return s.Wait(ctx)
	}
	return s.waitUntil(ctx, tickWindow)
}

// Wait returns once every tick sent has been stored.
func (s *TickSender) Wait(ctx context.Context) error { return s.waitUntil(ctx, 0) }

func (s *TickSender) publish(tick *pendingTick) {
	// The library's own retries would reorder the ticks.
	tick.ack, tick.err = s.js.PublishAsync(tick.subject, tick.body, jetstream.WithRetryAttempts(0))
}

func (s *TickSender) waitUntil(ctx context.Context, pending int) error {
	var failingSince time.Time
	for len(s.pending) > pending || len(s.pending) > 0 && answered(s.pending[0].ack, s.pending[0].err) {
		cause := s.pending[0].wait(ctx)
		if cause == nil {
			s.pending = s.pending[1:]
			s.stored++
			failingSince = time.Time{}
			continue
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if failingSince.IsZero() {
			failingSince = time.Now()
			if s.stored > 0 {
				slog.Warn("ticks are not being stored; resending", "error", cause)
			}
		}
		if waited := time.Since(failingSince); waited > outageLimit || s.stored == 0 && waited > firstLimit {
			return s.explain(cause)
		}
		for i := range s.pending {
			_ = s.pending[i].wait(ctx) // It is resent either way, so that the last word is in order.
		}
		if err := Pause(ctx, retryPause); err != nil {
			return err
		}
		for i := range s.pending {
			s.publish(&s.pending[i])
		}
	}
	return nil
}

func (t *pendingTick) wait(ctx context.Context) error {
	if t.err != nil || t.ack == nil {
		return t.err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-t.ack.Ok():
		t.ack = nil
		return nil
	case t.err = <-t.ack.Err():
		return t.err
	}
}

func (s *TickSender) explain(cause error) error {
	conn := s.js.Conn()
	switch {
	case errors.Is(conn.LastError(), nats.ErrPermissionViolation):
		return conn.LastError()
	case !conn.IsConnected():
		return errors.New("the connection to NATS was lost and did not come back")
	case errors.Is(cause, jetstream.ErrNoStreamResponse):
		return fmt.Errorf(`nothing stores ticks on the NATS server at %s: start "volstream serve" on it first`,
			Redact(conn.ConnectedUrl()))
	}
	return fmt.Errorf("JetStream did not store a tick on %s: %w", s.pending[0].subject, cause)
}
