package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

const (
	// Points within frontYears, and those at either end, move twice as freely as the rest.
	frontYears = 1.5
	// A curve of fewer than fewPoints has no shape to judge a point by, so its limit is looseLimit times wider.
	fewPoints, looseLimit = 4, 5
	// A point that is new is suspect if it lies beyond both its neighbours by this many limits.
	newPointLimits = 3
	// A point that its feed stands by passes if it is within so many limits.
	standingLimits = 3
	// A whole curve that falls by more than unitMove, to less than unitShare of itself, is in the wrong units.
	unitMove, unitShare = 100 * bp, 0.2
)

// curveID names one of a market's curves.
type curveID struct {
	Discount bool
	// Index is set on a further projection curve alone.
	Index period.Period
}

// curveSuspect is the part of a suspect that only a curve point has.
type curveSuspect struct {
	Curve curveID
	// Point is as it was sent.
	Point heldPoint
	Type  curve.Type
}

// pointRate is a point as a rate: the one that it had, and the one that its feed now wants.
type pointRate struct {
	point             *heldPoint
	sent              heldPoint
	years             float64
	was, wanted, used float64
	known, held       bool
	limit             float64
	earlier           *suspect
}

func (r *pointRate) move() float64 { return r.wanted - r.was }

// screenCurve holds back the points of an updated curve that have moved far, and away from their
// neighbours. Each is replaced by its old rate, moved as its neighbours have. Points held earlier are
// judged again, so that a jump which comes point by point passes as it fills in. It returns the curve's suspects.
func (b *Book) screenCurve(id curveID, before heldCurve, after *heldCurve, at int64) []*suspect {
	if b.settings.Plain() {
		return nil
	}
	after.Points = slices.Clone(after.Points)
	rates := b.pointRates(id, before, after, at)
	holdStrayPoints(rates)
	var suspects []*suspect
	for i := range rates {
		r := &rates[i]
		if !r.held {
			r.point.Value = r.sent.Value
			continue
		}
		r.used = carriedRate(rates, i)
		s := &suspect{Type: events.SuspectCurve, Since: r.sent.Time, Time: r.sent.Time, Value: r.wanted, Expected: r.used, Limit: r.limit}
		if e := r.earlier; e != nil && math.Abs(e.Value-r.wanted) < r.limit {
			s.ID, s.Since = e.ID, e.Since
		}
		if s.Time-s.Since >= int64(b.settings.StandFor) && math.Abs(r.wanted-r.used) <= standingLimits*r.limit {
			r.point.Value = r.sent.Value
			continue
		}
		r.point.Value = r.used
		if after.Type == curve.DiscountFactor {
			r.point.Value = math.Exp(-r.used * r.years)
		}
		s.Point = &curveSuspect{Curve: id, Point: r.sent, Type: after.Type}
		suspects = append(suspects, s)
	}
	return suspects
}

// pointRates lists a curve's outright points by maturity.
func (b *Book) pointRates(id curveID, before heldCurve, after *heldCurve, at int64) []pointRate {
	today := b.dateAt(at)
	rates := make([]pointRate, 0, len(after.Points))
	for i := range after.Points {
		p := &after.Points[i]
		r := pointRate{point: p, sent: *p, years: today.YearsTo(today.Add(p.Terms.Start).Add(p.Tenor)), limit: b.settings.CurveMove}
		if p.Terms.Instrument == curve.BasisSwap || r.years <= 0 {
			continue
		}
		rateOf := func(value float64) float64 {
			if after.Type == curve.DiscountFactor {
				return -math.Log(value) / r.years
			}
			return value
		}
		j, found := slices.BinarySearchFunc(before.Points, *p, comparePoints)
		r.known = found && before.Type == after.Type
		r.earlier = b.suspectOnPoint(id, after.Type, *p)
		if r.known {
			r.was = rateOf(before.Points[j].Value)
			r.limit *= math.Sqrt(max(b.calendar.marketDays(before.Points[j].Time, at), 1))
		}
		if r.known && r.earlier != nil && *p == before.Points[j] {
			r.sent = r.earlier.Point.Point
		}
		r.wanted = rateOf(r.sent.Value)
		// The last digit of a short discount factor is worth many bp.
		if after.Type != curve.DiscountFactor || r.years > 1.0/24 {
			rates = append(rates, r)
		}
	}
	slices.SortStableFunc(rates, func(p, q pointRate) int { return cmp.Compare(p.years, q.years) })
	for i := range rates {
		switch r := &rates[i]; {
		case len(rates) < fewPoints:
			r.limit *= looseLimit
		case r.years < frontYears || i == 0 || i == len(rates)-1:
			r.limit *= 2
		}
	}
	return rates
}

func (b *Book) suspectOnPoint(id curveID, kind curve.Type, p heldPoint) *suspect {
	for _, s := range b.Suspects {
		if c := s.Point; c != nil && c.Curve == id && c.Type == kind && comparePoints(c.Point, p) == 0 {
			return s
		}
	}
	return nil
}

// holdStrayPoints marks the points that put a kink into the curve, from the edges of a run of them inward.
func holdStrayPoints(rates []pointRate) {
	var moves, levels []float64
	for i := range rates {
		if r := &rates[i]; r.known {
			moves, levels = append(moves, r.move()), append(levels, r.was)
		}
	}
	usual, level := median(moves), median(levels)
	wrongUnits := usual < -unitMove && level+usual > 0 && level+usual < unitShare*level
	for i := range rates {
		r := &rates[i]
		r.used = r.wanted
		r.held = wrongUnits && r.known && math.Abs(r.move()) > unitMove
		if !r.known {
			r.was = r.wanted - usual
		}
	}
	for more := !wrongUnits && len(rates) > 1; more; {
		more = false
		for i := range rates {
			if r := &rates[i]; !r.held && strays(rates, i, usual) {
				r.held, r.used, more = true, r.was+usual, true
			}
		}
	}
}

func strays(rates []pointRate, i int, usualMove float64) bool {
	r := &rates[i]
	if !r.known {
		if i == 0 || i == len(rates)-1 || r.years < frontYears {
			return false
		}
		low, high := min(rates[i-1].used, rates[i+1].used), max(rates[i-1].used, rates[i+1].used)
		// The neighbours of a spike lie beyond their own on one side only.
		return max(r.wanted-high, low-r.wanted) > max(newPointLimits*r.limit, high-low)
	}
	kinkNow := r.used - lineAt(rates, i, func(r *pointRate) (float64, bool) { return r.used, true })
	kinkBefore := r.was - lineAt(rates, i, func(r *pointRate) (float64, bool) { return r.was, true })
	return min(math.Abs(r.move()), math.Abs(r.move()-usualMove), 2*(math.Abs(kinkNow)-math.Abs(kinkBefore))) > r.limit &&
		math.Abs(kinkNow) > math.Abs(r.move()-usualMove)/3
}

// carriedRate stands in for a held point.
func carriedRate(rates []pointRate, i int) float64 {
	if !rates[i].known {
		return lineAt(rates, i, func(r *pointRate) (float64, bool) { return r.wanted, !r.held })
	}
	return rates[i].was + lineAt(rates, i, func(r *pointRate) (float64, bool) { return r.move(), !r.held && r.known })
}

// lineAt interpolates a value at a point from the nearest others that have one, in the square root of
// maturity. It is flat beyond them, and zero if there are none.
func lineAt(rates []pointRate, i int, value func(*pointRate) (float64, bool)) float64 {
	var sum, total float64
	for _, step := range [...]int{-1, 1} {
		for j := i + step; j >= 0 && j < len(rates); j += step {
			if v, ok := value(&rates[j]); ok {
				const sameDay = 1e-3
				weight := 1 / (math.Abs(math.Sqrt(rates[j].years)-math.Sqrt(rates[i].years)) + sameDay)
				sum += weight * v
				total += weight
				break
			}
		}
	}
	if total == 0 {
		return 0
	}
	return sum / total
}

// median sorts its argument, and is zero for none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	low, high := values[(len(values)-1)/2], values[len(values)/2]
	// Between two halves that disagree, the one that has moved less is the safer.
	if math.Abs(low) < math.Abs(high) {
		return low
	}
	return high
}

// setCurveSuspects replaces those of one curve.
func (b *Book) setCurveSuspects(id curveID, suspects []*suspect, stamp Stamp) {
	b.dropSuspects(stamp, func(s *suspect) bool { return s.Point != nil && s.Point.Curve == id })
	for _, s := range suspects {
		b.addSuspect(s, stamp)
	}
}

// acceptPoint puts a held point into its curve as it was sent.
func (b *Book) acceptPoint(s *suspect, stamp Stamp) error {
	next := b.curves
	role := events.RoleProjection
	if s.Point.Curve.Discount {
		role = events.RoleDiscount
	}
	held, _ := next.curveOf(&tick.Curve{Role: role, Index: s.Point.Curve.Index}, b.conventions.Index())
	i, found := slices.BinarySearchFunc(held.Points, s.Point.Point, comparePoints)
	if !found {
		return fmt.Errorf("the curve no longer has the %s point", s.Point)
	}
	held.Points = slices.Clone(held.Points)
	held.Points[i].Value = s.Point.Point.Value
	return b.setCurves(next, stamp, s.Time)
}

// String names the point, and its curve if that is not the usual one.
func (c *curveSuspect) String() string {
	name := curve.Point{Tenor: c.Point.Tenor, Terms: c.Point.Terms}.String()
	switch {
	case c.Curve.Discount:
		return name + " discount"
	case c.Curve.Index != period.Period{}:
		return name + " " + c.Curve.Index.String() + "-index"
	}
	return name
}
