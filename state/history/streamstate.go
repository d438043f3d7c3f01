package history

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// The stream has no index and may have lost its start, so two facts about the smile service tell
// when enough has been read. It publishes every node again between two rounds, which are the Forwards
// events that overtake none. And it repeats an event that retention has removed, so the first round of a
// reading may be such a repeat, out of its place, but no later one is.

// StateAt tries ever longer stretches of the stream, the last of which is all of it.
func (s stream) StateAt(ctx context.Context, query StateQuery) (*State, error) {
	if err := query.check(); err != nil {
		return nil, err
	}
	starts := []time.Time{query.At.Add(-storedEarly), query.At.Add(-time.Hour), {}}
	var state *State
	var err error
	for _, since := range starts {
		state, err = s.surfaceSince(ctx, query, since)
		if !errors.Is(err, ErrBeyondReach) {
			break
		}
	}
	if err != nil || query.SkipLMM {
		return state, err
	}
	for _, since := range starts {
		state.LMM, err = s.lastLMM(ctx, query, since)
		if err != nil {
			return nil, err
		}
		if state.LMM != nil {
			break
		}
	}
	return state, nil
}

// curves is what a reading found of the Forwards events around a time.
type curves struct {
	// last is the one in force, and next the first round after it.
	last, next *events.Forwards
	// rounds counts those up to last, and whole says that the newest of them came with all its smiles.
	rounds int
	whole  bool
	// third is the third round read. A node that first appears with it or after it was missing from the
	// whole cube that followed the second, and so is new.
	third *events.Forwards
}

// coversEveryNode reports whether every node has an event in the reading.
func (c curves) coversEveryNode() bool {
	return c.rounds > 2 || c.rounds == 2 && (c.whole || c.next != nil)
}

func (s stream) curvesSince(ctx context.Context, query StateQuery, since time.Time) (curves, error) {
	var found curves
	past := false
	subject := (&events.Forwards{Market: query.Market}).Subject()
	err := readEvents(ctx, s, subject, since, func(event *events.Forwards) error {
		past = past || query.excludes(event.Time, event.Seq)
		if !past {
			found.last = event
		}
		if event.Overtakes {
			return nil
		}
		if found.rounds == 2 {
			found.third = event
		}
		if past {
			found.next = event
			return errPastRange
		}
		found.rounds++
		found.whole = event.Partial
		return nil
	})
	return found, err
}

func (s stream) surfaceSince(ctx context.Context, query StateQuery, since time.Time) (*State, error) {
	found, err := s.curvesSince(ctx, query, since)
	switch {
	case err != nil:
		return nil, err
	case found.last == nil && found.next != nil:
		return nil, query.beyondReach("the event stream's oldest curves are from %s", stamp(found.next.Time))
	case found.last == nil, !since.IsZero() && !found.coversEveryNode():
		return nil, query.beyondReach("the event stream holds no curves from then")
	}
	smiles, unborn, err := s.smilesSince(ctx, query, since, found)
	if err != nil {
		return nil, err
	}
	// This is asked after reading, since the stream may have been trimmed meanwhile.
	whole := false
	if since.IsZero() {
		trimmed, err := s.trimmed(ctx)
		if err != nil {
			return nil, fmt.Errorf("ask where the event stream starts: %w", err)
		}
		whole = !trimmed
	}
	for _, label := range slices.Sorted(maps.Keys(unborn)) {
		first := unborn[label]
		isNew := whole || found.third != nil && first.Seq >= found.third.Seq
		if smiles[label] == nil && !isNew {
			return nil, query.beyondReach("the event stream's oldest smile of %s is from %s", label, stamp(first.Time))
		}
	}
	return &State{Forwards: found.last, Smiles: smiles.standing()}, nil
}

// smilesSince returns each node's last smile up to the query's time, and its first one after.
func (s stream) smilesSince(ctx context.Context, query StateQuery, since time.Time, found curves) (last, after surface, err error) {
	last, after = surface{}, surface{}
	// Unless the last curves are surely in their place, any later smile may reveal a lost node.
	mayStop := found.next != nil && found.rounds > 1
	subject := (&events.Smile{Market: query.Market, Expiry: "*", Tenor: "*"}).Subject()
	err = readEvents(ctx, s, subject, since, func(smile *events.Smile) error {
		label := labelOf(smile)
		if !query.excludes(smile.Time, smile.Seq) {
			last[label] = smile
			return nil
		}
		if mayStop && smile.Seq >= found.next.Seq && after[label] != nil {
			return errPastRange
		}
		if after[label] == nil {
			after[label] = smile
		}
		return nil
	})
	return last, after, err
}

// lastLMM decodes only the last event whole.
func (s stream) lastLMM(ctx context.Context, query StateQuery, since time.Time) (*events.LMM, error) {
	var last []byte
	subject := (&events.LMM{Market: query.Market}).Subject()
	err := s.read(ctx, subject, since, func(body []byte) error {
		decoded, _ := codec.Decode(withoutBulk(body))
		switch event, ok := decoded.(*events.LMM); {
		case ok && query.excludes(event.Time, event.Seq):
			return errPastRange
		case ok:
			last = bytes.Clone(body)
		}
		return nil
	})
	if err != nil && !errors.Is(err, errPastRange) {
		return nil, fmt.Errorf("read the history of %s: %w", subject, err)
	}
	if last == nil {
		return nil, nil
	}
	decoded, err := codec.Decode(last)
	event, _ := decoded.(*events.LMM)
	return event, err
}
