package events

import "time"

// Convexity holds a market's CMS rates, replicated from its smiles. It replaces the one before.
type Convexity struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Date is the valuation date, as YYYY-MM-DD.
	Date string `json:"date"`
	// Status is the worst among Tenors, and held if CMS swaps are quoted but no rate could be computed.
	Status Status `json:"status"`
	Reason string `json:"reason,omitempty"`
	// LowerCutoff and UpperCutoff are the strikes between which options replicate each rate.
	LowerCutoff float64 `json:"lower_cutoff"`
	UpperCutoff float64 `json:"upper_cutoff"`
	// MeanReversion shapes the curve's move for a given move of the swap rate.
	MeanReversion float64 `json:"mean_reversion"`
	// Period is that of a CMS swap's coupons. Each is fixed at the start of its period and paid at the end.
	Period string     `json:"period"`
	Tenors []CMSTenor `json:"tenors"`
}

// Subject is vol.convexity.<market>.
func (c *Convexity) Subject() string { return "vol.convexity." + c.Market }

// CMSTenor is the convexity of the swap rate of one tenor.
type CMSTenor struct {
	Tenor  string    `json:"tenor"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	Rates  []CMSRate `json:"rates"`
	// Swaps are those that are quoted.
	Swaps []CMSSwap `json:"swaps,omitempty"`
	// Wing names what the quotes were met by: beta, gamma or mixture. It is absent if nothing was fitted.
	Wing string `json:"wing,omitempty"`
	// Smiles are this tenor's, refitted so that their high wings meet the quotes. Rates then come from them.
	Smiles []WingSmile `json:"smiles,omitempty"`
}

// CMSRate is the expected value of a swap rate that fixes at Expiry and is paid one period later.
type CMSRate struct {
	Expiry  string  `json:"expiry"`
	Years   float64 `json:"years"`
	Forward float64 `json:"forward"`
	// Convexity is the CMS rate less Forward.
	Convexity float64 `json:"convexity"`
	// Tail is the part of Convexity that comes from the upper half of the strikes between Forward and the
	// upper cut-off. Where it is large, the cut-off matters.
	Tail float64 `json:"tail"`
	// Status is the worst among the smiles used, with any wing that CMS swaps have pinned.
	Status Status `json:"status"`
	// Extrapolated is true when the market's nodes do not surround the expiry and tenor.
	Extrapolated bool `json:"extrapolated,omitempty"`
}

// CMSSwap sets a CMS swap's quote, with its sources combined, beside the spread at which it is fair.
type CMSSwap struct {
	Maturity string  `json:"maturity"`
	Market   float64 `json:"market"`
	Model    float64 `json:"model"`
	// Unpinned is what the swaptions alone give.
	Unpinned float64    `json:"unpinned"`
	State    QuoteState `json:"state"`
}

// WingSmile is a node's smile, fitted to its swaptions with the high wing that CMS swaps call for.
type WingSmile struct {
	Expiry  string  `json:"expiry"`
	Model   string  `json:"model"`
	Forward float64 `json:"forward"`
	Years   float64 `json:"years"`
	Params  SABR    `json:"params"`
	// RMS is its distance from the node's own smile, over the strikes at which swaptions are quoted.
	RMS float64 `json:"rms"`
}

// SpreadVols holds a market's screened spread option quotes, each as a normal vol and as a correlation.
// It replaces the one before.
type SpreadVols struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Date is the valuation date, as YYYY-MM-DD.
	Date   string `json:"date"`
	Status Status `json:"status"`
	Reason string `json:"reason,omitempty"`
	// Options is empty once every quote has been withdrawn.
	Options []SpreadOption `json:"options"`
}

// Subject is vol.spreadvols.<market>.
func (s *SpreadVols) Subject() string { return "vol.spreadvols." + s.Market }

// SpreadOption is a single-look option on the Long swap rate less the Short one. Both fix at Expiry, and it
// is paid when their swaps would start.
type SpreadOption struct {
	Long   string  `json:"long"`
	Short  string  `json:"short"`
	Expiry string  `json:"expiry"`
	Years  float64 `json:"years"`
	// LongForward and ShortForward are the forward swap rates.
	LongForward  float64 `json:"long_forward"`
	ShortForward float64 `json:"short_forward"`
	// Forward is the difference of the two CMS rates, which include their convexity.
	Forward float64       `json:"forward"`
	Quotes  []SpreadQuote `json:"quotes"`
	// Extrapolated is true when the market's nodes do not surround one of the two rates.
	Extrapolated bool `json:"extrapolated,omitempty"`
}

// SpreadQuote is one strike of a spread option, with its sources combined.
type SpreadQuote struct {
	// Offset is the strike less the option's forward.
	Offset float64 `json:"offset"`
	// Vol is the normal vol of the spread around that forward. It is absent if the quote implies none.
	Vol float64 `json:"vol,omitempty"`
	// Spread is ask minus bid as a normal vol, and absent for a quote that came as a mid.
	Spread float64 `json:"spread,omitempty"`
	// Correlation is that of the Gaussian copula between the two smiles, and absent if none gives the price.
	Correlation *float64 `json:"correlation,omitempty"`
	// State is used, stale (old, but the best there is) or outside_model (not to be fitted, as Reason says).
	State  QuoteState `json:"state"`
	Reason string     `json:"reason,omitempty"`
	// Time is that of the newest quote behind it.
	Time time.Time `json:"time"`
}
