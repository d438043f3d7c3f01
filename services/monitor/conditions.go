package monitor

import (
	"maps"
	"math"
	"slices"
	"time"
)

const (
	// hysteresis is the share of its threshold under which a value must fall for a condition to end.
	hysteresis = 0.8
	// escalation is how much worse a firing condition must get to be reported again.
	escalation = 3
	// A condition that returns within relapseWindow clear times must stay away twice as long before
	// it resolves again, up to maxRelapses doublings.
	relapseWindow = 30
	maxRelapses   = 5
)

// finding is what a rule measured.
type finding struct {
	Param            string
	Value, Threshold float64
	Text             string
	// Source is the contributor at fault, if one is.
	Source string
}

func (f *finding) weight() float64 {
	if f.Threshold == 0 {
		return math.Abs(f.Value)
	}
	return math.Abs(f.Value / f.Threshold)
}

type phase int

const (
	pending phase = iota // waiting out the hold time
	ready                // waiting for other nodes to join it
	firing
)

// condition is one rule holding for one subject: a node, or a part of the LMM or the feed.
type condition struct {
	Subject string
	Finding finding
	Phase   phase
	// Since is when it began, and once it is ready, when it became so.
	Since instant
	// GoneAt is zero while it holds.
	GoneAt   instant
	Relapses int
	// Alert is the serial number of its alert, while it fires.
	Alert int
}

// relapse remembers a subject's last resolved condition.
type relapse struct {
	At    instant
	Count int
}

// ruleState is the saved part of a rule.
type ruleState struct {
	Conditions []*condition
	Resolved   map[string]relapse
	Alerts     []*alert
	Serial     int
	// ReadyAt and ReadySamples are the clock and the market's count of samples when a condition
	// last became ready.
	ReadyAt      instant
	ReadySamples int
}

// rule takes the conditions of one kind from pending through firing to resolved, as Prometheus does,
// and gathers those that come together into one alert.
type rule struct {
	ruleSpec
	ruleState
	monitor   *core
	disabled  bool
	bySubject map[string]*condition
	// unsettled says that something may happen with the mere passing of time.
	unsettled bool
}

func (r *rule) holds(subject string) bool { return r.bySubject[subject] != nil }

// raise starts a condition, or says that it still holds.
func (r *rule) raise(now instant, subject string, found finding) {
	if r.disabled {
		return
	}
	r.unsettled = true
	c := r.bySubject[subject]
	switch {
	case c == nil:
		c = &condition{Subject: subject, Finding: found, Since: now}
		if last, ok := r.Resolved[subject]; ok && now-last.At < relapseWindow*r.clearUnit() {
			c.Relapses = min(last.Count+1, maxRelapses)
		}
		r.Conditions, r.bySubject[subject] = append(r.Conditions, c), c
		if r.nature != standing {
			r.makeReady(c, now)
		}
	case c.Phase == pending, c.Phase == ready && found.weight() > c.Finding.weight():
		c.Finding = found
	case c.Phase == firing && r.isNews(c, now, &found):
		r.reportAgain(c, now, found)
	}
	c.GoneAt = 0
	if r.nature == sudden {
		c.GoneAt = now
	}
}

// isNews reports whether a finding is more than the continuation of a condition that fires.
func (r *rule) isNews(c *condition, now instant, found *finding) bool {
	if r.nature == sudden && now-c.GoneAt >= max(1, r.monitor.settings.Clear) {
		return true
	}
	if r.nature == screened && found.Source != c.Finding.Source {
		return true
	}
	return r.nature != builtUp && c.Finding.Threshold > 0 && found.Param == c.Finding.Param &&
		math.Abs(found.Value) > escalation*math.Abs(c.Finding.Value)
}

// reportAgain revises an alert about this subject alone, and takes it out of any other.
func (r *rule) reportAgain(c *condition, now instant, found finding) {
	a := r.alert(c.Alert)
	if r.nature.lasts() && len(a.Subjects) == 1 {
		found.Threshold = c.Finding.Threshold
		c.Finding, a.Worse = found, true
		return
	}
	if r.nature == standing {
		found.Threshold = max(found.Threshold, escalation*c.Finding.Value)
	}
	c.Finding, c.Alert, a.ChangedAt = found, 0, now
	r.makeReady(c, now)
}

func (r *rule) makeReady(c *condition, at instant) {
	c.Phase, c.Since = ready, at
	r.ReadyAt, r.ReadySamples = max(r.ReadyAt, at), r.monitor.Samples
}

// match makes the rule's conditions those that were found.
func (r *rule) match(now instant, found map[string]finding) {
	for _, c := range slices.Clone(r.Conditions) {
		if _, holds := found[c.Subject]; !holds {
			r.lower(now, c.Subject)
		}
	}
	for _, subject := range slices.Sorted(maps.Keys(found)) {
		r.raise(now, subject, found[subject])
	}
}

// keep says that a condition, if there is one, still holds.
func (r *rule) keep(subject string) {
	if c := r.bySubject[subject]; c != nil {
		c.GoneAt = 0
	}
}

// lower says that a condition does not hold now.
func (r *rule) lower(now instant, subject string) {
	switch c := r.bySubject[subject]; {
	case c == nil:
	case c.Phase == pending:
		r.remove(func(other *condition) bool { return other == c })
	case c.GoneAt == 0:
		c.GoneAt, r.unsettled = now, true
	}
}

// endLevel is the value under which a condition ends. A limit may rise from its floor as an error
// becomes usual, but the one that counts is the one that it fired at.
func (r *rule) endLevel(subject, param string, floor, limit float64) float64 {
	if c := r.bySubject[subject]; c != nil && c.Finding.Param == param {
		limit = max(floor, c.Finding.Threshold)
	}
	return hysteresis * limit
}

// level applies a limit with hysteresis. describe is called only if its text may be needed.
func (r *rule) level(now instant, subject, param string, value, floor, limit float64, describe func() string) {
	c := r.bySubject[subject]
	switch {
	case c == nil && value <= limit:
	case c != nil && value <= r.endLevel(subject, param, floor, limit):
		r.lower(now, subject)
	case value > limit && (c == nil || c.Phase != firing || value > escalation*c.Finding.Value):
		r.raise(now, subject, finding{Param: param, Value: value, Threshold: limit, Text: describe()})
	default:
		c.GoneAt = 0
	}
}

// flag is level for a condition that either holds or does not. Its value is a count.
func (r *rule) flag(now instant, subject, param string, count int, describe func() string) {
	r.level(now, subject, param, float64(count), 0, 0, describe)
}

func (r *rule) remove(matches func(*condition) bool) {
	r.Conditions = slices.DeleteFunc(r.Conditions, func(c *condition) bool {
		if !matches(c) {
			return false
		}
		delete(r.bySubject, c.Subject)
		return true
	})
}

// clearUnit is the clear time, or the time between ticks where that is longer.
func (r *rule) clearUnit() time.Duration {
	if r == r.monitor.rules[silentFeed] {
		return r.monitor.settings.Clear
	}
	return max(r.monitor.settings.Clear, min(r.monitor.Clock.UsualStep, 100*day))
}

// occasion is a time at which the rules are reviewed.
type occasion struct {
	now instant
	// ahead says that the clock has reached now, but now's events have not been read.
	ahead bool
	// step is the time that the newest samples stand for. A daily close has held for a day.
	step time.Duration
	// complete says that no more nodes are about to join what is ready.
	complete bool
	// wholeMarket says that most nodes were quoted at this very time.
	wholeMarket bool
}

// review moves conditions on as time passes, and publishes what follows.
func (r *rule) review(o *occasion) {
	if !r.unsettled {
		return
	}
	hold := r.monitor.settings.Hold
	for _, c := range r.Conditions {
		switch {
		case c.Phase != pending:
		case o.now-c.Since >= hold:
			r.makeReady(c, c.Since+hold)
		case !o.ahead && spans(o.step, hold):
			r.makeReady(c, o.now)
		}
	}
	r.announce(o)
	if !o.ahead {
		r.remove(func(c *condition) bool { return r.expire(c, o) })
		r.revise(o)
	}
	r.unsettled = slices.ContainsFunc(r.Conditions, func(c *condition) bool { return c.Phase != firing || c.GoneAt != 0 }) ||
		slices.ContainsFunc(r.Alerts, func(a *alert) bool { return a.ChangedAt != 0 || a.Worse })
}

// expire ends a firing condition that has been gone for long enough.
func (r *rule) expire(c *condition, o *occasion) bool {
	if c.Phase != firing || c.GoneAt == 0 {
		return false
	}
	gone, needed := o.now-c.GoneAt, r.monitor.settings.Clear
	switch {
	case r.nature == sudden:
		needed = max(needed, 1)
	case c.Relapses > 0:
		needed = r.clearUnit() << c.Relapses
	case r.nature == screened, spans(o.step, needed):
		needed = 0
	}
	if gone < needed {
		return false
	}
	if r.nature != sudden {
		r.Resolved[c.Subject] = relapse{o.now, c.Relapses}
	}
	r.alert(c.Alert).ChangedAt = o.now
	return true
}
