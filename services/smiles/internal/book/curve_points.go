package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// heldCurve is the points of one curve as they were quoted.
type heldCurve struct {
	Type     curve.Type
	Points   []heldPoint // in the order of comparePoints
	Replaced int64
	// Index is set on a further projection curve alone.
	Index period.Period
}

type heldPoint struct {
	Tenor period.Period
	Value float64
	Time  int64
	Terms curve.Terms
	// Convexity is no pointer because gob stores a pointer to zero as nil.
	Convexity    float64
	HasConvexity bool
	// Date is the valuation date that a discount factor was quoted from.
	Date curve.Date
}

func newHeldPoint(p curve.Point, at int64, date curve.Date) heldPoint {
	held := heldPoint{Tenor: p.Tenor, Value: p.Value, Time: at, Terms: p.Terms}
	if p.Convexity != nil {
		held.Convexity = *p.Convexity
		held.HasConvexity = true
	}
	if p.Tenor.IsDate() {
		held.Date = date
	}
	return held
}

// comparePoints gives 0 for two quotes of one instrument.
func comparePoints(p, q heldPoint) int {
	return cmp.Or(p.Tenor.Compare(q.Tenor), p.Terms.Compare(q.Terms))
}

// keepPassed is how many days a point stays after its date. A contract month starts before its future does.
const keepPassed = 31

func (p heldPoint) isLongPast(today curve.Date) bool {
	first := cmp.Or(p.Terms.Start.Date, p.Tenor.Date)
	return first != 0 && first+keepPassed < today
}

// with returns a copy of the curve of an index that includes the tick's points, where they are not late.
func (c heldCurve) with(t *tick.Curve, index period.Period, at int64, date curve.Date) (heldCurve, error) {
	if at < c.Replaced {
		return c, nil
	}
	fresh := make([]heldPoint, len(t.Points))
	for i, point := range t.Points {
		fresh[i] = newHeldPoint(point.On(index), at, date)
	}
	points := slices.DeleteFunc(slices.Clone(c.Points), func(p heldPoint) bool { return p.isLongPast(date) })
	replace := t.Replace
	if len(points) > 0 && c.Type != curve.Type(t.Type) {
		if slices.ContainsFunc(points, func(p heldPoint) bool { return p.Time > at }) {
			return c, nil
		}
		if !replace && !covers(fresh, points) {
			return c, fmt.Errorf(`the %s curve is held as type %s: to change it to %s, send all its points with "replace":true`,
				t.Role, c.Type, t.Type)
		}
		replace = true
	}
	if replace {
		points = slices.DeleteFunc(points, func(p heldPoint) bool { return p.Time <= at })
		c.Replaced = at
	}
	for _, point := range fresh {
		if i, found := slices.BinarySearchFunc(points, point, comparePoints); !found {
			points = slices.Insert(points, i, point)
		} else if points[i].Time <= at {
			points[i] = point
		}
	}
	if len(points) > tick.MaxCurvePoints {
		return c, fmt.Errorf("the %s curve would have %d points, above the limit of %d", t.Role, len(points), tick.MaxCurvePoints)
	}
	c.Type = curve.Type(t.Type)
	c.Points = points
	return c, nil
}

// covers reports whether the fresh points quote every held one again.
func covers(fresh, held []heldPoint) bool {
	return !slices.ContainsFunc(held, func(p heldPoint) bool {
		return !slices.ContainsFunc(fresh, func(q heldPoint) bool { return comparePoints(p, q) == 0 })
	})
}

// quotes lists the points oldest first, so that of two spellings of one instrument the newer stands.
func (c heldCurve) quotes(today curve.Date) *curve.Quotes {
	byTime := func(p, q heldPoint) int { return cmp.Compare(p.Time, q.Time) }
	points := c.Points
	if !slices.IsSortedFunc(points, byTime) {
		points = slices.SortedStableFunc(slices.Values(points), byTime)
	}
	quotes := &curve.Quotes{Type: c.Type, Index: c.Index, Points: make([]curve.Point, len(points))}
	for i := range points {
		held := &points[i]
		point := curve.Point{Tenor: held.Tenor, Value: held.Value, Terms: held.Terms}
		if held.HasConvexity {
			point.Convexity = &held.Convexity
		}
		if end := held.Tenor.Date; c.Type == curve.DiscountFactor && held.Date < today && today < end {
			// An earlier day's factor keeps its zero rate, as there is less time left to discount over.
			point.Value = math.Pow(held.Value, float64(end-today)/float64(end-held.Date))
		}
		quotes.Points[i] = point
	}
	return quotes
}
