package book

import (
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

const maxSeenIDs = 256

// ApplyQuote puts a standing quote into the book. If it returns an error, the book is as it was,
// unless that is a *tick.LeftOutError: the tick's other quotes have then been applied.
func (b *Book) ApplyQuote(t *tick.Quote, seq uint64) error {
	stamp := Stamp{Time: t.Time.UnixNano(), Seq: seq}
	date := b.dateAt(stamp.Time)
	if _, err := b.conventions.Rolling(date, t.Node); err != nil {
		return err
	}
	node, known := b.nodes[t.Node]
	if !known {
		node = b.newNode(t.Node, date)
	}
	if node.hasSeen(t, stamp.Time) {
		return nil
	}
	if err := b.checkRoom(node, known, t); err != nil {
		return err
	}
	if err := b.checkNotForgotten(node, t); err != nil {
		return err
	}
	entries, faults, err := b.prepare(node, t, stamp.Time)
	if err != nil {
		return err
	}
	b.hear(t.Source, stamp.Time)
	b.screenQuote(node, t, entries, stamp)
	if len(faults) > 0 {
		return &tick.LeftOutError{Causes: faults}
	}
	return nil
}

// checkNotForgotten refuses a tick of the wrong year, or one that would bring in a node only for it to be forgotten.
func (b *Book) checkNotForgotten(node *Node, t *tick.Quote) error {
	const mostOfAYear = 300 * day
	at := t.Time.UnixNano()
	counts := len(node.Entries) > 0 || b.expiry(at) >= b.clock-int64(b.settings.ForgetAfter)
	if counts && b.clock-at < mostOfAYear || b.Leap.Seq != 0 && at >= b.Leap.From {
		return nil
	}
	return fmt.Errorf("time %s is too long before the market's clock, %s, for the quote to count: check its year",
		t.Time.Format(time.RFC3339), b.Clock().Format(time.RFC3339))
}

// commit stores a tick that has passed the screen, and reports whether it changed anything.
func (b *Book) commit(node *Node, t *tick.Quote, entries []entry, stamp Stamp) bool {
	at := t.Time.UnixNano()
	b.nodes[node.Key] = node
	b.quotes -= len(node.Entries)
	changed := b.store(node, t, entries, at)
	b.quotes += len(node.Entries)
	if changed {
		node.remember(t, at)
		node.findNextExpiry(b.clock)
		b.nextExpiry = min(b.nextExpiry, node.nextExpiry)
		b.Touch(node, stamp)
	}
	return changed
}

func (n *Node) hasSeen(t *tick.Quote, at int64) bool {
	return t.ID != "" && at == n.QuoteTime && slices.Contains(n.Seen, t.Source+"\x00"+t.ID)
}

func (n *Node) remember(t *tick.Quote, at int64) {
	if at > n.QuoteTime {
		n.QuoteTime, n.Seen = at, n.Seen[:0]
	}
	if t.ID != "" && at == n.QuoteTime {
		if len(n.Seen) == maxSeenIDs {
			n.Seen = slices.Delete(n.Seen, 0, 1)
		}
		n.Seen = append(n.Seen, t.Source+"\x00"+t.ID)
	}
}

func (b *Book) checkRoom(node *Node, known bool, t *tick.Quote) error {
	if !known && len(b.nodes) >= maxNodes {
		return fmt.Errorf("the market already has %d nodes, which is the limit", maxNodes)
	}
	if err := b.checkSourceRoom(t.Source); err != nil {
		return err
	}
	if len(node.Entries)+len(t.Updates) <= tick.MaxStrikes && b.quotes+len(t.Updates) <= maxQuotes {
		return nil
	}
	strikes, quotes := map[tick.Strike]bool{}, b.quotes
	for i := range node.Entries {
		switch e := &node.Entries[i]; {
		case t.Replace && e.Source == t.Source && e.Time <= t.Time.UnixNano() && !names(t, e.Strike):
			quotes--
		case !e.Removed:
			strikes[e.Strike] = true
		}
	}
	for _, update := range t.Updates {
		if _, found := node.find(update.Strike, t.Source); !found {
			quotes++
		}
		if !update.Remove {
			strikes[update.Strike] = true
		}
	}
	if len(strikes) > tick.MaxStrikes {
		return fmt.Errorf("%s would have %d strikes, above the limit of %d: remove some, or send replace", node.Key, len(strikes), tick.MaxStrikes)
	}
	if quotes > maxQuotes {
		return fmt.Errorf("the market would hold %d quotes, above the limit of %d", quotes, maxQuotes)
	}
	return nil
}

// prepare turns a tick's updates into entries, in normal vols if the book can convert them yet.
// It leaves out those that have no vol, with a fault for each.
func (b *Book) prepare(node *Node, t *tick.Quote, at int64) (entries []entry, faults []error, err error) {
	basis, err := b.basisOfTick(node, t, at)
	if err != nil {
		return nil, nil, err
	}
	expires, anchor := b.expiry(at), node.atmAt(at)
	b.scratch = b.scratch[:0]
	for _, update := range t.Updates {
		e := entry{Strike: update.Strike, Source: t.Source, Time: at, Expires: expires, Removed: update.Remove, Price: update.Price}
		if !e.Removed {
			basis.convert(&e)
		}
		// Against yesterday's curve a sound quote can fail, so that one waits for today's.
		if e.Trouble != "" && !e.Provisional {
			faults = append(faults, fmt.Errorf("%s at %s: %s", e.Price.Type, e.Strike, e.Trouble))
			continue
		}
		if e.Strike.IsATM() && e.usable() && len(node.ATMs) > 0 && node.ATMs[len(node.ATMs)-1].Time > at {
			// A late tick's own ATM is what its wings were quoted against.
			anchor = e.Vol
		}
		b.scratch = append(b.scratch, e)
	}
	// A forward can put most strikes beyond a lognormal vol's reach, but when most premiums fail their units are wrong.
	if len(faults) > len(b.scratch) && (len(b.scratch) == 0 || b.scratch[0].Price.Type == events.QuotePremium) {
		return nil, nil, faults[0]
	}
	for i := range b.scratch {
		b.scratch[i].Anchor = anchor
	}
	return b.scratch, faults, nil
}

// store writes the entries that are newer than those held, and reports whether the smile's inputs changed.
func (b *Book) store(node *Node, t *tick.Quote, entries []entry, at int64) (changed bool) {
	replaced, atmChanged := node.Replaced[t.Source], false
	if !b.settings.Plain() && node.live && at >= node.QuoteTime && !slices.ContainsFunc(entries, isATM) {
		// New wings are quoted against the mark, which may have followed the market since the last ATM.
		b.settle(node, at, false)
		anchor := node.atmAt(at)
		for i := range entries {
			entries[i].Anchor = anchor
		}
	}
	if t.Replace {
		changed, atmChanged = node.replace(t, at)
	}
	if node.Entries == nil {
		node.Entries = make([]entry, 0, len(entries))
	}
	for i := range entries {
		e := &entries[i]
		if at < replaced.ATM || at < replaced.Wings && !e.Strike.IsATM() {
			continue
		}
		b.hasPrices = b.hasPrices || needsForward(e.Price.Type)
		changed = node.dropBounds(e) || changed
		if node.put(e) {
			changed, atmChanged = true, atmChanged || e.Strike.IsATM()
		}
	}
	if changed {
		b.settle(node, at, atmChanged)
	}
	if f := node.Forward; t.Forward != nil && at >= f.Time && (at != f.Time || *t.Forward != f.Value) {
		node.Forward = givenForward{Value: *t.Forward, Time: at, Expires: b.expiry(at)}
		b.reconvert(node, at)
		changed = true
	}
	return changed
}

// put stores an entry unless it is late or a repeat, and reports whether a quote came, went or changed.
func (n *Node) put(e *entry) bool {
	if e.Strike.Bound != tick.NoBound {
		if i, found := n.find(e.Strike.TwoSided(), e.Source); found && e.Time < n.Entries[i].Time {
			return false
		}
	}
	i, found := n.find(e.Strike, e.Source)
	if !found {
		if len(n.Entries) == cap(n.Entries) { // It grows by one, as new strikes are rare.
			n.Entries = append(make([]entry, 0, len(n.Entries)+1), n.Entries...)
		}
		n.Entries = slices.Insert(n.Entries, i, *e)
		return !e.Removed
	}
	held := &n.Entries[i]
	if e.Time < held.Time || e.Time == held.Time && e.Price == held.Price {
		return false
	}
	changed := !e.Removed || !held.Removed
	*held = *e
	return changed
}

// dropBounds lets a source's two-sided quote or removal end its one-sided quotes on that strike, unless it
// is a repeat. It reports whether there were any.
func (n *Node) dropBounds(e *entry) (dropped bool) {
	count := len(n.Entries)
	// Asks sort first and bids last.
	hasBounds := count > 0 && (n.Entries[0].Strike.Bound != tick.NoBound || n.Entries[count-1].Strike.Bound != tick.NoBound)
	if !hasBounds || e.Strike.Bound != tick.NoBound {
		return false
	}
	if i, found := n.find(e.Strike, e.Source); found && n.Entries[i].Time == e.Time && n.Entries[i].Price == e.Price {
		return false
	}
	n.Entries = slices.DeleteFunc(n.Entries, func(held entry) bool {
		return held.Strike.Bound != tick.NoBound && held.Strike.TwoSided() == e.Strike && held.Source == e.Source &&
			held.Time <= e.Time
	})
	return len(n.Entries) < count
}

func isATM(e entry) bool { return e.Strike.IsATM() }
