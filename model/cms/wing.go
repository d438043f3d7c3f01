package cms

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// sample is a smile of the surface, as quotes to fit again. They stand in for the market's, so that a node which
// is borrowed, interpolated or pinned by the desk is refitted like any other.
type sample struct {
	node   period.Node
	smile  cube.Smile
	quotes []smile.Quote
}

func newSample(curves *curve.Set, surface *cube.Cube, tenor period.Period, expiry Expiry) (s sample, err error) {
	s.node = period.Node{Expiry: expiry.Expiry, Tenor: tenor}
	s.smile, err = surface.Smile(s.node, curves)
	if err != nil {
		return s, fmt.Errorf("the smile of %s: %w", s.node, err)
	}
	deviation, err := Rate{Smile: s.smile}.deviation()
	if err != nil {
		return s, fmt.Errorf("the smile of %s: %w", s.node, err)
	}
	low, high := reach(-expiry.Low, deviation), reach(expiry.High, deviation)
	for _, offset := range []float64{-low, -low / 2, -low / 4, 0, high / 4, high / 2, high} {
		if vol, err := s.smile.NormalVol(s.smile.Forward + offset); err == nil {
			s.quotes = append(s.quotes, smile.Quote{Offset: offset, Vol: vol})
		}
	}
	return s, nil
}

// params are the smile's own, or a usual beta if it is a blend that has none.
func (s *sample) params() sabr.Params {
	const usualBeta = 0.25
	if p, ok := s.smile.Params(); ok {
		return p
	}
	return sabr.Params{Beta: usualBeta}
}

// wing is one dial that lifts a smile's high wing as it rises from low to high.
type wing struct {
	name      string
	low, high float64
	fitter    *smile.Fitter
}

const (
	// The mixture's dial is the logarithm of the ratio of its components' vols of vol.
	leastNuRatio, mostNuRatio = 0.3, 4.0
	// That ratio lifts the far wing most, and the quoted one least, when the normal component is light. So the
	// other's weight goes to heavyWeight as the ratio goes to 2.
	heavyWeight = 0.7
)

func newWing(name string, own cube.Smile) (*wing, error) {
	model, domain := own.Model().Name(), own.Model().Domain()
	if name == WingUsual {
		switch {
		case domain.MaxGamma > 0:
			name = WingGamma
		case domain.UsesP:
			name = WingMixture
		default:
			name = WingBeta
		}
	}
	switch {
	case name == WingGamma:
		model = "zabr"
	case name == WingMixture:
		model = "mixture_full"
	case domain.MaxBeta == 0:
		model = sabr.Default
	}
	settings := smile.DefaultSettings()
	settings.Model = model
	settings.Loss = smile.LossSquared
	settings.Weights = smile.WeightsEqual
	if domain.UsesShift {
		settings.Shift = own.Shift()
	}
	fitter, err := smile.NewFitter(settings)
	if err != nil {
		return nil, err
	}
	w := &wing{name: name, fitter: fitter, high: fitter.Model().Domain().MaxBeta}
	switch name {
	case WingGamma:
		w.high = fitter.Model().Domain().MaxGamma
	case WingMixture:
		w.low, w.high = math.Log(leastNuRatio), math.Log(mostNuRatio)
	}
	return w, nil
}

// neutral is the dial's value that leaves a smile about as it is.
func (w *wing) neutral(s sample) float64 {
	switch w.name {
	case WingGamma:
		return 1
	case WingMixture:
		return 0
	}
	return s.params().Beta
}

func (w *wing) refit(s *sample, dial float64) (*smile.Result, error) {
	own := s.params()
	problem := smile.Problem{Node: s.node, Forward: s.smile.Forward, Years: s.smile.Years, Quotes: s.quotes}
	if s.smile.Model().Domain().UsesShift == w.fitter.Model().Domain().UsesShift {
		problem.Beta = &own.Beta
	}
	switch w.name {
	case WingGamma:
		problem.Gamma = &dial
	case WingMixture:
		problem.NuRatio = new(math.Exp(dial))
		weight := heavyWeight
		if own.P > 0 {
			weight = own.P + max(heavyWeight-own.P, 0)*min(max(dial, 0)/math.Ln2, 1)
		}
		problem.P = &weight
	default:
		problem.Beta = &dial
	}
	fit := new(smile.Result)
	return fit, w.fitter.Fit(&problem, fit)
}
