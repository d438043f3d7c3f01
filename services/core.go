// Package services defines the deterministic heart of a service: events in, events out, for one market.
// The live runner and the offline pipeline drive the same cores.
package services

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// Core is one service's state for one market. One goroutine drives it: any number of Apply calls,
// then a Flush. It may implement io.Closer to end background work.
type Core interface {
	// Apply takes in one message, in stream order. It is cheap, and leaves fitting to Flush.
	Apply(in *Input)
	// Flush returns the events that the inputs since the last Flush call for; the core never
	// changes them afterwards. Live, it also runs about once a second without input. now is the
	// wall clock, and zero offline. After an error Flush is called again, with no Apply between.
	Flush(ctx context.Context, now time.Time) ([]events.Event, error)
	// Snapshot returns the state after a Flush, in a format that carries its own version.
	Snapshot() ([]byte, error)
	// Restore loads a snapshot into a new core. If the settings differ from those that the
	// snapshot was taken under, the next Flush republishes what they affect.
	Restore(snapshot []byte) error
}

// Input is one message. It has Body, Event or both; cores may keep it but never change either.
type Input struct {
	Subject string
	// Seq is the message's place in its stream.
	Seq uint64
	// Stored is the wall clock at which the stream took the message.
	Stored time.Time
	Body   []byte
	Event  events.Event
}

// Decode returns the event, decoding Body if the driver has not.
func (in *Input) Decode() (events.Event, error) {
	if in.Event != nil {
		return in.Event, nil
	}
	return codec.Decode(in.Body)
}
