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

	input  services.Input
	decode sync.Once
	event  events.Event
	body   []byte
}

// Stored is the wall clock at which the stream took the event.
func (e *Entry) Stored() time.Time { return e.input.Stored }

// Body is the event's JSON, or nil if it is not a valid event.
func (e *Entry) Body() []byte {
	e.decode.Do(e.read)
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

// date is the YYYY-MM-DD of the event's time, found without decoding.
func (e *Entry) date() []byte {
	if smile, ok := e.input.Event.(*events.Smile); ok {
		return smile.Time.UTC().AppendFormat(nil, time.DateOnly)
	}
	body := e.input.Body
	if body == nil {
		body = e.Body()
	}
	_, rest, _ := bytes.Cut(body, []byte(`"time":"`))
	return rest[:min(len(rest), len(time.DateOnly))]
}

func (e *Entry) read() {
	event, err := e.input.Decode()
	body := e.input.Body
	if err == nil && body == nil {
		body, err = codec.Append(nil, event)
	}
	if err != nil {
		slog.Warn("skipping an event that cannot be read", "subject", e.input.Subject, "seq", e.input.Seq, "error", err)
		return
	}
	e.event, e.body = event, body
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
