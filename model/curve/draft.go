package curve

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	parTolerance = 1e-13
	// Below this length in years, rounding leaves a rate fewer digits than parTolerance asks for.
	shortInstrument = 0.1
	maxIterations   = 100
)

// draft is a curve that is being bootstrapped.
type draft struct {
	layout
	conventions *Conventions
	name        string
	kind        Type
	// pending are the instruments that have no pillar yet, and basisSwaps those that are yet to be assigned.
	pending, basisSwaps []instrument
	// reach is the last date of the curve's quotes, basis swaps aside.
	reach       Date
	needsOthers bool
	// building stops two curves that are quoted against each other from waiting for each other.
	building bool
	// waitsFor is the curve that a basis swap found too short.
	waitsFor *draft
	curve    *logLinear
	leftOut  []string
}

func (d *draft) isBuilt() bool { return d.curve != nil && len(d.curve.slopes) > 0 }

func (d *draft) takesInstruments() bool { return d.kind == Par }

func (d *draft) leaveOut(p *Point, reason string) {
	d.leftOut = append(d.leftOut, d.name+", "+p.String()+": "+reason)
}

func (d *draft) blame(p *Point, err error) error {
	return fmt.Errorf("%s: %s point %s = %g: %w", d.name, d.kind, p, p.Value, err)
}

func (x *instrument) setDates(dates *schedule) {
	x.dates = dates
	if dates != nil {
		x.start, x.end, x.pillar = dates.start(), dates.end(), dates.lastPayment()
	}
}

// take dates the quotes of the curve.
func (d *draft) take(quotes *Quotes) error {
	if quotes.isEmpty() {
		return nil
	}
	d.kind = quotes.Type
	if d.kind != Par && d.kind != Zero && d.kind != DiscountFactor {
		return fmt.Errorf("%s: type %.40q is not %s, %s or %s", d.name, d.kind, Par, Zero, DiscountFactor)
	}
	d.pending = make([]instrument, 0, len(quotes.Points))
	for i := range quotes.Points {
		x := instrument{Point: &quotes.Points[i], order: i}
		if err := d.date(&x); err != nil {
			return d.blame(x.Point, err)
		}
		switch {
		case x.end <= d.today:
			d.leaveOut(x.Point, "its dates have begun to pass")
		case x.Instrument == BasisSwap:
			d.basisSwaps = append(d.basisSwaps, x)
		default:
			d.pending = append(d.pending, x)
			d.reach = max(d.reach, x.end)
		}
	}
	return nil
}

func (d *draft) date(x *instrument) error {
	oneNight := x.Instrument == OvernightDeposit || x.Instrument == TomNextDeposit || x.Instrument == SpotNextDeposit
	switch {
	case !slices.Contains(precedence, x.Instrument):
		return errors.New("its instrument is not known")
	case x.Instrument == BasisSwap && d.discounting:
		return errors.New("a basis swap can build only a projection curve")
	case oneNight || d.takesInstruments():
		x.setDates(d.datesOf(x.Point))
	case x.Terms != Terms{}:
		return fmt.Errorf("only a %s curve has instruments", Par)
	default:
		x.start = d.today
		x.end = d.today.Add(x.Tenor)
		x.pillar = x.end
	}
	return nil
}

// buildTo adds pillars until the curve reaches a date or has no more quotes. With a nil discount curve
// it discounts itself.
func (d *draft) buildTo(date Date, discount *logLinear) error {
	if d.building || len(d.pending) == 0 {
		return nil
	}
	if d.curve == nil {
		d.settleOverlaps()
		d.curve = newLogLinear(d.today, len(d.pending))
	}
	d.building = true
	for ; len(d.pending) > 0 && d.curve.last().Date < date; d.pending = d.pending[1:] {
		if err := d.addPillar(&d.pending[0], discount); err != nil {
			return err
		}
	}
	d.building = false
	return nil
}

func (d *draft) build(discount *logLinear) error { return d.buildTo(math.MaxInt32, discount) }

func (d *draft) addPillar(x *instrument, discount *logLinear) (err error) {
	switch {
	case d.kind == Zero:
		err = d.curve.extendPlausibly(Pillar{x.pillar, math.Exp(-x.Value * d.today.YearsTo(x.pillar))})
	case d.kind == DiscountFactor:
		err = d.curve.extendPlausibly(Pillar{x.pillar, x.Value})
	case x.Instrument == Future:
		err = d.curve.extendToPar(x.dates, d.forwardOfFuture(x), nil)
	case x.Instrument == BasisSwap:
		return d.addBasisPillar(x, discount)
	default:
		err = d.curve.extendToPar(x.dates, x.Value, discount)
	}
	if err != nil {
		return d.blame(x.Point, err)
	}
	return nil
}

func (d *draft) addBasisPillar(x *instrument, discount *logLinear) error {
	par, ok, err := d.parOfBasis(x, discount)
	if err != nil {
		return err
	}
	if !ok {
		d.waitsFor = x.other
		d.leaveOut(x.Point, "the "+indexName(x.other.index)+" curve does not reach so far")
		return nil
	}
	if err := d.curve.extendToPar(x.dates, par, discount); err != nil {
		return d.blame(x.Point, err)
	}
	return nil
}

// extendToPar adds the pillar at which the swap's par rate is the given one. With a nil discount
// curve, c discounts itself. The par rate rises with the new forward rate, and nearly in a straight
// line, so the search takes secant steps and bisects only when one leaves the bracket.
func (c *logLinear) extendToPar(swap *schedule, par float64, discount *logLinear) error {
	if discount == nil {
		discount = c
	}
	from, to := c.last(), swap.lastPayment()
	years, length := from.Date.YearsTo(to), swap.start().YearsTo(swap.end())
	tolerance := parTolerance * max(1, shortInstrument/length)
	low, high := minForward, maxForward
	forward := max(low, min(high, par))
	slope := min(1, years/length)
	var lastForward, lastMiss float64
	for i := range maxIterations {
		c.extend(Pillar{to, from.DiscountFactor * math.Exp(-forward*years)})
		rate, _ := swap.value(c, discount)
		miss := rate - par
		if math.Abs(miss) <= tolerance {
			return nil
		}
		c.dropLast()
		if miss < 0 {
			low = forward
		} else {
			high = forward
		}
		if i > 0 {
			slope = (miss - lastMiss) / (forward - lastForward)
		}
		lastForward, lastMiss = forward, miss
		forward -= miss / slope
		if !(low < forward && forward < high) {
			forward = (low + high) / 2
		}
	}
	return fmt.Errorf("no forward rate between %.0f%% and %.0f%% from %s to %s reprices it: %s",
		100*minForward, 100*maxForward, from.Date, to, advice)
}
