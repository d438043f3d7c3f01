package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

const (
	// A reader asks for this much ahead, which bounds what the client buffers. The client misses its
	// next request if all that it asked for is taken before the last has returned, and then waits for
	// two heartbeats. So a live reader asks for more than it can take during a pause of a thread.
	scanAhead, followAhead = maxBatch, 16384
	readAheadBytes         = 8 << 20
	readerHeartbeat        = time.Second
	// An abandoned consumer is removed by the server after this long.
	readerLifetime = 30 * time.Second
)

// Stream reads one stream. Readers keep their own positions, so the server holds nothing durable
// for them and nothing is acknowledged.
type Stream struct {
	name   string
	js     jetstream.JetStream
	live   jetstream.JetStream
	handle jetstream.Stream
}

// Name is the stream's name in JetStream.
func (s *Stream) Name() string { return s.name }

// State returns the stream's bounds and size.
func (s *Stream) State(ctx context.Context) (jetstream.StreamState, error) {
	// A fresh handle, because Info on a shared one is not safe for concurrent use.
	stream, err := s.js.Stream(ctx, s.name)
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("stream %s: %w", s.name, err)
	}
	return stream.CachedInfo().State, nil
}

// StoredAt returns when the stream took a message.
func (s *Stream) StoredAt(ctx context.Context, seq uint64) (time.Time, error) {
	msg, err := s.handle.GetMsg(ctx, seq)
	if err != nil {
		return time.Time{}, fmt.Errorf("message %d of stream %s: %w", seq, s.name, err)
	}
	return msg.Time, nil
}

// Since visits in order what is stored on a subject, which may have wildcards, from a time on.
func (s *Stream) Since(ctx context.Context, subject string, since time.Time, visit func(*services.Input) error) error {
	config := jetstream.ConsumerConfig{FilterSubject: subject}
	if !since.IsZero() {
		config.DeliverPolicy, config.OptStartTime = jetstream.DeliverByStartTimePolicy, &since
	}
	return s.scan(ctx, config, func(in *services.Input, _ nats.Header) error { return visit(in) })
}

func after(selection Selection, seq uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{FilterSubjects: selection.filters(), DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: seq + 1}
}

func newest(selection Selection) jetstream.ConsumerConfig {
	filters := selection.filters()
	if filters == nil {
		filters = []string{"vol.>"}
	}
	return jetstream.ConsumerConfig{FilterSubjects: filters, DeliverPolicy: jetstream.DeliverLastPerSubjectPolicy}
}

// errEnough ends a read early, and is not a failure.
var errEnough = errors.New("read enough")

type visitor func(*services.Input, nats.Header) error

// scan visits the messages that were stored when it began.
func (s *Stream) scan(ctx context.Context, config jetstream.ConsumerConfig, visit visitor) error {
	return s.read(ctx, s.js, config, false, visit)
}

// read visits messages in order, through a consumer of its own, until the first doubt that it has
// seen them all. visit is never running once it has returned.
func (s *Stream) read(ctx context.Context, js jetstream.JetStream, config jetstream.ConsumerConfig, follow bool, visit visitor) error {
	config.AckPolicy, config.Replicas, config.MemoryStorage, config.InactiveThreshold = jetstream.AckNonePolicy, 1, true, readerLifetime
	createCtx, cancel := context.WithTimeout(ctx, requestTimeout)
	consumer, err := js.CreateConsumer(createCtx, s.name, config)
	cancel()
	if err != nil {
		return fmt.Errorf("read stream %s: %w", s.name, err)
	}
	info := consumer.CachedInfo()
	defer func() {
		// No need to wait for an answer: the server removes idle consumers anyway.
		_ = js.Conn().PublishRequest(strings.Join([]string{"$JS.API.CONSUMER.DELETE", s.name, info.Name}, "."), js.Conn().NewInbox(), nil)
	}()
	if !follow && info.NumPending == 0 {
		return nil
	}

	r := &reading{visit: visit, follow: follow, total: info.NumPending}
	r.ctx, r.end = context.WithCancelCause(ctx)
	ahead := scanAhead
	if follow {
		ahead = followAhead
	}
	consuming, err := consumer.Consume(r.take,
		jetstream.PullMaxMessagesWithBytesLimit(ahead, readAheadBytes),
		jetstream.PullHeartbeat(readerHeartbeat), jetstream.PullExpiry(10*readerHeartbeat),
		jetstream.ConsumeErrHandler(r.fail))
	if err != nil {
		r.end(err)
	} else {
		defer consuming.Stop()
	}
	<-r.ctx.Done()
	r.visiting.Lock()
	defer r.visiting.Unlock()
	if err := context.Cause(r.ctx); !errors.Is(err, errEnough) {
		return fmt.Errorf("read stream %s: %w", s.name, err)
	}
	return nil
}

// reading is the state of one read.
type reading struct {
	ctx          context.Context
	end          context.CancelCauseFunc
	visit        visitor
	follow       bool
	total, count uint64
	visiting     sync.Mutex
	// moved is set by each message, and cleared by a missed heartbeat.
	moved atomic.Bool
}

// fail ends the read. A scan outlasts one missed heartbeat, after which the client asks again.
func (r *reading) fail(_ jetstream.ConsumeContext, err error) {
	if r.follow || !errors.Is(err, jetstream.ErrNoHeartbeat) || !r.moved.Swap(false) {
		r.end(err)
	}
}

func (r *reading) take(msg jetstream.Msg) {
	r.visiting.Lock()
	defer r.visiting.Unlock()
	if r.ctx.Err() != nil {
		return
	}
	r.count++
	r.moved.Store(true)
	meta, err := msg.Metadata()
	if err == nil && meta.Sequence.Consumer != r.count {
		err = errors.New("a delivery went missing")
	}
	if err == nil {
		err = r.visit(&services.Input{Subject: msg.Subject(), Seq: meta.Sequence.Stream, Stored: meta.Timestamp.UTC(), Body: msg.Data()}, msg.Headers())
	}
	if err == nil && !r.follow && (r.count == r.total || meta.NumPending == 0) {
		err = errEnough
	}
	if err != nil {
		r.end(err)
	}
}
