package bus

import (
	"context"
	"maps"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// share is the part of a stream that Follow reads: all of it, or the markets that this process has subscribed
// to while other replicas have the rest. The stream's position then passes over the messages of other markets.
type share struct {
	// markets is nil for the whole stream.
	markets []string
	// joins is the stream's when the markets were listed.
	joins uint64
}

// SetMarkets says how many markets the replicas divide among them, or zero if this process is alone.
func (s *Stream) SetMarkets(count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.divided = count
}

// wantedShare needs the lock. A few markets too many are read rather than change the consumer for each new one.
func (s *Stream) wantedShare() share {
	if count := len(s.subscriptions); count == 0 || s.subscriptions[""] != nil || 4*count > 3*s.divided {
		return share{}
	}
	return share{markets: slices.Sorted(maps.Keys(s.subscriptions)), joins: s.joins}
}

// covers reports whether a share has every market that is subscribed to. It needs the lock.
func (s *Stream) covers(sh share) bool { return sh.markets == nil || sh.joins == s.joins }

// after asks for the share's messages that follow a sequence number.
func (sh share) after(seq uint64) jetstream.ConsumerConfig {
	config := Filter{}.after(seq)
	for _, market := range sh.markets {
		config.FilterSubjects = append(config.FilterSubjects, Filter{Market: market}.subjects()...)
	}
	return config
}

// passOthers moves the position toward the stream's end, as far as there is nothing for the share. Only the
// leader can tell that: a consumer's silence may be that of a replica which is behind.
func (s *Stream) passOthers(ctx context.Context, sh share, end uint64) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	next, err := s.nextAfter(ctx, s.Position(), sh.after(0))
	if err != nil {
		return err
	}
	if next != nil {
		end = min(end, next.Sequence-1)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.covers(sh) {
		s.passEvicted()
		s.position = max(s.position, end)
	}
	return nil
}

// passEvicted tells a gap that retention has made from one that other markets have. It needs the lock.
func (s *Stream) passEvicted() { s.jump(max(s.Info().State.FirstSeq, 1) - 1) }
