package monitor

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
)

// screenWatch is what the rules need of the market's last screen.
type screenWatch struct {
	Seq        uint64
	Suspects   []events.Suspect
	Dead       []events.Source
	CurveAt    instant
	CurveStale bool
	// Unread says that some of it has yet to be judged.
	Unread bool
}

func (m *core) readScreen(e *events.Screen) {
	if e.Seq < m.Screen.Seq && instantOf(e.Time) <= m.Clock.Now {
		return // A restarted service has published it again.
	}
	if e.Removed {
		m.forgetMarket()
		return
	}
	if at := instantOf(e.Time); at < m.Clock.Now && e.Seq >= m.Feed.Seq {
		m.rewind(at)
	}
	m.reach(e.Time)
	m.Screen = screenWatch{
		Seq: e.Seq, Suspects: e.Suspects, CurveAt: instantOf(e.CurveTime), CurveStale: e.CurveStale, Unread: true,
		Dead: slices.DeleteFunc(slices.Clone(e.Sources), func(s events.Source) bool { return !s.Dead }),
	}
}

// rewind follows a market whose clock has been put back.
func (m *core) rewind(to instant) {
	m.Clock.Now, m.SweptAt, m.TrianglesAt = to, 0, 0
	m.LMM.Reading.At = min(m.LMM.Reading.At, to)
	for _, n := range m.Nodes {
		n.Reading.At = min(n.Reading.At, to)
	}
	for _, r := range m.rules[:silentFeed] {
		r.ReadyAt = min(r.ReadyAt, to)
		for _, c := range r.Conditions {
			c.Since, c.GoneAt = min(c.Since, to), min(c.GoneAt, to)
		}
	}
}

// forgetMarket resolves every alert of a market that the desk has removed, and starts afresh.
func (m *core) forgetMarket() {
	for _, r := range m.rules {
		for _, a := range r.Alerts {
			r.publish(a, events.AlertResolved, max(m.Clock.Now, a.Since), a.Subjects, "Over: the market was removed. It was: "+a.Finding.Text)
		}
		r.ruleState = ruleState{Serial: r.Serial, Resolved: map[string]relapse{}}
		clear(r.bySubject)
	}
	m.state, m.unread = state{}, nil
	clear(m.byKey)
}

// forgetNode ends all that was said of a node that has left the surface.
func (m *core) forgetNode(key nodeKey) {
	n := m.byKey[key]
	if n == nil {
		return
	}
	delete(m.byKey, key)
	isIt := func(other *node) bool { return other == n }
	m.Nodes, m.unread = slices.DeleteFunc(m.Nodes, isIt), slices.DeleteFunc(m.unread, isIt)
	m.TrianglesUnread, m.triangles = true, nil
	for _, r := range m.rules {
		if r.headline != "" && r.nature != screened {
			r.lower(m.Clock.Now, n.Label)
		}
	}
}

// judgeScreen names what the market's screen has held back. The first tick of a real jump is a suspect for
// a moment too, so one must have stood for the gather time by until, unless the input has paused.
func (m *core) judgeScreen(until instant, paused bool) {
	w, now := &m.Screen, m.Clock.Now
	if !w.Unread {
		return
	}
	w.Unread = false
	found := map[ruleID]map[string]finding{
		suspectQuote: {}, suspectTrade: {}, suspectCurve: {}, deadSource: {}, staleCurve: {},
		suspectInstrument: {},
	}
	for _, s := range w.Suspects {
		id, subject := suspectQuote, s.Expiry+"x"+s.Tenor
		switch s.Type {
		case events.SuspectTrade:
			id = suspectTrade
		case events.SuspectCurve:
			id, subject = suspectCurve, ""
		case events.SuspectCap, events.SuspectCMS, events.SuspectSpread:
			id, subject = suspectInstrument, ""
		}
		if !paused && until-instantOf(s.Since) < m.settings.Gather && !m.rules[id].holds(subject) {
			w.Unread = true
			continue
		}
		found[id][subject] = withSuspect(found[id][subject], s)
	}
	for _, s := range w.Dead {
		age := now - instantOf(s.Time)
		found[deadSource][s.Name] = finding{Param: "age", Value: age.Seconds(), Source: s.Name, Text: fmt.Sprintf(
			"Source %q has sent nothing for %s, so its quotes are left out wherever another source quotes", s.Name, spoken(age))}
	}
	if age := now - w.CurveAt; w.CurveStale {
		found[staleCurve][""] = finding{Param: "age", Value: age.Seconds(), Text: fmt.Sprintf(
			"No curve tick has come for %s, so every forward is from the curve of %s", spoken(age), timeOf(w.CurveAt).Format("2 Jan 2006"))}
	}
	for id, findings := range found {
		m.rules[id].match(now, findings)
	}
}

// withSuspect adds a suspect to what has been found for its subject, whose size is the largest of them.
func withSuspect(f finding, s events.Suspect) finding {
	const mostNamed = 4
	if miss := s.Value - s.Expected; math.Abs(miss) > math.Abs(f.Value) {
		f.Param, f.Value, f.Threshold, f.Source = "atm", miss, s.Limit, s.Source
		if s.Type == events.SuspectCurve {
			f.Param = "rate"
		}
		if s.Instrument != "" {
			f.Param = string(s.Type)
		}
	}
	switch named := strings.Count(f.Text, "; ") + 1; {
	case f.Text == "":
		f.Text = s.Reason
	case named < mostNamed:
		f.Text += "; " + s.Reason
	case named == mostNamed:
		f.Text += "; and more"
	}
	return f
}
