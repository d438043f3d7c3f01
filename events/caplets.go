package events

import "time"

// Caplets holds the caplet smiles that a market's caps and floors imply. It replaces the one before.
type Caplets struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Date is the valuation date, as YYYY-MM-DD.
	Date string `json:"date"`
	// Status is the worst among Surfaces, and held if caps are quoted but none could be fitted.
	Status Status `json:"status"`
	Reason string `json:"reason,omitempty"`
	// Surfaces has one entry for each length of caplet that is quoted, the market's usual one first.
	// It is empty once every cap has been withdrawn.
	Surfaces []CapletSurface `json:"surfaces"`
}

// Subject is vol.caplets.<market>.
func (c *Caplets) Subject() string { return "vol.caplets." + c.Market }

// CapletSurface is the smiles of the caplets of one length, fitted to all their caps at once.
type CapletSurface struct {
	// Index is the length of each caplet, such as 3M.
	Index string `json:"index"`
	// Compounded says that the rate is an overnight one, compounded over the caplet's period.
	Compounded bool   `json:"compounded,omitempty"`
	Status     Status `json:"status"`
	Reason     string `json:"reason,omitempty"`
	// FirstCaplet and VolTime are the market's conventions for quotes, as in its configuration.
	FirstCaplet string `json:"first_caplet,omitempty"`
	VolTime     string `json:"vol_time,omitempty"`
	// Model is the formula that reads the parameters.
	Model string `json:"model"`
	// Knots hold the fitted parameters. Between them ln alpha, atanh rho and ln nu are linear in time.
	Knots []CapletKnot `json:"knots"`
	// Caplets run from the spot date to the end of the longest cap.
	Caplets []Caplet    `json:"caplets"`
	Caps    []FittedCap `json:"caps"`
	// Fit is over the flat normal vols of Caps.
	Fit SmileFit `json:"fit"`
	// QuoteTime is that of the newest quote.
	QuoteTime time.Time `json:"quote_time"`
}

// CapletKnot gives the parameters of the caplet whose period ends Years from now.
type CapletKnot struct {
	Years  float64 `json:"years"`
	Params SABR    `json:"params"`
}

// Caplet is one period's rate and its smile.
type Caplet struct {
	// Start and End bound the period, as YYYY-MM-DD.
	Start string `json:"start"`
	End   string `json:"end"`
	// Years run to the fixing, or to Start if the rate is compounded. EndYears run to End.
	Years    float64 `json:"years"`
	EndYears float64 `json:"end_years"`
	Forward  float64 `json:"forward"`
	// Annuity is the accrual times the discount factor to the payment.
	Annuity float64 `json:"annuity"`
	// Params describe the forward until Years. A compounded rate goes on moving until EndYears, with a
	// vol that falls to nothing.
	Params SABR `json:"params"`
	// ATM is the normal vol at the forward, over the whole time in which the rate is uncertain.
	ATM float64 `json:"atm"`
}

// FittedCap sets a cap's quote, as a flat normal vol with its sources combined, beside the model's.
type FittedCap struct {
	Maturity string  `json:"maturity"`
	Start    string  `json:"start,omitempty"`
	Strike   float64 `json:"strike"`
	// Offset is Strike less the cap's ATM strike.
	Offset float64 `json:"offset"`
	// Market and Model are absent where there is no such vol.
	Market float64    `json:"market,omitempty"`
	Model  float64    `json:"model,omitempty"`
	State  QuoteState `json:"state"`
	// Stripped is the one normal vol of the caplets that this cap adds to the last shorter one of its
	// strike, which reprices it exactly. It is absent for a strike that moves with the forward.
	Stripped float64 `json:"stripped,omitempty"`
	// Reason says why the quote was not used, or could not be stripped.
	Reason string `json:"reason,omitempty"`
}

// CapletSubject is vol.query.caplet.<market>, which answers a CapletQuery with a CapletAnswer.
func CapletSubject(market string) string { return "vol.query.caplet." + market }

// CapletQuery names a caplet by its Expiry, or a cap by its Maturity. With both it is a forward cap. With
// neither Offset nor Strike it is at the money.
type CapletQuery struct {
	// Expiry is the period from the spot date to the start of the first caplet, and Maturity to the end of the last.
	Expiry   string `json:"expiry,omitempty"`
	Maturity string `json:"maturity,omitempty"`
	// Index is as in a cap's tick.
	Index  string   `json:"index,omitempty"`
	Offset *float64 `json:"offset,omitempty"` // strike minus forward
	Strike *float64 `json:"strike,omitempty"`
}

// CapletAnswer is a caplet or a cap at one strike.
type CapletAnswer struct {
	Market string `json:"market"`
	// Time, Seq, Status and Reason are those of the fit.
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	// Extrapolated is true beyond the longest quoted cap.
	Extrapolated bool `json:"extrapolated"`

	Index      string `json:"index"`
	Compounded bool   `json:"compounded,omitempty"`
	// Start and End bound the periods, as YYYY-MM-DD, and Caplets counts them.
	Start   string `json:"start"`
	End     string `json:"end"`
	Caplets int    `json:"caplets"`
	// Forward is a caplet's rate, or a cap's ATM strike.
	Forward float64 `json:"forward"`
	Strike  float64 `json:"strike"`
	Offset  float64 `json:"offset"`
	// NormalVol is a caplet's own, or a cap's flat vol.
	NormalVol float64 `json:"normal_vol"`
	// StrippedVol is a caplet's by stripping, linear between the quoted strikes and absent beyond them.
	StrippedVol float64 `json:"stripped_vol,omitempty"`
	// CapPrice, FloorPrice and Annuity are today's values, per unit notional.
	CapPrice   float64 `json:"cap_price"`
	FloorPrice float64 `json:"floor_price"`
	Annuity    float64 `json:"annuity"`

	// Years is the time over which a caplet's vol applies. It is absent for a cap, as are Model and Params.
	Years float64 `json:"years,omitempty"`
	// Model and Params are as in Caplet.
	Model  string `json:"model,omitempty"`
	Params SABR   `json:"params,omitzero"`
}
