package book

import (
	"fmt"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// curves are the market's curve points, and what they bootstrap to today.
type curves struct {
	Projection, Discount heldCurve
	// Stamp covers curve ticks and date rolls; Quoted is the time of the newest curve tick.
	Stamp  Stamp
	Quoted int64

	set     *curve.Set
	trouble error
}

type heldCurve struct {
	Type     curve.Type
	Points   []heldPoint // by tenor
	Replaced int64
}

type heldPoint struct {
	Tenor period.Period
	Value float64
	Time  int64
}

// Curves returns today's curves, which are nil before the first curve tick, and their stamp.
func (b *Book) Curves() (*curve.Set, Stamp) { return b.curves.set, b.curves.Stamp }

// ApplyCurve puts a tick into the book. If it returns an error, the book is as it was.
func (b *Book) ApplyCurve(t *tick.Curve, seq uint64) error {
	stamp := Stamp{Time: t.Time.UnixNano(), Seq: seq}
	next := b.curves
	held := &next.Projection
	if t.Role == events.RoleDiscount {
		held = &next.Discount
	}
	updated, err := held.with(t, stamp.Time)
	if err != nil {
		return err
	}
	repeat := updated.Type == held.Type && slices.Equal(updated.Points, held.Points)
	*held = updated
	if repeat {
		b.curves = next
		return nil
	}
	if next.set, err = next.bootstrap(b.conventions, max(b.Today(), dateOf(stamp.Time))); err != nil {
		return err
	}
	next.Stamp, next.Quoted, next.trouble = next.Stamp.Join(stamp), max(next.Quoted, stamp.Time), nil

	b.advance(stamp)
	b.curves = next
	b.revalue()
	for _, node := range b.nodes {
		b.reconvert(node, stamp.Time)
	}
	return nil
}

// with returns a copy of the curve that includes the tick's points, where they are not late.
func (c heldCurve) with(t *tick.Curve, at int64) (heldCurve, error) {
	if at < c.Replaced {
		return c, nil
	}
	points := slices.Clone(c.Points)
	replace := t.Replace
	if len(points) > 0 && c.Type != curve.Type(t.Type) {
		if slices.ContainsFunc(points, func(p heldPoint) bool { return p.Time > at }) {
			return c, nil
		}
		if !replace && slices.ContainsFunc(points, func(p heldPoint) bool { return !namesTenor(t, p.Tenor) }) {
			return c, fmt.Errorf(`the %s curve is held as type %s: to change it to %s, send all its points with "replace":true`, t.Role, c.Type, t.Type)
		}
		replace = true
	}
	if replace {
		points = slices.DeleteFunc(points, func(p heldPoint) bool { return p.Time <= at })
		c.Replaced = at
	}
	for _, point := range t.Points {
		fresh := heldPoint{Tenor: point.Tenor, Value: point.Value, Time: at}
		i, found := slices.BinarySearchFunc(points, point.Tenor, func(p heldPoint, tenor period.Period) int { return p.Tenor.Compare(tenor) })
		if !found {
			points = slices.Insert(points, i, fresh)
		} else if points[i].Time <= at {
			points[i] = fresh
		}
	}
	if len(points) > tick.MaxCurvePoints {
		return c, fmt.Errorf("the %s curve would have %d points, above the limit of %d", t.Role, len(points), tick.MaxCurvePoints)
	}
	c.Type, c.Points = curve.Type(t.Type), points
	return c, nil
}

func namesTenor(t *tick.Curve, tenor period.Period) bool {
	return slices.ContainsFunc(t.Points, func(p tick.CurvePoint) bool { return p.Tenor == tenor })
}

func (c heldCurve) quotes() *curve.Quotes {
	quotes := &curve.Quotes{Type: c.Type, Points: make([]curve.Point, len(c.Points))}
	for i, point := range c.Points {
		quotes.Points[i] = curve.Point{Tenor: point.Tenor, Value: point.Value}
	}
	return quotes
}

// bootstrap returns nil, and no error, while there are no points.
func (c *curves) bootstrap(conventions curve.Conventions, today curve.Date) (*curve.Set, error) {
	if len(c.Projection.Points)+len(c.Discount.Points) == 0 {
		return nil, nil
	}
	return curve.Bootstrap(conventions, today, c.Projection.quotes(), c.Discount.quotes())
}

// revalue gives every node its swap on the present curves and date.
func (b *Book) revalue() {
	b.curvesChanged = true
	for _, node := range b.nodes {
		node.swap = swapOn(b.curves.set, b.conventions, b.Today(), node.Key)
		b.Touch(node, b.curves.Stamp)
	}
}

// swapOn values a node's swap. With no curves it has the exercise date alone.
func swapOn(set *curve.Set, conventions curve.Conventions, today curve.Date, key period.Node) curve.Swap {
	if set != nil {
		return set.Swap(key)
	}
	exercise, years := conventions.Exercise(today, key.Expiry)
	return curve.Swap{Exercise: exercise, Years: years}
}
