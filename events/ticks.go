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
	QuotePremium      QuoteType = "premium"       // forward premium per unit notional
)

// Side says which option a premium is for.
type Side string

// The sides of a premium.
const (
	SidePayer    Side = "payer"
	SideReceiver Side = "receiver"
	SideStraddle Side = "straddle"
)

// QuoteTick updates some strikes of one swaption.
type QuoteTick struct {
	Kind   Kind      `json:"kind"`
	Market string    `json:"market"`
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
	// Side applies to premiums that name none of their own.
	Side Side `json:"side,omitempty"`
	// Replace drops this source's other strikes.
	Replace bool    `json:"replace,omitempty"`
	Quotes  []Quote `json:"quotes"`
}

// Subject is vol.quote.<market>.<expiry>.<tenor>.
func (t *QuoteTick) Subject() string { return "vol.quote." + t.Market + "." + t.Expiry + "." + t.Tenor }

// Quote is one strike of a tick. It has Offset or Strike, and Mid, or Bid and Ask, or Remove.
type Quote struct {
	Offset *float64 `json:"offset,omitempty"` // strike minus forward; 0 is ATM
	Strike *float64 `json:"strike,omitempty"`
	Mid    *float64 `json:"mid,omitempty"`
	Bid    *float64 `json:"bid,omitempty"`
	Ask    *float64 `json:"ask,omitempty"`
	Side   Side     `json:"side,omitempty"`
	Remove bool     `json:"remove,omitempty"`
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
	CurvePar            CurveType = "par"  // spot-starting swap rates
	CurveZero           CurveType = "zero" // continuously compounded, ACT/365F
	CurveDiscountFactor CurveType = "discount_factor"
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
}

// Subject is vol.curve.<market>.
func (t *CurveTick) Subject() string { return "vol.curve." + t.Market }

// CurvePoint is a curve's value at one tenor.
type CurvePoint struct {
	Tenor string  `json:"tenor"`
	Value float64 `json:"value"`
}

// UnmarshalJSON reads a missing or null value as NaN, so that it cannot pass for a rate of zero.
func (p *CurvePoint) UnmarshalJSON(body []byte) error {
	type fields CurvePoint
	p.Value = math.NaN()
	return json.Unmarshal(body, (*fields)(p))
}
