package book

import (
	"sort"

	"github.com/volstream/volstream/internal/tick"
)

// atmMark is the ATM normal vol, sources combined, from Time on.
type atmMark struct {
	Time, Expires int64
	Vol           float64
}

const maxATMMarks = 64

// atmEntries are the node's ATM quotes, one per source.
func (n *Node) atmEntries() []entry {
	first, _ := n.find(tick.Strike{}, "")
	end := first
	for end < len(n.Entries) && n.Entries[end].Strike.IsATM() {
		end++
	}
	return n.Entries[first:end]
}

// settleATM records the ATM as of the time at, if it was quoted again or has changed, and anchors on
// it the wings that are no older.
func (n *Node) settleATM(at, clock int64, requoted bool) {
	var room [4]Quote
	sources, expires := room[:0], int64(0)
	atms := n.atmEntries()
	for i := range atms {
		if e := &atms[i]; e.usable() {
			sources = append(sources, Quote{Vol: e.Vol, Spread: e.Spread, Stale: e.Expires < clock})
			expires = max(expires, e.Expires)
		}
	}
	if len(sources) == 0 {
		return
	}
	atm := combine(sources)
	if !requoted && len(n.ATMs) > 0 && (atm.Stale || atm.Vol == n.lastATM()) {
		return
	}
	at = n.mark(atmMark{Time: at, Expires: expires, Vol: atm.Vol})
	for i := range n.Entries {
		if e := &n.Entries[i]; e.Time >= at || e.Anchor == 0 {
			e.Anchor = atm.Vol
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
