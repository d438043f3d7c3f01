package events

import "time"

// BookValue is a table of trades, valued on one state of a market.
type BookValue struct {
	Market string `json:"market"`
	// Date is the valuation date, as YYYY-MM-DD. Time and Seq are those of the newest tick included.
	Date string    `json:"date"`
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Notes say how the table was read, and what the whole market lacks.
	Notes  []string     `json:"notes,omitempty"`
	Trades []TradeValue `json:"trades"`
	// Book is the sum of the trades that have a value. Failed counts the others.
	Book   TradeValue `json:"book"`
	Failed int        `json:"failed"`
}

// TradeValue is one trade's value and Greeks, in the currency of its notional, or else its error.
type TradeValue struct {
	ID      string `json:"id"`
	Product string `json:"product,omitempty"`
	// Error says where the trade is in its table, and why it has no value.
	Error string `json:"error,omitempty"`
	// Value is today's.
	Value *float64 `json:"value,omitempty"`
	// StdErr is the standard error of a simulated value.
	StdErr *float64 `json:"stderr,omitempty"`
	// Lower and Upper bound a Bermudan's value in the model, noise aside. One is Value, and the other
	// supposes perfect exercise: Upper for an option that is held, and Lower for one that was sold.
	Lower *float64 `json:"lower,omitempty"`
	Upper *float64 `json:"upper,omitempty"`
	// Strike is the one that was valued, and Forward the one that is at the money.
	Strike  *float64 `json:"strike,omitempty"`
	Forward *float64 `json:"forward,omitempty"`
	// Correlation is that of a spread option's copula.
	Correlation *float64 `json:"correlation,omitempty"`
	// Source is where the vols, or a spread option's correlation, came from: swaptions, caps, spreads, lmm or trade.
	Source string `json:"source,omitempty"`
	// Status is the worst among the smiles and the models that were used.
	Status Status `json:"status,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Extrapolated is true when the market's quotes do not surround the trade.
	Extrapolated bool `json:"extrapolated,omitempty"`
	// Delta and Vega leave out what is zero.
	Delta []Delta `json:"delta,omitzero"`
	Vega  []Vega  `json:"vega,omitzero"`
}

// Delta is the change in value as one curve quote rises by 1 bp, or for a discount factor as its zero rate does.
type Delta struct {
	// Tenor is the quote's period or date, or ON, TN or SN.
	Tenor string    `json:"tenor"`
	Value float64   `json:"value"`
	Role  CurveRole `json:"role"`
	// Index, Instrument, Start and Against are as in a curve tick.
	Index      string     `json:"index,omitempty"`
	Instrument Instrument `json:"instrument,omitempty"`
	Start      string     `json:"start,omitempty"`
	Against    string     `json:"against,omitempty"`
}

// Vega is the change in value as every normal vol of one swaption node rises by 1 bp.
type Vega struct {
	Expiry string  `json:"expiry"`
	Tenor  string  `json:"tenor"`
	Value  float64 `json:"value"`
	// Cap makes it the flat vol of the quoted caps whose maturity is Tenor. Expiry is then empty.
	Cap bool `json:"cap,omitempty"`
}
