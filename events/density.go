package events

import "time"

// Density is the result of checking one smile's implied density for butterfly arbitrage.
type Density struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	Expiry string `json:"expiry"`
	Tenor  string `json:"tenor"`
	// Time and Seq are those of the smile that was checked.
	Time    time.Time `json:"time"`
	Seq     uint64    `json:"seq"`
	Forward float64   `json:"forward"`
	// FreeFrom and FreeTo bound the strikes around the forward at which the density is not negative.
	FreeFrom float64 `json:"free_from"`
	FreeTo   float64 `json:"free_to"`
	// ArbitrageInQuotes is true when the density is negative somewhere among the fitted strikes.
	ArbitrageInQuotes bool `json:"arbitrage_in_quotes"`
}

// Subject is vol.density.<market>.<expiry>.<tenor>.
func (d *Density) Subject() string {
	return "vol.density." + d.Market + "." + d.Expiry + "." + d.Tenor
}
