package calibrate

import (
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
	"github.com/volstream/volstream/model/lmm"
)

// The corrections are linear in logs between knots, of which package tuning has the main model's.
// A stub's knots are in years after its expiry. Its swaptions have one expiry, so nothing competes with them.
var (
	stubLevelKnots = []float64{0.5, 1.5, 2.5, 3.5, 4.5, 6, 8.5, 12.5, 17.5, 22.5, 27.5}
	stubShapeKnots = []float64{0.5, 1.5, 3.5, 7.5, 12.5, 17.5, 25}
	stubPrior      = knotPrior{width: 1, stepWidth: 0.3, limit: 3}
	stubSkewPrior  = knotPrior{width: 0.5, stepWidth: 0.3, limit: 0.95}
)

// A prior's width is the departure that costs as much as an error of 1 bp on one quote. Priors are
// fixed, never the last solution, so that the result does not depend on the path to it.
var (
	levelPrior    = knotPrior{width: tuning.LevelWidth, stepWidth: tuning.LevelStepWidth, limit: 3}
	volOfVolPrior = knotPrior{width: 0.15, stepWidth: 0.2, limit: 3}
	// resetVolOfVolPrior is firmer: g and h are to carry the term structure, and far forwards are barely seen.
	resetVolOfVolPrior = knotPrior{width: 0.12, stepWidth: 0.15, limit: 3}
	skewPrior          = knotPrior{width: 0.25, stepWidth: 0.05, limit: 0.95}
	// soleLevelPrior is for k where there is no g to carry the term structure.
	soleLevelPrior = knotPrior{width: 0.5, stepWidth: 0.1, limit: 3}
)

// decayWidth holds a hump's c firmly. A factor exp(-c (T - t)) can move between g and the product of k
// and f at no cost in fit, and with c loose some cubes have a minimum at each end of that valley.
const decayWidth = 0.015

type knotPrior struct{ width, stepWidth, limit float64 }

// param is one coordinate of the search.
type param struct {
	name         string
	lower, upper float64
	mean, width  float64
	// stepWidth, if not zero, pulls it toward the parameter before.
	stepWidth float64
	// unit is a change that alters the model about as much as doubling a vol does.
	unit float64
	// mayRest is set where the upper bound is an ordinary value, and no sign of trouble.
	mayRest bool
}

func (p *param) fixed() bool { return p.lower == p.upper }

// block is a run of parameters that set one part of the model.
type block struct {
	name     string
	from, to int
	apply    func(m *swaprate.Model, x []float64)
}

// layout maps the search's coordinates to a model. The blocks come in tiers, from those that most
// ticks affect to those that few do; a warm fit frees only as many tiers as it needs.
type layout struct {
	params []param
	blocks []block
	axes   [3][]axis // by corr.Role
	tiers  []int     // the number of parameters up to the end of each
	// base is the model that a correction's parameters are relative to.
	base *swaprate.Model
	// looseRates is set while spread options loosen the prior of the rate block.
	looseRates bool
}

func newLayout(p *plan) *layout {
	l := new(layout)
	if p.stub > 0 {
		l.addStub(p)
		return l
	}
	if p.Calibration == Joint {
		l.addVols(p)
	}
	for i, b := range p.prior.Blocks {
		if role := corr.Role(i); role != corr.Vol || !p.prior.OneVol {
			l.addCorrelation(role, b, p.block(role).Fixed, p.Correlation.Pull)
		}
	}
	l.endTier()
	return l
}

func (l *layout) add(name string, params []param, apply func(*swaprate.Model, []float64)) {
	for i := range params {
		params[i].name = name + "." + params[i].name
	}
	l.blocks = append(l.blocks, block{name, len(l.params), len(l.params) + len(params), apply})
	l.params = append(l.params, params...)
}

func (l *layout) endTier() { l.tiers = append(l.tiers, len(l.params)) }

func (l *layout) addVols(p *plan) {
	step := float64(p.months) / 12
	resets, times := newKnots(tuning.ResetKnots, step, 0, step), newKnots(tuning.TimeKnots, step/2, step/2, step)
	if p.Model == lmm.Rebonato {
		l.add("g", gParams(), func(m *swaprate.Model, x []float64) { m.G = hump(x, p.alphaPerVol(m.Betas[0])) })
		l.add("k", resets.params(levelPrior), func(m *swaprate.Model, x []float64) { resets.fillExp(m.K, x) })
		l.add("f", times.params(levelPrior), func(m *swaprate.Model, x []float64) { times.fillExp(m.F, x) })
	} else {
		l.addSoleLevel(p, resets, soleLevelPrior)
	}
	l.endTier()
	if p.Model == lmm.MercurioMorini {
		l.add("h", hParams()[:1], func(m *swaprate.Model, x []float64) { m.H = lmm.Flat(math.Exp(x[0])) })
	} else {
		l.add("h", hParams(), func(m *swaprate.Model, x []float64) { m.H = hump(x, 1) })
		l.add("xi", resets.params(resetVolOfVolPrior), func(m *swaprate.Model, x []float64) { resets.fillExp(m.Xi, x) })
	}
	if p.Model == lmm.Rebonato {
		l.add("e", times.stiffening(volOfVolPrior), func(m *swaprate.Model, x []float64) { times.fillExp(m.E, x) })
	}
	l.endTier()
	if p.Correlation.Cross.Form != correlation.Zero {
		l.add("skew", resets.params(skewPrior), func(m *swaprate.Model, x []float64) { resets.fill(m.Skews, x) })
		l.endTier()
	}
}

// addSoleLevel adds k for a model that has no g.
func (l *layout) addSoleLevel(p *plan, resets knots, prior knotPrior) {
	l.add("k", append(gParams()[:1], resets.params(prior)...), func(m *swaprate.Model, x []float64) {
		resets.fillExp(m.K, x[1:])
		level := math.Exp(x[0])
		for i, beta := range m.Betas {
			m.K[i] *= level * p.alphaPerVol(beta)
		}
	})
}

func (p *plan) stubKnots() (levels, shapes knots) {
	step := float64(p.months) / 12
	return knots{stubLevelKnots, -step / 2, step}, knots{stubShapeKnots, -step / 2, step}
}

func (l *layout) addStub(p *plan) {
	// Short smiles have about the same nu^2 T whatever their expiry.
	const usualNuRootT = 0.5
	levels, shapes := p.stubKnots()
	l.addSoleLevel(p, levels, stubPrior)
	l.endTier()
	level := logParam("level", 0.005, 20, usualNuRootT/math.Sqrt(float64(p.stub)/12), 0.5)
	l.add("h", []param{level}, func(m *swaprate.Model, x []float64) { m.H = lmm.Flat(math.Exp(x[0])) })
	l.add("xi", shapes.params(stubPrior), func(m *swaprate.Model, x []float64) { shapes.fillExp(m.Xi, x) })
	if p.Correlation.Cross.Form != correlation.Zero {
		l.add("skew", shapes.params(stubSkewPrior), func(m *swaprate.Model, x []float64) { shapes.fill(m.Skews, x) })
	}
	l.endTier()
}

// alphaPerVol turns a normal vol into an alpha at a typical rate, so that priors suit any beta.
func (p *plan) alphaPerVol(beta float64) float64 {
	const typicalRate = 0.02
	return math.Exp(-beta * math.Log(typicalRate+p.Shift))
}

// block returns an empty one for a name that is not fitted.
func (l *layout) block(name string) block {
	if i := slices.IndexFunc(l.blocks, func(b block) bool { return b.name == name }); i >= 0 {
		return l.blocks[i]
	}
	return block{}
}

// move takes a model from one point to another. A nil from sets every block.
func (l *layout) move(m *swaprate.Model, from, to []float64) {
	for _, b := range l.blocks {
		if from == nil || !slices.Equal(from[b.from:b.to], to[b.from:b.to]) {
			b.apply(m, to[b.from:b.to])
		}
	}
}

// distance is the largest change of a parameter, in its own unit.
func (l *layout) distance(from, to []float64) (largest float64) {
	for i := range l.params {
		largest = max(largest, math.Abs(to[i]-from[i])/l.params[i].unit)
	}
	return largest
}

// hump is d (1 + (s - 1 + bulge c u) exp(-c u)) at x = (ln d, ln s, bulge, ln c). It is positive
// everywhere inside the bounds, which a box on a, b, c and d could not ensure.
func hump(x []float64, scale float64) lmm.Hump {
	d, c := scale*math.Exp(x[0]), math.Exp(x[3])
	return lmm.Hump{A: d * math.Expm1(x[1]), B: d * x[2] * c, C: c, D: d}
}

func logParam(name string, lower, upper, mean, width float64) param {
	return param{name: name, lower: math.Log(lower), upper: math.Log(upper), mean: math.Log(mean), width: width, unit: 1}
}

func gParams() []param {
	return []param{
		logParam("level", 1e-5, 0.2, 0.007, 3),
		logParam("start", 0.02, 20, 1, 0.15),
		{name: "bulge", lower: -1, upper: 20, mean: 0.7, width: 0.2, unit: 2},
		logParam("decay", 0.02, 3, 0.2, decayWidth),
	}
}

func hParams() []param {
	return []param{
		logParam("level", 0.005, 3, 0.25, 0.5),
		logParam("start", 0.05, 50, 2.5, 0.1),
		{name: "bulge", lower: -1, upper: 20, mean: 0.5, width: 0.1, unit: 2},
		logParam("decay", 0.02, 3, 0.4, decayWidth),
	}
}

// knots interpolate values at the years offset + i step.
type knots struct {
	years        []float64
	offset, step float64
}

// newKnots starts at first, and takes those of the candidates that are at least a step later.
func newKnots(candidates []float64, first, offset, step float64) knots {
	later := slices.DeleteFunc(slices.Clone(candidates), func(years float64) bool { return years < first+step })
	return knots{append([]float64{first}, later...), offset, step}
}

func (k knots) params(prior knotPrior) []param {
	params := make([]param, len(k.years))
	for i, years := range k.years {
		params[i] = param{name: fmt.Sprintf("%gY", years), lower: -prior.limit, upper: prior.limit, width: prior.width, unit: 1}
		if i > 0 {
			params[i].stepWidth = prior.stepWidth
		}
	}
	return params
}

// stiffening lets the values change freely in the first years only. Late vol of vol hardly bends any smile, but
// the formula credits it with vol, so a fit would use it as a level that no simulation bears out.
func (k knots) stiffening(prior knotPrior) []param {
	const freeYears = 1.5
	params := k.params(prior)
	for i, years := range k.years {
		params[i].stepWidth *= min(1, freeYears/years)
	}
	return params
}

func (k knots) fill(dst, values []float64) {
	next := 0
	for i := range dst {
		at := k.offset + float64(i)*k.step
		for next < len(k.years) && k.years[next] <= at {
			next++
		}
		if next == 0 || next == len(k.years) {
			dst[i] = values[max(next-1, 0)]
			continue
		}
		share := (at - k.years[next-1]) / (k.years[next] - k.years[next-1])
		dst[i] = values[next-1] + share*(values[next]-values[next-1])
	}
}

func (k knots) fillExp(dst, values []float64) {
	k.fill(dst, values)
	for i, v := range dst {
		dst[i] = math.Exp(v)
	}
}
