package query

import (
	"cmp"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
)

// aged is a mark as it stands some market time after its event.
func aged(mark events.Mark, since time.Duration) events.Mark {
	if mark.Basis == "" {
		return mark
	}
	elapsed := max(since, 0).Round(time.Millisecond).Seconds()
	mark.Age += elapsed
	mark.WingAge += elapsed
	mark.CurveAge += elapsed
	return mark
}

// firmestFirst orders the bases.
var firmestFirst = []events.Basis{"", events.BasisQuoted, events.BasisFollowed, events.BasisBounded, events.BasisPinned}

// join adds a node's mark to those of the other nodes behind an answer. The errors of neighbours go
// together, so they add as the vols do.
func join(sum, mark events.Mark, weight, atm float64) events.Mark {
	if slices.Index(firmestFirst, mark.Basis) > slices.Index(firmestFirst, sum.Basis) {
		sum.Basis = mark.Basis
	}
	sum.Error += weight * mark.Error
	sum.MarketATM += weight * cmp.Or(mark.MarketATM, atm)
	sum.Sources = slices.Compact(slices.Sorted(slices.Values(slices.Concat(sum.Sources, mark.Sources))))
	sum.Age = max(sum.Age, mark.Age)
	sum.WingAge = max(sum.WingAge, mark.WingAge)
	sum.CurveAge = max(sum.CurveAge, mark.CurveAge)
	sum.Stale = sum.Stale || mark.Stale
	sum.Suspect = sum.Suspect || mark.Suspect
	sum.Unconfirmed = sum.Unconfirmed || mark.Unconfirmed
	return sum
}
