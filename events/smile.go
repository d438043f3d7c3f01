package events

import "time"

// Smile is one node's calibrated SABR smile. Model, Params, Forward and Years alone reproduce
// every model vol.
type Smile struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	Expiry string `json:"expiry"`
	Tenor  string `json:"tenor"`
	// Time and Seq are those of the newest tick included.
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	Model  string    `json:"model"`

	Forward float64 `json:"forward"`
	Years   float64 `json:"years"`
	// Annuity is zero while the market has no curve.
	Annuity float64 `json:"annuity"`
	// ATM is the model's normal vol at the forward.
	ATM float64 `json:"atm"`

	Params SABR       `json:"params"`
	StdErr SABRErrors `json:"stderr,omitzero"`
	// AtBound names the parameters that the fit left at a bound.
	AtBound []string `json:"at_bound,omitempty"`
	// Donors are the nodes whose shape this one borrows or leans on, such as "5Yx10Y".
	Donors []string `json:"donors,omitempty"`
	// Prior is the neighbours' shape, when the node's own strikes could not determine one.
	Prior *SmilePrior `json:"prior,omitempty"`
	// QuoteTime is the time of the node's own newest quote.
	QuoteTime time.Time     `json:"quote_time"`
	Fit       SmileFit      `json:"fit"`
	Quotes    []FittedQuote `json:"quotes"`
}

// Subject is vol.smile.<market>.<expiry>.<tenor>.
func (s *Smile) Subject() string { return "vol.smile." + s.Market + "." + s.Expiry + "." + s.Tenor }

// SABR holds a smile's parameters.
type SABR struct {
	Alpha float64 `json:"alpha"`
	Beta  float64 `json:"beta"`
	Rho   float64 `json:"rho"`
	Nu    float64 `json:"nu"`
	Shift float64 `json:"shift"`
	// P is the weight of the free-boundary component, in the mixture model only.
	P float64 `json:"p,omitempty"`
}

// SABRErrors holds standard errors. A parameter that was not fitted has none.
type SABRErrors struct {
	Alpha float64 `json:"alpha,omitempty"`
	Beta  float64 `json:"beta,omitempty"`
	Rho   float64 `json:"rho,omitempty"`
	Nu    float64 `json:"nu,omitempty"`
}

// SmilePrior is the shape that a fit was pulled toward.
type SmilePrior struct {
	Beta float64 `json:"beta"`
	Rho  float64 `json:"rho"`
	Nu   float64 `json:"nu"`
}

// SmileFit says how well a smile fits, and what the fit cost.
type SmileFit struct {
	// RMS and MaxError are over the used quotes and the outliers alike.
	RMS        float64 `json:"rms"`
	MaxError   float64 `json:"max_error"`
	Iterations int     `json:"iterations"`
	Start      Start   `json:"start"`
	Micros     float64 `json:"micros"`
}

// QuoteState says what part a quote played in a fit.
type QuoteState string

// The quote states.
const (
	QuoteUsed         QuoteState = "used"
	QuoteOutlier      QuoteState = "outlier"
	QuoteStale        QuoteState = "stale"
	QuoteOutsideModel QuoteState = "outside_model"
)

// FittedQuote sets a quote, as a normal vol with its sources combined, beside the model's vol.
type FittedQuote struct {
	Offset float64 `json:"offset"`
	Market float64 `json:"market"`
	// Model is absent where the model has no vol.
	Model float64 `json:"model,omitempty"`
	// Spread is ask minus bid, and absent for a quote that came as a mid.
	Spread float64    `json:"spread,omitempty"`
	State  QuoteState `json:"state"`
}
