package smile

import (
	"errors"
	"math"

	"github.com/volstream/volstream/model/internal/free"
	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/sabr"
)

var (
	errNoAlpha    = errors.New("no alpha gives the ATM vol")
	errTimeFactor = errors.New("the expansion's time factor is not positive, so it gives no vol")
	errBridged    = errors.New("the forward is on the bridge")
)

// variant is one of sabr's closed formulas.
type variant uint8

const (
	notClosed variant = iota
	haganNormal
	haganLognormal
	obloj
	haganBeta0
	freeExpansion
	freeBridged
)

var variants = map[string]variant{
	sabr.Default: haganNormal, "hagan_normal": haganNormal, "hagan_lognormal": haganLognormal, "obloj": obloj,
	"hagan_normal_beta0": haganBeta0, "free_expansion": freeExpansion, "free_expansion_bridged": freeBridged,
}

func (v variant) givesBlack() bool { return v == haganLognormal || v == obloj }
func (v variant) isFree() bool     { return v >= freeExpansion }

// expansion fits the closed formulas, which all have the form of haganLoop. Its derivatives are analytic,
// but for beta's, and all that depends on the strike alone is taken out of the loop.
type expansion struct {
	haganLoop
	variant  variant
	prepared bool // for these strikes, at this beta
	beta     float64
	atm      free.Terms // the mean, tilt and bend at the money
	// The time factor's second and third terms are these times T rho nu alpha tilt, and T alpha^2 bend.
	tiltScale, bendScale float64
	levelSlope           float64 // of the logarithm of the formula's own ATM vol
	firstWhole           int     // the lowest strike whose weight has not faded
	direction            direction

	own, spare []float64 // the loop's vols where they are not yet the model's, and residuals to throw away
	black      []blackStrike
	spans      []free.Span // of each strike, and then of the money
	bridge     float64     // how far from zero it reaches

	// Next to zero a free boundary's ATM vol is no cubic in alpha, and general takes over.
	general  *anyModel
	fellBack bool
}

func (h *expansion) prepare(o *objective, start *sabr.Params) {
	if h.variant.isFree() {
		h.general.prepare(o, start)
	}
	h.setBeta(o, o.at[betaAxis])
}

func (h *expansion) setBeta(o *objective, beta float64) {
	if h.prepared && h.beta == beta {
		return
	}
	if !h.prepared {
		h.offset, h.market, h.weight = o.offset, o.market, o.weight
		for h.firstWhole = 0; h.firstWhole < o.count && o.fade[h.firstWhole] < 1; {
			h.firstWhole++
		}
	}
	h.beta = beta
	switch {
	case h.variant == haganBeta0:
		h.layNormal()
	case h.variant.isFree():
		h.layFree(o)
	default:
		h.layShifted(o)
	}
	h.prepared = true
}

func (h *expansion) layNormal() {
	h.atm = free.Terms{Mean: 1}
	for k, offset := range h.offset {
		h.mean[k], h.distance[k], h.tilt[k], h.bend[k] = 1, -offset, 0, 0
	}
}

func (h *expansion) layFree(o *objective) {
	if !h.prepared {
		h.spans = h.spans[:0]
		for _, offset := range h.offset {
			h.spans = append(h.spans, free.NewSpan(o.forward, o.forward+offset))
		}
		h.spans = append(h.spans, free.NewSpan(o.forward, o.forward))
	}
	h.atm = h.spans[o.count].Terms(h.beta)
	h.tiltScale, h.bendScale = 1.0/4, 1
	for k := range h.offset {
		t := h.spans[k].Terms(h.beta)
		h.mean[k], h.distance[k], h.tilt[k], h.bend[k] = t.Mean, t.Integral, t.Slope, t.Curvature
	}
}

func (h *expansion) layShifted(o *objective) {
	h.forward, h.b = o.forward+o.shift, 1-h.beta
	h.forwardM = math.Sqrt(h.forward)
	if h.b != 0.5 {
		h.forwardM = quick.Power(h.forward, h.b)
	}
	perM := 1 / h.forwardM
	h.atm = free.Terms{Mean: h.forward * perM, Slope: perM, Curvature: perM * perM}
	h.tiltScale, h.bendScale = h.beta/4, (h.b*h.b-1)*(1.0/24)
	h.strikes()
	if h.variant.givesBlack() {
		h.layBlack(o)
	}
}

// layBlack makes the loop give the Black vol times the logarithmic mean of forward and strike.
func (h *expansion) layBlack(o *objective) {
	h.bendScale = h.b * h.b * (1.0 / 24)
	if cap(h.black) < o.count {
		h.black = make([]blackStrike, 2*o.count)
	}
	table := blackTable()
	for k, offset := range h.offset {
		l, mean := h.distance[k]*h.tilt[k], h.forward
		if l != 0 {
			mean = -offset / l
		}
		if !h.prepared {
			h.black[k].set(table, l, mean, o.years)
		}
		stretch := shcSeries(h.b * l)
		if h.variant == obloj {
			stretch = quick.Shc(h.b * l / 2)
			h.distance[k] *= stretch
		}
		h.mean[k] = mean * h.tilt[k] / stretch
	}
}

func (h *expansion) evaluate(o *objective) (float64, error) {
	squares, err := h.solve(o, &o.at, &o.params, o.vol, o.residual)
	h.fellBack = err != nil && h.variant.isFree() && !errors.Is(err, errTimeFactor)
	if h.fellBack {
		return h.general.evaluate(o)
	}
	return squares, err
}

// solve sets the parameters at a point, with their vols and residuals, and returns the weighted sum of squares.
func (h *expansion) solve(o *objective, at *point, p *sabr.Params, vols, residual []float64) (float64, error) {
	o.setParams(p, at)
	h.setBeta(o, p.Beta)
	if err := h.matchLevel(o, at[levelAxis], p); err != nil {
		return 0, err
	}
	h.alpha, h.zScale, h.rho, h.rhoBar2 = p.Alpha, p.Nu/p.Alpha, p.Rho, (1-p.Rho)*(1+p.Rho)
	h.vol, h.residual = vols, residual
	if h.variant != haganNormal {
		h.vol = h.own
		h.vols()
		return h.finish(o, p, vols)
	}
	squares := h.vols()
	// This time factor is concave in the tilt, so it fails first at an end.
	if h.firstWhole < o.count && !(vols[h.firstWhole] > 0 && vols[o.count-1] > 0) {
		return 0, errTimeFactor
	}
	return squares, nil
}

// matchLevel sets alpha and the time factor.
func (h *expansion) matchLevel(o *objective, level float64, p *sabr.Params) error {
	skew := p.Rho * p.Nu
	c0, c1, c2 := 1+o.years*(2*p.Nu*p.Nu-3*skew*skew)*(1.0/24), o.years*skew*h.tiltScale, o.years*h.bendScale
	h.levelSlope = 1 / level
	if h.variant.givesBlack() {
		level, h.levelSlope = scaledBlackATM(level, h.forward, o.years)
	}
	if !(c0 > 0) {
		return errTimeFactor
	}
	alpha, ok := smallestRoot(c0, c1*h.atm.Slope, c2*h.atm.Curvature, level/h.atm.Mean)
	if !ok {
		return errNoAlpha
	}
	p.Alpha, h.factor[0], h.factor[1], h.factor[2] = alpha, c0, c1*alpha, c2*alpha*alpha
	if h.variant == freeBridged {
		h.bridge = free.BridgeEdge(alpha, p.Beta, o.years)
		if math.Abs(o.forward) < h.bridge {
			return errBridged
		}
	}
	return nil
}

// finish turns the loop's vols and their derivatives into the model's.
func (h *expansion) finish(o *objective, p *sabr.Params, vols []float64) (squares float64, err error) {
	for k, own := range h.own {
		vol, slope := own, 1.0
		if h.variant.givesBlack() && own > 0 {
			vol, slope = h.black[k].normal(own)
		} else if strike := o.forward + h.offset[k]; math.Abs(strike) < h.bridge {
			vol, _ = h.general.model.NormalVol(*p, o.forward, strike, o.years)
		}
		if !(vol > 0) {
			if o.fade[k] == 1 {
				return 0, errTimeFactor
			}
			vol, slope = 0, 0
		}
		h.own[k] *= slope
		h.byLogZ[k] *= slope
		h.byRho[k] *= slope
		h.byFactor[k] *= slope
		vols[k], h.residual[k] = vol, vol-h.market[k]
		squares += h.weight[k] * h.residual[k] * h.residual[k]
	}
	return squares, nil
}

func (h *expansion) differentiate(o *objective) {
	if h.fellBack {
		h.general.differentiate(o)
		return
	}
	p := &o.params
	rhoSlope, nuSlope := o.slopes(p)
	tilt, bend := h.factor[1]*h.atm.Slope, h.factor[2]*h.atm.Curvature
	perGrowth := 1 / (h.factor[0] + 2*tilt + 3*bend) // of alpha times its factor
	o.alphaSlope[levelAxis] = (h.factor[0] + tilt + bend) * perGrowth * h.levelSlope
	for _, axis := range o.free {
		var dRho, dLogNu, d0, d1 float64
		switch axis {
		case betaAxis: // it comes last, as it lays the strikes out anew
			h.differenceBeta(o)
			return
		case skewAxis, curvatureAxis:
			dRho, dLogNu = rhoSlope[axis], nuSlope[axis]/p.Nu
			dSkew := dRho*p.Nu + p.Rho*nuSlope[axis]
			d0 = o.years * p.Nu * (4*nuSlope[axis] - 6*p.Rho*dSkew) * (1.0 / 24)
			d1 = o.years * dSkew * h.tiltScale * p.Alpha
			o.alphaSlope[axis] = -(d0 + h.atm.Slope*d1) * perGrowth
		}
		dLogAlpha := o.alphaSlope[axis]
		d := &h.direction
		d.logAlpha, d.logZ, d.rho = dLogAlpha, dLogNu-dLogAlpha, dRho
		d.factor[0], d.factor[1], d.factor[2] = d0, d1+h.factor[1]*dLogAlpha, 2*h.factor[2]*dLogAlpha
		h.column(d, o.column[axis])
		if h.variant == freeBridged {
			h.differenceBridge(o, axis)
		}
	}
}

// smallBump is for differences of a closed formula, as a share of an axis's typical size.
const smallBump = 1e-6

func (h *expansion) differenceBeta(o *objective) {
	column, at := o.column[betaAxis], o.at
	at[betaAxis] += smallBump
	var p sabr.Params
	if _, err := h.solve(o, &at, &p, column, h.spare); err != nil {
		clear(column)
		return
	}
	o.alphaSlope[betaAxis] = (p.Alpha/o.params.Alpha - 1) * (1 / smallBump)
	for k, vol := range o.vol {
		column[k] = (column[k] - vol) * (1 / smallBump)
	}
}

// differenceBridge mends a column at the strikes on the bridge.
func (h *expansion) differenceBridge(o *objective, axis int) {
	for k, offset := range h.offset {
		if strike := o.forward + offset; math.Abs(strike) < h.bridge {
			at, p, bump := o.at, o.params, smallBump*o.size(axis)
			at[axis] += bump
			o.setParams(&p, &at)
			p.Alpha *= 1 + o.alphaSlope[axis]*bump
			o.column[axis][k] = 0
			if vol, err := h.general.model.NormalVol(p, o.forward, strike, o.years); err == nil {
				o.column[axis][k] = (vol - o.vol[k]) / bump
			}
		}
	}
}
