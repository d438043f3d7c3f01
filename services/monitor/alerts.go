package monitor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// calmSamples is how many samples must pass without joining before a gathering ends. On a slow feed
// they, and not the gather time, show that the rest of the market is not moving.
const calmSamples = 5

const chronicAfter = 2 * day

// alert is an open alert.
type alert struct {
	Serial   int
	Since    instant
	Revision int
	// Subjects are all that have been part of it, and Listed is how many its last event named.
	Subjects []string
	Listed   int
	Finding  finding
	// JoinedAt is when it last gained a subject. A sealed alert gains none at a later time, since it
	// was raised with the whole market in view.
	JoinedAt instant
	Sealed   bool
	// ChangedAt is when it last gained or lost a subject, and zero once that has been dealt with.
	ChangedAt instant
	Worse     bool
}

func (r *rule) alert(serial int) *alert {
	return r.Alerts[slices.IndexFunc(r.Alerts, func(a *alert) bool { return a.Serial == serial })]
}

func (r *rule) where(matches func(*condition) bool) (found []*condition) {
	for _, c := range r.Conditions {
		if matches(c) {
			found = append(found, c)
		}
	}
	return found
}

// gathered reports whether nodes have stopped joining.
func (r *rule) gathered(o *occasion) bool {
	s, quiet := &r.monitor.settings, o.now-r.ReadyAt
	calm := r.monitor.Samples-r.ReadySamples >= calmSamples
	return o.complete || r.headline == "" || s.Gather == 0 || quiet >= s.Gather && calm || quiet >= max(s.Gather, s.Hold)
}

// announce turns the ready conditions into alerts, once no more are coming or the first has waited
// for the hold time.
func (r *rule) announce(o *occasion) {
	first := slices.IndexFunc(r.Conditions, func(c *condition) bool { return c.Phase == ready })
	s := &r.monitor.settings
	if first < 0 || !r.gathered(o) && o.now-r.Conditions[first].Since < max(s.Gather, s.Hold) {
		return
	}
	batch := r.where(func(c *condition) bool { return c.Phase == ready })
	var host *alert
	together := len(batch)
	for _, a := range r.Alerts {
		if r.mayJoin(a, batch[0].Since) || r.chronic(a, o.now) && 2*len(batch) < a.Listed {
			together += len(a.Subjects)
			if host == nil || len(a.Subjects) > len(host.Subjects) {
				host = a
			}
		}
	}
	switch {
	case r.headline == "" || together < s.MarketNodes:
		for _, c := range batch {
			r.open(o, c)
		}
	case host == nil:
		r.open(o, batch...)
	default:
		host.take(batch)
		host.ChangedAt = o.now
	}
}

// mayJoin reports whether a condition that became ready at a time is part of an alert's episode.
// Nodes that drift together pass their limits far apart, so any open drift takes them in.
func (r *rule) mayJoin(a *alert, at instant) bool {
	return r.nature == builtUp || at <= a.JoinedAt || !a.Sealed && at-a.JoinedAt <= r.clearUnit()
}

// chronic reports whether an alert is about a flaw that much of the cube has had for days, and that
// has no size. A few nodes more or less are then no news.
func (r *rule) chronic(a *alert, now instant) bool {
	return r.nature == standing && a.Finding.Threshold == 0 && a.Listed >= r.monitor.settings.MarketNodes && now-a.Since > chronicAfter
}

func (a *alert) take(batch []*condition) {
	for _, c := range batch {
		c.Phase, c.Alert = firing, a.Serial
		a.JoinedAt = max(a.JoinedAt, c.Since)
		if !slices.Contains(a.Subjects, c.Subject) {
			a.Subjects = append(a.Subjects, c.Subject)
		}
	}
}

func (r *rule) open(o *occasion, batch ...*condition) {
	r.Serial++
	a := &alert{Serial: r.Serial, Sealed: o.wholeMarket}
	a.take(batch)
	a.Since = a.JoinedAt
	r.Alerts = append(r.Alerts, a)
	r.publishFiring(a, a.Since, batch)
}

// revise resolves the alerts that have no condition left, and republishes those that changed much.
func (r *rule) revise(o *occasion) {
	r.Alerts = slices.DeleteFunc(r.Alerts, func(a *alert) bool {
		if a.ChangedAt == 0 && !a.Worse {
			return false
		}
		members := r.where(func(c *condition) bool { return c.Alert == a.Serial })
		if len(members) == 0 {
			r.publishResolved(a, o.now)
			return true
		}
		settled := o.now-a.ChangedAt >= r.monitor.settings.Clear || o.complete
		grown := 2*len(members) >= 3*a.Listed && r.gathered(o) && (settled || r.nature != builtUp)
		// A standing alert can last for days, so it must name every node that joins, and not too many that left.
		outdated := r.nature.lasts() && settled && (len(members) > a.Listed && !r.chronic(a, o.now) || 4*len(members) <= a.Listed)
		if a.Worse || grown || outdated {
			r.publishFiring(a, o.now, members)
		} else if settled {
			a.ChangedAt = 0
		}
		return false
	})
}

func (r *rule) publishFiring(a *alert, at instant, members []*condition) {
	// Sizes of one quantity compare as they are; between quantities only their weights do.
	worst := slices.MaxFunc(members, func(c, d *condition) int { return cmp.Compare(c.Finding.weight(), d.Finding.weight()) })
	subjects := make([]string, len(members))
	var sizes []float64
	for i, c := range members {
		subjects[i] = c.Subject
		if c.Finding.Param == worst.Finding.Param {
			sizes = append(sizes, c.Finding.Value)
			if c.Finding.weight() >= 1 && math.Abs(c.Finding.Value) > math.Abs(worst.Finding.Value) {
				worst = c
			}
		}
	}
	a.Finding, a.Listed, a.ChangedAt, a.Worse = worst.Finding, len(members), 0, false
	switch {
	case r.headline == "":
	case len(members) == 1:
		a.Finding.Text = worst.Subject + ": " + worst.Finding.Text
	default:
		a.Finding.Text = fmt.Sprintf("%s at %d of %d nodes%s. Worst, %s: %s", r.headline, len(members),
			len(r.monitor.Nodes), median(worst.Finding.Param, sizes), worst.Subject, worst.Finding.Text)
	}
	r.publish(a, events.AlertFiring, at, subjects, a.Finding.Text)
}

// median words the middle of several sizes in bp, for the quantities that are vols.
func median(param string, sizes []float64) string {
	slices.Sort(sizes)
	switch middle := sizes[len(sizes)/2] / bp; param {
	case "atm":
		return fmt.Sprintf(" (median %+.1f bp)", middle)
	case "rms":
		return fmt.Sprintf(" (median %.1f bp)", middle)
	}
	return ""
}

func (r *rule) publishResolved(a *alert, at instant) {
	reason := r.over
	switch {
	case r.disabled:
		reason = "the rule was disabled"
	case !slices.ContainsFunc(a.Subjects, func(subject string) bool { return !r.holds(subject) }):
		reason = "a later alert has taken over"
	}
	r.publish(a, events.AlertResolved, max(at, a.Since), a.Subjects, fmt.Sprintf("Over: %s. It was: %s", reason, a.Finding.Text))
}

func (r *rule) publish(a *alert, state events.AlertState, at instant, subjects []string, summary string) {
	m := r.monitor
	event := &events.Alert{
		Kind: events.KindAlert, Market: m.market, Rule: r.name, State: state, Severity: r.severity,
		ID:       fmt.Sprintf("%s.%s.%s.%d", m.market, r.name, timeOf(a.Since).Format("20060102T150405Z"), a.Serial),
		Revision: a.Revision, Time: timeOf(at), Since: timeOf(a.Since),
		Source: a.Finding.Source, Param: a.Finding.Param, Value: a.Finding.Value, Threshold: a.Finding.Threshold, Summary: summary,
	}
	switch {
	case r.headline == "":
	case len(subjects) == 1:
		event.Expiry, event.Tenor, _ = strings.Cut(subjects[0], "x")
	default:
		event.Nodes = slices.SortedFunc(slices.Values(subjects), func(a, b string) int { return nodeOf(a).Compare(nodeOf(b)) })
	}
	a.Revision++
	m.out = append(m.out, event)
}

func nodeOf(label string) period.Node {
	expiry, tenor, _ := strings.Cut(label, "x")
	node, _ := period.ParseNode(expiry, tenor)
	return node
}
