package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
)

// Quote is the market's normal vol at one offset from the forward.
type Quote struct {
	Offset, Vol float64
	// Spread is ask less bid, and zero if no source gave them.
	Spread float64
	Stale  bool
}

// Lack is what some of a node's quotes are waiting for.
type Lack int

// What quotes can wait for.
const (
	LacksNothing Lack = iota
	LacksForward      // neither a curve nor a forward of their own
	LacksCurve        // premiums need an annuity
	LacksATM          // skews need the vol that they are quoted over
)

// View is what a fit needs to know about one node.
type View struct {
	Forward, Years, Annuity float64
	// Quotes are sorted by offset, with sources combined and wings moved with the ATM.
	Quotes []Quote
	Stamp  Stamp
	Lack   Lack
	// Trouble is about a quote that was kept for a curve and then proved to have no vol.
	Trouble string
}

// sameOffset is how near an absolute strike must be to an offset to count as the same strike.
const sameOffset = 1e-9

// Read fills the view of a node, reusing its slice.
func (b *Book) Read(node *Node, view *View) {
	basis := b.basisOf(node)
	*view = View{
		Forward: basis.forward, Years: node.swap.Years, Annuity: node.swap.Annuity,
		Quotes: view.Quotes[:0], Stamp: node.Stamp.Join(b.curves.Stamp),
	}
	if b.curves.trouble != nil {
		view.Trouble = fmt.Sprintf("the curve cannot be built on %s: %v", b.Today(), b.curves.trouble)
	}
	atm := node.lastATM()
	hasATM := slices.ContainsFunc(node.atmEntries(), func(e entry) bool { return e.usable() })
	sorted := true
	for i := range node.Entries {
		e := &node.Entries[i]
		quote := Quote{Offset: e.Strike.Offset(view.Forward), Vol: e.Vol, Spread: e.Spread, Stale: e.Expires < b.clock}
		switch {
		case e.Removed:
			continue
		case !basis.hasForward:
			view.Lack = LacksForward
			return
		case e.Trouble != "":
			view.Trouble = fmt.Sprintf("the %s at %s is left out: %s", e.Price.Type, e.Strike, e.Trouble)
			continue
		case !e.Converted:
			view.Lack = LacksCurve
			continue
		case e.Price.Type == events.QuoteNormalSpread && !hasATM:
			view.Lack = cmp.Or(view.Lack, LacksATM)
			continue
		case e.Price.Type == events.QuoteNormalSpread:
			quote.Vol += atm
		case e.Anchor != 0 && !e.Strike.IsATM():
			quote.Vol += atm - e.Anchor
		}
		if math.Abs(quote.Offset) < sameOffset {
			quote.Offset = 0
		}
		sorted = sorted && !e.Strike.Absolute
		view.Quotes = append(view.Quotes, quote)
	}
	if !sorted {
		slices.SortStableFunc(view.Quotes, func(p, q Quote) int { return cmp.Compare(p.Offset, q.Offset) })
	}
	view.Quotes = combineByOffset(view.Quotes)
}

func combineByOffset(quotes []Quote) []Quote {
	combined := quotes[:0]
	for len(quotes) > 0 {
		end := 1
		for end < len(quotes) && quotes[end].Offset-quotes[0].Offset < sameOffset {
			end++
		}
		combined, quotes = append(combined, combine(quotes[:end])), quotes[end:]
	}
	return combined
}

// minSpread keeps the weights finite.
const minSpread = 1e-7

// combine averages the sources on one strike with weights of one over the spread squared. A mid
// counts as the widest spread beside it, and stale sources count only if all are stale.
func combine(sources []Quote) Quote {
	if len(sources) == 1 {
		return sources[0]
	}
	result := Quote{Offset: sources[0].Offset, Stale: !slices.ContainsFunc(sources, func(q Quote) bool { return !q.Stale })}
	var widest, total float64
	for _, q := range sources {
		if q.Stale == result.Stale {
			widest = max(widest, q.Spread)
		}
	}
	for _, q := range sources {
		if q.Stale == result.Stale {
			spread := cmp.Or(q.Spread, widest)
			weight := 1 / (max(spread, minSpread) * max(spread, minSpread))
			total, result.Vol, result.Spread = total+weight, result.Vol+weight*q.Vol, result.Spread+weight*spread
		}
	}
	result.Vol, result.Spread = result.Vol/total, result.Spread/total
	return result
}
