package smile

import (
	"cmp"
	"errors"
	"math"

	"github.com/volstream/volstream/model/sabr"
)

const (
	atmPrecision     = 1e-11 // relative
	gridATMPrecision = 1e-9  // where each step costs a whole smile
	maxATMSteps      = 30
	maxATMSetbacks   = 6    // times that the search finds the formula undefined, or past its peak
	bumpSize         = 1e-5 // of an axis's typical size
)

// anyModel fits a model through its NormalVol alone, with derivatives by finite differences.
type anyModel struct {
	model  sabr.Model
	domain sabr.Domain

	// The solver's current point and its alpha, from which the search for the next alpha starts.
	known      point
	alpha      float64
	atm        float64 // the vol that the last search for alpha ended at
	elasticity float64 // of the ATM vol to alpha

	// byAlpha is the derivative of each vol in ln(alpha), where the model is one that needs it.
	byAlpha    []float64
	hasByAlpha bool
}

func (m *anyModel) prepare(o *objective, start *sabr.Params) {
	m.known, m.alpha, m.elasticity, o.alphaSlope = o.at, 0, 1, point{}
	if start != nil {
		m.alpha = start.Alpha
	}
}

func (m *anyModel) evaluate(o *objective) (squares float64, err error) {
	p, err := m.vols(o, &o.at, o.vol)
	if err != nil {
		return 0, err
	}
	o.params = p
	for k, vol := range o.vol {
		o.residual[k] = vol - o.market[k]
		squares += o.weight[k] * o.residual[k] * o.residual[k]
	}
	return squares, nil
}

func (m *anyModel) vols(o *objective, at *point, vols []float64) (sabr.Params, error) {
	var p sabr.Params
	o.setParams(&p, at)
	if err := m.matchLevel(o, at, &p); err != nil {
		return p, err
	}
	return p, m.wings(o, &p, vols)
}

func (m *anyModel) wings(o *objective, p *sabr.Params, vols []float64) error {
	for k, offset := range o.offset {
		vol, err := m.model.NormalVol(*p, o.forward, o.forward+offset, o.years)
		if err != nil && o.fade[k] == 1 {
			return err
		}
		vols[k] = vol
	}
	return nil
}

func (m *anyModel) differentiate(o *objective) {
	m.known, m.alpha = o.at, o.params.Alpha
	o.alphaSlope[levelAxis] = 1 / (m.elasticity * o.at[levelAxis])
	m.hasByAlpha = m.domain.Grid && m.differenceAlpha(o)
	for _, axis := range o.free {
		bump := bumpSize * o.size(axis)
		if o.at[axis]+bump > o.upper[axis] {
			bump = -bump
		}
		if !m.difference(o, axis, bump) && !m.difference(o, axis, -bump) {
			clear(o.column[axis])
		}
	}
}

func (m *anyModel) difference(o *objective, axis int, bump float64) bool {
	at, column := o.at, o.column[axis]
	at[axis] += bump
	if m.hasByAlpha {
		return m.differenceAtAlpha(o, &at, axis, bump)
	}
	p, err := m.vols(o, &at, column)
	if err != nil {
		return false
	}
	o.alphaSlope[axis] = math.Log(p.Alpha/o.params.Alpha) / bump
	for k, vol := range o.vol {
		column[k] = (column[k] - vol) / bump
	}
	return true
}

// differenceAlpha serves a model whose ATM vol costs as much as its whole smile. Each axis is then bumped
// at a fixed alpha, and the ATM vol is put back along this derivative, with no search.
func (m *anyModel) differenceAlpha(o *objective) bool {
	p := o.params
	p.Alpha *= math.Exp(bumpSize)
	rise, ok := m.slopes(o, &p, bumpSize, m.byAlpha)
	if !ok || !(rise > 0) {
		return false
	}
	m.elasticity = rise / o.at[levelAxis]
	o.alphaSlope[levelAxis] = 1 / rise
	return true
}

func (m *anyModel) differenceAtAlpha(o *objective, at *point, axis int, bump float64) bool {
	column := o.column[axis]
	if axis == levelAxis {
		clear(column)
	} else {
		p := o.params
		o.setParams(&p, at)
		rise, ok := m.slopes(o, &p, bump, column)
		if !ok {
			return false
		}
		o.alphaSlope[axis] = -rise * o.alphaSlope[levelAxis]
	}
	for k, slope := range m.byAlpha {
		column[k] += slope * o.alphaSlope[axis]
	}
	return true
}

// slopes differences the wings between the current parameters and bumped ones, and returns the ATM vol's slope.
func (m *anyModel) slopes(o *objective, bumped *sabr.Params, bump float64, column []float64) (atm float64, ok bool) {
	atm, err := m.model.NormalVol(*bumped, o.forward, o.forward, o.years)
	if err != nil || m.wings(o, bumped, column) != nil {
		return 0, false
	}
	for k, vol := range o.vol {
		column[k] = (column[k] - vol) / bump
	}
	return (atm - m.atm) / bump, true
}

// firstAlpha extrapolates from the last alpha, or else reads one off the backbone.
func (m *anyModel) firstAlpha(o *objective, at *point) float64 {
	if m.alpha == 0 {
		return at[levelAxis] / math.Pow(backboneRate(o, m.domain, 0), o.beta(at))
	}
	change := 0.0
	for _, axis := range o.free {
		change += o.alphaSlope[axis] * (at[axis] - m.known[axis])
	}
	return m.alpha * math.Exp(min(max(change, -2), 2))
}

// matchLevel sets the smallest alpha that gives the ATM vol, by secant steps in logarithms. Wherever
// the vol is too high, undefined or falling, the root can only lie lower.
func (m *anyModel) matchLevel(o *objective, at *point, p *sabr.Params) error {
	const maxStep = 0.7
	low, high := math.Inf(-1), math.Inf(1)
	x, slope := math.Log(m.firstAlpha(o, at)), m.elasticity
	lastX, lastMiss := math.NaN(), math.NaN()
	var failure error
	for steps, setbacks := 0, 0; steps < maxATMSteps && setbacks < maxATMSetbacks; steps++ {
		p.Alpha = math.Exp(x)
		vol, err := m.model.NormalVol(*p, o.forward, o.forward, o.years)
		miss := math.Log(vol / at[levelAxis])
		secant := (miss - lastMiss) / (x - lastX)
		switch {
		case errors.Is(err, sabr.ErrUndefined):
			high, failure, setbacks = x, cmp.Or(failure, err), setbacks+1
		case err != nil:
			return err
		case math.Abs(miss) <= atmPrecision, m.domain.Grid && math.Abs(miss) <= gridATMPrecision:
			m.elasticity, m.atm = slope, vol
			return nil
		case secant <= 0 && miss < 0: // the peak lies below the higher of the two
			high, low, x = max(x, lastX), math.Inf(-1), min(x, lastX)-maxStep/2
			lastX, lastMiss, setbacks = math.NaN(), math.NaN(), setbacks+1
		default:
			if secant > 0 {
				slope = secant
			}
			lastX, lastMiss = x, miss
			failure = errNoAlpha
			if miss > 0 {
				high = x
			} else {
				low = x
			}
			x -= min(max(miss/slope, -maxStep), maxStep)
		}
		if !(low < x && x < high) {
			x = max((low+high)/2, high-maxStep)
		}
	}
	return failure
}
