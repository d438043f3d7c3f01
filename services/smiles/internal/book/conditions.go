package book

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/option"
)

// Condition is a quote that gives no vol at a strike by itself: a bid or an ask alone, or a strangle or a
// collar without the other. It says what a smile must do.
type Condition struct {
	strike tick.Strike
	source string
	// offset is from the forward, and is the width of a pair.
	offset float64
	// value is a normal vol: for a strangle the one that prices both its options, or the mean of their two.
	// A collar has the difference of its two vols, or of its two prices on an annuity of 1.
	value, spread float64
	// premium says that a pair was quoted in prices, years before exercise.
	premium bool
	years   float64
	// moved is how far the ATM has moved since it was quoted.
	moved float64
	time  int64
	stale bool
}

// Offset is the strike less the forward. A pair has another strike at the opposite offset.
func (c *Condition) Offset() float64 { return c.offset }

// Spread is ask less bid in normal vol, or zero.
func (c *Condition) Spread() float64 { return c.spread }

// IsBound reports whether the quote is one-sided.
func (c *Condition) IsBound() bool { return c.strike.Bound != tick.NoBound }

func (c *Condition) String() string { return c.strike.String() + fromSource(c.source) }

// Meet changes the vols at plus and minus the offset as little as it takes to match the quote: a strangle
// keeps their difference, and a collar their mean.
func (c *Condition) Meet(above, below float64) (float64, float64) {
	mean, half := (above+below)/2, (above-below)/2
	switch {
	case c.strike.Pair == tick.NoPair:
		return c.value + c.moved, below
	case c.strike.Pair == tick.Strangle && c.premium:
		both := 2 * c.price(c.value)
		mean = c.moved + rootOf(math.Abs(half), c.value+math.Abs(half), func(m float64) float64 {
			return c.price(m+half) + c.price(m-half) - both
		})
	case c.strike.Pair == tick.Strangle:
		mean = c.value + c.moved
	case c.premium:
		then := mean - c.moved
		half = rootOf(-then, then, func(h float64) float64 { return c.price(then+h) - c.price(then-h) - c.value })
	default:
		half = c.value / 2
	}
	return mean + half, mean - half
}

// Shortfall is how far the vol at the offset must move to satisfy a bound. It is negative if there is room to spare.
func (c *Condition) Shortfall(above, below float64) float64 {
	met, _ := c.Meet(above, below)
	return float64(c.strike.Bound) * (met - above)
}

// price is that of either option of a pair, which are equally far out of the money.
func (c *Condition) price(vol float64) float64 {
	return option.European{Strike: c.offset, Years: c.years}.BachelierValue(max(vol, 0))
}

// rootOf bisects a rising function. If it has no root between the limits, the result is the nearer limit.
func rootOf(low, high float64, f func(float64) float64) float64 {
	const tolerance = 1e-6 * bp
	for high-low > tolerance {
		if middle := (low + high) / 2; f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// wingsOf solves a strangle and a collar of one width for the vols above and below the forward.
func wingsOf(strangle, collar *Condition) (above, below float64, err error) {
	switch {
	case strangle.premium && collar.premium:
		each := collar.price(strangle.value + strangle.moved - collar.moved)
		contract := option.European{Strike: collar.offset, Years: collar.years}
		if math.Abs(collar.value) < 2*each {
			// A price that gives no vol gives zero, which is refused below.
			above, _ = contract.NormalVol(each + collar.value/2)
			below, _ = contract.NormalVol(each - collar.value/2)
		}
		if min(above, below) > 0 {
			above, below = above+collar.moved, below+collar.moved
		}
	case strangle.premium:
		above, below = strangle.Meet(collar.Meet(0, 0))
	default:
		above, below = collar.Meet(strangle.Meet(0, 0))
	}
	if tick.CheckImplied(above) != nil || tick.CheckImplied(below) != nil {
		return 0, 0, fmt.Errorf("%s is left out, as it is too large for its strangle", collar)
	}
	return above, below, nil
}

// addCondition puts a pair or a bound in the view. quote is the entry as it would be read for a single strike.
func (b *Book) addCondition(n *Node, view *View, e *entry, quote Quote) {
	if e.Strike.Bound != tick.NoBound && (quote.Stale || b.isOvertaken(n, e)) {
		return
	}
	c := Condition{
		strike: e.Strike, source: e.Source, offset: quote.Offset, value: quote.Vol - quote.Moved, spread: e.Spread,
		premium: e.Price.Type == events.QuotePremium, years: e.Years, moved: quote.Moved, time: e.Time, stale: quote.Stale,
	}
	if c.offset == 0 {
		// The level itself is what this one bounds, so it does not move with it.
		c.moved = 0
		view.atmBounds = append(view.atmBounds, c)
		return
	}
	view.Conditions = append(view.Conditions, c)
}

// boundWait is how long a bound holds against newer quotes on its strike.
const boundWait = int64(time.Minute)

// isOvertaken reports whether the market has gone on quoting a bound's strike since the bound was made.
func (b *Book) isOvertaken(n *Node, bound *entry) bool {
	strike := bound.Strike.TwoSided()
	for i, _ := n.find(strike, ""); i < len(n.Entries) && n.Entries[i].Strike == strike; i++ {
		if e := &n.Entries[i]; !e.Removed && e.Time-bound.Time > boundWait && !b.muted(e.Source) {
			return true
		}
	}
	return false
}

// joinPairs turns each source's strangle and collar of one width into the two wings that they imply.
func (view *View) joinPairs() {
	all := view.Conditions
	partner := func(c Condition) int {
		other := tick.Strike{Level: c.strike.Level, Pair: tick.Strangle + tick.Collar - c.strike.Pair}
		if c.IsBound() {
			return -1
		}
		return slices.IndexFunc(all, func(d Condition) bool { return d.strike == other && d.source == c.source })
	}
	view.Conditions = nil
	for _, c := range all {
		i := partner(c)
		if i < 0 {
			view.Conditions = append(view.Conditions, c)
		} else if c.strike.Pair == tick.Strangle {
			view.addWings(&c, &all[i])
		}
	}
}

func (view *View) addWings(strangle, collar *Condition) {
	above, below, err := wingsOf(strangle, collar)
	if err != nil {
		view.Trouble = err.Error()
		view.Conditions = append(view.Conditions, *strangle)
		return
	}
	wing := Quote{
		Spread: strangle.spread, Moved: strangle.moved,
		Stale: strangle.stale || collar.stale, time: min(strangle.time, collar.time),
	}
	for _, side := range [...]struct{ offset, vol float64 }{{-strangle.offset, below}, {strangle.offset, above}} {
		wing.Offset, wing.Vol = side.offset, side.vol
		view.Quotes = append(view.Quotes, wing)
	}
}

// MaxBoundMove is the largest share of a vol by which a one-sided quote can move it. One that is further
// through the mark is taken for a bad print.
const MaxBoundMove = loneMove

// bound keeps a level between the bids and the asks at the money. Where they cross, the newest wins.
func (b *Book) bound(level *Level, bounds []Condition, market float64) (vol float64) {
	vol = market
	for i := range bounds {
		c := &bounds[i]
		if c.Shortfall(vol, vol) <= 0 || b.outlived(c.time, b.Informed) {
			continue
		}
		move := math.Abs(c.value/market - 1)
		switch {
		case b.settings.Plain() || move <= b.settings.SuspectMove:
		case move > MaxBoundMove:
			level.Suspect = true
			level.Ignored = c.farFrom(market) + ", and is ignored"
			continue
		default:
			level.Doubt = c.farFrom(market) + ", and nothing else confirms it"
		}
		vol = c.value
		level.Bounded = true
	}
	return vol
}

func (c *Condition) farFrom(market float64) string {
	return fmt.Sprintf("%s, of %.1f bp, is far through the market's %.1f bp", c, c.value/bp, market/bp)
}
