// Package tick checks incoming ticks on their own, before any book sees them, and words the reason
// for each refusal.
package tick

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// Limits on one tick, all well above real use.
const (
	MaxBytes       = 128 << 10
	MaxStrikes     = 512
	MaxCurvePoints = 512
	MaxLabel       = 128 // bytes of an id or a source
	MaxMarketName  = 64
	MaxAhead       = 5 * time.Minute
)

// earliest rules out the zero times and epochs of a feed that forgot to set one.
var earliest = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)

// Decode reads the body of a tick.
func Decode(body []byte) (events.Event, error) {
	event, _, err := Read(body)
	return event, err
}

// Read is Decode, and also lists the fields of the body that mean nothing to this release.
func Read(body []byte) (event events.Event, unknown []string, err error) {
	if len(body) > MaxBytes {
		return nil, nil, fmt.Errorf("the tick has %d bytes, above the limit of %d", len(body), MaxBytes)
	}
	event, whole, err := codec.DecodeWhole(body)
	if err != nil {
		return nil, nil, explainDecoding(err)
	}
	if !whole {
		unknown = unknownFields(body, event)
	}
	return event, unknown, nil
}

var errKind = errors.New(`kind must be "quote" or "curve", or else "cap", "cms" or "spread"`)

func explainDecoding(err error) error {
	var (
		syntax    *json.SyntaxError
		wrongType *json.UnmarshalTypeError
		badTime   *time.ParseError
	)
	switch {
	case errors.Is(err, events.ErrUnknownKind):
		return errKind
	case errors.As(err, &syntax):
		return fmt.Errorf("the body is not JSON: %w (at byte %d)", syntax, syntax.Offset)
	case errors.As(err, &wrongType) && wrongType.Field == "":
		return fmt.Errorf("the body is a JSON %s: send one object per tick", wrongType.Value)
	case errors.As(err, &wrongType):
		return fmt.Errorf("field %s must be %s, not %.40s", wrongType.Field, jsonType(wrongType.Type), wrongType.Value)
	case errors.As(err, &badTime):
		return fmt.Errorf("time %.40q is not RFC 3339: write it like 2025-02-10T16:00:00Z", badTime.Value)
	case strings.Contains(err.Error(), "Time.UnmarshalJSON"):
		return errors.New("time must be an RFC 3339 string, like 2025-02-10T16:00:00Z")
	default:
		return err
	}
}

func jsonType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Float64:
		return "a finite number"
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}

// Check returns a *Quote, a *Curve or an *Instrument if the event is a plausible tick that agrees with its subject.
// arrived is the wall clock when it came. With a *LeftOutError it also returns the sound part of a tick.
func Check(subject string, event events.Event, arrived time.Time) (any, error) {
	switch t := event.(type) {
	case *events.QuoteTick:
		return checkQuote(subject, t, arrived)
	case *events.CurveTick:
		return checkCurve(subject, t, arrived)
	case *events.CapTick:
		return checkCap(subject, t, arrived)
	case *events.CMSTick:
		return checkCMS(subject, t, arrived)
	case *events.SpreadTick:
		return checkSpread(subject, t, arrived)
	default:
		return nil, errKind
	}
}

// Time returns the time of a tick, if it has a usable one.
func Time(event events.Event, arrived time.Time) (time.Time, bool) {
	var at time.Time
	switch t := event.(type) {
	case *events.QuoteTick:
		at = t.Time
	case *events.CurveTick:
		at = t.Time
	case *events.CapTick:
		at = t.Time
	case *events.CMSTick:
		at = t.Time
	case *events.SpreadTick:
		at = t.Time
	}
	return at.UTC(), checkTime(at, arrived) == nil
}

func checkTime(at, arrived time.Time) error {
	switch {
	case at.IsZero():
		return errors.New("time is missing: write it like 2025-02-10T16:00:00Z")
	case at.Before(earliest):
		return fmt.Errorf("time %s is before %d", at.Format(time.RFC3339), earliest.Year())
	case at.Sub(arrived) > MaxAhead:
		return fmt.Errorf("time %s is in the future, more than 5 minutes ahead of the clock (%s): check the feed's time zone",
			at.Format(time.RFC3339), arrived.UTC().Format(time.RFC3339))
	}
	return nil
}

// checkMarket lets the body leave the market to the subject.
func checkMarket(inSubject, inBody string) error {
	if inBody != "" && inBody != inSubject {
		return fmt.Errorf("the subject says market %s but the body says %.64q", inSubject, inBody)
	}
	return nil
}

// CheckMarketName refuses a name that would not be safe in subjects, keys and routes.
func CheckMarketName(name string) error {
	unsafe := func(c rune) bool {
		return c != '-' && c != '_' && (c < '0' || c > '9') && (c < 'A' || c > 'Z') && (c < 'a' || c > 'z')
	}
	if name == "" || len(name) > MaxMarketName || strings.ContainsFunc(name, unsafe) {
		return fmt.Errorf("market %.80q must be 1 to %d letters, digits, hyphens or underscores", name, MaxMarketName)
	}
	return nil
}
