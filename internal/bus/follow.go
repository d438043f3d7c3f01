package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

const (
	// pollInterval is how often Follow asks where the stream ends.
	pollInterval = 250 * time.Millisecond
	// echoWindow is how long a stream must get only this process's events before its consumer is stopped.
	echoWindow = time.Second
	// A newly elected leader may not have applied its whole log yet. So a replicated stream counts as
	// reset only once it has been too short for this long.
	resetDoubt = 3 * time.Second
)

// Position is the sequence number of the newest message that has been delivered.
func (s *Stream) Position() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.position
}

// CurrentAt is a time by which all that the stream had stored has been delivered to the
// subscriptions. It falls behind the clock while JetStream does not answer.
func (s *Stream) CurrentAt() time.Time { return time.Unix(0, s.currentAt.Load()) }

// Follow delivers each new message to the subscriptions that want it, and never waits for one. It
// goes on through every outage, until the context ends or it returns ErrStreamReset.
//
// Messages come by one consumer for the whole process, which asks for its share alone. This process's own events are also echoed
// when the stream acknowledges them, and while those account for every sequence number there is no
// consumer, so nothing is read back or decoded. A poll of the stream's end notices what both miss.
func (s *Stream) Follow(ctx context.Context) error {
	f := &follower{Stream: s}
	defer f.stopConsumer()
	polls := time.NewTicker(pollInterval)
	defer polls.Stop()
	for {
		err := f.poll(ctx)
		if errors.Is(err, ErrStreamReset) {
			return err
		}
		if err != nil {
			slog.Debug("reading again", "stream", s.name, "error", err)
		}
		for waiting := !f.fetching; waiting; {
			select {
			case <-ctx.Done():
				return nil
			case <-s.wanted:
				if err == nil {
					f.startConsumer(ctx)
				}
			case <-polls.C:
				waiting = false
			}
		}
	}
}

// follower is the state of Follow.
type follower struct {
	*Stream
	// goal is where the stream ended at goalAt. It stands until the position has reached it.
	goal   uint64
	goalAt time.Time
	// polled is the position after the last poll.
	polled     uint64
	shortSince time.Time
	// fetching is set while messages are fetched one by one, because the consumer brings none.
	fetching bool

	// cancel is nil while there is no consumer. ended is closed when it has stopped.
	cancel      context.CancelFunc
	ended       chan struct{}
	windowStart time.Time
	// share is what the last consumer asked for.
	share share
}

func (f *follower) poll(ctx context.Context) error {
	wasFetching := f.fetching
	f.fetching = false
	now := time.Now()
	end, err := f.end(ctx)
	if err != nil {
		return err
	}
	if f.skipTo(end) {
		f.stopConsumer()
		f.currentAt.Store(now.UnixNano())
		return nil
	}
	f.narrowConsumer()
	if f.share.markets != nil && f.Position() < f.goal {
		if err := f.passOthers(ctx, f.share, end); err != nil {
			return err
		}
	}
	position := f.Position()
	behind := position < f.goal
	switch {
	case position >= end:
		f.currentAt.Store(now.UnixNano())
	case !behind && !f.goalAt.IsZero():
		f.currentAt.Store(f.goalAt.UnixNano())
	}
	if !behind {
		f.goal = end
		f.goalAt = now
	}
	if behind || f.cancel != nil {
		f.startConsumer(ctx)
	}
	f.stopNeedlessConsumer()
	if position == f.polled && (behind || wasFetching && position < end) {
		err = f.fetch(ctx, end)
	}
	f.polled = f.Position()
	return err
}

// end returns the stream's last sequence number, which must not be one that has been passed.
func (f *follower) end(ctx context.Context) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	position := f.Position()
	state, err := f.State(ctx)
	short := errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && state.LastSeq < position
	if !short {
		f.shortSince = time.Time{}
		return state.LastSeq, err
	}
	if f.shortSince.IsZero() {
		f.shortSince = time.Now()
	}
	if f.Info().Config.Replicas > 1 && time.Since(f.shortSince) < resetDoubt {
		return 0, errNoLeader
	}
	return 0, fmt.Errorf("stream %s %w", f.name, ErrStreamReset)
}

// skipTo moves the position to the stream's end if nobody has subscribed, and reports whether it has.
func (s *Stream) skipTo(end uint64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.subscriptions) > 0 {
		return false
	}
	s.position = max(s.position, end)
	return true
}

// narrowConsumer has a consumer replaced that brings other markets than are now wanted.
func (f *follower) narrowConsumer() {
	f.mu.Lock()
	wanted := f.wantedShare()
	f.mu.Unlock()
	if f.cancel != nil && !slices.Equal(wanted.markets, f.share.markets) {
		f.cancel()
		<-f.ended
	}
}

// startConsumer starts a consumer after the position, unless one is running that brings all that is wanted.
func (f *follower) startConsumer(ctx context.Context) {
	f.mu.Lock()
	covered := f.covers(f.share)
	f.mu.Unlock()
	if covered && f.cancel != nil && !Closed(f.ended) {
		return
	}
	f.stopConsumer()
	f.mu.Lock()
	share := f.wantedShare()
	f.mu.Unlock()
	f.share = share
	ctx, f.cancel = context.WithCancel(ctx)
	ended := make(chan struct{})
	f.ended = ended
	f.windowStart = time.Now()
	go func() {
		defer close(ended)
		err := f.consume(ctx, share.after(f.Position()), &consumer{
			endless: true,
			visit: func(in *services.Input, _ nats.Header) error {
				f.consumed.Add(1)
				f.receive(in, share)
				return nil
			},
		})
		slog.Debug("the consumer has ended", "stream", f.name, "error", err)
	}()
}

func (f *follower) stopConsumer() {
	if f.cancel != nil {
		f.cancel()
		<-f.ended
		f.cancel = nil
	}
}

// stopNeedlessConsumer stops a consumer that has only repeated the echoes.
func (f *follower) stopNeedlessConsumer() {
	if time.Since(f.windowStart) < echoWindow {
		return
	}
	f.windowStart = time.Now()
	echoed := f.echoed.Swap(0)
	consumed := f.consumed.Swap(0)
	if f.share.markets == nil && echoed > 0 && consumed <= echoed && f.Position() >= f.goal {
		f.stopConsumer()
	}
}

// fetch asks the stream's leader for messages one by one, for the length of a poll. It keeps ticks
// flowing after a node has died, when no consumer can be created until the cluster has a new leader too.
func (f *follower) fetch(ctx context.Context, end uint64) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	for began := time.Now(); f.Position() < end && time.Since(began) < pollInterval; {
		msg, err := f.handle.GetMsg(ctx, f.Position()+1, jetstream.WithGetMsgSubject("vol.>"))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			// The rest has been purged.
			f.mu.Lock()
			f.jump(end)
			f.mu.Unlock()
			return nil
		}
		if err != nil {
			return err
		}
		f.receive(inputOf(msg), share{})
	}
	f.fetching = true
	return nil
}

// echo offers an event that the stream has just acknowledged.
func (s *Stream) echo(in *services.Input) {
	s.echoed.Add(1)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case in.Seq == s.position+1:
		s.deliver(in)
	case in.Seq > s.position && len(s.subscriptions) > 0:
		Signal(s.wanted) // Somebody else has published.
	}
}

// receive takes the next message of a share. If that lacks a market, the position stays for its successor.
func (s *Stream) receive(in *services.Input, from share) {
	if s.name != TickStream && s.shared(in) {
		// A body that does not decode is left for each core to report.
		if event, err := codec.Decode(in.Body); err == nil {
			in.Event = event
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if in.Seq <= s.position || !s.covers(from) {
		return
	}
	if from.markets == nil {
		s.jump(in.Seq - 1)
	} else {
		s.passEvicted()
	}
	if in.Seq > s.position {
		s.deliver(in)
	}
}

// shared reports whether a message is news to several subscriptions, so that decoding it once saves work.
func (s *Stream) shared(in *services.Input) bool {
	_, market := services.Split(in.Subject)
	s.mu.Lock()
	defer s.mu.Unlock()
	return in.Seq > s.position && len(s.subscriptions[market]) > 1
}

// jump passes over messages that retention has removed. Each subscription then finds out from the
// stream what it has missed.
func (s *Stream) jump(to uint64) {
	if to <= s.position {
		return
	}
	s.position = to
	for _, subscriptions := range s.subscriptions {
		for _, sub := range subscriptions {
			sub.reset(to)
		}
	}
}

func (s *Stream) deliver(in *services.Input) {
	s.position = in.Seq
	kind, market := services.Split(in.Subject)
	for _, sub := range s.subscriptions[""] {
		sub.offer(kind, in)
	}
	if market == "" {
		return
	}
	for _, sub := range s.subscriptions[market] {
		sub.offer(kind, in)
	}
}
