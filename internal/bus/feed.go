package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

const (
	// echoWindow is how long a feed must see only this process's events before it stops reading them back.
	echoWindow = time.Second
	// echoPoll is how often it then checks that nobody else has published.
	echoPoll = 250 * time.Millisecond
)

// Feed follows the end of a stream once for the whole process, and hands each message to the
// cursors that select it. It never waits for a cursor.
//
// Events that this process publishes are echoed into the feed when the stream acknowledges them.
// While they account for every sequence number, nothing is read back or decoded.
type Feed struct {
	stream *Stream
	// hole signals an echo that did not follow on from the position.
	hole         chan struct{}
	echoed, read atomic.Uint64

	mu       sync.Mutex
	position uint64
	// cursors are by market, with those for all markets under "".
	cursors map[string][]*Cursor
}

// NewFeed returns a feed at the present end of the stream.
func NewFeed(ctx context.Context, stream *Stream) (*Feed, error) {
	state, err := stream.State(ctx)
	if err != nil {
		return nil, err
	}
	return &Feed{stream: stream, hole: make(chan struct{}, 1), position: state.LastSeq, cursors: map[string][]*Cursor{}}, nil
}

// Stream returns the stream that the feed follows.
func (f *Feed) Stream() *Stream { return f.stream }

// Position is the sequence number of the newest message seen.
func (f *Feed) Position() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.position
}

// Run follows the stream through every outage, until the context ends or with ErrStreamReset.
func (f *Feed) Run(ctx context.Context) error {
	for {
		_, err := f.end(ctx)
		if err == nil {
			err = f.followStream(ctx)
		}
		if err == nil {
			err = f.followEchoes(ctx)
		}
		if errors.Is(err, ErrStreamReset) {
			return err
		}
		if err != nil {
			slog.Debug("reading again", "stream", f.stream.name, "error", err)
			if Pause(ctx, retryPause) != nil {
				return nil
			}
		}
	}
}

// end returns the stream's last sequence number, which must not be one that the feed has passed.
func (f *Feed) end(ctx context.Context) (uint64, error) {
	position := f.Position()
	state, err := f.stream.State(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && state.LastSeq < position {
		return 0, fmt.Errorf("stream %s %w", f.stream.name, ErrStreamReset)
	}
	return state.LastSeq, err
}

// followStream returns nil once reading has become needless.
func (f *Feed) followStream(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go f.watchReading(ctx, stop)
	return f.stream.read(ctx, f.stream.live, after(Selection{}, f.Position()), true, func(in *services.Input, _ nats.Header) error {
		f.read.Add(1)
		f.take(in)
		return nil
	})
}

// watchReading stops a read that only repeats the echoes, or whose consumer a reconnection has put in doubt.
func (f *Feed) watchReading(ctx context.Context, stop context.CancelCauseFunc) {
	conn := f.stream.live.Conn()
	reconnected := conn.StatusChanged(nats.CONNECTED)
	defer conn.RemoveStatusListener(reconnected)
	for {
		f.echoed.Store(0)
		f.read.Store(0)
		select {
		case <-ctx.Done():
			return
		case <-reconnected:
			stop(errors.New("reconnected"))
		case <-time.After(echoWindow):
			if echoed := f.echoed.Load(); echoed > 0 && f.read.Load() <= echoed {
				stop(errEnough)
			}
		}
	}
}

// followEchoes returns nil once the stream holds something that was not echoed.
func (f *Feed) followEchoes(ctx context.Context) error {
	select {
	case <-f.hole: // from before the reading caught up
	default:
	}
	for {
		end, err := f.end(ctx)
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-f.hole:
			return nil
		case <-time.After(echoPoll):
		}
		if f.Position() < end {
			return nil
		}
	}
}

// echo offers an event that the stream has just acknowledged.
func (f *Feed) echo(in *services.Input) {
	f.echoed.Add(1)
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case in.Seq == f.position+1:
		f.deliver(in)
	case in.Seq > f.position:
		Poke(f.hole)
	}
}

// take accepts a message that was read from the stream.
func (f *Feed) take(in *services.Input) {
	if f.stream.name != TickStream && f.shared(in) {
		// A body that does not decode is left for each core to report.
		if event, err := codec.Decode(in.Body); err == nil {
			in.Event = event
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if in.Seq <= f.position {
		return
	}
	if in.Seq > f.position+1 {
		// Retention overtook the feed. Each cursor finds out from the stream what it has missed.
		for _, cursors := range f.cursors {
			for _, c := range cursors {
				c.box.reset(in.Seq - 1)
			}
		}
	}
	f.deliver(in)
}

// shared reports whether a message is news to several cursors, so that decoding it once saves work.
func (f *Feed) shared(in *services.Input) bool {
	_, market := Split(in.Subject)
	f.mu.Lock()
	defer f.mu.Unlock()
	return in.Seq > f.position && len(f.cursors[market]) > 1
}

func (f *Feed) deliver(in *services.Input) {
	f.position = in.Seq
	kind, market := Split(in.Subject)
	post := func(cursors []*Cursor) {
		for _, c := range cursors {
			if c.selection.hasKind(kind) {
				c.box.put(in)
			}
		}
	}
	post(f.cursors[""])
	if market != "" {
		post(f.cursors[market])
	}
}

func (f *Feed) attach(c *Cursor) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c.box.reset(f.position)
	f.cursors[c.selection.Market] = append(f.cursors[c.selection.Market], c)
}

func (f *Feed) detach(c *Cursor) {
	f.mu.Lock()
	defer f.mu.Unlock()
	market := c.selection.Market
	f.cursors[market] = slices.DeleteFunc(f.cursors[market], func(other *Cursor) bool { return other == c })
}
