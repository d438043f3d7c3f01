package events

import "time"

// Action says what a command does.
type Action string

// The actions, with the fields of Command that each needs.
const (
	ActionPin          Action = "pin"           // Expiry, Tenor, and one of ATM, Spread and Params
	ActionUnpin        Action = "unpin"         // Expiry, Tenor
	ActionAccept       Action = "accept"        // Suspect
	ActionDismiss      Action = "dismiss"       // Suspect
	ActionMute         Action = "mute"          // Source
	ActionUnmute       Action = "unmute"        // Source
	ActionRemoveNode   Action = "remove_node"   // Expiry, Tenor
	ActionRemoveMarket Action = "remove_market" // nothing more
	ActionSnapshot     Action = "snapshot"      // Name

	// ActionDeleteSnapshot is found in the audit trail only. Snapshots are deleted over HTTP.
	ActionDeleteSnapshot Action = "delete_snapshot"
)

// Command is the desk overruling the engine. It travels in order with the market's ticks, and is
// answered by an Audit.
type Command struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// ID tells a resent command from a new one, and finds its Audit.
	ID string `json:"id,omitempty"`
	// Time is when the command was given. It does not move the market's clock.
	Time   time.Time `json:"time,omitzero"`
	User   string    `json:"user,omitempty"`
	Reason string    `json:"reason,omitempty"`
	Action Action    `json:"action"`

	Expiry string `json:"expiry,omitempty"`
	Tenor  string `json:"tenor,omitempty"`
	PinTerms
	// Suspect is the ID of one in the market's Screen.
	Suspect string `json:"suspect,omitempty"`
	// Source is empty for the ticks that name none.
	Source string `json:"source,omitempty"`
	// Name is a snapshot's.
	Name string `json:"name,omitempty"`
}

// Subject is vol.command.<market>.
func (c *Command) Subject() string { return "vol.command." + c.Market }

// PinTerms say where a pin holds its node, by one of ATM, Spread and Params, and for how long.
type PinTerms struct {
	// ATM holds the ATM normal vol. The smile keeps the market's shape.
	ATM *float64 `json:"atm,omitempty"`
	// Spread holds the ATM normal vol at this distance from the market's.
	Spread *float64 `json:"spread,omitempty"`
	// Params hold the whole smile, under the market's model.
	Params *PinParams `json:"params,omitempty"`
	// Until ends the pin when the market's clock reaches it. If it is later than the command's time,
	// the wall clock ends it too.
	Until time.Time `json:"until,omitzero"`
}

// PinParams are a pinned smile's parameters. Beta and Shift are the node's own unless they are given.
type PinParams struct {
	Alpha float64  `json:"alpha"`
	Beta  *float64 `json:"beta,omitempty"`
	Rho   float64  `json:"rho"`
	Nu    float64  `json:"nu"`
	Shift *float64 `json:"shift,omitempty"`
	// P is for the mixture models only.
	P float64 `json:"p,omitempty"`
	// Gamma is for the zabr model only, and NuRatio for mixture_full. Each is the node's own unless it is given.
	Gamma   *float64 `json:"gamma,omitempty"`
	NuRatio *float64 `json:"nu_ratio,omitempty"`
}

// Pin is a pin in force.
type Pin struct {
	Expiry string `json:"expiry"`
	Tenor  string `json:"tenor"`
	PinTerms
	// Since, User and Reason are those of its command.
	Since  time.Time `json:"since"`
	User   string    `json:"user,omitempty"`
	Reason string    `json:"reason,omitempty"`
}

// Audit records a command and what came of it. It follows every event that the command caused.
type Audit struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// Time is the command's, or when the stream took it if it has none. Seq is its place among the ticks.
	Time time.Time `json:"time"`
	Seq  uint64    `json:"seq"`
	// Clock is the market's clock at that place.
	Clock   time.Time `json:"clock,omitzero"`
	Command Command   `json:"command"`
	// Summary says what was done. It is empty if the command was refused.
	Summary string `json:"summary,omitempty"`
	// Refusal is present if the command changed nothing.
	Refusal *Refusal `json:"refusal,omitempty"`
}

// Subject is vol.audit.<market>.
func (a *Audit) Subject() string { return "vol.audit." + a.Market }
