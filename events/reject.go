package events

import "time"

// Reject says that a tick was refused and changed nothing, or with Partial that some of its quotes were.
type Reject struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time is the tick's own, or when it arrived if it has no usable one.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq,omitempty"`
	// TickSubject is the subject that the tick came on.
	TickSubject string `json:"subject"`
	Reason      string `json:"reason"`
	// Tick is the start of the refused body.
	Tick string `json:"tick,omitempty"`
	// Partial says that only the quotes in Reason were refused, and that the tick's others were applied.
	Partial bool `json:"partial,omitempty"`
}

// Subject is vol.reject.<market>.
func (r *Reject) Subject() string { return "vol.reject." + r.Market }

// Notice tells users why a result that they might expect is missing, such as a smile that waits
// for a curve. A later notice with the same topic replaces it.
type Notice struct {
	Kind   Kind      `json:"kind"`
	Market string    `json:"market"`
	Time   time.Time `json:"time"`
	// Topic is the result that is missing: "smiles" or "lmm"; or "stalled" when the marks have stopped.
	// It is "conventions" for a market that has no known ones, and "fields" for ticks with fields that were
	// ignored, which is said once for each source and field.
	Topic string `json:"topic"`
	// Message is empty once nothing is missing.
	Message string `json:"message"`
	// Stall has the details under the topic "stalled", until the marks resume.
	Stall *Stall `json:"stall,omitempty"`
}

// Subject is vol.notice.<market>.<topic>.
func (n *Notice) Subject() string { return "vol.notice." + n.Market + "." + n.Topic }
