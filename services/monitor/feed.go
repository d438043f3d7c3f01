package monitor

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
)

const (
	// silentGaps is how many of its longest recent gaps a feed may miss: a long weekend, for a daily one.
	silentGaps = 4.5
	// gapMemory is the share of the longest gap that is remembered after each second with ticks.
	gapMemory = 0.9
)

// feedWatch follows the arrival of smiles on the wall clock.
type feedWatch struct {
	Seq uint64
	// HeardAt is when the last smile from a new tick was stored.
	HeardAt    instant
	LongestGap time.Duration
	FadedAt    instant

	// watchingSince is this process's first look. The feed is not blamed for the time before.
	watchingSince instant
}

func (f *feedWatch) hear(stored instant, seq uint64, newTime bool) {
	if stored == 0 || !newTime && seq <= f.Seq {
		return
	}
	if newTime && f.HeardAt != 0 {
		if stored-f.FadedAt >= time.Second {
			f.LongestGap, f.FadedAt = time.Duration(gapMemory*float64(f.LongestGap)), stored
		}
		f.LongestGap = max(f.LongestGap, stored-f.HeardAt)
	}
	f.Seq, f.HeardAt = max(f.Seq, seq), max(f.HeardAt, stored)
}

func (m *core) judgeSilence(now instant) {
	f, rule := &m.Feed, m.rules[silentFeed]
	f.watchingSince = cmp.Or(f.watchingSince, now)
	silence, limit := now-f.HeardAt, max(m.settings.SilentAfter, time.Duration(silentGaps*float64(f.LongestGap)))
	switch {
	case f.HeardAt == 0:
	case silence <= limit && len(rule.Conditions) > 0 && now-rule.Conditions[0].Since > silence:
		rule.lower(now, "")
	case silence <= limit:
	case rule.holds(""):
		rule.keep("")
	// While smiles still come, old ones mean only that the monitor is catching up.
	case !m.heard && now-f.watchingSince > m.settings.SilentAfter:
		rule.raise(now, "", finding{Param: "silence", Value: silence.Seconds(), Threshold: limit.Seconds(), Text: fmt.Sprintf(
			"No tick has moved a smile for %s (limit %s); the market's clock stands at %s",
			spoken(silence), spoken(limit), timeOf(m.Clock.Now).Format("2006-01-02 15:04:05 MST"))})
	}
	rule.review(&occasion{now: now, complete: true})
}

// rejectWatch counts refused ticks by the market's clock, since their own times may be the fault.
type rejectWatch struct {
	// New have not yet been given a time.
	New     int
	Recent  []rejectCount
	Reason  string
	Claimed instant
	// Arrived stands in for the clock of a market that has never accepted a tick.
	Arrived instant
}

type rejectCount struct {
	At    instant
	Count int
}

func (w *rejectWatch) count(reject *events.Reject, stored time.Time) {
	w.New++
	w.Reason, w.Claimed = reject.Reason, instantOf(reject.Time)
	w.Arrived = max(w.Arrived, cmp.Or(instantOf(stored), w.Claimed))
}

// judgeRejects returns the time at which it judged. Rejects that claim the next time wait for it.
func (m *core) judgeRejects(next instant) (now instant) {
	w, window := &m.Rejects, m.settings.RejectWindow
	now = cmp.Or(m.Clock.Now, w.Arrived)
	if w.New > 0 && (next == 0 || w.Claimed != next) {
		if last := len(w.Recent) - 1; last < 0 || now-w.Recent[last].At >= window/60 {
			w.Recent = append(w.Recent, rejectCount{At: now})
		}
		w.Recent[len(w.Recent)-1].Count += w.New
		w.New = 0
	}
	w.Recent = slices.DeleteFunc(w.Recent, func(c rejectCount) bool { return c.At > now || now-c.At >= window })
	total := 0
	for _, c := range w.Recent {
		total += c.Count
	}
	switch rule, limit := m.rules[rejectBurst], m.settings.RejectBurst; {
	case total >= limit && !rule.holds(""):
		rule.raise(now, "", finding{Param: "rejects", Value: float64(total), Threshold: float64(limit),
			Text: fmt.Sprintf("%d ticks were refused within %s. The last: %.300s", total, spoken(window), w.Reason)})
	case 2*total < limit:
		rule.lower(now, "")
	default:
		rule.keep("")
	}
	return now
}
