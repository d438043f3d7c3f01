package events

import "time"

// Screen is what stands between a market's ticks and its marks: the suspect quotes, the sources, the
// desk's pins and the recent trades. Each one replaces the one before.
type Screen struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time is the market's clock, and Seq that of its newest tick or command.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Closes is when the market's business day ends: its closing time on the valuation date.
	Closes time.Time `json:"closes"`
	// CurveTime is that of the newest curve tick. CurveStale says that it is past its age limit, and
	// that some node depends on it.
	CurveTime  time.Time `json:"curve_time,omitzero"`
	CurveStale bool      `json:"curve_stale,omitempty"`

	Suspects []Suspect `json:"suspects"`
	Sources  []Source  `json:"sources"`
	Pins     []Pin     `json:"pins"`
	// Trades are the most recent ones, oldest first.
	Trades []Trade `json:"trades"`
	// Removed says that the desk has removed the market. Its next tick starts it afresh.
	Removed bool `json:"removed,omitempty"`
}

// Subject is vol.screen.<market>.
func (s *Screen) Subject() string { return "vol.screen." + s.Market }

// SuspectType says what is under suspicion.
type SuspectType string

// The types of suspect.
const (
	SuspectQuote SuspectType = "quote"
	SuspectTrade SuspectType = "trade"
	SuspectCurve SuspectType = "curve"
)

// SuspectState says how far a suspect has got.
type SuspectState string

// The states of a suspect.
const (
	SuspectHeld        SuspectState = "held"        // it has moved nothing
	SuspectUnconfirmed SuspectState = "unconfirmed" // it is on its own node, and has moved no other
	SuspectOutvoted    SuspectState = "outvoted"    // other sources on its node agree against it
)

// Suspect is a quote, a trade or a curve point that the market has not confirmed.
type Suspect struct {
	// ID names it in a command. It stays the same while its source stands by the number.
	ID    string       `json:"id"`
	Type  SuspectType  `json:"type"`
	State SuspectState `json:"state"`
	// Expiry and Tenor are the swaption's. A curve point has a Tenor alone, which names the point.
	Expiry string `json:"expiry,omitempty"`
	Tenor  string `json:"tenor"`
	Source string `json:"source,omitempty"`
	// Since is when it was first sent, and Time when it last was.
	Since time.Time `json:"since"`
	Time  time.Time `json:"time"`
	// Value is the ATM normal vol that it implies, or a curve point's rate. Expected is the market's.
	Value    float64 `json:"value"`
	Expected float64 `json:"expected"`
	// Limit is how far from Expected it would have passed.
	Limit float64 `json:"limit"`
	// Reason tells a trader what is wrong with it.
	Reason string `json:"reason"`
	// Instrument names a cap, a CMS swap or a spread option, such as "5Y cap". Value and Expected are then
	// those of its worst strike: a normal vol, a CMS swap's spread or a correlation.
	Instrument string `json:"instrument,omitempty"`
}

// Source is one contributor to a market. The name of ticks that give none is empty.
type Source struct {
	Name string `json:"name"`
	// Time is that of its newest tick, and zero if it was muted before it sent any.
	Time time.Time `json:"time,omitzero"`
	// Nodes counts those on which it has a quote.
	Nodes int `json:"nodes"`
	// Dead says that it has been silent past its age limit, while other sources quote its nodes.
	Dead  bool `json:"dead,omitempty"`
	Muted bool `json:"muted,omitempty"`
}

// Trade is a print, with what it said of the level.
type Trade struct {
	Expiry string    `json:"expiry"`
	Tenor  string    `json:"tenor"`
	Time   time.Time `json:"time"`
	Seq    uint64    `json:"seq"`
	Source string    `json:"source,omitempty"`
	// Offset is the strike less the forward, and Vol the normal vol there.
	Offset float64 `json:"offset"`
	Vol    float64 `json:"vol"`
	// ATM is the level that Vol implies through the smile's shape.
	ATM float64 `json:"atm"`
	// Used is false for a print that is held back, was dismissed or was never confirmed.
	Used bool `json:"used"`
}
