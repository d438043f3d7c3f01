package events

import "time"

// AlertState says whether an alert has begun or ended.
type AlertState string

// The states that are published.
const (
	AlertFiring   AlertState = "firing"
	AlertResolved AlertState = "resolved"
)

// Alert says that one of the monitor's rules began or ceased to hold.
type Alert struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// ID is the same in an alert's firing and resolved events, and differs between alerts.
	ID    string     `json:"id"`
	Rule  string     `json:"rule"`
	State AlertState `json:"state"`
	// Expiry and Tenor name the node, when the alert is about one. Nodes lists them, such as
	// "5Yx10Y", when it is about several.
	Expiry string    `json:"expiry,omitempty"`
	Tenor  string    `json:"tenor,omitempty"`
	Nodes  []string  `json:"nodes,omitempty"`
	Time   time.Time `json:"time"`
	// Since is when the alert fired.
	Since     time.Time `json:"since"`
	Value     float64   `json:"value"`
	Threshold float64   `json:"threshold"`
	Summary   string    `json:"summary"`
}

// Subject is vol.alert.<market>.<rule>.
func (a *Alert) Subject() string { return "vol.alert." + a.Market + "." + a.Rule }
