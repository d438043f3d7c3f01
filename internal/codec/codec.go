// Package codec turns events into JSON and back on the hot path. Quote ticks and smiles have a codec
// of their own, which hands anything unusual to encoding/json, so results and errors are the same.
package codec

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/volstream/volstream/events"
)

// Append appends the JSON of an event to dst. It refuses an event that holds a NaN or an infinity.
func Append(dst []byte, event events.Event) ([]byte, error) {
	if body, ok := appendFast(dst, event); ok {
		return body, nil
	}
	body, err := json.Marshal(event)
	if err != nil {
		return dst, fmt.Errorf("encode event for %s: %w", event.Subject(), err)
	}
	return append(dst, body...), nil
}

func appendFast(dst []byte, event events.Event) ([]byte, bool) {
	e := encoder{buf: dst}
	switch event := event.(type) {
	case *events.Smile:
		e.smile(event)
	case *events.QuoteTick:
		e.quoteTick(event)
	default:
		return nil, false
	}
	return e.buf, !e.failed
}

// Decode gives the same result as events.Decode.
func Decode(body []byte) (events.Event, error) {
	event, _, err := DecodeWhole(body)
	return event, err
}

// DecodeWhole is Decode, and also reports whether it is certain that no field was passed over.
func DecodeWhole(body []byte) (event events.Event, whole bool, err error) {
	d := decoder{body: body}
	if event, ok := d.event(); ok {
		return event, !d.skipped, nil
	}
	event, err = events.Decode(body)
	return event, false, err
}

func (d *decoder) event() (events.Event, bool) {
	switch string(guessKind(d.body)) {
	case string(events.KindQuote):
		tick := d.quoteTick()
		return tick, d.finished() && tick.Kind == events.KindQuote
	case string(events.KindSmile):
		smile := d.smile()
		return smile, d.finished() && smile.Kind == events.KindSmile
	}
	return nil, false
}

// guessKind returns the value of the first "kind" in body, at whatever depth.
func guessKind(body []byte) []byte {
	_, rest, _ := bytes.Cut(body, []byte(`"kind"`))
	d := decoder{body: rest}
	d.expect(':')
	return d.rawString()
}

// DecodeStrictly reads JSON into value, and refuses a field that value does not have. It reads all that
// it can even so.
func DecodeStrictly(body []byte, value any) error {
	if err := json.Unmarshal(body, value); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	return decoder.Decode(value)
}
