package events

import "time"

// LMM is a market's calibrated SABR-LMM: all that another system needs to simulate it.
type LMM struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time and Seq are those of the newest tick included.
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Status Status    `json:"status"`
	Reason string    `json:"reason,omitempty"`
	Model  string    `json:"model"`
	Beta   float64   `json:"beta"`
	Shift  float64   `json:"shift"`
	G      Hump      `json:"g"`
	H      Hump      `json:"h"`

	Fit       LMMFit        `json:"fit"`
	Swaptions []LMMSwaption `json:"swaptions"`
}

// Subject is vol.lmm.<market>.
func (l *LMM) Subject() string { return "vol.lmm." + l.Market }

// Hump is the function (A + B u) exp(-C u) + D of the time u left until a forward resets.
type Hump struct {
	A float64 `json:"a"`
	B float64 `json:"b"`
	C float64 `json:"c"`
	D float64 `json:"d"`
}

// LMMFit says how well the LMM fits the quotes, and what the fit cost.
type LMMFit struct {
	RMS        float64 `json:"rms"`
	ATMRMS     float64 `json:"atm_rms"`
	MaxError   float64 `json:"max_error"`
	Iterations int     `json:"iterations"`
	Start      Start   `json:"start"`
	Micros     float64 `json:"micros"`
}

// LMMSwaption holds the SABR parameters that the LMM implies for one calibrated swaption.
type LMMSwaption struct {
	Expiry  string  `json:"expiry"`
	Tenor   string  `json:"tenor"`
	Forward float64 `json:"forward"`
	Years   float64 `json:"years"`
	Alpha   float64 `json:"alpha"`
	Rho     float64 `json:"rho"`
	Nu      float64 `json:"nu"`
}
