package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/simulate"
)

const (
	// correctionATMWeight multiplies the weight at the money. The simulated wings of short expiries are further
	// out of reach than the formula's, and would otherwise drag the levels with them.
	correctionATMWeight = 2.25
	// rateCorrectionWidth is that of the prior on a change of the rate block, in its parameters' units.
	rateCorrectionWidth = 0.05
)

// A correction is found once and not on every tick, so it can afford finer knots than a fit.
var (
	fineLevelKnots = []float64{1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 17.5, 20, 22.5, 25, 27.5, 30, 32.5, 35, 40, 45, 50, 55}
	fineShapeKnots = []float64{1, 1.5, 2, 3, 4, 5, 7, 10, 12.5, 15, 17.5, 20, 25, 30, 35, 45}
	fineTimeKnots  = []float64{0.75, 1.25, 1.75, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5, 12.5, 17.5, 22.5, 27.5}

	levelCorrection    = knotPrior{width: 0.1, stepWidth: 0.07, limit: 1}
	volOfVolCorrection = knotPrior{width: 0.15, stepWidth: 0.15, limit: 1}
	skewCorrection     = knotPrior{width: 0.15, stepWidth: 0.1, limit: 0.5}
)

// Correct calibrates to a problem, with the correction that it has if any, and simulates that model. It returns
// a correction that meets the quotes net of the bias which the simulation showed, and that simulation.
//
// A correction changes the bias a little, so it takes about three rounds to settle, of which only the last
// needs many paths. With one seed the outcome depends on the quotes alone.
func (c *Calibrator) Correct(ctx context.Context, in *Problem, config simulate.Config) (*Correction, *Repricing, error) {
	r, err := c.Fit(ctx, in)
	if err != nil {
		return nil, nil, err
	}
	repricing, err := r.Reprice(ctx, config)
	if err != nil {
		return nil, nil, err
	}
	fitters := []*fitter{c.main}
	for _, months := range slices.Sorted(maps.Keys(c.stubs)) {
		fitters = append(fitters, c.stubs[months].fitter)
	}
	simulated, correction := repricing.byKey(), &Correction{Paths: config.Paths}
	space := takeWorkspace()
	for _, f := range fitters {
		part, err := f.correct(ctx, space, in.Correction.part(f.plan.stub), simulated)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, nil, fmt.Errorf("refit net of the bias: %w", err)
		}
		correction.Models = append(correction.Models, part)
	}
	space.release()
	return correction, repricing, nil
}

// correct starts from the correction that was simulated, which may be nil.
func (f *fitter) correct(
	ctx context.Context, space *workspace, from *ModelCorrection, simulated map[[4]int][]Repriced,
) (ModelCorrection, error) {
	joint := *f.plan
	joint.Calibration = Joint
	s, b := newSearch(&joint, newCorrectionLayout(f.plan), correctedSlot), f.onFitted()
	o := &s.objective
	x := make([]float64, len(o.layout.params))
	if from != nil && f.applied {
		copy(x, from.Params)
	}
	if len(b.swaps.Spreads) == 0 || f.plan.SpreadWeight == 0 {
		o.layout.hold(corr.Rate.String())
	}
	if f.plan.Calibration == Staged { // which does not aim at the swaptions, so the simulation is to meet its formula
		b.quotes = slices.Clone(b.quotes)
		for i, vol := range f.objective.vols {
			b.quotes[i].Vol = vol
		}
	}
	b.weights = slices.Clone(b.weights)
	for i, q := range b.quotes {
		if atTheMoney(q.Offset) {
			b.weights[i] *= correctionATMWeight
		}
	}
	s.begin(ctx, space, b)
	defer s.end()
	damped, err := s.reprice(x, true)
	if err != nil {
		return ModelCorrection{}, err
	}
	for k := range b.series {
		quotes, from := simulated[b.series[k].key()], b.starts[k]
		smoothBiases(b.biases[from:], quotes)
		for i, q := range quotes {
			b.biases[from+i] += q.Formula - damped[from+i]
		}
	}
	if _, err := s.settle(x, false); err != nil {
		return ModelCorrection{}, err
	}
	floats.Add(b.biases, o.vols)
	plain, err := s.reprice(x, false)
	if err != nil {
		return ModelCorrection{}, err
	}
	floats.Sub(b.biases, plain)

	part := ModelCorrection{Stub: f.plan.stub, Params: x}
	for k := range b.series {
		var line polyline
		for i := b.starts[k]; i < b.starts[k+1]; i++ {
			line = line.with(b.quotes[i].Offset, b.biases[i])
		}
		bias := Bias{Key: b.series[k].key(), Reference: f.objective.reference(k)}
		for _, p := range line {
			const steps = 1e8 // far finer than any simulation, and far shorter to write than a whole float
			bias.Offsets = append(bias.Offsets, p.x)
			bias.Vols = append(bias.Vols, math.Round(p.y*steps)/steps)
		}
		part.Biases = append(part.Biases, bias)
	}
	return part, nil
}

// damp gives a nu and a factor on the vols under which the formula responds to vol of vol about as a simulation
// does. Hagan's expansion lifts and bends a smile in proportion to nu^2 T, where the model lifts it far less, and
// stops bending it. A refit that believed the formula would raise the vol of vol to make up for the bias, which
// enlarges the bias, and so on without end. Only the slopes matter, as the measured bias makes up the rest.
func damp(nu, years float64) (damped, scale float64) {
	const saturation = 1.5 // of nu^2 T
	damped = nu / math.Sqrt(math.Hypot(1, nu*nu*years/saturation))
	return damped, 1 / (1 + damped*damped*years/12)
}

// reprice prices x, damped or not, and returns a copy of the vols.
func (s *search) reprice(x []float64, damped bool) ([]float64, error) {
	o := &s.objective
	o.damped = damped
	o.priced = false
	if !o.plan.prior.Exact() {
		if _, err := s.repairs.renew(o, x, corr.Tolerance); err != nil {
			return nil, err
		}
	}
	if !o.moveTo(x) {
		return nil, fmt.Errorf("the %s formula is undefined", o.plan.Formula)
	}
	return slices.Clone(o.vols), nil
}

// maxBiasError is the standard error at which a measured bias counts as much as its neighbour's.
const maxBiasError = 2 * bp

// smoothBiases writes simulated less formula. It works outward from the money, and where a strike's own figure
// is mostly noise it leans on the one before.
func smoothBiases(dst []float64, quotes []Repriced) {
	order := make([]int, len(quotes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(math.Abs(quotes[a].Offset), math.Abs(quotes[b].Offset))
	})
	var below, above float64
	for rank, i := range order {
		q, inner := quotes[i], &above
		if q.Offset < 0 {
			inner = &below
		}
		if q.Simulated > 0 {
			*inner += (q.Simulated - q.Formula - *inner) / (1 + math.Pow(q.StdErr/maxBiasError, 4))
		}
		dst[i] = *inner
		if rank == 0 {
			below, above = dst[i], dst[i]
		}
	}
}

// newCorrectionLayout has the logs of factors on the corrections that a model has, and changes of its skews and
// of its rate block. All are relative to the layout's base.
func newCorrectionLayout(p *plan) *layout {
	l, step := new(layout), float64(p.months)/12
	levels, shapes := newKnots(fineLevelKnots, step, 0, step), newKnots(fineShapeKnots, step, 0, step)
	if p.stub > 0 {
		levels, shapes = p.stubKnots()
	}
	scale := func(name string, at knots, prior knotPrior, values func(*swaprate.Model) []float64) {
		params := at.params(prior)
		if name == "e" {
			params = at.stiffening(prior)
		}
		l.add(name, params, func(m *swaprate.Model, x []float64) {
			at.fillExp(values(m), x)
			floats.Mul(values(m), values(l.base))
		})
	}
	scale("k", levels, levelCorrection, func(m *swaprate.Model) []float64 { return m.K })
	if p.Calibration == Joint && p.Model == lmm.Rebonato {
		scale("f", newKnots(fineTimeKnots, step/2, step/2, step), levelCorrection, func(m *swaprate.Model) []float64 { return m.F })
		scale("e", newKnots(tuning.TimeKnots, step/2, step/2, step), volOfVolCorrection, func(m *swaprate.Model) []float64 { return m.E })
	}
	if p.Calibration == Joint && p.Model != lmm.MercurioMorini {
		scale("xi", shapes, volOfVolCorrection, func(m *swaprate.Model) []float64 { return m.Xi })
	}
	if p.Correlation.Cross.Form != correlation.Zero {
		l.add("skew", shapes.params(skewCorrection), func(m *swaprate.Model, x []float64) {
			shapes.fill(m.Skews, x)
			for i, skew := range l.base.Skews {
				m.Skews[i] = min(max(skew+m.Skews[i], -maxSkew), maxSkew)
			}
		})
	}
	if !p.Correlation.Rate.Fixed {
		l.addRateCorrection(p.prior.Blocks[corr.Rate].Form)
	}
	l.endTier()
	return l
}

func (l *layout) addRateCorrection(form *corr.Form) {
	var params []param
	for _, p := range form.Params {
		unit := 4 * axis{Param: p}.scale()
		params = append(params, param{name: p.Name, lower: -unit, upper: unit, width: rateCorrectionWidth * unit, unit: unit})
	}
	l.add(corr.Rate.String(), params, func(m *swaprate.Model, x []float64) {
		for i, p := range form.Params {
			m.Correlation.Blocks[corr.Rate].Values[i] = axis{p, l.base.Correlation.Blocks[corr.Rate].Values[i]}.value(x[i])
		}
	})
}

// hold fixes a block at zero.
func (l *layout) hold(name string) {
	b := l.block(name)
	for i := b.from; i < b.to; i++ {
		l.params[i].lower, l.params[i].upper = 0, 0
	}
}
