package services

import (
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
)

// Split returns the kind and the market of a subject, vol.<kind>.<market>. Either may be empty or invalid.
func Split(subject string) (kind events.Kind, market string) {
	second, rest, _ := strings.Cut(strings.TrimPrefix(subject, "vol."), ".")
	market, _, _ = strings.Cut(rest, ".")
	return events.Kind(second), market
}

// TickKinds lists the kinds that come from outside. They share the tick stream, and so one order.
// A kind that is added here is added to an existing stream at the next start.
func TickKinds() []events.Kind {
	return []events.Kind{events.KindQuote, events.KindCurve, events.KindCommand, events.KindCap, events.KindCMS, events.KindSpread}
}

// IsTick reports whether a kind is one of TickKinds.
func IsTick(kind events.Kind) bool { return slices.Contains(TickKinds(), kind) }
