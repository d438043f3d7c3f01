package events

import "time"

// MaxBatch is the most queries that one VolBatch may hold.
const MaxBatch = 500

// VolSubject is vol.query.vol.<market>, which answers a VolQuery with a VolAnswer.
func VolSubject(market string) string { return "vol.query.vol." + market }

// BatchSubject is vol.query.batch.<market>, which answers a VolBatch with VolResults.
func BatchSubject(market string) string { return "vol.query.batch." + market }

// SnapshotSubject is vol.query.snapshot.<market>, which answers a SnapshotQuery with a Snapshot.
func SnapshotSubject(market string) string { return "vol.query.snapshot." + market }

// ScreenQuerySubject is vol.query.screen.<market>, which answers an empty request with the latest Screen.
func ScreenQuerySubject(market string) string { return "vol.query.screen." + market }

// VolQuery names a swaption. With neither Offset nor Strike it is at the money.
type VolQuery struct {
	Expiry string   `json:"expiry"`
	Tenor  string   `json:"tenor"`
	Offset *float64 `json:"offset,omitempty"` // strike minus forward
	Strike *float64 `json:"strike,omitempty"`
	// Shift is the shift to quote the Black vol on, if not the smile's own.
	Shift *float64 `json:"shift,omitempty"`
	// QuoteSensitivities asks how the parameters of each smile used move with each of its quotes.
	QuoteSensitivities bool `json:"quote_sensitivities,omitempty"`
	// CMSWing asks for the smile whose high wing the tenor's CMS swaps have pinned.
	CMSWing bool `json:"cms_wing,omitempty"`
}

// VolAnswer is the surface at one expiry, tenor and strike.
type VolAnswer struct {
	Market string `json:"market"`
	Expiry string `json:"expiry"`
	Tenor  string `json:"tenor"`
	// Time and Seq are the newest, and Status the worst, among Smiles.
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Status Status    `json:"status"`
	// Stalled is present while the market's marks have stopped. Status is then held.
	Stalled *Stall `json:"stalled,omitempty"`
	// Extrapolated is true when the market's nodes do not surround the expiry and tenor.
	Extrapolated bool `json:"extrapolated"`

	Forward float64 `json:"forward"`
	Strike  float64 `json:"strike"`
	Offset  float64 `json:"offset"`
	Years   float64 `json:"years"`
	// Model and Params reproduce the vol, with Forward and Years. Params is absent off the nodes of
	// a free-boundary model, where prices are interpolated instead.
	Model  string `json:"model"`
	Params SABR   `json:"params,omitzero"`

	Valuation
	// Annuity and the premiums, per unit notional, are absent while the market has no curve.
	// PayerPremium and ReceiverPremium are forward premiums as in ticks, paid when the swap starts.
	// A price times Annuity is today's value.
	Annuity         float64  `json:"annuity,omitempty"`
	PayerPremium    *float64 `json:"payer_premium,omitempty"`
	ReceiverPremium *float64 `json:"receiver_premium,omitempty"`

	// FreeFrom and FreeTo bound the strikes around the forward that are free of butterfly arbitrage.
	FreeFrom float64 `json:"free_from"`
	FreeTo   float64 `json:"free_to"`

	// Mark combines those of Smiles: the weighted error, every source, the greatest ages and the weakest
	// basis. Ages run to the market's clock.
	Mark Mark `json:"mark,omitzero"`

	Smiles []SmileSource `json:"smiles"`
}

// Valuation is one option under a smile. Prices and their sensitivities are undiscounted and per
// unit annuity; the call is the payer. What a model does not define is absent, and Undefined says why.
type Valuation struct {
	NormalVol float64 `json:"normal_vol,omitempty"`
	// BlackVol is quoted on the forward and the strike plus BlackShift.
	BlackVol   float64 `json:"black_vol,omitempty"`
	BlackShift float64 `json:"black_shift"`
	CallPrice  float64 `json:"call_price"`
	PutPrice   float64 `json:"put_price"`

	// Delta and Gamma are Bartlett's for the call: alpha moves with the forward as rho implies.
	// The put has the same gamma, and a delta that is 1 less.
	Delta *float64 `json:"delta,omitempty"`
	Gamma *float64 `json:"gamma,omitempty"`
	// Vega and PutVega are Bartlett's, per unit of alpha: the forward moves with it as rho implies.
	Vega    *float64 `json:"vega,omitempty"`
	PutVega *float64 `json:"put_vega,omitempty"`
	// ATMVega is per unit of ATM normal vol, with the forward, rho and nu still.
	ATMVega *float64 `json:"atm_vega,omitempty"`
	// Skew and Curvature are the derivatives in rho and in nu.
	Skew      *float64 `json:"skew,omitempty"`
	Curvature *float64 `json:"curvature,omitempty"`
	// Density is the probability density of the forward at expiry, at the strike.
	Density *float64 `json:"density,omitempty"`

	// Undefined gives the reason for each absent field, by its JSON name.
	Undefined map[string]string `json:"undefined,omitempty"`
}

// SmileSource is a node's smile that an answer was built from.
type SmileSource struct {
	Expiry string    `json:"expiry"`
	Tenor  string    `json:"tenor"`
	Weight float64   `json:"weight"`
	Time   time.Time `json:"time"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	Mark   Mark      `json:"mark,omitzero"`
	// QuoteSensitivities is present on request.
	QuoteSensitivities []QuoteSensitivity `json:"quote_sensitivities,omitempty"`
}

// QuoteSensitivity holds the derivatives of a smile's parameters in one quote's normal vol.
type QuoteSensitivity struct {
	Offset float64 `json:"offset"`
	Alpha  float64 `json:"alpha"`
	Beta   float64 `json:"beta"`
	Rho    float64 `json:"rho"`
	Nu     float64 `json:"nu"`
	// Gamma is for the zabr model only, where gamma is fitted.
	Gamma float64 `json:"gamma,omitempty"`
}

// VolBatch is up to MaxBatch queries, all answered from one state of the market.
type VolBatch struct {
	Queries []VolQuery `json:"queries"`
}

// VolResults has one result for each query of a batch, in the same order.
type VolResults struct {
	Results []VolResult `json:"results"`
}

// VolResult is an answer or the reason for none: one of the two is nil. In JSON it has the fields
// of the other.
type VolResult struct {
	*VolAnswer
	*Refusal
}

// RefusalCode classes the refusals of a query.
type RefusalCode string

// The refusal codes.
const (
	CodeBadQuery     RefusalCode = "bad_query"     // malformed, or in the wrong units
	CodeNoData       RefusalCode = "no_data"       // the market is unknown or has no smile yet
	CodeOutsideModel RefusalCode = "outside_model" // the model has no vol there
	CodeTooLarge     RefusalCode = "too_large"     // the batch or its answer is above a limit
	CodeUnavailable  RefusalCode = "unavailable"   // the server could not finish: try again
)

// Refusal is the answer to a query that has none.
type Refusal struct {
	Reason string      `json:"error"`
	Code   RefusalCode `json:"code"`
}

// QueryError is a Refusal as a Go error.
type QueryError struct{ Refusal }

func (e *QueryError) Error() string { return e.Reason }

// SnapshotQuery asks for a page of a market's latest events. An empty body asks for the first.
type SnapshotQuery struct {
	// After is the Next of the page before.
	After string `json:"after,omitempty"`
}

// Snapshot is one page of a market's latest events. Pages are cut to fit a NATS message.
type Snapshot struct {
	// Forwards is on the first page, once the market has any.
	Forwards *Forwards `json:"forwards,omitempty"`
	Smiles   []*Smile  `json:"smiles"`
	// Next is absent from the last page.
	Next string `json:"next,omitempty"`
	// Stalled is present while the market's marks have stopped. Every smile is then held.
	Stalled *Stall `json:"stalled,omitempty"`
}
