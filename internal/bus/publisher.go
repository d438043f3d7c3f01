package bus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

const (
	maxPending = 512
	// headerRoom is what the headers may add to a body, ours and those of the republishing.
	headerRoom = 1024
)

// ErrUnpublishable marks an event that can never be stored. The publisher stays usable.
var ErrUnpublishable = errors.New("event cannot be published")

// Publisher stores one owner's events in order, without waiting for each acknowledgement, and fenced
// against other owners as fence.go explains. It is for one goroutine at a time.
type Publisher struct {
	bus    *Bus
	stream *Stream
	owner  Owner

	subjects map[string]*subjectState
	// stored holds the ids of the rejects, audits and alerts that an earlier owner published.
	stored    map[string]bool
	confirmed time.Time

	// pending lists the events that await their acknowledgements, oldest first.
	pending  []*pendingEvent
	position uint64
	failed   chan struct{}
	// partial is set while an update of several events has been begun and not ended.
	partial bool
	// header serves every message, as the client has copied it by the time a publish returns.
	header nats.Header
}

// Owner describes whom a publisher works for.
type Owner struct {
	// Outputs picks what the owner publishes, all in one stream.
	Outputs Filter
	// Confirm returns nil only if the owner held its lease at some moment during the call. It
	// waits out outages, so its error is final.
	Confirm func(context.Context) error
	// Found is shown the last event that earlier owners left on each subject.
	Found func(*services.Input)
	// Retrying is told of each failure that the publisher is about to repair.
	Retrying func(error)
}

// pendingEvent is an event that the stream has not acknowledged yet.
type pendingEvent struct {
	publisher *Publisher
	event     events.Event
	subject   string
	body      []byte
	// state is nil for an event that replaces none.
	state    *subjectState
	since    time.Time
	attempts int

	// ack and err are those of the latest attempt.
	ack jetstream.PubAckFuture
	err error
}

// Position is the highest sequence number that has been acknowledged.
func (p *Publisher) Position() uint64 { return p.position }

// Failed signals that an event has been refused or has timed out, which Collect repairs.
func (p *Publisher) Failed() <-chan struct{} { return p.failed }

// PendingSince is when the oldest unacknowledged event was first sent, and zero if there is none.
func (p *Publisher) PendingSince() time.Time {
	if len(p.pending) == 0 {
		return time.Time{}
	}
	return p.pending[0].since
}

// Forget drops what is known of the subjects that retention has emptied, given the stream's first
// sequence number, and reports whether there were any.
func (p *Publisher) Forget(first uint64) bool {
	known := len(p.subjects)
	maps.DeleteFunc(p.subjects, func(_ string, s *subjectState) bool { return s.lastSeq < first && !s.pending })
	return len(p.subjects) < known
}

// Holds reports whether the stream is known to hold an event on the subject, or is about to.
func (p *Publisher) Holds(subject string) bool { return p.subjects[subject] != nil }

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// Encode returns the body of an event.
func (p *Publisher) Encode(event events.Event) ([]byte, error) {
	buffer := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	body, err := codec.Append((*buffer)[:0], event)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnpublishable, err)
	}
	*buffer = body
	if limit := int(p.bus.urgent.MaxPayload()) - headerRoom; len(body) > limit {
		return nil, fmt.Errorf("%w: %d bytes on %s, and NATS takes %d: raise its max_payload",
			ErrUnpublishable, len(body), event.Subject(), limit)
	}
	return bytes.Clone(body), nil
}

// Publish sends an event with the body that Encode gave, and reports whether it is new to the stream.
// It waits only for the events that this one must not overtake, or while too many are pending.
func (p *Publisher) Publish(ctx context.Context, event events.Event, body []byte) (fresh bool, err error) {
	e := &pendingEvent{publisher: p, event: event, subject: event.Subject(), body: body, since: time.Now()}
	if kind, _ := services.Split(e.subject); replaces(kind) {
		e.state = p.stateOf(e.subject)
	} else if id := contentID(body); p.stored[id] {
		delete(p.stored, id)
		return false, nil
	}
	barrier := p.mustComeLast(event)
	for len(p.pending) >= maxPending || barrier && len(p.pending) > 0 || e.state != nil && e.state.pending {
		if err := p.awaitOldest(ctx); err != nil {
			return false, err
		}
	}
	if err := p.renewFence(ctx); err != nil {
		return false, err
	}
	p.send(e)
	return true, nil
}

// mustComeLast reports whether readers rely on an event following all earlier ones, even if one of
// those has to be sent again. That holds for an audit, and for both ends of an update of several events.
func (p *Publisher) mustComeLast(event events.Event) bool {
	was := p.partial
	switch e := event.(type) {
	case *events.Audit:
		return true
	case *events.Smile:
		p.partial = e.Partial
	case *events.Forwards:
		p.partial = e.Partial
	}
	return p.partial != was
}

func (p *Publisher) send(e *pendingEvent) {
	msg := p.fenced(e)
	e.attempts++
	p.pending = append(p.pending, e)
	p.bus.sent.Store(msg, e)
	// The library's own retries would reorder the events.
	e.ack, e.err = p.bus.async.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
	if e.err != nil {
		p.bus.onPublishError(nil, msg, e.err)
	}
}

// onAck runs on the one goroutine that takes all acknowledgements, so echoes keep the stream's order.
func (b *Bus) onAck(_ jetstream.JetStream, msg *nats.Msg, ack *jetstream.PubAck) {
	value, found := b.sent.LoadAndDelete(msg)
	if !found {
		return
	}
	e := value.(*pendingEvent)
	if ack.Duplicate {
		Signal(e.publisher.failed)
		return
	}
	e.publisher.stream.echo(&services.Input{
		Subject: e.subject, Seq: ack.Sequence, Stored: time.Now().UTC(), Body: e.body, Event: e.event,
	})
}

func (b *Bus) onPublishError(_ jetstream.JetStream, msg *nats.Msg, _ error) {
	if value, found := b.sent.LoadAndDelete(msg); found {
		Signal(value.(*pendingEvent).publisher.failed)
	}
}

// Collect takes note of the acknowledgements that have come, and waits only to repair a failure.
func (p *Publisher) Collect(ctx context.Context) error {
	for len(p.pending) > 0 && answered(p.pending[0].ack, p.pending[0].err) {
		if err := p.awaitOldest(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Flush returns once every event has been stored.
func (p *Publisher) Flush(ctx context.Context) error {
	for len(p.pending) > 0 {
		if err := p.awaitOldest(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p *Publisher) awaitOldest(ctx context.Context) error {
	if p.await(ctx, p.pending[0]) != nil {
		return p.repair(ctx)
	}
	p.pending[0] = nil
	p.pending = p.pending[1:]
	return nil
}

// await returns nil once an event's latest attempt has been stored.
func (p *Publisher) await(ctx context.Context, e *pendingEvent) error {
	if e.err != nil {
		return e.err
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case e.err = <-e.ack.Err():
	case ack := <-e.ack.Ok():
		if ack.Duplicate && e.state != nil {
			e.err = errFenced
		} else {
			p.noteStored(e, ack.Sequence)
		}
	}
	return e.err
}

func (p *Publisher) noteStored(e *pendingEvent, seq uint64) {
	p.position = max(p.position, seq)
	if e.state != nil {
		e.state.moveTo(seq)
		e.state.pending = false
	}
}

// answered reports whether waiting for an asynchronous publish would return at once.
func answered(ack jetstream.PubAckFuture, err error) bool {
	return err != nil || ack == nil || len(ack.Ok()) > 0 || len(ack.Err()) > 0
}
