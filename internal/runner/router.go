package runner

import (
	"bytes"
	"context"
	"encoding/binary"
	"strconv"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// router runs a worker's batches through Watermill, and is the subscriber and the publisher at its ends.
//
// A message holds one batch of stored events. The handler applies them and returns a message for each
// event that the core gives, Watermill publishes those, and its acknowledgement lets the worker move
// on. One message is in the router at a time, which keeps the order. Its middleware times the handler,
// recovers from a panic, and repeats a failed Flush.
//
// Ticks do not come this way. The router passes each message through three goroutines, which would
// cost a tick more than its fit does.
type router struct {
	worker   *worker
	messages chan *message.Message
	ended    chan struct{}
	// failure is why the last message was not acknowledged.
	failure error
	// These spare parsing a payload whose event this process has in memory: an input's by its sequence
	// number, and an output's by its message's UUID. They last for one batch.
	decoded map[uint64]events.Event
	encoded map[string]events.Event
}

func (w *worker) startRouter(ctx context.Context) error {
	inner, err := message.NewRouter(message.RouterConfig{}, watermill.NopLogger{})
	if err != nil {
		return err
	}
	r := &router{
		worker: w, messages: make(chan *message.Message), ended: make(chan struct{}),
		decoded: map[uint64]events.Event{}, encoded: map[string]events.Event{},
	}
	timer := w.runner.options.Metrics.watermill
	inner.AddMiddleware(r.keepFailure, timer.Middleware, r.retry().Middleware, middleware.Recoverer)
	inner.AddHandler(w.service.Name, w.stream.Name(), r, w.runner.bus.StreamOf(w.service.Outputs).Name(), r, r.handle)
	w.router = r
	go func() {
		defer close(r.ended)
		// It must outlive ctx, so that it answers the last message. Run fails only if Subscribe does.
		_ = inner.Run(context.WithoutCancel(ctx))
	}()
	return nil
}

// deliver returns once Watermill has handled a batch and published its events.
func (r *router) deliver(ctx context.Context, inputs []*services.Input) error {
	if r.worker.service.Unrepeatable {
		if err := r.worker.confirmLease(ctx); err != nil {
			return err
		}
	}
	defer clear(r.decoded)
	defer clear(r.encoded)
	for _, in := range inputs {
		if in.Event != nil {
			r.decoded[in.Seq] = in.Event
		}
	}
	id := strconv.FormatUint(inputs[len(inputs)-1].Seq, 10)
	buffer := payloads.Get().(*[]byte)
	defer payloads.Put(buffer)
	*buffer = appendBatch((*buffer)[:0], inputs)
	msg := message.NewMessageWithContext(ctx, id, *buffer)
	r.messages <- msg
	select {
	case <-msg.Acked():
		return r.worker.endBatch(ctx, true)
	case <-msg.Nacked():
		return r.failure
	}
}

func (r *router) handle(msg *message.Message) ([]*message.Message, error) {
	outputs, err := r.worker.compute(msg.Context(), parseBatch(msg.Payload, r.decoded))
	var produced []*message.Message
	for i, event := range outputs {
		if body := r.worker.encode(event); body != nil {
			id := msg.UUID + "." + strconv.Itoa(i)
			r.encoded[id] = event
			produced = append(produced, message.NewMessageWithContext(msg.Context(), id, body))
		}
	}
	return produced, err
}

// Subscribe makes the router a message.Subscriber.
func (r *router) Subscribe(context.Context, string) (<-chan *message.Message, error) {
	return r.messages, nil
}

// Publish makes the router a message.Publisher, on the worker's fenced one.
func (r *router) Publish(_ string, messages ...*message.Message) error {
	r.failure = guard(func() error { return r.publish(messages[0].Context(), messages) })
	return r.failure
}

func (r *router) publish(ctx context.Context, messages []*message.Message) error {
	outputs := make([]events.Event, len(messages))
	for i, msg := range messages {
		outputs[i] = r.encoded[msg.UUID]
	}
	if err := r.worker.saveOutbox(ctx, outputs); err != nil {
		return err
	}
	for i, msg := range messages {
		if err := r.worker.publish(ctx, outputs[i], msg.Payload); err != nil {
			return err
		}
	}
	return nil
}

// Close has nothing to do: the worker owns the subscription and the publisher.
func (*router) Close() error { return nil }

// stop ends Watermill's router, which runs for as long as its subscriber's channel is open.
func (r *router) stop() {
	close(r.messages)
	<-r.ended
}

func (r *router) keepFailure(next message.HandlerFunc) message.HandlerFunc {
	return func(msg *message.Message) ([]*message.Message, error) {
		produced, err := next(msg)
		r.failure = err
		return produced, err
	}
}

// retry repeats a failed Flush until it succeeds.
func (r *router) retry() middleware.Retry {
	return middleware.Retry{
		MaxRetries: -1, InitialInterval: 100 * time.Millisecond, MaxInterval: 2 * time.Second,
		Multiplier: 1.5, RandomizationFactor: 0.2,
		ShouldRetry: func(attempt middleware.RetryParams) bool { return r.worker.retriesFlush(attempt.Err) },
	}
}

// In a payload each input is its sequence number, the time it was stored, the lengths of its subject
// and its body, and then those two. It never leaves the process.
const inputHeaderSize = 8 + 8 + 4 + 4

var payloads = sync.Pool{New: func() any { return new([]byte) }}

func appendBatch(payload []byte, inputs []*services.Input) []byte {
	for _, in := range inputs {
		payload = binary.BigEndian.AppendUint64(payload, in.Seq)
		payload = binary.BigEndian.AppendUint64(payload, uint64(in.Stored.UnixNano()))
		payload = binary.BigEndian.AppendUint32(payload, uint32(len(in.Subject)))
		payload = binary.BigEndian.AppendUint32(payload, uint32(len(in.Body)))
		payload = append(payload, in.Subject...)
		payload = append(payload, in.Body...)
	}
	return payload
}

// parseBatch gives an input its event if that is known. Otherwise it copies the body, so that a core which
// keeps one does not keep its whole batch.
func parseBatch(payload message.Payload, decoded map[uint64]events.Event) []*services.Input {
	var inputs []*services.Input
	for len(payload) > 0 {
		subjectEnd := inputHeaderSize + int(binary.BigEndian.Uint32(payload[16:]))
		bodyEnd := subjectEnd + int(binary.BigEndian.Uint32(payload[20:]))
		in := &services.Input{
			Seq:     binary.BigEndian.Uint64(payload),
			Stored:  time.Unix(0, int64(binary.BigEndian.Uint64(payload[8:]))).UTC(),
			Subject: string(payload[inputHeaderSize:subjectEnd]),
		}
		if in.Event = decoded[in.Seq]; in.Event == nil {
			in.Body = bytes.Clone(payload[subjectEnd:bodyEnd])
		}
		inputs = append(inputs, in)
		payload = payload[bodyEnd:]
	}
	return inputs
}
