package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

// Stream is one JetStream stream. This file reads what it holds, and follow.go what arrives.
// Readers keep their own positions, so the server holds nothing durable for them and nothing is
// acknowledged.
type Stream struct {
	name string
	// js carries requests and bulk reads, and live the messages that Follow waits for.
	js, live jetstream.JetStream
	handle   jetstream.Stream

	// info is the server's last description of the stream.
	info atomic.Pointer[jetstream.StreamInfo]
	// byID says which of the fences of fence.go the stream can check.
	byID atomic.Bool
	// currentAt is a Unix time in nanoseconds: all that was stored by then has been delivered.
	currentAt atomic.Int64
	// wanted signals that Follow may need a consumer.
	wanted           chan struct{}
	echoed, consumed atomic.Uint64

	mu       sync.Mutex
	position uint64
	// subscriptions are by market, with those for all markets under "".
	subscriptions map[string][]*Subscription
	// joins counts the times that a market has gained its first subscription, and divided is as SetMarkets has it.
	joins   uint64
	divided int
}

func openStream(ctx context.Context, name string, js, live jetstream.JetStream) (*Stream, error) {
	s := &Stream{
		name: name, js: js, live: live,
		wanted: make(chan struct{}, 1), subscriptions: map[string][]*Subscription{},
	}
	var err error
	if s.handle, err = js.Stream(ctx, name); err != nil {
		return nil, fmt.Errorf("open stream %s: %w", name, err)
	}
	state, err := s.State(ctx)
	if err != nil {
		return nil, err
	}
	s.position = state.LastSeq
	s.currentAt.Store(time.Now().UnixNano())
	return s, nil
}

// Name is the stream's name in JetStream.
func (s *Stream) Name() string { return s.name }

// State asks the stream's leader for its bounds and size.
func (s *Stream) State(ctx context.Context) (jetstream.StreamState, error) {
	// A fresh handle, because Info on a shared one is not safe for concurrent use.
	stream, err := s.js.Stream(ctx, s.name)
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("stream %s: %w", s.name, err)
	}
	info := stream.CachedInfo()
	if info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == "") {
		// During an election any replica answers, however far behind it is.
		return jetstream.StreamState{}, fmt.Errorf("stream %s: %w", s.name, errNoLeader)
	}
	s.info.Store(info)
	s.byID.Store(fencesByID(s.js.Conn(), &info.Config))
	return info.State, nil
}

// Info is the stream as the server last described it, which Follow keeps fresh. Nobody may change it.
func (s *Stream) Info() *jetstream.StreamInfo { return s.info.Load() }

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
		config.DeliverPolicy = jetstream.DeliverByStartTimePolicy
		config.OptStartTime = &since
	}
	return s.scan(ctx, config, func(in *services.Input, _ nats.Header) error { return visit(in) })
}

// Newest returns the last message of each subject that passes a filter.
func (s *Stream) Newest(ctx context.Context, filter Filter) (inputs []*services.Input, err error) {
	err = s.scan(ctx, filter.newest(), func(in *services.Input, _ nats.Header) error {
		inputs = append(inputs, in)
		return nil
	})
	return inputs, err
}

const (
	// A consumer asks for this much ahead, which bounds what the client buffers. The client misses its
	// next request if all that it asked for is taken before the last has returned, and then waits for
	// two heartbeats. So a live one asks for more than it can take during a pause of a thread.
	scanAhead         = maxBatch
	followAhead       = 16384
	readAheadBytes    = 8 << 20
	consumerHeartbeat = time.Second
	// replicaPause is how long a replica that is behind gets to catch up.
	replicaPause = 20 * time.Millisecond
	scanAttempts = 5
	// An abandoned consumer is removed by the server after this long.
	consumerLifetime = 30 * time.Second
)

// errEnough ends a read early, and is not a failure.
var errEnough = errors.New("read enough")

type visitor func(*services.Input, nats.Header) error

// scan visits the messages that were stored when it began.
func (s *Stream) scan(ctx context.Context, config jetstream.ConsumerConfig, visit visitor) error {
	if s.Info().Config.Replicas == 1 && !olderThan(s.js.Conn(), 15) {
		return s.consume(ctx, config, &consumer{visit: visit})
	}
	// A consumer may stop short: NATS 2.10 counts too few messages for several filters, and in a cluster
	// it may be on a replica that is behind. So the stream's leader has the last word.
	state, err := s.State(ctx)
	if err != nil {
		return err
	}
	last := max(config.OptStartSeq, 1) - 1
	enough := false
	noting := func(in *services.Input, header nats.Header) error {
		if in.Seq <= last {
			return nil // A replica that has not reached the start begins at its own end.
		}
		last = in.Seq
		err := visit(in, header)
		enough = errors.Is(err, errEnough)
		return err
	}
	for attempt := 1; ; attempt++ {
		err := s.consume(ctx, config, &consumer{visit: noting})
		if errors.Is(err, nats.ErrNoResponders) && attempt < scanAttempts {
			continue // This node had not yet heard of the new consumer on another.
		}
		if err != nil || enough || last >= state.LastSeq || last == 0 && config.OptStartTime != nil {
			return err
		}
		next, err := s.nextAfter(ctx, last, config)
		if err != nil || next == nil || next.Sequence > state.LastSeq {
			return err
		}
		// Taking the leader's copy makes progress, whatever the next consumer does.
		if err := noting(inputOf(next), next.Header); err != nil {
			if enough {
				return nil
			}
			return err
		}
		config.DeliverPolicy = jetstream.DeliverByStartSequencePolicy
		config.OptStartSeq = last + 1
		config.OptStartTime = nil
		if err := Pause(ctx, replicaPause); err != nil {
			return err
		}
	}
}

// nextAfter asks the leader for the first message after a sequence number that a consumer would get.
// It is nil if there is none.
func (s *Stream) nextAfter(
	ctx context.Context, seq uint64, config jetstream.ConsumerConfig,
) (*jetstream.RawStreamMsg, error) {
	subjects := config.FilterSubjects
	if len(subjects) == 0 {
		subjects = []string{cmp.Or(config.FilterSubject, "vol.>")}
	}
	var next *jetstream.RawStreamMsg
	for _, subject := range subjects {
		msg, err := s.handle.GetMsg(ctx, seq+1, jetstream.WithGetMsgSubject(subject))
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
		case err != nil:
			return nil, fmt.Errorf("read stream %s: %w", s.name, err)
		case next == nil || msg.Sequence < next.Sequence:
			next = msg
		}
	}
	return next, nil
}

func inputOf(msg *jetstream.RawStreamMsg) *services.Input {
	return &services.Input{Subject: msg.Subject, Seq: msg.Sequence, Stored: msg.Time.UTC(), Body: msg.Data}
}

// consumer is the state of one read through an ephemeral JetStream consumer.
type consumer struct {
	visit visitor
	// endless keeps it waiting for new messages. Otherwise it ends after total.
	endless      bool
	total, count uint64

	ctx      context.Context
	end      context.CancelCauseFunc
	visiting sync.Mutex
	// moved is set by each message, and cleared by a missed heartbeat.
	moved atomic.Bool
}

// consume visits messages in order until the first doubt that it has seen them all. The visitor
// is never running once it has returned.
func (s *Stream) consume(ctx context.Context, config jetstream.ConsumerConfig, c *consumer) error {
	js := s.js
	ahead := scanAhead
	if c.endless {
		js = s.live
		ahead = followAhead
	}
	config.AckPolicy = jetstream.AckNonePolicy
	config.Replicas = 1
	config.MemoryStorage = true
	config.InactiveThreshold = consumerLifetime
	createCtx, cancel := context.WithTimeout(ctx, requestTimeout)
	created, err := js.CreateConsumer(createCtx, s.name, config)
	cancel()
	if err != nil {
		return fmt.Errorf("read stream %s: %w", s.name, err)
	}
	info := created.CachedInfo()
	defer func() {
		// No need to wait for an answer: the server removes idle consumers anyway.
		_ = js.Conn().PublishRequest("$JS.API.CONSUMER.DELETE."+s.name+"."+info.Name, js.Conn().NewInbox(), nil)
	}()
	c.total = info.NumPending
	if !c.endless && c.total == 0 {
		return nil
	}

	c.ctx, c.end = context.WithCancelCause(ctx)
	consuming, err := created.Consume(c.take,
		jetstream.PullMaxMessagesWithBytesLimit(ahead, readAheadBytes),
		jetstream.PullHeartbeat(consumerHeartbeat), jetstream.PullExpiry(10*consumerHeartbeat),
		jetstream.ConsumeErrHandler(c.fail))
	if err != nil {
		c.end(err)
	} else {
		defer consuming.Stop()
	}
	<-c.ctx.Done()
	c.visiting.Lock()
	defer c.visiting.Unlock()
	if err := context.Cause(c.ctx); !errors.Is(err, errEnough) {
		return fmt.Errorf("read stream %s: %w", s.name, err)
	}
	return nil
}

// fail ends the read. A scan outlasts one missed heartbeat, after which the client asks again.
func (c *consumer) fail(_ jetstream.ConsumeContext, err error) {
	if c.endless || !errors.Is(err, jetstream.ErrNoHeartbeat) || !c.moved.Swap(false) {
		c.end(err)
	}
}

func (c *consumer) take(msg jetstream.Msg) {
	c.visiting.Lock()
	defer c.visiting.Unlock()
	if c.ctx.Err() != nil {
		return
	}
	c.count++
	c.moved.Store(true)
	meta, err := msg.Metadata()
	if err != nil {
		c.end(err)
		return
	}
	if meta.Sequence.Consumer != c.count {
		c.end(errors.New("a delivery went missing"))
		return
	}
	in := &services.Input{Subject: msg.Subject(), Seq: meta.Sequence.Stream, Stored: meta.Timestamp.UTC(), Body: msg.Data()}
	if err := c.visit(in, msg.Headers()); err != nil {
		c.end(err)
	} else if !c.endless && (c.count == c.total || meta.NumPending == 0) {
		c.end(errEnough)
	}
}
