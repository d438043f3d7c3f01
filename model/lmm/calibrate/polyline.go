package calibrate

import (
	"cmp"
	"slices"
)

// polyline is a function that is linear between its points and flat beyond them.
type polyline []point

type point struct{ x, y float64 }

func (p polyline) find(x float64) (int, bool) {
	return slices.BinarySearchFunc(p, x, func(at point, x float64) int { return cmp.Compare(at.x, x) })
}

// with adds a point, unless there is one at x already.
func (p polyline) with(x, y float64) polyline {
	if i, found := p.find(x); !found {
		return slices.Insert(p, i, point{x, y})
	}
	return p
}

// at is zero everywhere if there is no point.
func (p polyline) at(x float64) float64 {
	if len(p) == 0 {
		return 0
	}
	i, _ := p.find(x)
	if i == 0 || i == len(p) {
		return p[min(i, len(p)-1)].y
	}
	return p[i-1].y + (p[i].y-p[i-1].y)*(x-p[i-1].x)/(p[i].x-p[i-1].x)
}
