package bermudan

import (
	"context"
	"math/rand/v2"

	"github.com/volstream/volstream/model/internal/lanes"
)

const (
	// innerBlocks value holding on, at each date of an outer path. Their noise can only raise the bound.
	innerBlocks = 2
	// A Bermudan of up to usualDates has an outer path for every so many of the value's. A longer one has
	// fewer, so that the bound keeps to about the same share of the work.
	pathsPerOuter, usualDates = 128, 10
	leastOuter                = 32
)

// gap is how much more than the rule perfect exercise could give (Andersen and Broadie 2004). With H the swap,
// C the value of holding on, and L whichever the rule takes, it is the mean of
//
//	max over e of (H_e - L_e - sum over j < e of (L_j - C_j)).
//
// Dates out of the money need no inner paths, as no rule exercises there (Broadie and Cao 2008).
func (r *run) gap(ctx context.Context) (gap, stdErr float64, err error) {
	dates := len(r.dates)
	gaps := make([]float64, max(r.Paths/pathsPerOuter*usualDates/max(dates, usualDates), leastOuter))
	err = r.each(ctx, bounding, len(gaps), func() func(int) {
		outer, inner, seen := newPaths(r.plan), newPaths(r.plan), new(sight)
		return func(path int) {
			source := r.source(bounding, path)
			var gained float64 // the sum of L - C
			outer.reset()
			for e := 0; e < dates-1 && ctx.Err() == nil; e++ {
				outer.advance(e, source)
				outer.look(e, seen)
				if !(seen.swap[0] > 0) {
					continue
				}
				advantage := float64(seen.swap[0]) - r.holding(inner, outer, e, seen, source)
				if r.exercises(e, seen, 0) {
					gaps[path] = max(gaps[path], -gained)
					gained += advantage
				} else {
					gaps[path] = max(gaps[path], advantage-gained)
				}
			}
			gaps[path] = max(gaps[path], -gained)
		}
	})
	gap, stdErr = meanAndError(gaps)
	return gap, stdErr, err
}

// holding estimates what the rule gives after a date, from the state of the outer paths' first lane.
func (r *run) holding(inner, outer *paths, from int, start *sight, source *rand.PCG) float64 {
	var sum float64
	var seen sight
	for range innerBlocks {
		var stopped [lanes.Width]bool
		var hedges, costs [lanes.Width]float64
		for lane := range hedges {
			hedges[lane] = r.dates[from].hedge(start, 0)
			costs[lane] = float64(start.next[0])
		}
		inner.branch(outer, 0)
		for e, alive := from+1, lanes.Width; e < len(r.dates) && alive > 0; e++ {
			inner.advance(e, source)
			inner.look(e, &seen)
			for lane := range stopped {
				if stopped[lane] {
					continue
				}
				sum -= hedges[lane] * (float64(seen.swap[lane]) - costs[lane])
				if r.exercises(e, &seen, lane) {
					sum += float64(seen.swap[lane])
					stopped[lane] = true
					alive--
				} else if e+1 < len(r.dates) {
					hedges[lane] = r.dates[e].hedge(&seen, lane)
					costs[lane] = float64(seen.next[lane])
				}
			}
		}
	}
	return sum / (innerBlocks * lanes.Width)
}
