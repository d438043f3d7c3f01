// Package services says what a service is. A Definition tells a driver how to wire and schedule it,
// and a Core is its deterministic heart for one market: messages in, events out. The live driver
// behind "volstream serve" and the file driver behind "volstream calibrate" read the same definitions.
package services

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// Core is one service's state for one market. One goroutine drives it: any number of Apply calls,
// then a Flush. It may also implement the other interfaces of this package, and io.Closer to end
// background work.
type Core interface {
	// Apply takes in one message, in stream order. It is cheap, and leaves fitting to Flush.
	Apply(in *Input)
	// Flush returns the events that the inputs since the last Flush call for; the core never
	// changes them afterwards. Live, it also runs about once a second without input. now is the
	// wall clock, and zero offline. After an error Flush is called again, with no Apply between.
	Flush(ctx context.Context, now time.Time) ([]events.Event, error)
	// Snapshot returns the state after a Flush, in a format that carries its own version. Work that
	// the core has put off is part of that state: the inputs that caused it are not read again.
	Snapshot() ([]byte, error)
	// Restore loads a snapshot into a new core. If the settings differ from those that the
	// snapshot was taken under, the next Flush republishes what they affect.
	Restore(snapshot []byte) error
}

// Deferrer is a Core that may put events off, so as to publish more urgent ones first.
type Deferrer interface {
	// Due is when Flush should be called again though no input has come, and zero if nothing waits.
	// A Flush whose now is at or after that time must make progress. At the end of the input both
	// drivers flush until nothing waits; the file driver then passes Due as now.
	Due() time.Time
}

// Due returns when a core has events that it put off, or zero.
func Due(core Core) time.Time {
	if deferrer, ok := core.(Deferrer); ok {
		return deferrer.Due()
	}
	return time.Time{}
}

// Rationed is a Deferrer that may have more to publish than a busy stream can take at once.
type Rationed interface {
	// SetRation bounds what each later Flush publishes of the events that can wait. Until it is called there is
	// no bound. A Flush with no ration need not make progress.
	SetRation(Ration)
}

// Ration is a number of events that can wait.
type Ration struct {
	// Events is the most of them in all, and Minor the most that hardly differ from the last on their subject.
	Events, Minor int
}

// Budget returns when work that can wait may run, or with the context's error. The work should take a few
// milliseconds, and then call end.
type Budget func(ctx context.Context) (end func(), err error)

// BudgetUser is a Core that works between flushes, on a goroutine of its own.
type BudgetUser interface {
	// UseBudget is called by the live driver, before any other method.
	UseBudget(Budget)
}

// Republisher is a Core that can repeat its current events, for when a full stream has dropped them.
type Republisher interface {
	// Latest returns the newest event of each subject that the core has published on.
	Latest() []events.Event
}

// GapMarker is a Core that must know when it has not been given some of its input.
type GapMarker interface {
	// Missed is called before the next Apply, when a full stream has dropped unread messages or one
	// was passed over after a panic.
	Missed()
}

// Finisher is a Core that holds events back in case more input comes. Only a file ever ends, so
// only the file driver calls it.
type Finisher interface {
	// Finish returns the events that were held back.
	Finish() []events.Event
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
