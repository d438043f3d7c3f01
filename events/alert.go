package events

import "time"

// AlertState says whether an alert has begun or ended.
type AlertState string

// The states that are published.
const (
	AlertFiring   AlertState = "firing"
	AlertResolved AlertState = "resolved"
)

// Severity says how soon someone should look at an alert.
type Severity string

// The severities.
const (
	SeverityWarning  Severity = "warning"
	SeverityCritical Severity = "critical" // the published vols may be wrong now
)

// Alert says that one of the monitor's rules began or ceased to hold.
type Alert struct {
	Kind   Kind   `json:"kind"`
	Market string `json:"market"`
	// ID is the same in all the events of one alert, and differs between alerts.
	ID string `json:"id"`
	// Revision counts the earlier events of this alert. A firing event with a revision replaces the
	// one before it: the alert's nodes have changed.
	Revision int `json:"revision,omitempty"`
	// Rule names the rule, such as "fit_error".
	Rule     string     `json:"rule"`
	State    AlertState `json:"state"`
	Severity Severity   `json:"severity,omitempty"`
	// Expiry and Tenor name the node, when the alert is about one.
	Expiry string `json:"expiry,omitempty"`
	Tenor  string `json:"tenor,omitempty"`
	// Nodes lists the nodes, such as "5Yx10Y", when the alert is about several.
	Nodes []string `json:"nodes,omitempty"`
	// Source names the contributor, when the alert is about one.
	Source string `json:"source,omitempty"`
	// Param names the quantity that Value is about, such as "atm" or "rho".
	Param string `json:"param,omitempty"`
	// Time is on the market's clock, but on the wall clock for a silent feed.
	Time time.Time `json:"time"`
	// Since is when the alert fired.
	Since time.Time `json:"since"`
	// Value is what the rule measured, at the worst node. A move keeps its sign.
	Value float64 `json:"value"`
	// Threshold is the size that Value had to pass.
	Threshold float64 `json:"threshold"`
	// Summary tells a trader what happened.
	Summary string `json:"summary"`
}

// Subject is vol.alert.<market>.<rule>.
func (a *Alert) Subject() string { return "vol.alert." + a.Market + "." + a.Rule }
