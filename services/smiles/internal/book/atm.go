package book

import (
	"math"
	"slices"
	"sort"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

// atmMark is the ATM normal vol, sources combined, from Time on.
type atmMark struct {
	Time, Expires int64
	Vol           float64
}

const (
	maxATMMarks = 64
	// plainlyWrong is a move of the ATM, as a share, that no smile's curvature near the money could pass for.
	plainlyWrong = 0.15
)

// atmEntries are the node's ATM quotes, one per source.
func (n *Node) atmEntries() []entry {
	first, _ := n.find(tick.Strike{}, "")
	end := first
	for end < len(n.Entries) && n.Entries[end].Strike.IsATM() {
		end++
	}
	return n.Entries[first:end]
}

// settle brings a node's level up to date with its quotes. It records the ATM as of the time at, if it
// was quoted again or has changed, and anchors on it the wings that are no older.
func (b *Book) settle(n *Node, at int64, requoted bool) {
	b.syncTracks(n)
	if live := b.hasQuotes(n); live != n.live {
		n.live, b.layout = live, nil
	}
	agreed := b.agree(n, false)
	n.Settled = agreed.vol
	if agreed.vol == 0 || agreed.implied {
		return
	}
	if !requoted && len(n.ATMs) > 0 && agreed.vol == n.lastATM() {
		return
	}
	if before := n.lastATM(); before != 0 && math.Abs(math.Log(agreed.vol/before)) > plainlyWrong {
		n.mendAnchors(agreed.vol, b.swapOf(n).Forward)
	}
	expires := b.expiry(agreed.time)
	at = n.mark(atmMark{Time: at, Expires: expires, Vol: agreed.vol})
	for i := range n.Entries {
		// A wing quoted beside a stale ATM waits for the next.
		if e := &n.Entries[i]; (e.Time >= at || e.Anchor == 0) && e.Time <= expires {
			e.Anchor = agreed.vol
		}
	}
}

func (b *Book) hasQuotes(n *Node) bool {
	return !n.expired && slices.ContainsFunc(n.Entries, func(e entry) bool {
		return !e.Removed && e.Strike.Bound == tick.NoBound && !b.muted(e.Source)
	})
}

// mendAnchors frees the wings that were quoted beside a wrong ATM, which a new one has corrected. They
// show it by lying much nearer to the new one than to their own.
func (n *Node) mendAnchors(atm, forward float64) {
	const nearMoney, muchNearer = 100 * bp, 3
	var toOwn, toNew float64
	for i := range n.Entries {
		e := &n.Entries[i]
		if e.usable() && e.Anchor != 0 && e.Price.Type != events.QuoteNormalSpread && !e.Strike.IsATM() &&
			math.Abs(e.Strike.Offset(forward)) <= nearMoney {
			toOwn += math.Abs(e.Vol - e.Anchor)
			toNew += math.Abs(e.Vol - atm)
		}
	}
	if toOwn > muchNearer*toNew {
		for i := range n.Entries {
			n.Entries[i].Anchor = atm
		}
	}
}

// mark appends to the ATM's past, and returns the time from which the mark holds.
func (n *Node) mark(m atmMark) int64 {
	if last := len(n.ATMs) - 1; last >= 0 && n.ATMs[last].Time >= m.Time {
		m.Time = n.ATMs[last].Time
		n.ATMs[last] = m
		return m.Time
	}
	if len(n.ATMs) == maxATMMarks {
		// Thinning the older half keeps the recent past exact and the distant past approximate.
		const half = maxATMMarks / 2
		for i := range half / 2 {
			n.ATMs[i] = n.ATMs[2*i]
		}
		n.ATMs = append(n.ATMs[:half/2], n.ATMs[half:]...)
	}
	n.ATMs = append(n.ATMs, m)
	return m.Time
}

// lastATM is the newest ATM vol recorded, or zero.
func (n *Node) lastATM() float64 {
	if len(n.ATMs) == 0 {
		return 0
	}
	return n.ATMs[len(n.ATMs)-1].Vol
}

// atmAt is the ATM vol that a wing quoted at the given time was quoted against. If there was no
// fresh one, it is the next to come, or zero until that has.
func (n *Node) atmAt(quoted int64) float64 {
	next := sort.Search(len(n.ATMs), func(i int) bool { return n.ATMs[i].Time > quoted })
	switch {
	case next > 0 && n.ATMs[next-1].Expires >= quoted:
		return n.ATMs[next-1].Vol
	case next < len(n.ATMs):
		return n.ATMs[next].Vol
	default:
		return 0
	}
}
