package book

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

// Node is the quotes on one swaption. Its exported fields are its stored form, for the book alone to write.
type Node struct {
	Key   period.Node
	Stamp Stamp
	// QuoteTime is the time of the newest tick that changed the node.
	QuoteTime int64
	// Entries are sorted by strike, then source.
	Entries []entry
	// Replaced is when each source last replaced its quotes; its older ticks are void.
	Replaced map[string]replacement
	// Seen holds the source and id of the ticks at QuoteTime, the only time at which order cannot
	// tell a resent tick from a new one.
	Seen    []string
	Forward givenForward
	// ATMs is the ATM's recent past, oldest first, for wings that arrive late.
	ATMs []atmMark

	// Tracks hold each source's last level. Settled is their consensus when the node last changed, and so
	// the level at which its quotes are read.
	Tracks  []track
	Settled float64
	Pin     *pin
	// Vouched says that the desk has accepted a level that stands out from its neighbours.
	Vouched bool

	// rolling is Key with a period for its expiry, and place is that as the filter sees it.
	rolling period.Node
	place   levels.Place
	// suspects are the book's that are on this node.
	suspects []*suspect
	// adjacent holds the nodes before and after in expiry, then in tenor. Any may be nil.
	adjacent [4]*Node
	// live is true while the node has a quote that counts.
	live    bool
	inRound bool
	// expired is true once a dated expiry has passed.
	expired bool
	// outvoted is whether a source was, when the node was last quoted.
	outvoted bool

	// swap is of the valuation that valued names. Read it with swapOf.
	swap       curve.Swap
	valued     uint64
	nextExpiry int64
	queued     bool
}

// replacement holds two times, because replacing a skew spares the ATM.
type replacement struct {
	Wings, ATM int64
}

// givenForward is a forward that came with a tick. Its Time is zero if none did.
type givenForward struct {
	Value         float64
	Time, Expires int64
}

// entry is one source's quote on one strike, or the trace of its removal.
type entry struct {
	Strike        tick.Strike
	Source        string
	Time, Expires int64
	Removed       bool
	Price         tick.Price

	// Vol and Spread are the price in normal vol (over the ATM, for a skew), once Converted.
	Vol, Spread float64
	Converted   bool
	// Provisional marks a conversion made without a curve of the quote's own date.
	Provisional bool
	// Trouble says why the conversion failed, and is empty while it only waits for a curve.
	Trouble string
	// Anchor is the ATM vol when a wing was quoted, or zero while that is unknown.
	Anchor float64
	// Years is the time to exercise at which a pair's premium was converted. Its Vol is as in Condition.
	Years float64
}

// usable reports whether the entry gives a vol at a strike.
func (e *entry) usable() bool { return e.Converted && !e.Removed && e.Strike.IsPlain() }

func (n *Node) find(strike tick.Strike, source string) (int, bool) {
	low, high := 0, len(n.Entries)
	for low < high {
		middle := (low + high) / 2
		order := n.Entries[middle].Strike.Compare(strike)
		if order == 0 {
			order = cmp.Compare(n.Entries[middle].Source, source)
		}
		switch {
		case order == 0:
			return middle, true
		case order < 0:
			low = middle + 1
		default:
			high = middle
		}
	}
	return low, false
}

// Place is the node's expiry and tenor as periods from today.
func (n *Node) Place() period.Node { return n.rolling }

// eachTime shows every time that the node holds.
func (n *Node) eachTime(visit func(...*int64)) {
	visit(&n.Stamp.Time, &n.QuoteTime, &n.Forward.Time)
	for i := range n.Entries {
		visit(&n.Entries[i].Time)
	}
	for i := range n.ATMs {
		visit(&n.ATMs[i].Time)
	}
	for i := range n.Tracks {
		visit(&n.Tracks[i].Time)
	}
	for source, r := range n.Replaced {
		visit(&r.Wings, &r.ATM)
		n.Replaced[source] = r
	}
}

func (n *Node) findNextExpiry(clock int64) {
	n.nextExpiry = never
	if n.Forward.Time != 0 && n.Forward.Expires >= clock {
		n.nextExpiry = n.Forward.Expires
	}
	for i := range n.Entries {
		if e := &n.Entries[i]; !e.Removed && e.Expires >= clock {
			n.nextExpiry = min(n.nextExpiry, e.Expires)
		}
	}
}

// replace drops the source's quotes up to a time, except those that the tick names.
func (n *Node) replace(t *tick.Quote, upTo int64) (changed, atmChanged bool) {
	if n.Replaced == nil {
		n.Replaced = map[string]replacement{}
	}
	last := n.Replaced[t.Source]
	last.Wings = max(last.Wings, upTo)
	if !t.KeepsATM {
		last.ATM = max(last.ATM, upTo)
	}
	n.Replaced[t.Source] = last
	n.Entries = slices.DeleteFunc(n.Entries, func(e entry) bool {
		if e.Source != t.Source || e.Time > upTo || t.KeepsATM && e.Strike.IsATM() || names(t, e.Strike) {
			return false
		}
		changed = changed || !e.Removed
		atmChanged = atmChanged || !e.Removed && e.Strike.IsATM()
		return true
	})
	return changed, atmChanged
}

func names(t *tick.Quote, strike tick.Strike) bool {
	_, found := slices.BinarySearchFunc(t.Updates, strike, func(u tick.Update, s tick.Strike) int { return u.Strike.Compare(s) })
	return found
}
