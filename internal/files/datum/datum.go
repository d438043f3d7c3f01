// Package datum holds what the readers of sheets and of ORE files share: the user's options, and
// the single numbers that they read, which it sorts and gathers into ticks.
package datum

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// Place is where something was read.
type Place struct {
	File string
	// Sheet is empty unless the file is a workbook.
	Sheet string
	// Line counts from 1. It is zero for the file or sheet as a whole.
	Line int
}

func (p Place) String() string {
	text := p.File
	if p.Sheet != "" {
		text += "[" + p.Sheet + "]"
	}
	if p.Line > 0 {
		text += fmt.Sprintf(":%d", p.Line)
	}
	return text
}

// At returns the place of a line in the same file or sheet.
func (p Place) At(line int) Place {
	p.Line = line
	return p
}

// Errorf returns an error that begins with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// LognormalSpread is a Black vol less the ATM Black vol. Ticks have no such type, so it is added to
// the ATM of the same time.
const LognormalSpread events.QuoteType = "lognormal_spread"

// ForwardRate is a swaption's forward, in a table of its own. It goes with the quotes of the same time.
const ForwardRate events.QuoteType = "forward"

// IsPair reports whether a side is quoted by its width.
func IsPair(side events.Side) bool { return side == events.SideStrangle || side == events.SideCollar }

// Series is what the numbers of one tick have in common, beside their time and node.
type Series struct {
	Market string
	// Role is set for a curve, with the fields beneath it, which are those of a curve tick and its points.
	Role           events.CurveRole
	CurveType      events.CurveType
	Replace        bool
	Index, Against string
	Instrument     events.Instrument

	// Product is set for a cap, whose Node is its start and maturity, on Index; for a CMS swap, whose Node is its
	// maturity and tenor; and for a spread option, whose Node is its expiry and long tenor, Against the short one.
	Product events.Kind

	QuoteType events.QuoteType
	Source    string
	Side      events.Side
	Terms
	// FirstWins keeps the first of a file's two values for one point, which is otherwise an error.
	FirstWins bool
}

// Terms are what a quote says of the deal behind it.
type Terms struct {
	PremiumPaid events.PremiumPaid
	Settlement  events.Settlement
	Trade       bool
}

// Part says which side of a market a number is.
type Part int8

// The parts.
const (
	Mid Part = iota
	Bid
	Ask
)

// Point is a number and its coordinates, as decimals.
type Point struct {
	Time time.Time
	// Node has only a Tenor for a curve.
	Node period.Node
	// Start is a curve point's first day, as a tick spells it. Night is ON, TN or SN, in place of the tenor.
	Start, Night string
	// Strike is an offset from the forward or the width of a pair, unless Absolute is set.
	Strike   float64
	Absolute bool
	Part     Part
	Value    float64
	Shift    float64

	Forward    float64
	HasForward bool
}

// Datum is one number of a file.
type Datum struct {
	Place Place
	Series
	Point
}

// Counted writes a count with its noun.
func Counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", count, noun)
}

// Tally counts the times that something happened, and keeps the first place.
type Tally struct {
	Count int
	First Place
}

// Add counts one more.
func (t *Tally) Add(place Place) {
	if t.Count++; t.Count == 1 {
		t.First = place
	}
}

// Report notes the tally, if it counted anything. The format has one verb, for the counted noun.
func (t *Tally) Report(options *Options, format, noun string) {
	if t.Count == 1 {
		options.Notef(t.First, format, Counted(1, noun))
	} else if t.Count > 1 {
		options.Notef(t.First, format+"; this is the first", Counted(t.Count, noun))
	}
}
