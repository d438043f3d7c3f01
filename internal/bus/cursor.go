package bus

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

// Cursor gives one reader its selection of a stream, in order and in bounded batches: from the feed
// while it keeps up, and from the stream itself while it is behind.
type Cursor struct {
	feed      *Feed
	selection Selection
	position  uint64
	box       mailbox
}

// Batch is the messages that one call of Next found.
type Batch struct {
	Inputs []*services.Input
	// Evicted counts the messages, selected or not, that retention removed before they were read.
	Evicted uint64
}

// Cursor starts after a sequence number. With newestOnly it skips each message that a later one on
// the same subject has replaced.
func (f *Feed) Cursor(selection Selection, after uint64, newestOnly bool) *Cursor {
	c := &Cursor{feed: f, selection: selection, position: after, box: mailbox{ready: make(chan struct{}, 1)}}
	if newestOnly {
		c.box.newest = map[string]*services.Input{}
	}
	f.attach(c)
	return c
}

// Close detaches the cursor from its feed.
func (c *Cursor) Close() { c.feed.detach(c) }

// Ready signals that Next may have something new.
func (c *Cursor) Ready() <-chan struct{} { return c.box.ready }

// Wake makes the cursor ready, whether or not there is anything new.
func (c *Cursor) Wake() { Poke(c.box.ready) }

// Position is the sequence number up to which everything selected has been returned.
func (c *Cursor) Position() uint64 { return c.position }

// Behind reports whether the next batch must come from the stream.
func (c *Cursor) Behind() bool {
	c.feed.mu.Lock()
	defer c.feed.mu.Unlock()
	return c.position < c.box.floor
}

// Next returns what is there now, which may be nothing. After an error it can be called again.
func (c *Cursor) Next(ctx context.Context) (Batch, error) {
	if inputs, live := c.takeLive(); live {
		return Batch{Inputs: inputs}, nil
	}
	defer Poke(c.box.ready)
	return c.readPage(ctx)
}

func (c *Cursor) takeLive() (inputs []*services.Input, live bool) {
	c.feed.mu.Lock()
	defer c.feed.mu.Unlock()
	if c.position < c.box.floor {
		return nil, false
	}
	select {
	case <-c.box.ready:
	default:
	}
	inputs = c.box.take(c.position)
	end := c.feed.position
	if len(c.box.queue) > 0 {
		end = c.box.queue[0].Seq - 1
		Poke(c.box.ready)
	}
	c.position = max(c.position, end)
	return inputs, true
}

func (c *Cursor) readPage(ctx context.Context) (Batch, error) {
	stream, newestOnly := c.feed.stream, c.box.newest != nil
	state, err := stream.State(ctx)
	if err != nil {
		return Batch{}, err
	}
	var batch Batch
	config := newest(c.selection)
	if !newestOnly {
		config = after(c.selection, c.position)
		batch.Evicted = max(state.FirstSeq, c.position+1) - (c.position + 1)
	}
	end, bytes := state.LastSeq, 0
	err = stream.scan(ctx, config, func(in *services.Input, _ nats.Header) error {
		if in.Seq <= c.position {
			return nil
		}
		batch.Inputs = append(batch.Inputs, in)
		end, bytes = max(end, in.Seq), bytes+len(in.Body)
		if !newestOnly && (len(batch.Inputs) == maxBatch || bytes > maxHeldBytes) {
			end = in.Seq
			return errEnough
		}
		return nil
	})
	if err != nil {
		return Batch{}, err
	}
	c.position = max(c.position, end)
	return batch, nil
}

// Bookmark is a reader's place in a stream, in a form that survives the loss of the stream's end.
type Bookmark struct {
	// Seq and Stored are those of the last message taken.
	Seq    uint64
	Stored time.Time
	// Passed is how far the stream is known to hold nothing more for the reader.
	Passed uint64
}

// clockSlack allows for echoed events, which are stamped by this machine's clock and not the server's.
const clockSlack = 2 * time.Second

// Resume returns the sequence number after which to read on. After a power loss a stream may have
// given the bookmark's number to a later message; then the place is found by time, and rewound is true.
func (s *Stream) Resume(ctx context.Context, mark Bookmark) (seq uint64, rewound bool, err error) {
	state, err := s.State(ctx)
	if err != nil {
		return 0, false, err
	}
	rewound = mark.Seq > state.LastSeq
	if !rewound && !mark.Stored.IsZero() {
		stored, err := s.StoredAt(ctx, mark.Seq)
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return 0, false, err
		}
		rewound = stored.After(mark.Stored.Add(clockSlack))
	}
	if !rewound {
		return max(mark.Seq, min(mark.Passed, max(state.FirstSeq, 1)-1)), false, nil
	}
	if mark.Stored.IsZero() {
		return max(state.FirstSeq, 1) - 1, true, nil
	}
	seq, err = s.LastBefore(ctx, mark.Stored.Add(time.Nanosecond))
	return min(seq, mark.Seq), true, err
}

// LastBefore returns the sequence number that precedes the first message stored at or after a time.
func (s *Stream) LastBefore(ctx context.Context, at time.Time) (uint64, error) {
	state, err := s.State(ctx)
	if err != nil {
		return 0, err
	}
	seq := state.LastSeq
	err = s.Since(ctx, "", at, func(in *services.Input) error {
		seq = in.Seq - 1
		return errEnough
	})
	return seq, err
}
