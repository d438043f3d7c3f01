package caplet

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/sabr"
)

const (
	// An error counts in full up to huberWidth, and linearly beyond, so that an outlier cannot hide itself.
	huberWidth = 4 * bp
	// atmWeight is on the error of a cap within atmReach of the money, where most of the trading is.
	atmWeight, atmReach = 2.0, 1 * bp
	// A spread counts for no less than leastSpread, and no weight exceeds the median's by more than weightRange.
	leastSpread, weightRange = 0.1 * bp, 3.0
	// A quote whose time value is below leastValue tells nothing.
	leastValue = 1e-100
	// A cap determines a smile if it has three strikes, each at least strikeGap from the next.
	strikeGap = 10 * bp

	maxRho, minNu, maxNu = 0.99, 0.01, 5.0
	bump                 = 1e-6
)

// objective is the least-squares problem of Fit, in bp. Its unknowns are the shapes of the knots in turn.
type objective struct {
	model      sabr.Model
	fixed      sabr.Params
	quotes     []Quote
	knots      []Knot
	prior      []shape
	determined bool
	// early is set if the first knot is at the first caplet, where no cap ends.
	early bool

	periods   []periodOptions
	options   []capletOption
	targets   []target
	penalties []penalty
	solver    *lsq.Solver
	row       []float64
}

// periodOptions is one caplet with its options, which all caps of a strike share.
type periodOptions struct {
	Caplet
	at      between
	options []int
}

type capletOption struct {
	period int
	strike float64
	// value is today's time value, and slopes its derivatives in the caplet's shape.
	value  float64
	slopes shape
}

// target is a quote that the model can price.
type target struct {
	quote   int
	options []int
	// market and model are time values. perLog turns the logarithm of their ratio into miss, a flat vol.
	market, model, perLog, miss float64
	weight                      float64
	outlier                     bool
}

func newObjective(settings Settings, problem Problem) (*objective, error) {
	model, _ := sabr.Lookup(settings.Model) // The settings are valid.
	o := &objective{
		model: model, quotes: problem.Quotes,
		fixed: sabr.Params{Beta: min(settings.Beta, model.Domain().MaxBeta), Shift: settings.Shift},
	}
	o.gather()
	if len(o.targets) == 0 {
		return nil, errors.New("no cap is quoted at a strike and on forwards that the model can price")
	}
	for i := range o.periods {
		o.periods[i].at = locate(o.knots, o.periods[i].EndYears)
	}
	o.weigh()
	o.determined = o.hasSmile()
	prior := typicalShape
	if problem.Prior != nil && !o.determined {
		prior = problem.Prior
	}
	for _, knot := range o.knots {
		rho, nu := prior(knot.Years)
		o.prior = append(o.prior, shapeOf(sabr.Params{Alpha: 1, Rho: clamp(rho, -maxRho, maxRho), Nu: clamp(nu, minNu, maxNu)}))
	}
	o.penalise(settings.Smoothing)
	o.bound()
	return o, nil
}

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// gather lists the quotes that the model can price, their options, and the knots.
func (o *objective) gather() {
	type optionKey struct {
		period int
		strike float64
	}
	periods, options := map[Caplet]int{}, map[optionKey]int{}
	lowest := o.model.Domain().LowestStrike(o.fixed.Shift)
	for i, q := range o.quotes {
		t := target{quote: i, market: q.Cap.BachelierValue(q.Strike, q.Vol)}
		below := slices.ContainsFunc(q.Cap, func(c Caplet) bool { return !(c.Forward > lowest) })
		if below || !(q.Strike > lowest) || !(t.market > leastValue) || math.IsInf(t.market, 0) {
			continue
		}
		t.perLog = t.market / q.Cap.BachelierVega(q.Strike, q.Vol)
		for _, c := range q.Cap {
			if c.hasFixed() {
				continue
			}
			p, known := periods[c]
			if !known {
				p = len(o.periods)
				periods[c] = p
				o.periods = append(o.periods, periodOptions{Caplet: c})
			}
			k, known := options[optionKey{p, q.Strike}]
			if !known {
				k = len(o.options)
				options[optionKey{p, q.Strike}] = k
				o.options = append(o.options, capletOption{period: p, strike: q.Strike})
				o.periods[p].options = append(o.periods[p].options, k)
			}
			t.options = append(t.options, k)
		}
		o.targets = append(o.targets, t)
		o.knots = append(o.knots, Knot{Years: q.Cap.endYears()})
	}
	slices.SortFunc(o.knots, func(a, b Knot) int { return cmp.Compare(a.Years, b.Years) })
	o.knots = slices.Compact(o.knots)
	if len(o.knots) < 2 {
		return
	}
	// Vols change fastest within the first cap, where a central bank's next moves are nearly known.
	first := slices.MinFunc(o.periods, func(a, b periodOptions) int { return cmp.Compare(a.EndYears, b.EndYears) })
	if first.EndYears < o.knots[0].Years {
		o.knots = slices.Insert(o.knots, 0, Knot{Years: first.EndYears})
		o.early = true
	}
}

// weigh makes a tight quote count for more. A mid is taken to have the median spread.
func (o *objective) weigh() {
	var spreads []float64
	for _, t := range o.targets {
		if spread := o.quotes[t.quote].Spread; spread > 0 {
			spreads = append(spreads, max(spread, leastSpread))
		}
	}
	slices.Sort(spreads)
	for i := range o.targets {
		t := &o.targets[i]
		q := &o.quotes[t.quote]
		t.weight = 1
		if q.Spread > 0 {
			t.weight = min(spreads[len(spreads)/2]/max(q.Spread, leastSpread), weightRange)
		}
		if math.Abs(q.Strike-q.Cap.ATM()) < atmReach {
			t.weight *= atmWeight
		}
	}
}

func (o *objective) hasSmile() bool {
	strikes := map[float64][]float64{}
	for _, t := range o.targets {
		q := &o.quotes[t.quote]
		end := q.Cap.endYears()
		if !slices.ContainsFunc(strikes[end], func(k float64) bool { return math.Abs(k-q.Strike) < strikeGap }) {
			strikes[end] = append(strikes[end], q.Strike)
		}
		if len(strikes[end]) >= axes {
			return true
		}
	}
	return false
}

func (o *objective) bound() {
	n := axes * len(o.knots)
	o.row = make([]float64, n)
	o.solver = lsq.New(n)
	o.solver.Tolerance = 1e-8
	o.solver.RelativeTolerance = 1e-9
	o.solver.MaxIterations = 200
	low := shapeOf(sabr.Params{Alpha: 1e-6, Rho: -maxRho, Nu: minNu})
	high := shapeOf(sabr.Params{Alpha: 100, Rho: maxRho, Nu: maxNu})
	for k := range o.knots {
		copy(o.solver.Lower[axes*k:], low[:])
		copy(o.solver.Upper[axes*k:], high[:])
	}
}

// guess takes each knot's level from the cap of its maturity that is nearest the money.
func (o *objective) guess() (x []float64) {
	for k, knot := range o.knots {
		if k == 0 && o.early {
			knot = o.knots[1]
		}
		start, nearest := o.prior[k], math.Inf(1)
		for _, t := range o.targets {
			q := &o.quotes[t.quote]
			if q.Cap.endYears() != knot.Years {
				continue
			}
			if distance := math.Abs(q.Strike - q.Cap.ATM()); distance < nearest {
				nearest = distance
				start[alphaAxis] = math.Log(q.Vol / o.model.Domain().Backbone(o.fixed, q.Cap.ATM()))
			}
		}
		x = append(x, start[:]...)
	}
	return x
}

func (o *objective) startFrom(last Surface) (x []float64) {
	for _, knot := range o.knots {
		start := shapeOf(last.Params(knot.Years))
		x = append(x, start[:]...)
	}
	return x
}

func (o *objective) surface(x []float64) Surface {
	s := Surface{Model: o.model, Knots: slices.Clone(o.knots)}
	for k := range s.Knots {
		s.Knots[k].Params = shape(x[axes*k:]).onto(o.fixed)
	}
	return s
}

// solve leaves the latest evaluation at the solution.
func (o *objective) solve(x []float64) (steps int, converged, defined bool) {
	result := o.solver.Solve(o, x)
	if !result.Current {
		o.Cost(x)
	}
	return result.Iterations, result.Stop != lsq.IterationLimit, result.Stop != lsq.Undefined
}

func (p *periodOptions) shape(x []float64) shape {
	return p.at.mix(shape(x[axes*p.at.left:]), shape(x[axes*p.at.right:]))
}

// Cost implements lsq.Problem. Errors are logarithms of prices, which stay nearly linear in the far wings.
func (o *objective) Cost(x []float64) (cost float64) {
	for i := range o.periods {
		p := &o.periods[i]
		smile := p.smile(o.model, p.shape(x).onto(o.fixed))
		for _, k := range p.options {
			value, err := smile.TimeValue(o.options[k].strike)
			if err != nil {
				return math.Inf(1)
			}
			o.options[k].value = p.Annuity * value
		}
	}
	for i := range o.targets {
		t := &o.targets[i]
		t.model = math.SmallestNonzeroFloat64
		for _, k := range t.options {
			t.model += o.options[k].value
		}
		t.miss = t.perLog * (math.Log(t.model) - math.Log(t.market))
		if !t.outlier {
			size := math.Abs(t.miss)
			inner := min(size, huberWidth)
			cost += t.weight * t.weight * inner * (size - inner/2) / (bp * bp)
		}
	}
	for _, p := range o.penalties {
		cost += p.residual(x) * p.residual(x) / 2
	}
	return cost
}

// Normal implements lsq.Problem.
func (o *objective) Normal(x, gradient, hessian []float64, _ bool) lsq.Curvature {
	o.differentiate(x)
	clear(gradient)
	clear(hessian)
	for i := range o.targets {
		t := &o.targets[i]
		if t.outlier {
			continue
		}
		weight := t.weight * math.Sqrt(huberWidth/max(math.Abs(t.miss), huberWidth)) / bp
		scale := weight * t.perLog / max(t.model, leastValue*leastValue)
		for _, k := range t.options {
			option := &o.options[k]
			at := o.periods[option.period].at
			for axis, slope := range option.slopes {
				o.row[axes*at.left+axis] += scale * slope * (1 - at.share)
				o.row[axes*at.right+axis] += scale * slope * at.share
			}
		}
		o.addRow(weight*t.miss, gradient, hessian)
	}
	for _, p := range o.penalties {
		for i, unknown := range p.unknowns {
			o.row[unknown] = p.weights[i]
		}
		o.addRow(p.residual(x), gradient, hessian)
	}
	return lsq.Fresh
}

// differentiate bumps each caplet's own shape, which costs three evaluations however many knots there are.
func (o *objective) differentiate(x []float64) {
	for i := range o.periods {
		p := &o.periods[i]
		for axis := range axes {
			bumped := p.shape(x)
			bumped[axis] += bump
			smile := p.smile(o.model, bumped.onto(o.fixed))
			for _, k := range p.options {
				option := &o.options[k]
				option.slopes[axis] = 0
				if value, err := smile.TimeValue(option.strike); err == nil {
					option.slopes[axis] = (p.Annuity*value - option.value) / bump
				}
			}
		}
	}
}

// addRow adds a residual, whose derivatives are in o.row, to the normal equations, and clears the row.
func (o *objective) addRow(residual float64, gradient, hessian []float64) {
	for i, a := range o.row {
		if a == 0 {
			continue
		}
		gradient[i] += a * residual
		line := hessian[i*len(o.row):]
		for j, b := range o.row[:i+1] {
			line[j] += a * b
		}
	}
	clear(o.row)
}
