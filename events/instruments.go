package events

import "time"

// QuoteCorrelation is a spread option quoted as the correlation of a Gaussian copula between the two smiles.
const QuoteCorrelation QuoteType = "correlation"

// The sides of a cap's or a spread option's premium. A payer is a cap too, and a receiver a floor.
const (
	SideCap   Side = "cap"
	SideFloor Side = "floor"
)

// The types of suspect among the instruments other than swaptions.
const (
	SuspectCap    SuspectType = "cap"
	SuspectCMS    SuspectType = "cms"
	SuspectSpread SuspectType = "spread"
)

// CapTick updates some strikes of the caps and floors of one maturity.
type CapTick struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Maturity is the period from the spot date to the end of the cap, such as 5Y.
	Maturity string    `json:"maturity"`
	Time     time.Time `json:"time"`
	// Type is normal or lognormal for a flat vol, or premium.
	Type QuoteType `json:"type,omitempty"`
	// Start is the period from the spot date to the start of a forward cap: 1Y for a 1x2 cap.
	Start string `json:"start,omitempty"`
	// Index is the length of each caplet, such as 3M, if it is not the market's usual one.
	Index string `json:"index,omitempty"`
	// ID and Source are as in a swaption's tick.
	ID     string  `json:"id,omitempty"`
	Source string  `json:"source,omitempty"`
	Shift  float64 `json:"shift,omitempty"`
	// Side applies to premiums that name none of their own: cap (the default), floor or straddle.
	Side Side `json:"side,omitempty"`
	// PremiumPaid is forward for a premium that is paid when the cap starts.
	PremiumPaid PremiumPaid `json:"premium_paid,omitempty"`
	// Replace drops this source's other strikes.
	Replace bool `json:"replace,omitempty"`
	// Quotes have absolute strikes, or offsets from the cap's ATM strike.
	Quotes []Quote `json:"quotes"`
	// Update makes the tick part of a set that is applied as one.
	Update Update `json:"update,omitzero"`
}

// Subject is vol.cap.<market>.<maturity>.
func (t *CapTick) Subject() string { return "vol.cap." + t.Market + "." + t.Maturity }

// CMSTick updates the spread of one CMS swap: what is added to the floating rate to make it worth
// the swap rate of Tenor, paid until Maturity.
type CMSTick struct {
	Kind     Kind      `json:"kind"`
	Market   string    `json:"market"`
	Tenor    string    `json:"tenor"`
	Maturity string    `json:"maturity"`
	Time     time.Time `json:"time"`
	// ID and Source are as in a swaption's tick.
	ID     string `json:"id,omitempty"`
	Source string `json:"source,omitempty"`
	// Replace with no quote withdraws this source's.
	Replace bool `json:"replace,omitempty"`
	// Quotes holds one quote.
	Quotes []CMSQuote `json:"quotes"`
	// Update makes the tick part of a set that is applied as one.
	Update Update `json:"update,omitzero"`
}

// Subject is vol.cms.<market>.<tenor>.<maturity>.
func (t *CMSTick) Subject() string { return "vol.cms." + t.Market + "." + t.Tenor + "." + t.Maturity }

// CMSQuote is a CMS swap's spread. It has Mid, or Bid and Ask, or Remove.
type CMSQuote struct {
	Mid    *float64 `json:"mid,omitempty"`
	Bid    *float64 `json:"bid,omitempty"`
	Ask    *float64 `json:"ask,omitempty"`
	Remove bool     `json:"remove,omitempty"`
}

// SpreadTick updates some strikes of a single-look option on the Long swap rate less the Short one.
// Both rates fix at Expiry, and the option is paid when their swaps would start.
type SpreadTick struct {
	Kind   Kind      `json:"kind"`
	Market string    `json:"market"`
	Long   string    `json:"long"`
	Short  string    `json:"short"`
	Expiry string    `json:"expiry"`
	Time   time.Time `json:"time"`
	// Type is normal, premium or correlation.
	Type QuoteType `json:"type,omitempty"`
	// ID and Source are as in a swaption's tick.
	ID     string `json:"id,omitempty"`
	Source string `json:"source,omitempty"`
	// Side applies to premiums that name none of their own: cap (the default), floor or straddle.
	Side Side `json:"side,omitempty"`
	// PremiumPaid is forward for a premium that is paid with the option's payoff.
	PremiumPaid PremiumPaid `json:"premium_paid,omitempty"`
	// Replace drops this source's other strikes.
	Replace bool `json:"replace,omitempty"`
	// Quotes have absolute strikes, or offsets from the difference of the two CMS rates.
	Quotes []Quote `json:"quotes"`
	// Update makes the tick part of a set that is applied as one.
	Update Update `json:"update,omitzero"`
}

// Subject is vol.spread.<market>.<long>.<short>.<expiry>.
func (t *SpreadTick) Subject() string {
	return "vol.spread." + t.Market + "." + t.Long + "." + t.Short + "." + t.Expiry
}

// Instruments holds a market's cap, CMS and spread option quotes that have passed the screen. A cap's is
// given as the flat normal vol that it meant when it came, once there is a curve. The event replaces the one before.
type Instruments struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Quotes are in the order of their instruments and strikes.
	Quotes []InstrumentQuote `json:"quotes"`
	// CurveStale says that the newest curve tick is past its age limit.
	CurveStale bool `json:"curve_stale,omitempty"`
}

// Subject is vol.instruments.<market>.
func (i *Instruments) Subject() string { return "vol.instruments." + i.Market }

// InstrumentTerms name a cap, a CMS swap or a spread option, as its tick does.
type InstrumentTerms struct {
	// Product is cap, cms or spread.
	Product  string `json:"product"`
	Maturity string `json:"maturity,omitempty"`
	Start    string `json:"start,omitempty"`
	Index    string `json:"index,omitempty"`
	Tenor    string `json:"tenor,omitempty"`
	Long     string `json:"long,omitempty"`
	Short    string `json:"short,omitempty"`
	Expiry   string `json:"expiry,omitempty"`
}

// Name is what a trader calls the instrument, such as "5Y cap" or "1Y option on 10Y less 2Y".
func (t InstrumentTerms) Name() string {
	switch Kind(t.Product) {
	case KindCMS:
		return t.Maturity + " CMS swap on " + t.Tenor
	case KindSpread:
		return t.Expiry + " option on " + t.Long + " less " + t.Short
	}
	name := t.Maturity + " cap"
	if t.Start != "" {
		name = t.Start + "x" + name
	}
	if t.Index != "" {
		name += " on " + t.Index
	}
	return name
}

// InstrumentQuote is one source's standing quote on one strike of a cap, a CMS swap or a spread option.
type InstrumentQuote struct {
	InstrumentTerms
	// Strike is absolute. Without it the quote is struck at Offset from the money.
	Strike *float64 `json:"strike,omitempty"`
	Offset float64  `json:"offset,omitempty"`

	Type QuoteType `json:"type,omitempty"`
	Mid  float64   `json:"mid"`
	// Spread is ask minus bid, and absent for a quote that came as a mid.
	Spread      float64     `json:"spread,omitempty"`
	Shift       float64     `json:"shift,omitempty"`
	Side        Side        `json:"side,omitempty"`
	PremiumPaid PremiumPaid `json:"premium_paid,omitempty"`
	// Forward is the difference of the forward swap rates when a spread option's premium came for a fixed strike.
	Forward *float64 `json:"forward,omitempty"`

	Source string    `json:"source,omitempty"`
	Time   time.Time `json:"time"`
	// Moved is to be added to its normal vol: an older strike moves with the instrument's ATM quote.
	Moved float64 `json:"moved,omitempty"`
	// Stale says that it is past its age limit, and that no fresher quote takes its place.
	Stale bool `json:"stale,omitempty"`
	// Unconfirmed says that it was held back, and is used only because its source stands by it.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
}
