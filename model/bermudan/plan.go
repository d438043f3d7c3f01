package bermudan

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
)

const (
	stepsPerYear = 4
	// leastSteps lead to the first exercise, however soon it is.
	leastSteps = 4
	// Beyond fineForwards each forward spans a year or a whole fixed period, as the work grows with their cube.
	fineForwards, maxForwards = 44, 128
	// gridSlack is the years by which a swap may outlast the model's grid.
	gridSlack = 0.5
)

// plan is all that can be worked out before the first path. Workers share it and never change it.
type plan struct {
	*Pricer
	// n forwards reset at times, and accrue between starts. Forward 0 has reset.
	n                 int
	times             []float64
	starts            []curve.Date
	accruals, coupons []float64
	// nearest is the model's forward that lends each its parameters.
	nearest []int
	today   rates
	dates   []date
	// shift turns a forward into its level, the argument of the backbone.
	shift float64
	free  bool
	// offsets plus the levels, times the accruals, are the periods' growth on the discount curve.
	offsets []float32
	// periods[i] runs from times[i] to times[i+1]. They end at the last exercise.
	periods []gridPeriod
}

// rates are what a plan takes from the curves.
type rates struct{ forwards, discounts []float64 }

// date is one exercise.
type date struct {
	// first is the first forward of its swap.
	first int
	// strike and scale make the grid's swap worth what the market's is. scale is negative for a receiver.
	strike, scale float64
	// years are those until the next exercise, and left those until the last.
	years, left float64
}

func (p *Pricer) newPlan(curves *curve.Set, s Swaption) (*plan, error) {
	if curves == nil || !(s.Node.Tenor.Years() > 0) || math.IsNaN(s.Strike) {
		return nil, errors.New("a Bermudan needs curves, a tenor and a strike")
	}
	if years := curves.Swap(s.Node).Years; !(years > 0) {
		return nil, fmt.Errorf("the expiry, %s, is not after the valuation date", s.Node.Expiry)
	}
	m := p.model
	out := &plan{Pricer: p, free: m.Dynamics == lmm.FreeBoundary}
	if !out.free {
		out.shift = m.Shift
	}
	if out.layOut(curves, s, m.Months); out.n > fineForwards {
		out.layOut(curves, s, 12)
	}
	switch end, reach := out.times[out.n], m.Times[m.Len()]; {
	case end > reach+gridSlack:
		return nil, fmt.Errorf("the swap ends in %.1f years, beyond the %.0f of the SABR-LMM", end, reach)
	case out.n > maxForwards:
		return nil, fmt.Errorf("the swap needs %d forwards, and the limit is %d", out.n, maxForwards)
	case len(s.Europeans) != 0 && len(s.Europeans) != len(out.dates):
		return nil, fmt.Errorf("there are %d Europeans for %d exercise dates", len(s.Europeans), len(out.dates))
	}
	out.today = out.read(curves)
	for i, forward := range out.today.forwards {
		if !out.free && i > 0 && forward <= -m.Shift {
			return nil, fmt.Errorf("the forward from %s, %.3f%%, is not above minus the model's shift", out.starts[i], 100*forward)
		}
		out.offsets = append(out.offsets, float32(out.offset(out.today, i)))
		middle := (out.times[i] + out.times[i+1]) / 2
		within := sort.Search(m.Len()-1, func(j int) bool { return m.Times[j+1] > middle })
		out.nearest = append(out.nearest, max(within, 1))
	}
	out.setTerms(s)
	return out, out.setPeriods()
}

// layOut cuts the time before the swap, and each of its fixed periods, into forwards of about so many months.
func (p *plan) layOut(curves *curve.Set, s Swaption, months int) {
	c, today := curves.Conventions(), curves.Today()
	p.times = []float64{0}
	p.starts = []curve.Date{c.Spot(today)}
	p.accruals, p.coupons, p.dates = nil, nil, nil
	extend := func(years float64, start curve.Date, coupon float64) {
		from, fromStart := p.times[len(p.times)-1], p.starts[len(p.starts)-1]
		start = max(start, fromStart+1)
		pieces := max(int(math.Round(12*(years-from)/float64(months))), 1)
		for k := 1; k <= pieces; k++ {
			share := float64(k) / float64(pieces)
			end := fromStart + curve.Date(math.Round(share*float64(start-fromStart)))
			p.accruals = append(p.accruals, max(c.Float.DayCount.Fraction(p.starts[len(p.starts)-1], end), 1.0/365))
			p.times = append(p.times, from+share*(years-from))
			p.starts = append(p.starts, end)
			p.coupons = append(p.coupons, 0)
		}
		p.coupons[len(p.coupons)-1] = coupon
	}
	_, fixed := curves.FixedLeg(s.Node)
	var coupon float64
	for e, node := range Exercises(curves, s.Node) {
		swap := curves.Swap(node)
		extend(swap.Years, swap.Start, coupon)
		p.dates = append(p.dates, date{first: len(p.accruals)})
		coupon = fixed[e]
	}
	end := curves.Swap(s.Node).End
	last := len(p.times) - 1
	extend(p.times[last]+p.starts[last].YearsTo(end), end, coupon)
	p.n = len(p.accruals)
}

func (p *plan) read(curves *curve.Set) rates {
	r := rates{make([]float64, p.n), make([]float64, p.n+1)}
	for i, start := range p.starts {
		r.discounts[i] = curves.Discount(start)
		if i > 0 {
			r.forwards[i-1] = (curves.Projection(p.starts[i-1])/curves.Projection(start) - 1) / p.accruals[i-1]
		}
	}
	return r
}

func (p *plan) offset(r rates, i int) float64 {
	return r.discounts[i]/r.discounts[i+1]/p.accruals[i] - r.forwards[i] - p.shift
}

// legs values the floating leg of the swap from a forward on, and its fixed leg at a rate of 1.
func (p *plan) legs(r rates, first int) (floating, annuity float64) {
	for i := first; i < p.n; i++ {
		floating += p.accruals[i] * r.forwards[i] * r.discounts[i+1]
		annuity += p.coupons[i] * r.discounts[i+1]
	}
	return floating, annuity
}

// swap is today's value of the swap of an exercise.
func (p *plan) swap(r rates, e int) float64 {
	d := p.dates[e]
	floating, annuity := p.legs(r, d.first)
	return d.scale * (floating - d.strike*annuity)
}

func (p *plan) setTerms(s Swaption) {
	last := len(p.dates) - 1
	for e := range p.dates {
		d := &p.dates[e]
		d.strike = s.Strike
		d.scale = 1
		if len(s.Europeans) > 0 {
			floating, annuity := p.legs(p.today, d.first)
			d.strike += floating/annuity - s.Europeans[e].Forward
			d.scale = s.Europeans[e].Annuity / annuity
		}
		if s.Receiver {
			d.scale = -d.scale
		}
		d.years = p.times[p.dates[min(e+1, last)].first] - p.times[d.first]
		d.left = p.times[p.dates[last].first] - p.times[d.first]
	}
}

// typical is the backbone that, with its vol, gives forward i its normal vol.
func (p *plan) typical(i int, forward float64) float64 {
	frozen := swaprate.Model{Model: *p.model}
	return frozen.TypicalC(forward, p.model.Betas[p.nearest[i]], p.times[i])
}

// gridPeriod is the steps between two resets.
type gridPeriod struct {
	steps []step
	*sums
}

// step holds each live forward's vol and vol of vol, times the square root of the step's length.
type step struct {
	vol, volOfVol []float32
	rootLength    float32
}

func (p *plan) setPeriods() error {
	shocks, err := p.shocks()
	if err != nil {
		return err
	}
	perYear := max(stepsPerYear, leastSteps/p.times[p.dates[0].first])
	for n := range p.dates[len(p.dates)-1].first {
		from, length := p.times[n], p.times[n+1]-p.times[n]
		pace := perYear
		if n >= p.dates[0].first {
			pace = stepsPerYear
		}
		count := max(int(math.Round(length*pace)), 1)
		period := gridPeriod{sums: p.newSums(n+1, shocks)}
		for s := range count {
			period.steps = append(period.steps, p.newStep(n+1, from+length*float64(s)/float64(count), length/float64(count)))
		}
		p.periods = append(p.periods, period)
	}
	return nil
}

// newStep integrates the variances by two-point Gauss-Legendre.
func (p *plan) newStep(live int, from, length float64) step {
	m := p.model
	s := step{make([]float32, p.n), make([]float32, p.n), float32(math.Sqrt(length))}
	for i := live; i < p.n; i++ {
		j := p.nearest[i]
		var vol, volOfVol float64
		for _, t := range []float64{from + length*(0.5-0.5/math.Sqrt(3)), from + length*(0.5+0.5/math.Sqrt(3))} {
			now := sort.Search(m.Len()-1, func(k int) bool { return m.Times[k+1] > t })
			vol = math.Hypot(vol, m.K[j]*m.F[now]*m.GAt(p.times[i]-t))
			volOfVol = math.Hypot(volOfVol, m.Xi[j]*m.E[now]*m.H.At(p.times[i]-t))
		}
		keepsNormalVol := p.typical(i, m.Forwards[j]) / p.typical(i, p.today.forwards[i])
		s.vol[i] = float32(vol * keepsNormalVol * math.Sqrt(length/2))
		s.volOfVol[i] = float32(volOfVol * math.Sqrt(length/2))
	}
	return s
}
