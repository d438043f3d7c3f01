package events

import "time"

// Forwards is a market's bootstrapped curves with its conventions: all that is needed to compute
// any forward swap rate. It precedes the smiles that use it.
type Forwards struct {
	Kind   Kind      `json:"kind"`
	Market string    `json:"market"`
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	// Date is the valuation date, as YYYY-MM-DD.
	Date        string      `json:"date"`
	Conventions Conventions `json:"conventions"`
	// Projection is empty while the market has no curve. Discount is empty when Projection serves
	// as both. Between pillars the logarithm of the discount factor is linear in time.
	Projection []Pillar `json:"projection,omitempty"`
	Discount   []Pillar `json:"discount,omitempty"`
	// Indices are the projection curves of other index tenors than the one that Projection is for.
	Indices []IndexCurve `json:"indices,omitempty"`
	// Quotes are what the curves were bootstrapped from. Events stored by the first release have none.
	Quotes []QuotedCurve `json:"quotes,omitempty"`
	// LeftOut names each curve point that was not used, and says why.
	LeftOut []string `json:"left_out,omitempty"`
	// Caveats say why the forwards may be off, as when a curve is missing or the conventions are not known.
	Caveats []string `json:"caveats,omitempty"`
	// Partial says that more events of the same update follow, as in Smile.
	Partial bool `json:"partial,omitempty"`
	// Overtakes says that curves are coming faster than a busy service publishes the smiles on them. Every
	// node has an event between any two Forwards for which it is false.
	Overtakes bool `json:"overtakes,omitempty"`
}

// Subject is vol.forwards.<market>.
func (f *Forwards) Subject() string { return "vol.forwards." + f.Market }

// Pillar is the discount factor from the valuation date to Date (YYYY-MM-DD).
type Pillar struct {
	Date           string  `json:"date"`
	DiscountFactor float64 `json:"discount_factor"`
}

// QuotedCurve is the standing quotes of one curve, as in a curve tick. A future's value is its rate.
type QuotedCurve struct {
	Role   CurveRole    `json:"role"`
	Index  string       `json:"index,omitempty"`
	Type   CurveType    `json:"type"`
	Points []CurvePoint `json:"points"`
}

// IndexCurve is the projection curve of one index tenor, such as 3M.
type IndexCurve struct {
	Index   string   `json:"index"`
	Pillars []Pillar `json:"pillars"`
}

// Conventions describe a market's swaps.
type Conventions struct {
	Calendar string `json:"calendar"`
	// Holidays are closed beside the calendar's own, as YYYY-MM-DD.
	Holidays      []string `json:"holidays,omitempty"`
	SpotLag       int      `json:"spot_lag"`
	FixedPeriod   string   `json:"fixed_period"`
	FixedDayCount string   `json:"fixed_day_count"`
	FloatPeriod   string   `json:"float_period"`
	FloatDayCount string   `json:"float_day_count"`
	// EndOfMonth keeps a swap that starts on a month's last business day on such days throughout.
	EndOfMonth bool `json:"end_of_month"`
	// Centres names the calendar if it is one that early clients do not know. Calendar is then "weekends",
	// Holidays has every closed weekday for a hundred years, and ExtraHolidays those that were configured.
	Centres       string   `json:"centres,omitempty"`
	ExtraHolidays []string `json:"extra_holidays,omitempty"`
	// Compounded says that the floating leg compounds an overnight rate.
	Compounded bool `json:"compounded,omitempty"`
	// PaymentLag is the number of business days from the end of a period to its payment, on both legs.
	PaymentLag int `json:"payment_lag,omitempty"`
	// A swap no longer than ShortTenor, unless it is one FloatPeriod long, has a fixed leg of ShortFixedPeriod.
	// Its floating leg has ShortFloatPeriod if the rate is compounded, or if Indices has a curve of that tenor,
	// which it is then projected on.
	ShortTenor       string `json:"short_tenor,omitempty"`
	ShortFixedPeriod string `json:"short_fixed_period,omitempty"`
	ShortFloatPeriod string `json:"short_float_period,omitempty"`
}
