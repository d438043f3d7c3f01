package bus

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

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
