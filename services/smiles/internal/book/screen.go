package book

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

const (
	// A level is held outright beyond holdFactor times the limit at which it is suspect, and beyond HoldMove.
	holdFactor = 1.5
	// One other source speaks against a suspect only if it has quoted within rivalWindow before it.
	rivalWindow = int64(10 * time.Minute)
	// A level can be read from strikes this near the money, even if they are all on one side.
	impliedReach = 25 * bp
	// In a market where nothing can confirm a quote, only a move beyond loneMove waits to be repeated.
	loneMove = 0.25
)

// screenQuote lets a standing quote into the book, or holds it back as a suspect.
func (b *Book) screenQuote(n *Node, t *tick.Quote, entries []entry, stamp Stamp) {
	earlier := n.suspectFrom(t.Source)
	said, ok := b.statementOf(n, t, entries)
	if earlier != nil && (ok || t.Replace || slices.ContainsFunc(entries, isATM)) {
		if ok && said.Time <= earlier.Time && said.Vol == earlier.Value {
			return // A resend is not its source standing by it.
		}
		// Whatever its time, a source's next word on the level takes the place of a suspect one.
		if ok || !isLate(n, t) {
			b.dropSuspect(earlier, stamp)
		}
	}
	if !ok {
		b.advance(stamp)
		b.commit(n, t, entries, stamp)
		return
	}
	s, proof := b.judge(n, said)
	switch {
	case b.muted(t.Source) && s != nil:
	case b.muted(t.Source):
		b.accept(n, t, entries, said, ownOnly, stamp)
	case s == nil:
		b.accept(n, t, entries, said, proof, stamp)
		b.rejudge(stamp)
	default:
		s.Tick, s.Entries = t, slices.Clone(entries)
		b.holdQuote(n, s, earlier, stamp)
	}
}

func isLate(n *Node, t *tick.Quote) bool {
	at := t.Time.UnixNano()
	last := n.track(t.Source)
	return last != nil && at < last.Time || at < n.Replaced[t.Source].ATM
}

// statementOf returns what a tick says of its node's level, if it says anything new.
func (b *Book) statementOf(n *Node, t *tick.Quote, entries []entry) (statement, bool) {
	said := statement{Source: t.Source, Time: t.Time.UnixNano()}
	if b.settings.Plain() || isLate(n, t) {
		return said, false
	}
	if i := slices.IndexFunc(entries, isATM); i >= 0 {
		said.Vol, said.Spread = entries[i].Vol, entries[i].Spread
		if j, found := n.find(tick.Strike{}, t.Source); found {
			held := &n.Entries[j]
			if said.Time < held.Time || said.Time == held.Time && held.Price == entries[i].Price {
				return said, false
			}
		}
		return said, entries[i].usable()
	}
	if !t.Replace && slices.ContainsFunc(n.atmEntries(), func(e entry) bool { return e.usable() && e.Expires >= said.Time }) {
		return said, false
	}
	said.Vol, said.Implied = impliedLevel(entries, b.basisOf(n).forward), true
	last := n.track(t.Source)
	return said, said.Vol > 0 && (last == nil || last.Time != said.Time || last.Vol != said.Vol)
}

// impliedLevel reads the ATM vol off the nearest strikes, or returns zero.
func impliedLevel(entries []entry, forward float64) float64 {
	type side struct{ distance, vol float64 }
	below, above := side{distance: math.Inf(1)}, side{distance: math.Inf(1)}
	for i := range entries {
		e := &entries[i]
		offset := e.Strike.Offset(forward)
		switch {
		case !e.usable() || e.Price.Type == events.QuoteNormalSpread:
		case offset < 0 && -offset < below.distance:
			below = side{-offset, e.Vol}
		case offset >= 0 && offset < above.distance:
			above = side{offset, e.Vol}
		}
	}
	switch {
	case below.vol != 0 && above.vol != 0:
		return (below.vol*above.distance + above.vol*below.distance) / (below.distance + above.distance)
	case min(below.distance, above.distance) <= impliedReach:
		return below.vol + above.vol
	}
	return 0
}

// judge returns a suspect if a statement is too far from its node's mark, and otherwise how it passed.
func (b *Book) judge(n *Node, said statement) (*suspect, evidence) {
	agreed := b.agree(n, true)
	if agreed.vol == 0 {
		return nil, alone
	}
	miss := math.Abs(math.Log(said.Vol / agreed.vol))
	if miss <= b.settings.SuspectMove {
		return nil, alone
	}
	// The clock has not yet moved for this tick. A jump elsewhere makes the mark uncertain, but must not
	// open the screen any wider than time alone would.
	daily := b.Levels.DailyVariance(n.place)
	unseen := daily * b.calendar.marketDays(b.clock, max(b.clock, said.Time))
	byTime := daily * b.calendar.marketDays(agreed.time, max(agreed.time, said.Time))
	limit := b.limit(min(agreed.noise+agreed.drift+unseen, byTime)) + said.Spread/said.Vol/2
	isBackAt := func(vol float64) bool { return math.Abs(math.Log(said.Vol/vol)) <= b.settings.SuspectMove }
	unopposed := b.rivals(n, said.Source, said.Time) == 0
	last := n.track(said.Source)
	switch {
	case miss <= limit, isBackAt(agreed.quoted):
		// If the node is back where it was last quoted, it is the following that was wrong.
		return nil, alone
	case unopposed && last != nil && last.Told && isBackAt(last.Before):
		// The source undoes a move that the market followed.
		return nil, alone
	case unopposed && last != nil && isBackAt(last.Before), unopposed && b.heals(n, agreed.vol, said.Vol):
		// The source undoes a wrong number that got no further than its node.
		return nil, ownOnly
	case unopposed && (b.catchesUp(n, said) || miss <= loneMove && b.isAlone()):
		return nil, alone
	}
	return &suspect{
		Type: events.SuspectQuote, Node: n.Key, Source: said.Source, Since: said.Time, Time: said.Time,
		Value: said.Vol, Expected: agreed.vol, Limit: limit, Statement: said,
	}, alone
}

// limit is how far a level may lie from a mark of a given variance.
func (b *Book) limit(variance float64) float64 {
	return max(b.settings.SuspectMove, surprising*math.Sqrt(variance))
}

// isAlone reports whether there is no other node that could ever confirm a quote.
func (b *Book) isAlone() bool { return len(b.arrange().byPlace) == 1 }

// rivals counts the other sources that speak against a quote first made at a time.
func (b *Book) rivals(n *Node, source string, since int64) int {
	var count int
	var newest int64
	counted := b.agree(n, true).counted
	for i := range n.Tracks {
		if t := &n.Tracks[i]; t.Source != source && counted&(1<<i) != 0 && !b.outlived(t.Time, max(since, b.clock)) {
			count++
			newest = max(newest, t.Time)
		}
	}
	if count == 1 && newest < since-rivalWindow {
		return 0
	}
	return count
}

// accept puts a tick into the book, and its level into the filter.
func (b *Book) accept(n *Node, t *tick.Quote, entries []entry, said statement, proof evidence, stamp Stamp) {
	b.advance(Stamp{Time: said.Time, Seq: stamp.Seq})
	if proof != together {
		b.openRound(n, said.Time)
	}
	b.observe(n, said, proof)
	if !b.muted(said.Source) {
		b.Informed = max(b.Informed, said.Time)
	}
	if !b.commit(n, t, entries, stamp) {
		b.settle(n, said.Time, false)
		b.Touch(n, stamp)
	}
	if len(n.Tracks) > 1 && (n.outvoted || b.agree(n, false).outvoted != 0) {
		n.outvoted = b.agree(n, false).outvoted != 0
		b.changes.Screen = true
	}
}

// holdQuote keeps a suspect until the market confirms it. Meanwhile a lone source's number goes on its
// own node: at once if it is not far out, and otherwise when the source has stood by it.
func (b *Book) holdQuote(n *Node, s, earlier *suspect, stamp Stamp) {
	if s.Time-b.clock > int64(tick.MaxAhead) {
		b.advance(stamp) // A smaller step may be part of what is wrong with the tick.
	}
	reach := max(b.settings.HoldMove, holdFactor*s.Limit)
	within := func(vol, limit float64) bool { return vol != 0 && math.Abs(math.Log(s.Value/vol)) <= limit }
	if earlier != nil {
		s.Shown = earlier.Shown
		if within(earlier.Value, b.settings.SuspectMove) {
			s.ID, s.Since = earlier.ID, min(earlier.Since, s.Time)
		}
	}
	stood := s.Time-s.Since >= int64(b.settings.StandFor)
	if stood {
		b.advance(stamp)
	}
	switch {
	case b.rivals(n, s.Source, s.Since) > 0:
		s.Shown = 0
	case stood && (b.isAlone() || b.stale(n.lastHeard())):
		// There is nothing left to doubt it by, unless it stands out from its neighbours.
		b.accept(n, s.Tick, s.Entries, s.Statement, ownOnly, stamp)
		return
	case stood || within(s.Expected, reach) || within(s.Shown, b.settings.SuspectMove):
		s.Shown = s.Value
	}
	b.addSuspect(s, stamp)
	b.confirm(s, stamp)
}
