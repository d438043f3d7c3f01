package lmm

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// schedule holds a grid's dates, which change only when the valuation date does.
type schedule struct {
	grid        Grid // without forwards and discount factors
	starts      []curve.Date
	today       curve.Date
	conventions curve.Conventions
}

func newSchedule(c curve.Conventions, today curve.Date, stub, months, n int) *schedule {
	s := &schedule{
		grid:   Grid{Months: months, Stub: stub, Times: []float64{0}, FixedEvery: max(c.Fixed.Period.Months/months, 1)},
		starts: []curve.Date{c.Spot(today)}, today: today, conventions: c,
	}
	for i := range n {
		exercise, years := c.Exercise(today, period.Period{Months: cmp.Or(stub, months) + i*months})
		start, end := s.starts[i], c.Spot(exercise)
		s.starts = append(s.starts, end)
		s.grid.Times = append(s.grid.Times, years)
		s.grid.Accruals = append(s.grid.Accruals, c.Float.DayCount.Fraction(start, end))
		s.grid.FixedAccruals = append(s.grid.FixedAccruals, c.Fixed.DayCount.Fraction(start, end))
	}
	return s
}

// suits reports whether these are the dates of n periods of so many months on the given curves.
func (s *schedule) suits(curves *curve.Set, stub, months, n int) bool {
	a, b := s.conventions, curves.Conventions()
	samePeriods := stub == s.grid.Stub && months == s.grid.Months && n == len(s.grid.Accruals) && s.today == curves.Today()
	sameLegs := a.SpotLag == b.SpotLag && a.Fixed == b.Fixed && a.Float == b.Float
	return samePeriods && sameLegs &&
		a.Calendar.Name() == b.Calendar.Name() && slices.Equal(a.Calendar.Extra(), b.Calendar.Extra())
}
