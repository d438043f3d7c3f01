package book

import (
	"cmp"
	"errors"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// curves are the market's curve points, and what they bootstrap to today.
type curves struct {
	Projection, Discount heldCurve
	// Further are the projection curves of other index tenors than the market's own, by tenor.
	Further []heldCurve
	// Stamp covers curve ticks and date rolls; Quoted is the time of the newest curve tick.
	Stamp  Stamp
	Quoted int64

	set     *curve.Set
	trouble error
}

// Curves returns today's curves, which are nil before the first curve tick, and their stamp.
func (b *Book) Curves() (*curve.Set, Stamp) { return b.curves.set, b.curves.Stamp }

// ApplyCurve puts a tick into the book. If it returns an error, the book is as it was.
func (b *Book) ApplyCurve(t *tick.Curve, seq uint64) error {
	stamp := Stamp{Time: t.Time.UnixNano(), Seq: seq}
	next := b.curves
	held, index := next.curveOf(t, b.conventions.Index())
	updated, err := held.with(t, index, stamp.Time, b.dateAt(stamp.Time))
	if err != nil {
		return err
	}
	id := curveID{Discount: held == &next.Discount, Index: updated.Index}
	suspects := b.screenCurve(id, *held, &updated, stamp.Time)
	repeat := updated.Type == held.Type && slices.Equal(updated.Points, held.Points)
	*held = updated
	if repeat {
		b.curves = next
	} else if err := b.setCurves(next, stamp, stamp.Time); err != nil {
		return err
	}
	b.setCurveSuspects(id, suspects, stamp)
	return nil
}

// setCurves puts in new curves, whose newest point was quoted at a time, unless they cannot be built.
func (b *Book) setCurves(next curves, stamp Stamp, quoted int64) (err error) {
	next.set, err = next.bootstrap(b.conventions, b.dateAt(stamp.Time))
	if err != nil {
		return err
	}
	next.Stamp = next.Stamp.Join(stamp)
	next.Quoted = max(next.Quoted, quoted)
	next.trouble = nil

	b.advance(stamp)
	b.curves = next
	b.revalue()
	if b.hasPrices {
		for _, node := range b.nodes {
			b.reconvert(node, quoted)
		}
	}
	return nil
}

// eachTime shows every time that the curves hold.
func (c *curves) eachTime(visit func(...*int64)) {
	visit(&c.Stamp.Time, &c.Quoted)
	each := func(held *heldCurve) {
		visit(&held.Replaced)
		for i := range held.Points {
			visit(&held.Points[i].Time)
		}
	}
	each(&c.Projection)
	each(&c.Discount)
	for i := range c.Further {
		each(&c.Further[i])
	}
}

// curveOf returns the curve that a tick is for, and its index. It shares no memory with earlier copies of c.
func (c *curves) curveOf(t *tick.Curve, own period.Period) (*heldCurve, period.Period) {
	index := cmp.Or(t.Index, own)
	switch {
	case t.Role == events.RoleDiscount || index == curve.Overnight() && own != curve.Overnight():
		return &c.Discount, curve.Overnight()
	case index == own:
		return &c.Projection, own
	}
	c.Further = slices.Clone(c.Further)
	i, found := slices.BinarySearchFunc(c.Further, index, func(h heldCurve, p period.Period) int { return h.Index.Compare(p) })
	if !found {
		c.Further = slices.Insert(c.Further, i, heldCurve{Index: index})
	}
	return &c.Further[i], index
}

// bootstrap returns nil, and no error, while there are no points, or only basis swaps that wait for others.
func (c *curves) bootstrap(conventions curve.Conventions, today curve.Date) (*curve.Set, error) {
	if len(c.Projection.Points)+len(c.Discount.Points)+len(c.Further) == 0 {
		return nil, nil
	}
	further := make([]*curve.Quotes, len(c.Further))
	for i, held := range c.Further {
		further[i] = held.quotes(today)
	}
	set, err := curve.Bootstrap(conventions, today, c.Projection.quotes(today), c.Discount.quotes(today), further...)
	if errors.Is(err, curve.ErrOnlyBasis) {
		return nil, nil
	}
	return set, err
}

// revalue outdates every node's swap, after a change of the curves or the date.
func (b *Book) revalue() {
	b.valuation++
	b.changes.Curves, b.changes.Levels = true, true
	b.Newest = b.Newest.Join(Stamp{min(b.curves.Stamp.Time, b.clock), b.curves.Stamp.Seq})
}

// swapOf values a node's swap on the present curves and date, once it is needed.
func (b *Book) swapOf(node *Node) curve.Swap {
	if node.valued != b.valuation {
		node.swap, node.valued = swapOn(b.curves.set, b.conventions, b.Today(), node.Key), b.valuation
	}
	return node.swap
}

// swapOn values a node's swap. With no curves it has the exercise date alone.
func swapOn(set *curve.Set, conventions curve.Conventions, today curve.Date, key period.Node) curve.Swap {
	if set != nil {
		return set.Swap(key)
	}
	exercise, years := conventions.Exercise(today, key.Expiry)
	return curve.Swap{Exercise: exercise, Years: years, Tenor: key.Tenor}
}
