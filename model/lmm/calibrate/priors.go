package calibrate

import (
	"math"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
)

// correlationWidths give the width of a correlation parameter's prior, in units of its Scale. Swaptions
// barely determine correlation: left free it runs to 1 for a gain of a tenth of a bp.
//
// The vol block is held more firmly still. A fit would raise it to mimic the high vol of vol of short
// expiries on long tenors, which is no evidence of how vols move together.
var correlationWidths = [...]float64{corr.Rate: 0.1, corr.Vol: 0.03, corr.Cross: 0.1}

// spreadLoosening widens the rate block's prior where spread options are there to determine it.
const spreadLoosening = 3

// axis is the coordinate in which a correlation parameter is searched. For one that can make
// correlation perfect it is the log of the distance from that value, so that the pull grows without
// limit on the way there, even for a model that fits so poorly that it has much to gain.
type axis struct {
	corr.Param
	anchor float64 // the value at coordinate 0
}

func (a axis) coordinate(value float64) float64 {
	if a.Perfect == nil {
		return value - a.anchor
	}
	return math.Log((value - *a.Perfect) / (a.anchor - *a.Perfect))
}

func (a axis) value(x float64) float64 {
	if a.Perfect != nil {
		x = (a.anchor - *a.Perfect) * math.Expm1(x)
	}
	return min(max(a.anchor+x, a.Min), a.Max)
}

func (a axis) scale() float64 {
	if a.Perfect == nil {
		return a.Scale
	}
	return a.Scale / math.Abs(a.Default-*a.Perfect)
}

func (l *layout) addCorrelation(role corr.Role, prior corr.Block, fixed bool, pull float64) {
	var params []param
	for i, p := range prior.Form.Params {
		a := axis{p, prior.Values[i]}
		q := param{name: p.Name, width: correlationWidths[role] * a.scale() / math.Sqrt(pull), unit: 4 * a.scale()}
		if from, to := a.coordinate(p.Min), a.coordinate(p.Max); !fixed {
			q.lower, q.upper = min(from, to), max(from, to)
		}
		q.mayRest = p.Name == "floor" // whose upper bound is a floor of zero
		params = append(params, q)
		l.axes[role] = append(l.axes[role], a)
	}
	l.add(role.String(), params, func(m *swaprate.Model, x []float64) {
		for i, a := range l.axes[role] {
			m.Correlation.Blocks[role].Values[i] = a.value(x[i])
		}
	})
}

// setPrior moves a block's prior, and with it the block itself if that is fixed.
func (l *layout) setPrior(role corr.Role, values []float64) {
	params := l.params[l.block(role.String()).from:]
	for i, a := range l.axes[role] {
		p := &params[i]
		p.mean = a.coordinate(values[i])
		if p.fixed() {
			p.lower, p.upper = p.mean, p.mean
		}
	}
}

// loosenRates sets whether the rate block's prior is the wide one, and reports a change.
func (l *layout) loosenRates(loose bool) bool {
	if loose == l.looseRates {
		return false
	}
	l.looseRates = loose
	b := l.block(corr.Rate.String())
	for i := b.from; i < b.to; i++ {
		if loose {
			l.params[i].width *= spreadLoosening
		} else {
			l.params[i].width /= spreadLoosening
		}
	}
	return true
}

// priors is the pull on a set of parameters.
type priors []param

func (ps priors) means() []float64 {
	x := make([]float64, len(ps))
	for i := range ps {
		x[i] = ps[i].mean
	}
	return x
}

// terms passes on each quadratic term: precision times the square of x[i] less target, which is
// x[i-1] if step is set.
func (ps priors) terms(x []float64, use func(i int, step bool, precision, gap float64)) {
	for i := range ps {
		p := &ps[i]
		use(i, false, 1/(p.width*p.width), x[i]-p.mean)
		if p.stepWidth > 0 {
			use(i, true, 1/(p.stepWidth*p.stepWidth), x[i]-x[i-1])
		}
	}
}

func (ps priors) cost(x []float64) (cost float64) {
	ps.terms(x, func(_ int, _ bool, precision, gap float64) { cost += precision * gap * gap / 2 })
	return cost
}

func (ps priors) addGradient(gradient, x []float64) {
	ps.terms(x, func(i int, step bool, precision, gap float64) {
		gradient[i] += precision * gap
		if step {
			gradient[i-1] -= precision * gap
		}
	})
}

// addHessian adds to a whole row-major matrix.
func (ps priors) addHessian(hessian, x []float64) {
	n := len(ps)
	ps.terms(x, func(i int, step bool, precision, _ float64) {
		hessian[i*n+i] += precision
		if step {
			hessian[(i-1)*n+i-1] += precision
			hessian[i*n+i-1] -= precision
			hessian[(i-1)*n+i] -= precision
		}
	})
}
