// Package update gathers the events of one update of a market, so that no reader sees half of it.
// An update is a run of smile and forwards events that are partial, and then one that is not.
package update

import (
	"bytes"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Stage holds one market's events, which must come in stream order with none left out, while an
// update is open. Its zero value is empty.
type Stage struct {
	held []*services.Input
	open bool
}

// Add takes an event, and reports whether the market is whole after it.
func (s *Stage) Add(kind events.Kind, in *services.Input) (whole bool) {
	s.held = append(s.held, in)
	if kind == events.KindSmile || kind == events.KindForwards {
		s.open = Partial(in)
	}
	return !s.open
}

// Held lists the events since the last Clear, and is valid until the next.
func (s *Stage) Held() []*services.Input { return s.held }

// Clear forgets the events.
func (s *Stage) Clear() {
	clear(s.held)
	s.held = s.held[:0]
	s.open = false
}

// A quotation mark inside a JSON string is escaped, so no text can be taken for one of these.
var (
	partialField = []byte(`"partial":true`)
	removedField = []byte(`"removed":true`)
)

// Partial reports, without decoding, whether more events of the same update follow this one.
func Partial(in *services.Input) bool {
	switch event := in.Event.(type) {
	case nil:
		return bytes.Contains(in.Body, partialField)
	case *events.Smile:
		return event.Partial
	case *events.Forwards:
		return event.Partial
	}
	return false
}

// Removes reports, without decoding, whether a smile or a screen is the last of its node or market.
func Removes(in *services.Input) bool {
	switch event := in.Event.(type) {
	case nil:
		return bytes.Contains(in.Body, removedField)
	case *events.Smile:
		return event.Removed
	case *events.Screen:
		return event.Removed
	}
	return false
}
