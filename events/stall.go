package events

import "time"

// TopicStalled is the Topic of the Notice that says that a market's marks have stopped. It is repeated
// each second while they have, and is not stored. Treat it as over after five seconds without one.
const TopicStalled = "stalled"

// StallCause classes the reasons why a market is stuck. Later releases may add some.
type StallCause string

// The causes.
const (
	StallUnowned    StallCause = "unowned"    // no replica runs the market
	StallRestarting StallCause = "restarting" // its worker keeps failing
	StallPublishing StallCause = "publishing" // its results are refused, or not acknowledged
	StallBehind     StallCause = "behind"     // its worker is slower than its input, or hangs
	StallNATS       StallCause = "nats"       // JetStream does not deliver
)

// Stall says that a service has stopped keeping a market up to date.
type Stall struct {
	Service string `json:"service"`
	// Marks says that the smiles, and all that is answered from them, may lack stored ticks.
	Marks bool       `json:"marks"`
	Cause StallCause `json:"cause"`
	// Since is on the wall clock: the last moment at which the service is known to have been current.
	Since  time.Time `json:"since"`
	Reason string    `json:"reason"`
}
