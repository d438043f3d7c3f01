package curve

import (
	"fmt"
	"math"
)

// A point that needs a forward rate outside these limits is a bad print. They also keep discount
// factors finite and positive for as long as any swap runs.
const (
	minForward = -0.5
	maxForward = 1.5
)

const advice = "check it and the point before, and send decimals"

// logLinear is a curve whose instantaneous forward rate is constant between pillars, and beyond
// the last stays what it was before it.
type logLinear struct {
	pillars []Pillar  // the first is the valuation date
	slopes  []float64 // slopes[i] is the daily change in the log discount factor after pillars[i]
}

func newLogLinear(today Date, capacity int) *logLinear {
	return &logLinear{
		pillars: append(make([]Pillar, 0, capacity+1), Pillar{today, 1}),
		slopes:  make([]float64, 0, capacity),
	}
}

func (c *logLinear) last() Pillar { return c.pillars[len(c.pillars)-1] }

// extend adds a pillar after the last. Slopes come from the stored factors alone, so that a curve
// rebuilt from its pillars is the same to the last bit.
func (c *logLinear) extend(p Pillar) {
	last := c.last()
	c.slopes = append(c.slopes, math.Log(p.DiscountFactor/last.DiscountFactor)/float64(p.Date-last.Date))
	c.pillars = append(c.pillars, p)
}

func (c *logLinear) dropLast() {
	c.pillars = c.pillars[:len(c.pillars)-1]
	c.slopes = c.slopes[:len(c.slopes)-1]
}

// cursor reads a curve at dates that never decrease.
type cursor struct {
	curve   *logLinear
	segment int
}

func (r *cursor) at(d Date) float64 {
	c := r.curve
	for r.segment+1 < len(c.slopes) && d >= c.pillars[r.segment+1].Date {
		r.segment++
	}
	from := c.pillars[r.segment]
	return from.DiscountFactor * math.Exp(c.slopes[r.segment]*float64(d-from.Date))
}

func (c *logLinear) at(d Date) float64 { return (&cursor{curve: c}).at(d) }

func (c *logLinear) extendPlausibly(p Pillar) error {
	if !(p.DiscountFactor > 0) {
		return fmt.Errorf("a discount factor must be positive, not %g", p.DiscountFactor)
	}
	from := c.last().Date
	c.extend(p)
	if forward := -c.slopes[len(c.slopes)-1] * daysPerYear; !(minForward <= forward && forward <= maxForward) {
		return fmt.Errorf("it implies a forward rate of %.0f%% from %s to %s: %s", 100*forward, from, p.Date, advice)
	}
	return nil
}

// follow carries the curve on to the end of a longer one, at the spread that they had over its own last year.
func (c *logLinear) follow(longer *logLinear) {
	end := c.last()
	from := max(c.pillars[0].Date, end.Date-daysPerYear)
	level := end.DiscountFactor / longer.at(end.Date)
	spread := math.Log(level*longer.at(from)/c.at(from)) / float64(end.Date-from)
	for _, p := range longer.pillars {
		if p.Date <= end.Date {
			continue
		}
		p.DiscountFactor *= level * math.Exp(spread*float64(p.Date-end.Date))
		if c.extendPlausibly(p) != nil {
			c.dropLast()
			return
		}
	}
}
