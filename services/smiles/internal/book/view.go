package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

// Quote is the market's normal vol at one offset from the forward.
type Quote struct {
	Offset, Vol float64
	// Spread is ask less bid, and zero if no source gave them.
	Spread float64
	// Moved is how far Vol has moved with the ATM since it was quoted.
	Moved float64
	// Stale says that the quote is past its age limit.
	Stale bool

	time int64
}

// Lack is what some of a node's quotes are waiting for.
type Lack int

// What quotes can wait for.
const (
	LacksNothing Lack = iota
	LacksForward      // neither a curve nor a forward of their own
	LacksCurve        // premiums need an annuity
	LacksATM          // skews need the vol that they are quoted over
	LacksMark         // bounds, and a strangle or a collar without the other, need a smile to change
	LacksTime         // the expiry date has passed
)

// View is what a fit needs to know about one node.
type View struct {
	Forward, Years, Annuity float64
	// Quotes are sorted by offset, with sources combined and wings moved with the ATM.
	Quotes []Quote
	// Conditions are the quotes that give no vol by themselves, other than bounds on the level.
	Conditions []Condition
	atmBounds  []Condition // oldest first
	Stamp      Stamp
	// WingTime is that of the newest wing, and CurveTime that of the forward. Either may be zero.
	WingTime, CurveTime int64
	// Gone says that the node has no quote left, and so leaves the surface.
	Gone bool
	// StaleATM says that newer wings, and not the ATM quote, tell the level.
	StaleATM bool
	Lack     Lack
	// Trouble is about a quote that was kept for a curve and then proved to have no vol.
	Trouble string
}

// sameOffset is how near an absolute strike must be to an offset to count as the same strike.
const sameOffset = 1e-9

// Read fills the view of a node, reusing its slice.
func (b *Book) Read(node *Node, view *View) {
	basis := b.basisOf(node)
	*view = View{
		Forward: basis.forward, Years: basis.swap.Years, Annuity: basis.swap.Annuity, CurveTime: basis.dated,
		Quotes: view.Quotes[:0], Stamp: node.Stamp.Join(b.curves.Stamp), Gone: !node.live,
	}
	if b.curves.trouble != nil {
		view.Trouble = fmt.Sprintf("the curve cannot be built on %s: %v", b.Today(), b.curves.trouble)
	}
	if node.expired {
		view.Lack = LacksTime
		return
	}
	if node.live && !basis.hasForward {
		view.Lack = LacksForward
		return
	}
	agreed := b.agree(node, false)
	atm, hasATM := b.readATM(node, agreed)
	if hasATM {
		view.Quotes = append(view.Quotes, atm)
		view.StaleATM = agreed.implied
	}
	excluded := b.excludedSources(node, agreed)
	for i := range node.Entries {
		e := &node.Entries[i]
		if e.Removed || slices.Contains(excluded, e.Source) {
			continue
		}
		quote := Quote{Offset: e.Strike.Offset(view.Forward), Vol: e.Vol, Spread: e.Spread, Stale: e.Expires < b.clock, time: e.Time}
		switch {
		case e.Trouble != "":
			view.Trouble = fmt.Sprintf("the %s at %s is left out: %s", e.Price.Type, e.Strike, e.Trouble)
			continue
		case !e.Converted:
			view.Lack = LacksCurve
			continue
		case e.Strike.IsATM():
			continue
		case e.Price.Type == events.QuoteNormalSpread && !hasATM:
			view.Lack = cmp.Or(view.Lack, LacksATM)
			continue
		case e.Price.Type == events.QuoteNormalSpread:
			quote.Vol += node.lastATM()
		case e.Anchor != 0:
			quote.Moved = node.lastATM() - e.Anchor
			quote.Vol += quote.Moved
		}
		if math.Abs(quote.Offset) < sameOffset {
			quote.Offset = 0
		}
		if e.Strike.Bound == tick.NoBound {
			view.WingTime = max(view.WingTime, e.Time)
		}
		if e.Strike.IsPlain() {
			view.Quotes = append(view.Quotes, quote)
		} else {
			b.addCondition(node, view, e, quote)
		}
	}
	if len(view.Conditions)+len(view.atmBounds) > 0 {
		view.joinPairs()
		slices.SortStableFunc(view.atmBounds, func(c, d Condition) int { return cmp.Compare(c.time, d.time) })
		if len(view.Quotes) == 0 {
			view.Lack = cmp.Or(view.Lack, LacksMark)
		}
	}
	// An insertion sort, since only the ATM and any absolute strikes are out of place.
	for i := 1; i < len(view.Quotes); i++ {
		for j := i; j > 0 && view.Quotes[j].Offset < view.Quotes[j-1].Offset; j-- {
			view.Quotes[j], view.Quotes[j-1] = view.Quotes[j-1], view.Quotes[j]
		}
	}
	view.Quotes = b.combineByOffset(node, view.Quotes)
}

// Forward is the one that Read would give a node.
func (b *Book) Forward(node *Node) float64 { return b.basisOf(node).forward }

// readATM is the consensus of the ATM quotes as it last settled.
func (b *Book) readATM(node *Node, agreed agreement) (Quote, bool) {
	if !slices.ContainsFunc(node.atmEntries(), func(e entry) bool { return e.usable() && !b.muted(e.Source) }) {
		return Quote{}, false
	}
	atm := Quote{Vol: node.lastATM(), Spread: agreed.spread, Stale: agreed.implied || b.stale(agreed.time), time: agreed.time}
	if moved := atm.Vol - agreed.quoted; !agreed.implied && math.Abs(moved) >= followStep/2 {
		atm.Moved = moved
	}
	return atm, true
}

// excludedSources are those whose wings do not count, since they are muted or their level is outvoted.
func (b *Book) excludedSources(node *Node, agreed agreement) (names []string) {
	for i := range node.Tracks {
		if agreed.outvoted&(1<<i) != 0 {
			names = append(names, node.Tracks[i].Source)
		}
	}
	return append(names, b.Muted...)
}

func (b *Book) combineByOffset(node *Node, quotes []Quote) []Quote {
	combined := quotes[:0]
	for len(quotes) > 0 {
		end := 1
		for end < len(quotes) && quotes[end].Offset-quotes[0].Offset < sameOffset {
			end++
		}
		combined, quotes = append(combined, b.combine(node, quotes[:end])), quotes[end:]
	}
	return combined
}

// combine averages the sources on one strike, weighted by their spreads and ages. A mid counts as the
// widest spread beside it. Of three or more, those far from the median are left out.
func (b *Book) combine(node *Node, sources []Quote) Quote {
	if len(sources) == 1 {
		return sources[0]
	}
	newest := slices.MaxFunc(sources, func(p, q Quote) int { return cmp.Compare(p.time, q.time) })
	sources = slices.DeleteFunc(sources, func(q Quote) bool { return b.outlived(q.time, newest.time) })
	if len(sources) >= 3 && !b.settings.Plain() {
		slices.SortStableFunc(sources, func(p, q Quote) int { return cmp.Compare(p.Vol, q.Vol) })
		median := sources[len(sources)/2].Vol
		sources = slices.DeleteFunc(sources, func(q Quote) bool {
			return math.Abs(q.Vol-median) > b.settings.SuspectMove*math.Abs(median)+q.Spread
		})
	}
	result := Quote{Offset: sources[0].Offset, Stale: newest.Stale, time: newest.time}
	var widest, total float64
	for _, q := range sources {
		widest = max(widest, q.Spread)
	}
	for _, q := range sources {
		spread := cmp.Or(q.Spread, widest)
		weight := b.weigh(node, q.Vol, spread, newest.time-q.time)
		total += weight
		result.Vol += weight * q.Vol
		result.Spread += weight * spread
		result.Moved += weight * q.Moved
	}
	result.Vol, result.Spread, result.Moved = result.Vol/total, result.Spread/total, result.Moved/total
	return result
}
