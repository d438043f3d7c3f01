package events

import (
	"encoding/json"
	"math"
	"time"
)

// QuoteType says what the numbers of a quote tick are.
type QuoteType string

// The quote types.
const (
	QuoteNormal       QuoteType = "normal"
	QuoteLognormal    QuoteType = "lognormal"     // Black vol, on the forward and strike plus Shift
	QuoteNormalSpread QuoteType = "normal_spread" // normal vol less the ATM normal vol
	QuotePremium      QuoteType = "premium"       // per unit notional, paid as PremiumPaid says
)

// Side says which option, or pair of options, a quote is for.
type Side string

// The sides. A strangle or a collar has a payer struck at the forward plus the quote's Width, and a
// receiver struck at the forward less it. Its value is a premium, or a normal vol: for a strangle the
// mean of the two vols, and for a collar the payer's vol less the receiver's.
const (
	SidePayer    Side = "payer"
	SideReceiver Side = "receiver"
	SideStraddle Side = "straddle"
	SideStrangle Side = "strangle" // the payer plus the receiver
	SideCollar   Side = "collar"   // the payer less the receiver, also called a risk reversal
)

// PremiumPaid says when a premium changes hands.
type PremiumPaid string

// The times of payment. An empty one means PaidForward.
const (
	PaidForward PremiumPaid = "forward" // when the swap starts
	PaidSpot    PremiumPaid = "spot"    // on the spot date of the quote
)

// Settlement says what the holder gets on exercise, and so which annuity a premium includes.
type Settlement string

// The settlements. An empty one means SettlePhysical.
const (
	SettlePhysical  Settlement = "physical"   // the swap
	SettleCashPrice Settlement = "cash_price" // the swap's collateralised value, priced as physical
	SettleCashIRR   Settlement = "cash_irr"   // cash on the par-yield annuity
)

// QuoteTick updates some strikes of one swaption.
type QuoteTick struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Expiry is a period such as 5Y, or the exercise date as YYYY-MM-DD.
	Expiry string    `json:"expiry"`
	Tenor  string    `json:"tenor"`
	Time   time.Time `json:"time"`
	Type   QuoteType `json:"type,omitempty"`
	// ID tells a resent tick from a new one that has the same time.
	ID string `json:"id,omitempty"`
	// Source names the contributor. Sources on one strike are combined, weighted by their spreads.
	Source string `json:"source,omitempty"`
	// Forward, if given, wins over the curve's.
	Forward *float64 `json:"forward,omitempty"`
	Shift   float64  `json:"shift,omitempty"`
	// Side applies to quotes that name none of their own.
	Side Side `json:"side,omitempty"`
	// Replace drops this source's other strikes.
	Replace bool    `json:"replace,omitempty"`
	Quotes  []Quote `json:"quotes"`
	// Trade marks a print: a deal that was done, not a quote that stands.
	Trade bool `json:"trade,omitempty"`
	// PremiumPaid says when the tick's premiums are paid. It does not change the meaning of a vol.
	PremiumPaid PremiumPaid `json:"premium_paid,omitempty"`
	// Settlement says how the options behind the tick's premiums settle. It does not change the meaning of a vol.
	Settlement Settlement `json:"settlement,omitempty"`
	// Update makes the tick part of a set that is applied as one.
	Update Update `json:"update,omitzero"`
}

// Subject is vol.quote.<market>.<expiry>.<tenor>.
func (t *QuoteTick) Subject() string { return "vol.quote." + t.Market + "." + t.Expiry + "." + t.Tenor }

// Quote is one strike of a tick. It has Offset, Strike or Width, and Mid, or Bid and Ask, or Remove.
// A Bid alone or an Ask alone is a bound on the mark, not a target.
type Quote struct {
	Offset *float64 `json:"offset,omitempty"` // strike minus forward; 0 is ATM
	Strike *float64 `json:"strike,omitempty"`
	Mid    *float64 `json:"mid,omitempty"`
	Bid    *float64 `json:"bid,omitempty"`
	Ask    *float64 `json:"ask,omitempty"`
	Side   Side     `json:"side,omitempty"`
	Remove bool     `json:"remove,omitempty"`
	// Width is the distance from the forward to each strike of a strangle or a collar.
	Width *float64 `json:"width,omitempty"`
}

// Update names a set of a market's ticks. None of them is applied until all have come.
type Update struct {
	// ID is the same on every tick of the set.
	ID string `json:"id"`
	// Size is the number of ticks in the set, each of which must differ from the others.
	Size int `json:"size"`
}

// CurveRole says what a curve is used for. One curve alone serves as both.
type CurveRole string

// The curve roles. An empty role means RoleProjection.
const (
	RoleProjection CurveRole = "projection"
	RoleDiscount   CurveRole = "discount"
)

// CurveType says what the values of a curve tick are.
type CurveType string

// The curve types.
const (
	CurvePar            CurveType = "par"  // quoted rates of swaps and other instruments
	CurveZero           CurveType = "zero" // continuously compounded, ACT/365F
	CurveDiscountFactor CurveType = "discount_factor"
)

// Instrument says what a point of a par curve is a quote for.
type Instrument string

// The instruments. An empty one means InstrumentSwap.
const (
	InstrumentSwap    Instrument = "swap"    // the par rate of a fixed leg against the curve's index
	InstrumentDeposit Instrument = "deposit" // a simple rate, in the floating leg's day count
	InstrumentFRA     Instrument = "fra"     // a simple rate for a period that starts later
	InstrumentFuture  Instrument = "future"  // a price such as 96.25, or its rate as a decimal
	InstrumentBasis   Instrument = "basis"   // the spread of a tenor basis swap, on the shorter index's side
)

// CurveTick updates some points of a market's projection or discount curve.
type CurveTick struct {
	Kind   Kind      `json:"kind"`
	Market string    `json:"market"`
	Time   time.Time `json:"time"`
	Role   CurveRole `json:"role,omitempty"`
	Type   CurveType `json:"type"`
	// Replace drops the curve's other points.
	Replace bool         `json:"replace,omitempty"`
	Points  []CurvePoint `json:"points"`
	// Update makes the tick part of a set that is applied as one.
	Update Update `json:"update,omitzero"`
	// Index is the tenor of the rate that a projection curve is for, such as 3M. Each tenor has a
	// curve of its own. Empty means the rate that the market's swaps float on.
	Index string `json:"index,omitempty"`
}

// Subject is vol.curve.<market>.
func (t *CurveTick) Subject() string { return "vol.curve." + t.Market }

// CurvePoint is a curve's value at one tenor or date.
type CurvePoint struct {
	// Tenor says when the point ends: a period such as 5Y, or ON, TN or SN. With Start it is the length
	// from there. A FRA may give its start and end in months, as 6x12.
	Tenor string  `json:"tenor,omitempty"`
	Value float64 `json:"value"`
	// Date is the day on which the point ends, as YYYY-MM-DD, in place of Tenor.
	Date       string     `json:"date,omitempty"`
	Instrument Instrument `json:"instrument,omitempty"`
	// Start is the first day of accrual: a period after the spot date, YYYY-MM-DD, or a future's contract
	// month as YYYY-MM. Without it a swap or a deposit starts on the spot date, a FRA one index tenor
	// before its end, and a future three months before its end.
	Start string `json:"start,omitempty"`
	// Convexity is a future's rate less the forward rate, as a decimal. Without it the adjustment comes
	// from the market's futures vol.
	Convexity *float64 `json:"convexity,omitempty"`
	// Against is the index tenor of a basis swap's other leg, such as 3M, or 1D for the overnight rate.
	// Without it the other leg is 3M, or 6M on the 3M curve.
	Against string `json:"against,omitempty"`
}

// UnmarshalJSON reads a missing or null value as NaN, so that it cannot pass for a rate of zero.
func (p *CurvePoint) UnmarshalJSON(body []byte) error {
	type fields CurvePoint
	p.Value = math.NaN()
	return json.Unmarshal(body, (*fields)(p))
}
