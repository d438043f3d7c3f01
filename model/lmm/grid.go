package lmm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Grid holds N forwards on today's curves. Forward i resets at Times[i] and is paid at Times[i+1];
// forward 0 resets today. A grid never changes once built.
type Grid struct {
	Months int
	// Times and Discounts have N+1 entries. Discounts run to the day on which each period starts,
	// a spot lag after its reset, so the first is a little under 1.
	Times, Discounts   []float64
	Forwards, Accruals []float64
	// A fixed leg pays every FixedEvery periods the sum of their FixedAccruals: see Coupon.
	FixedEvery    int
	FixedAccruals []float64
}

// Span is the swap on forwards First to End-1. Its option expires at Times[First].
type Span struct{ First, End int }

// SpanOf places a node on a grid of the given period, if both its expiry and its tenor lie on it.
func SpanOf(node period.Node, months int) (Span, bool) {
	expiry, tenor := node.Expiry.Months, node.Tenor.Months
	return Span{expiry / months, (expiry + tenor) / months}, expiry > 0 && tenor > 0 && expiry%months == 0 && tenor%months == 0
}

// Schedule holds a grid's dates, which change only when the valuation date does.
type Schedule struct {
	grid        Grid
	starts      []curve.Date
	today       curve.Date
	conventions curve.Conventions
}

// NewSchedule lays out n periods of so many months.
func NewSchedule(c curve.Conventions, today curve.Date, months, n int) *Schedule {
	s := &Schedule{
		grid:   Grid{Months: months, Times: []float64{0}, FixedEvery: max(c.Fixed.Period.Months/months, 1)},
		starts: []curve.Date{c.Spot(today)}, today: today, conventions: c,
	}
	for i := range n {
		exercise, years := c.Exercise(today, period.Period{Months: (i + 1) * months})
		start, end := s.starts[i], c.Spot(exercise)
		s.starts, s.grid.Times = append(s.starts, end), append(s.grid.Times, years)
		s.grid.Accruals = append(s.grid.Accruals, c.Float.DayCount.Fraction(start, end))
		s.grid.FixedAccruals = append(s.grid.FixedAccruals, c.Fixed.DayCount.Fraction(start, end))
	}
	return s
}

// Suits reports whether these are the dates of n periods on the given curves.
func (s *Schedule) Suits(curves *curve.Set, n int) bool {
	a, b := s.conventions, curves.Conventions()
	return n == len(s.grid.Accruals) && s.today == curves.Today() && a.SpotLag == b.SpotLag && a.Fixed == b.Fixed &&
		a.Float == b.Float && a.Calendar.Name() == b.Calendar.Name() && slices.Equal(a.Calendar.Extra(), b.Calendar.Extra())
}

// Grid reads the forwards and discount factors off the curves.
func (s *Schedule) Grid(curves *curve.Set) Grid {
	g := s.grid
	g.Discounts, g.Forwards = make([]float64, len(s.starts)), make([]float64, len(s.starts)-1)
	for i, start := range s.starts {
		g.Discounts[i] = curves.Discount(start)
		if i > 0 {
			g.Forwards[i-1] = curves.Forward(s.starts[i-1], start)
		}
	}
	return g
}

// Len is the number of forwards.
func (g *Grid) Len() int { return len(g.Forwards) }

// Resets are the forwards' reset times.
func (g *Grid) Resets() []float64 { return g.Times[:g.Len()] }

// DiscountForward is the discount curve's rate for period i. Its spread to Forwards[i] is fixed.
func (g *Grid) DiscountForward(i int) float64 {
	return (g.Discounts[i]/g.Discounts[i+1] - 1) / g.Accruals[i]
}

// Coupon is the accrual that a swap's fixed leg pays at the end of period i, or 0. Payments are
// counted back from the swap's end. A swap shorter than a fixed period is a caplet, and counts days
// as the floating rate does.
func (g *Grid) Coupon(s Span, i int) (accrual float64) {
	if (s.End-1-i)%g.FixedEvery != 0 {
		return 0
	}
	accruals := g.FixedAccruals
	if s.End-s.First < g.FixedEvery {
		accruals = g.Accruals
	}
	for _, d := range accruals[max(i+1-g.FixedEvery, s.First) : i+1] {
		accrual += d
	}
	return accrual
}

// Swap returns a swap's par rate and annuity today.
func (g *Grid) Swap(s Span) (rate, annuity float64) {
	for i := s.First; i < s.End; i++ {
		rate += g.Accruals[i] * g.Forwards[i] * g.Discounts[i+1]
	}
	for i := s.End - 1; i >= s.First; i -= g.FixedEvery {
		annuity += g.Coupon(s, i) * g.Discounts[i+1]
	}
	return rate / annuity, annuity
}

// Sensitivities writes the derivative of the swap rate by each of its forwards, from dst[0] on.
func (g *Grid) Sensitivities(dst []float64, s Span) {
	rate, annuity := g.Swap(s)
	tail := 0.0 // the value of the payer swap's payments from period i on
	for i := s.End - 1; i >= s.First; i-- {
		d, paid := g.Accruals[i], g.Discounts[i+1]
		tail += paid * (d*g.Forwards[i] - rate*g.Coupon(s, i))
		dst[i-s.First] = d * paid * (1 - tail/g.Discounts[i]) / annuity
	}
}

func (g *Grid) validate() error {
	n := g.Len()
	if n < 2 || g.Months < 1 || g.FixedEvery < 1 || len(g.Times) != n+1 || len(g.Discounts) != n+1 ||
		len(g.Accruals) != n || len(g.FixedAccruals) != n {
		return errors.New("grid: it needs at least two forwards, as many accruals, and one more time and discount factor")
	}
	for i, f := range g.Forwards {
		if !(g.Times[i+1] > g.Times[i] && g.Accruals[i] > 0 && g.FixedAccruals[i] > 0 &&
			g.Discounts[i] > 0 && g.Discounts[i+1] > 0 && math.Abs(f) < math.Inf(1)) {
			return fmt.Errorf("grid: period %d has no positive length and discount factors, or no finite forward", i)
		}
	}
	return nil
}
