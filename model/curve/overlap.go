package curve

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// Two kinds of instrument never quite agree. If both ended within a few days, those days' forward rate
// would have to carry the whole difference. So they must end at least this part of the shorter one's
// length apart, up to a limit in days.
const (
	gapPerLength = 8
	maxGap       = 14
)

// holidaySlack is how many days holidays can add to the time between two swaps' ends.
const holidaySlack = 7

// precedence puts first the instruments that are most like a swaption's swap.
var precedence = []Instrument{ParSwap, BasisSwap, Future, FRA, Deposit, OvernightDeposit, TomNextDeposit, SpotNextDeposit}

// settleOverlaps orders the instruments by date, and leaves out those that others make needless.
func (d *draft) settleOverlaps() {
	slices.SortStableFunc(d.pending, func(a, b instrument) int { return cmp.Compare(a.end, b.end) })
	d.dropZigzag()
	d.dropAmongCloseSwaps()
	kept := d.pending[:0]
	for _, next := range d.pending {
		for len(kept) > 0 && clash(&kept[len(kept)-1], &next) && prevails(&next, &kept[len(kept)-1]) {
			d.leaveOut(kept[len(kept)-1].Point, "it ends too near "+next.String())
			kept = kept[:len(kept)-1]
		}
		if len(kept) > 0 && clash(&kept[len(kept)-1], &next) {
			d.leaveOut(next.Point, "it ends too near "+kept[len(kept)-1].String())
			continue
		}
		kept = append(kept, next)
	}
	d.pending = kept
}

// A market's view of rates turns once or twice along a strip, and gently. Futures that are zigzagSize above or
// below both their neighbours, again and again, have prices from different days or none that were ever traded.
const zigzagSize, zigzagCount = 0.0015, 2

// dropZigzag leaves out a strip of futures that zigzags, if there are swaps to take its place.
func (d *draft) dropZigzag() {
	inStrip := func(x instrument) bool { return x.Instrument == Future && !x.dates.averaged }
	var rates []float64
	for _, x := range d.pending {
		if inStrip(x) {
			rates = append(rates, x.Value)
		}
	}
	spikes := 0
	for i := 1; i+1 < len(rates); i++ {
		low, high := min(rates[i-1], rates[i+1]), max(rates[i-1], rates[i+1])
		if rates[i] > high+zigzagSize || rates[i] < low-zigzagSize {
			spikes++
		}
	}
	if spikes < zigzagCount || inStrip(d.pending[len(d.pending)-1]) {
		return
	}
	d.pending = slices.DeleteFunc(d.pending, func(x instrument) bool {
		if inStrip(x) {
			d.leaveOut(x.Point, "the futures' prices zigzag as no market's do")
		}
		return inStrip(x)
	})
}

// dropAmongCloseSwaps leaves out a future or a FRA that is no shorter than the gap between the swaps
// around its end. It adds no detail there, only the difference between two markets.
func (d *draft) dropAmongCloseSwaps() {
	isStrip := func(x instrument) bool { return x.Instrument == Future || x.Instrument == FRA }
	if !slices.ContainsFunc(d.pending, isStrip) {
		return
	}
	ends := []Date{d.today}
	for _, x := range d.pending {
		if x.Instrument == ParSwap {
			ends = append(ends, x.end)
		}
	}
	d.pending = slices.DeleteFunc(d.pending, func(x instrument) bool {
		next, _ := slices.BinarySearch(ends, x.end)
		needless := isStrip(x) && next < len(ends) && ends[next]-ends[next-1] <= x.end-x.start+holidaySlack
		if needless {
			d.leaveOut(x.Point, "swaps cover its dates as finely")
		}
		return needless
	})
}

// clash reports whether two instruments, of which a ends first, cannot both have a pillar.
func clash(a, b *instrument) bool {
	if b.end <= a.pillar {
		return true
	}
	if a.Instrument == b.Instrument && a.start == b.start {
		return false
	}
	return b.end-a.end < min(maxGap, min(a.end-a.start, b.end-b.start)/gapPerLength)
}

// prevails reports whether a should stay in place of b. Of 4W and 1M in February, the longer does.
func prevails(a, b *instrument) bool {
	if a.Instrument != b.Instrument {
		return slices.Index(precedence, a.Instrument) < slices.Index(precedence, b.Instrument)
	}
	plainTenors := a.Instrument != FRA && a.Start == b.Start && !a.Tenor.IsDate() && !b.Tenor.IsDate()
	switch {
	case plainTenors && a.Start == period.Period{} && a.Tenor != b.Tenor:
		return a.Tenor.Compare(b.Tenor) > 0
	case a.end != b.end:
		return a.end > b.end
	}
	return a.order > b.order
}
