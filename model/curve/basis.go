package curve

import (
	"fmt"

	"github.com/volstream/volstream/model/period"
)

// maxOverhang is how many days a basis swap may run past the end of the curve of its other leg.
const maxOverhang = 14

// assignBasisSwaps gives each basis swap to the curve that needs it. That is the one that it was quoted
// on, unless only that one has quotes of its own so far out.
func (b *builder) assignBasisSwaps() error {
	for _, d := range b.projections {
		for _, basis := range d.basisSwaps {
			against := basis.against(d.index)
			if against == d.index && against != Overnight() {
				return d.blame(basis.Point, fmt.Errorf("both its legs are on %s", against))
			}
			target, other := d, b.discount
			if against != Overnight() || d != b.own && b.set.conventions.Compounded {
				other = b.projection(against)
			}
			basis.paysSpread = d.index.Compare(against) < 0
			if other != b.discount && other.takesInstruments() && d.reaches(basis.end) && !other.reaches(basis.end) {
				target, other = other, d
				basis.paysSpread = !basis.paysSpread
				basis.setDates(target.datesOf(basis.Point))
			}
			if basis.dates == nil {
				continue
			}
			basis.other = other
			target.pending = append(target.pending, basis)
			target.needsOthers = true
		}
	}
	return nil
}

// reaches reports whether the curve's quotes, basis swaps aside, run as far as a date.
func (d *draft) reaches(date Date) bool { return d.reach+maxOverhang >= date }

// parOfBasis is the par rate of a swap on the curve's own index that a basis swap implies. Its other curve
// is built as far as it is needed first, and ok is false if that has no quotes so far out.
func (d *draft) parOfBasis(basis *instrument, discount *logLinear) (par float64, ok bool, err error) {
	other := basis.other
	if err := other.buildTo(basis.end, discount); err != nil {
		return 0, false, err
	}
	otherDates := other.datesOf(basis.Point)
	if !other.isBuilt() || other.curve.last().Date+maxOverhang < basis.end || otherDates == nil {
		return 0, false, nil
	}
	ownLeg, otherLeg := &basis.dates.float, &otherDates.float
	onOvernight := d.index == Overnight() || other.index == Overnight()
	if other.index == Overnight() && d.index != Overnight() {
		// Against a term rate, the overnight leg pays on that rate's dates.
		otherLeg = ownLeg
	}
	spread, spreadLeg := basis.Value, otherLeg
	if basis.paysSpread {
		spread, spreadLeg = -spread, ownLeg
	}
	if d.conventions.BasisOnFixed && !onOvernight {
		spreadLeg = &basis.dates.fixed
	}
	annuity, _ := basis.dates.fixed.annuity(discount)
	spreadAnnuity, _ := spreadLeg.annuity(discount)
	return (otherLeg.floating(other.curve, discount) + spread*spreadAnnuity) / annuity, true, nil
}

// indexName is how a message names the rate of a curve.
func indexName(index period.Period) string {
	if index == Overnight() {
		return "overnight"
	}
	return index.String()
}
