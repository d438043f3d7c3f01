package latest

import (
	"bytes"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

// Entry is one event as it was published. It never changes once stored.
type Entry struct {
	// Version is greater for entries that the store took later.
	Version uint64

	input          services.Input
	decode, encode sync.Once
	event          events.Event
	body           []byte
}

// Stored is the wall clock at which the stream took the event.
func (e *Entry) Stored() time.Time { return e.input.Stored }

// Body is the event's JSON, or nil if it is not a valid event.
func (e *Entry) Body() []byte {
	e.encode.Do(func() {
		if e.decode.Do(e.read); e.event != nil {
			e.body = e.input.Body
		}
		if e.event != nil && e.body == nil {
			e.body, _ = codec.Append(nil, e.event) // It has been published, so it encodes.
		}
	})
	return e.body
}

// As returns an entry's event, which callers must not change. It is nil if the entry is nil or
// does not hold a T.
func As[T any](e *Entry) *T {
	if e == nil {
		return nil
	}
	e.decode.Do(e.read)
	event, _ := any(e.event).(*T)
	return event
}

// date is the YYYY-MM-DD of a smile's time, found without decoding.
func (e *Entry) date() (date [len(time.DateOnly)]byte) {
	if smile, ok := e.input.Event.(*events.Smile); ok {
		copy(date[:], smile.Time.UTC().AppendFormat(date[:0], time.DateOnly))
		return date
	}
	_, rest, _ := bytes.Cut(e.input.Body, []byte(`"time":"`))
	copy(date[:], rest)
	return date
}

func (e *Entry) read() {
	event, err := e.input.Decode()
	if err != nil {
		slog.Warn("skipping an event that cannot be read", "subject", e.input.Subject, "seq", e.input.Seq, "error", err)
		return
	}
	e.event = event
}

// Array joins the bodies of the valid entries into a JSON array.
func Array(entries []*Entry) []byte {
	bodies := make([][]byte, 0, len(entries))
	for _, entry := range entries {
		if body := entry.Body(); body != nil {
			bodies = append(bodies, body)
		}
	}
	return slices.Concat([]byte{'['}, bytes.Join(bodies, []byte{','}), []byte{']'})
}
