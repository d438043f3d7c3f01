package lmm

import (
	"errors"
	"fmt"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Grid holds the N forwards that a model moves, as of today. Get one from NewGrid.
//
// Forward i resets at Times[i] and is paid at Times[i+1];
// forward 0 resets today. A grid never changes once built.
type Grid struct {
	// Months is the length of each period.
	Months int
	// Stub, if not zero, is the length of the first period instead, in months. It lets a grid reset on an
	// expiry that lies between the usual dates.
	Stub int
	// Times and Discounts have N+1 entries. Discounts run to the day on which each period starts,
	// a spot lag after its reset, so the first is a little under 1.
	Times, Discounts   []float64
	Forwards, Accruals []float64
	// A fixed leg pays every FixedEvery periods the sum of their FixedAccruals: see Coupon.
	FixedEvery    int
	FixedAccruals []float64

	dates *schedule // nil in a grid that was not read off curves
}

// Span is the swap on forwards First to End-1. Its option expires at Times[First].
type Span struct{ First, End int }

// maxGridYears is the longest expiry plus the longest tenor.
const maxGridYears = 2 * period.MaxYears

// NewGrid lays out n periods of so many months from the curves' date, by their market's conventions.
func NewGrid(curves *curve.Set, months, n int) (Grid, error) {
	return readGrid(curves, 0, months, n, nil)
}

// NewStubGrid is NewGrid with a first period of its own length, in months.
func NewStubGrid(curves *curve.Set, stub, months, n int) (Grid, error) {
	if stub < 0 || stub > 12*period.MaxYears {
		return Grid{}, fmt.Errorf("grid: its first period cannot be %d months", stub)
	}
	return readGrid(curves, stub, months, n, nil)
}

// On returns a grid with the same periods on other curves, such as bumped ones. While the date and
// the conventions stay the same it is far quicker than NewGrid.
func (g *Grid) On(curves *curve.Set) (Grid, error) {
	return readGrid(curves, g.Stub, g.Months, g.Len(), g.dates)
}

func readGrid(curves *curve.Set, stub, months, n int, dates *schedule) (Grid, error) {
	if curves == nil {
		return Grid{}, errors.New("grid: it needs curves")
	}
	if months < 1 || n < 2 || n > 12*maxGridYears/months {
		return Grid{}, fmt.Errorf("grid: it needs 2 or more periods within %d years, not %d of %d months",
			maxGridYears, n, months)
	}
	if dates == nil || !dates.suits(curves, stub, months, n) {
		dates = newSchedule(curves.Conventions(), curves.Today(), stub, months, n)
	}
	g := dates.grid
	g.dates = dates
	g.Discounts = make([]float64, n+1)
	g.Forwards = make([]float64, n)
	for i, start := range dates.starts {
		g.Discounts[i] = curves.Discount(start)
		if i > 0 {
			g.Forwards[i-1] = curves.Forward(dates.starts[i-1], start)
		}
	}
	return g, nil
}

// Span places a swaption on the grid. Its expiry and its tenor must be whole periods. On a grid with a
// stub, the expiry must be the stub.
func (g *Grid) Span(node period.Node) (Span, error) {
	expiry, tenor := node.Expiry.Months, node.Tenor.Months
	if g.Stub > 0 {
		if expiry != g.Stub {
			return Span{}, fmt.Errorf("%s does not expire at the end of the grid's stub of %d months", node, g.Stub)
		}
		expiry = g.Months
	}
	if g.Months < 1 || expiry < 1 || tenor < 1 || expiry%g.Months != 0 || tenor%g.Months != 0 {
		return Span{}, fmt.Errorf("%s needs an expiry and a tenor in multiples of the grid's %d months", node, g.Months)
	}
	span := Span{First: expiry / g.Months, End: (expiry + tenor) / g.Months}
	if span.End > g.Len() || span.End <= span.First {
		return Span{}, fmt.Errorf("%s does not end within the grid's %s", node, period.Period{Months: g.Months * g.Len()})
	}
	return span, nil
}

// Len is the number of forwards.
func (g *Grid) Len() int { return len(g.Forwards) }

// Resets are the forwards' reset times.
func (g *Grid) Resets() []float64 { return g.Times[:g.Len()] }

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

func (g *Grid) validate() error {
	n := g.Len()
	if n < 2 || g.Months < 1 || g.FixedEvery < 1 || len(g.Times) != n+1 || len(g.Discounts) != n+1 ||
		len(g.Accruals) != n || len(g.FixedAccruals) != n {
		return errors.New("grid: it needs at least two forwards, as many accruals, and one more time and discount factor")
	}
	if g.Times[0] != 0 {
		return errors.New("grid: the first forward must reset today, at time 0")
	}
	for i, f := range g.Forwards {
		periodSum := g.Times[i+1] + g.Accruals[i] + g.FixedAccruals[i] + g.Discounts[i] + g.Discounts[i+1]
		if !(g.Times[i+1] > g.Times[i] && g.Accruals[i] > 0 && g.FixedAccruals[i] > 0 &&
			g.Discounts[i] > 0 && g.Discounts[i+1] > 0 && finite(f+periodSum)) {
			return fmt.Errorf("grid: period %d has no positive length and discount factors, or no finite forward", i)
		}
	}
	return nil
}
