// Package wire turns events into JSON and back on the hot path.
package wire

import (
	"encoding/json"
	"fmt"

	"github.com/volstream/volstream/events"
)

// Append appends the JSON of an event to dst. It refuses an event that holds a NaN or an infinity.
func Append(dst []byte, event events.Event) ([]byte, error) {
	body, err := json.Marshal(event)
	if err != nil {
		return dst, fmt.Errorf("encode event for %s: %w", event.Subject(), err)
	}
	return append(dst, body...), nil
}

// Decode gives the same result as events.Decode.
func Decode(body []byte) (events.Event, error) {
	return events.Decode(body)
}
