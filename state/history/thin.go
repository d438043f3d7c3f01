package history

import (
	"slices"
	"time"
)

// thinner keeps at most limit of the points that it is given in time order, without knowing how
// many will come. Once full it keeps the extremes of equal spans, which it widens as it must.
type thinner struct {
	limit  int
	points []Point
	origin time.Time
	// width is zero while every point is kept.
	width time.Duration
}

func (t *thinner) add(point Point) {
	t.points = t.merge(t.points, point)
	for len(t.points) > t.limit {
		if t.width == 0 {
			t.origin = t.points[0].Time
			t.width = max(1, point.Time.Sub(t.origin)/time.Duration(t.limit))
		}
		t.width *= 2
		kept := t.points[:0]
		for _, old := range t.points {
			kept = t.merge(kept, old)
		}
		t.points = kept
	}
}

func (t *thinner) fill(series *Series) {
	series.Points = append(series.Points, t.points...)
	series.Thinned = t.width > 0
}

// merge appends a point. If its span then has three, the one between the other two goes.
func (t *thinner) merge(points []Point, point Point) []Point {
	n := len(points)
	if t.width == 0 || n < 2 || points[n-2].Time.Sub(t.origin)/t.width != point.Time.Sub(t.origin)/t.width {
		return append(points, point)
	}
	first, second := points[n-2].Value, points[n-1].Value
	switch {
	case between(second, first, point.Value):
		points[n-1] = point
	case between(first, second, point.Value):
		points = append(slices.Delete(points, n-2, n-1), point)
	}
	return points
}

func between(x, a, b float64) bool { return min(a, b) <= x && x <= max(a, b) }
