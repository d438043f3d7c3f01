// Package events defines what travels over NATS: the ticks that feeds publish, the events that
// volstream publishes, and their subjects.
//
// Every body is JSON with a "kind". Rates, strikes, offsets and vols are decimals (85 bp is 0.0085),
// and vols are normal vols unless a field says otherwise. Fields may be added in any release, so
// build these structs with field names.
package events

import (
	"encoding/json"
	"errors"
	"fmt"
)

// Kind says which type a JSON body holds.
type Kind string

// The kinds of tick and event.
const (
	KindQuote    Kind = "quote"
	KindCurve    Kind = "curve"
	KindSmile    Kind = "smile"
	KindForwards Kind = "forwards"
	KindDensity  Kind = "density"
	KindLMM      Kind = "lmm"
	KindAlert    Kind = "alert"
	KindReject   Kind = "reject"
	KindNotice   Kind = "notice"
	KindScreen   Kind = "screen"
	KindCommand  Kind = "command"
	KindAudit    Kind = "audit"

	KindCap         Kind = "cap"
	KindCMS         Kind = "cms"
	KindSpread      Kind = "spread"
	KindInstruments Kind = "instruments"
	KindCaplets     Kind = "caplets"
	KindConvexity   Kind = "convexity"
	KindSpreadVols  Kind = "spreadvols"
)

// Event is a tick or an event: a pointer to one of this package's types that has a Kind field.
type Event interface {
	// Subject is the NATS subject that it is published on.
	Subject() string
}

// ErrUnknownKind marks a body whose kind this release does not know. Later releases may add kinds,
// so subscribers should skip these.
var ErrUnknownKind = errors.New("unknown kind")

// Decode reads any tick or event. It checks the syntax only, not that the numbers are plausible.
func Decode(body []byte) (Event, error) {
	var head struct {
		Kind Kind `json:"kind"`
	}
	if err := json.Unmarshal(body, &head); err != nil {
		return nil, fmt.Errorf("decode event: %w", err)
	}
	var event Event
	switch head.Kind {
	case KindQuote:
		event = new(QuoteTick)
	case KindCurve:
		event = new(CurveTick)
	case KindSmile:
		event = new(Smile)
	case KindForwards:
		event = new(Forwards)
	case KindDensity:
		event = new(Density)
	case KindLMM:
		event = new(LMM)
	case KindAlert:
		event = new(Alert)
	case KindReject:
		event = new(Reject)
	case KindNotice:
		event = new(Notice)
	case KindScreen:
		event = new(Screen)
	case KindCommand:
		event = new(Command)
	case KindAudit:
		event = new(Audit)
	case KindCap:
		event = new(CapTick)
	case KindCMS:
		event = new(CMSTick)
	case KindSpread:
		event = new(SpreadTick)
	case KindInstruments:
		event = new(Instruments)
	case KindCaplets:
		event = new(Caplets)
	case KindConvexity:
		event = new(Convexity)
	case KindSpreadVols:
		event = new(SpreadVols)
	default:
		return nil, fmt.Errorf("decode event: %w %q", ErrUnknownKind, head.Kind)
	}
	if err := json.Unmarshal(body, event); err != nil {
		return nil, fmt.Errorf("decode %s event: %w", head.Kind, err)
	}
	return event, nil
}

// Status says how far a fit can be trusted. Anything but StatusOK comes with a reason.
type Status string

// The statuses of a smile or an LMM.
const (
	StatusOK       Status = "ok"
	StatusDegraded Status = "degraded" // fitted, but poorly, at a bound or with outliers
	StatusBorrowed Status = "borrowed" // too few strikes: the neighbours' shape through its own ATM
	StatusHeld     Status = "held"     // no usable fit: the last good parameters
)

// Start says where a fit began.
type Start string

// The starts of a fit.
const (
	StartCold Start = "cold" // from a first guess
	StartWarm Start = "warm" // from the last solution
)
