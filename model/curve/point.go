package curve

import (
	"cmp"
	"fmt"

	"github.com/volstream/volstream/model/period"
)

// Type says what a curve's values are.
type Type string

// The types of value.
const (
	Par            Type = "par"             // quotes of swaps and other instruments
	Zero           Type = "zero"            // continuously compounded from the valuation date, ACT/365F
	DiscountFactor Type = "discount_factor" // from the valuation date
)

// Instrument says what a point of a par curve is a quote for.
type Instrument string

// The instruments. The three deposits of one night need no tenor, and can also stand for the day on
// which they end in a curve of zero rates or discount factors.
const (
	ParSwap          Instrument = ""        // the par rate of a fixed leg against the curve's index
	Deposit          Instrument = "deposit" // a simple rate in the floating leg's day count
	OvernightDeposit Instrument = "ON"      // from today to the next business day
	TomNextDeposit   Instrument = "TN"      // the night after that
	SpotNextDeposit  Instrument = "SN"      // the night from the spot date
	FRA              Instrument = "fra"     // a simple rate for a period that starts later
	Future           Instrument = "future"  // the rate of a future, which is 1 less its price over 100
	BasisSwap        Instrument = "basis"   // the spread on the side of the shorter of two indices
)

// Terms say what is quoted, beyond a tenor. The zero value is a swap that starts on the spot date.
type Terms struct {
	Instrument Instrument
	// Start is a period after the spot date, or a date. Without it a FRA starts one index tenor before
	// its end, a future three months before its end, and anything else on the spot date.
	Start period.Period
	// ContractMonth makes Start any day of the month that a future is named after.
	ContractMonth bool
	// Against is the index of a basis swap's other leg: 3M, say, or Overnight for the discount curve.
	Against period.Period
}

// Compare puts terms in a fixed order. Only equal terms give 0.
func (t Terms) Compare(u Terms) int {
	order := cmp.Or(cmp.Compare(t.Instrument, u.Instrument), t.Start.Compare(u.Start), t.Against.Compare(u.Against))
	switch {
	case order != 0 || t.ContractMonth == u.ContractMonth:
		return order
	case t.ContractMonth:
		return 1
	}
	return -1
}

// Point is one quote of a curve.
type Point struct {
	// Tenor is the time from Start, or the date on which the point ends.
	Tenor period.Period
	Value float64
	Terms
	// Convexity is a future's rate less the forward rate. If nil it comes from Conventions.FuturesVol.
	Convexity *float64
}

// String names the point without its value: 5Y, TN, or fra 6M from 6M.
func (p Point) String() string {
	name := p.Tenor.String()
	switch {
	case p.Tenor == period.Period{}:
		return string(p.Instrument)
	case p.ContractMonth:
		name += " of " + p.Start.Date.Time().Format("2006-01")
	case p.Start != period.Period{}:
		name += " from " + p.Start.String()
	}
	if p.Instrument == ParSwap {
		return name
	}
	return fmt.Sprint(p.Instrument, " ", name)
}

// Quotes are the points of one curve, in any order. Of two that are alike and end on one day, the later stands.
type Quotes struct {
	Type   Type
	Points []Point
	// Index is the tenor of the rate that the curve projects. Only Bootstrap's further curves need it.
	Index period.Period
}

func (q *Quotes) isEmpty() bool { return q == nil || len(q.Points) == 0 }

// against is the index of a basis swap's other leg, on a curve of the given index.
func (t Terms) against(index period.Period) period.Period {
	switch index {
	case Overnight():
		return cmp.Or(t.Against, Overnight())
	case months(3):
		return cmp.Or(t.Against, months(6))
	default:
		return cmp.Or(t.Against, months(3))
	}
}
