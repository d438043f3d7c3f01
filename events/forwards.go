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
	// Partial says that more events of the same update follow, as in Smile.
	Partial bool `json:"partial,omitempty"`
}

// Subject is vol.forwards.<market>.
func (f *Forwards) Subject() string { return "vol.forwards." + f.Market }

// Pillar is the discount factor from the valuation date to Date (YYYY-MM-DD).
type Pillar struct {
	Date           string  `json:"date"`
	DiscountFactor float64 `json:"discount_factor"`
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
}
