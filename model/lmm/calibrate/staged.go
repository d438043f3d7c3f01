package calibrate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/smile"
)

// These relative errors in a caplet's alpha and nu cost as much as a prior's width.
const (
	alphaError = 0.005
	nuError    = 0.02
)

// stagedWidth loosens the humps' priors: here no correction competes with them.
const stagedWidth = 0.1

// stager runs the first three steps of Rebonato's calibration: the caplets, then g and k, then h, xi
// and the skews. The fourth, the correlation, is the ordinary search with all else held.
type stager struct {
	fitter *smile.Fitter
	pricer swaprate.Pricer
	joint  jointCache

	// model was staged from these.
	from    *swaprate.Model
	caplets []caplet
	model   *swaprate.Model
	humps   []float64

	swaps      *swaprate.Swaps
	smiles     []swaprate.SABR
	determined Determined
	atBound    []string
}

// fit returns the staged model and the humps' parameters, from which the next fit may start.
func (s *stager) fit(p *plan, b *book, humps []float64) (_ *swaprate.Model, _ []float64, err error) {
	if s.fitter == nil {
		s.fitter, err = p.newFitter()
		if err != nil {
			return nil, nil, err
		}
	}
	caplets := (&capletFinder{book: b, useCaps: p.CapWeight > 0, fitter: s.fitter}).find()
	if len(caplets) == 0 {
		return nil, nil, errors.New("no expiry has a smile that can be fitted, so there are no caplets to start from")
	}
	if b.base == s.from && slices.Equal(caplets, s.caplets) {
		return s.model, s.humps, nil
	}
	s.humps = priors(append(gParams(), hParams()...)).means()
	if len(humps) == len(s.humps) {
		copy(s.humps, humps)
	}
	s.from = b.base
	s.caplets = caplets
	s.model = b.base.Clone()
	s.determined = Determined{}
	s.atBound = nil
	spans := make([]lmm.Span, len(caplets))
	for i, c := range caplets {
		spans[i] = lmm.Span{First: c.forward, End: c.forward + 1}
	}
	s.swaps = swaprate.NewSwaps(s.model, spans)
	s.smiles = make([]swaprate.SABR, len(spans))
	s.spread(s.model.Skews, func(i int) float64 { return caplets[i].Rho })
	s.joint.build(s.model, nil)

	g, h := s.humps[:len(gParams())], s.humps[len(gParams()):]
	switch {
	case p.G == PolynomialG:
		s.fitPolynomial(p.Degree)
	case p.Model == lmm.Rebonato:
		s.fitG(g, p.alphaPerVol(p.beta))
	}
	s.fitH(h)
	s.correct(p.Correlation.Cross.Form != correlation.Zero)
	return s.model, s.humps, nil
}

// spread gives every forward a value, linear between the caplets' and flat beyond.
func (s *stager) spread(dst []float64, value func(caplet int) float64) {
	line := make(polyline, len(s.caplets))
	for i, c := range s.caplets {
		line[i] = point{float64(c.forward), value(i)}
	}
	for i := range dst {
		dst[i] = line.at(float64(i))
	}
}

func (s *stager) fitHump(name string, params []param, x []float64, residual func(i int) float64, set func(x []float64)) float64 {
	for i := range params {
		params[i].name = name + "." + params[i].name
		params[i].width = max(params[i].width, stagedWidth)
	}
	fit := smallFit{priors: params, residuals: func(dst, x []float64) []float64 {
		set(x)
		for i := range s.caplets {
			dst = append(dst, residual(i))
		}
		return dst
	}}
	determined := fit.solve(x)
	set(x)
	s.atBound = append(s.atBound, fit.priors.atBound(x)...)
	return determined
}

func (s *stager) years(caplet int) float64 { return s.model.Times[s.caplets[caplet].forward] }

func (s *stager) fitG(x []float64, scale float64) {
	m := s.model
	s.determined.G = s.fitHump("g", gParams(), x,
		func(i int) float64 { return math.Log(swaprate.RMS(m.G, s.years(i))/s.caplets[i].Alpha) / alphaError },
		func(x []float64) { m.G = hump(x, scale) })
}

// fitH matches Rebonato and White's nu for one forward. With Hagan and Lesniewski's flat g, it
// matches the root mean square of h, as they do.
func (s *stager) fitH(x []float64) {
	m := s.model
	nus := swaprate.NewCapletNus(m, s.swaps.Spans)
	s.determined.H = s.fitHump("h", hParams(), x,
		func(i int) float64 {
			if m.Name == lmm.HaganLesniewski {
				return math.Log(swaprate.RMS(m.H, s.years(i))/s.caplets[i].Nu) / nuError
			}
			return math.Log(nus.At(i, m.H)/s.caplets[i].Nu) / nuError
		},
		func(x []float64) { m.H = hump(x, 1) })
}

// correct sets k, xi and the skews to the remaining ratios, so that the approximation in use returns
// each caplet. One round does it for Rebonato and White's; in the projection they interact a little.
func (s *stager) correct(skewed bool) {
	const projectionRounds = 6
	m, rounds := s.model, 1
	if m.Approximation == lmm.Projection {
		rounds = projectionRounds
	}
	scale := func(values []float64, ratio func(target, got swaprate.SABR) float64) {
		old := slices.Clone(values)
		s.spread(values, func(i int) float64 { return old[s.caplets[i].forward] * ratio(s.caplets[i].SABR, s.smiles[i]) })
	}
	for round := range rounds {
		if round > 0 && skewed {
			scale(m.Skews, func(target, got swaprate.SABR) float64 {
				if got.Rho == 0 {
					return 1
				}
				return target.Rho / got.Rho
			})
			for i, skew := range m.Skews {
				m.Skews[i] = min(max(skew, -maxSkew), maxSkew)
			}
			s.joint.build(m, nil)
		}
		s.pricer.Price(m, s.swaps, &s.joint.Matrix, s.smiles)
		scale(m.K, func(target, got swaprate.SABR) float64 { return target.Alpha / got.Alpha })
		scale(m.Xi, func(target, got swaprate.SABR) float64 { return target.Nu / got.Nu })
	}
}

// fitPolynomial takes the highest degree at which g stays well above zero; a constant always does.
func (s *stager) fitPolynomial(degree int) {
	n := len(s.caplets)
	until, mean := s.years(n-1), 0.0
	for _, c := range s.caplets {
		mean += c.Alpha / float64(n)
	}
	s.model.G = lmm.Hump{}
	s.model.Polynomial = &lmm.Polynomial{Coefficients: []float64{mean}, Until: until}
	s.determined.G = 1
	for terms := min(degree+1, n); terms > 1; terms-- {
		powers, ones := mat.NewDense(n, terms, nil), mat.NewVecDense(n, slices.Repeat([]float64{1}, n))
		powers.Apply(func(i, k int, _ float64) float64 {
			return math.Pow(s.years(i)/until, float64(k)) / s.caplets[i].Alpha
		}, powers)
		var scaled mat.VecDense
		if scaled.SolveVec(powers, ones) != nil {
			continue
		}
		p := &lmm.Polynomial{Coefficients: make([]float64, terms), Until: until}
		for k := range terms {
			p.Coefficients[k] = scaled.AtVec(k) / math.Pow(until, float64(k))
		}
		const leastShare = 0.2
		if staysAbove(p, leastShare*mean) {
			s.model.Polynomial = p
			return
		}
	}
}

func staysAbove(p *lmm.Polynomial, least float64) bool {
	const samples = 400
	m := lmm.Model{Polynomial: p}
	for i := range samples + 1 {
		if !(m.GAt(p.Until*float64(i)/samples) >= least) {
			return false
		}
	}
	return true
}
