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

	// Mark says what ATM rests on. Events stored by the first release have none.
	Mark Mark `json:"mark,omitzero"`
	// Removed says that the node has left the surface. The rest of the event is its last smile, as held.
	Removed bool `json:"removed,omitempty"`
	// Partial says that more events of the same update follow. The market is consistent again with
	// its next smile or forwards event that is not partial.
	Partial bool `json:"partial,omitempty"`
}

// Basis says where a mark's level comes from.
type Basis string

// The bases, from the firmest to the weakest.
const (
	BasisQuoted   Basis = "quoted"   // the node's own quotes
	BasisFollowed Basis = "followed" // its last quotes, moved with the nodes and trades that have ticked since
	BasisBounded  Basis = "bounded"  // a bid or an ask alone, which the level would otherwise have crossed
	BasisPinned   Basis = "pinned"   // the desk
)

// Mark says how far a level can be trusted, and why. Ages are in seconds of market time, up to the
// time of the event or the answer.
type Mark struct {
	Basis Basis `json:"basis"`
	// Error is one standard deviation of the ATM normal vol. A pinned mark keeps that of the market's own.
	Error float64 `json:"error"`
	// Sources are the named contributors whose quotes set the level.
	Sources []string `json:"sources,omitempty"`
	// Age is that of the newest quote behind the level.
	Age float64 `json:"age"`
	// WingAge is that of the newest wing quote behind the shape, which may be a donor's.
	WingAge float64 `json:"wing_age,omitempty"`
	// CurveAge is that of the newest curve tick, or of the forward that came with the quotes.
	CurveAge float64 `json:"curve_age,omitempty"`
	// Stale says that one of those is past its limit.
	Stale bool `json:"stale,omitempty"`
	// Suspect says that a quote on the node is held back, or outvoted by other sources.
	Suspect bool `json:"suspect,omitempty"`
	// Unconfirmed says that the level is a suspect quote's, which nothing else in the market bears out.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// MarketATM is the level that a pinned node would have without its pin.
	MarketATM float64 `json:"market_atm,omitempty"`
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
	// P is the weight of the free-boundary component, in the mixture models only.
	P float64 `json:"p,omitempty"`
	// Gamma is the exponent of the vol, in the zabr model only. There too it is absent when it is 0.
	Gamma float64 `json:"gamma,omitempty"`
	// NuRatio multiplies the normal component's vol of vol, in the mixture_full model only.
	NuRatio float64 `json:"nu_ratio,omitempty"`
}

// SABRErrors holds standard errors. A parameter that was not fitted has none.
type SABRErrors struct {
	Alpha float64 `json:"alpha,omitempty"`
	Beta  float64 `json:"beta,omitempty"`
	Rho   float64 `json:"rho,omitempty"`
	Nu    float64 `json:"nu,omitempty"`
	Gamma float64 `json:"gamma,omitempty"`
}

// SmilePrior is the shape that a fit was pulled toward.
type SmilePrior struct {
	Beta float64 `json:"beta"`
	Rho  float64 `json:"rho"`
	Nu   float64 `json:"nu"`
	// Gamma is for the zabr model only.
	Gamma float64 `json:"gamma,omitempty"`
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
	// Moved is the part of Market that nobody quoted: an older quote moves with the ATM mark.
	Moved float64 `json:"moved,omitempty"`
}
