package valuation

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

func (d *desk) spreadOption(trade *Trade, t *tally) error {
	var rates [2]*rate
	for i, tenor := range []period.Period{trade.Index, trade.Short} {
		place, err := d.place(trade.Expiry, tenor)
		if err != nil {
			return err
		}
		if rates[i], err = d.swapRate(rateKey{place: place, paid: d.Curves.Swap(place).Start}); err != nil {
			return err
		}
	}
	spread, err := cms.NewSpread(rates[0].Rate, rates[1].Rate)
	if err != nil {
		return err
	}
	t.Forward = spread.Forward
	t.Strike = trade.strikeGiven(t.Forward)
	if t.Correlation, t.Source, err = d.correlation(trade, spread.Years, t.Strike-t.Forward); err != nil {
		return err
	}
	return t.add(1, func(rates [2]cms.Rate) (float64, error) {
		moved, err := cms.NewSpread(rates[0], rates[1])
		if err != nil {
			return 0, err
		}
		timeValue := moved.TimeValue(t.Strike, t.Correlation)
		if trade.Side == Payer {
			return moved.Option(t.Strike).Call(timeValue), nil
		}
		return moved.Option(t.Strike).Put(timeValue), nil
	}, rates[:]...)
}

// correlation is the trade's own, or else that of the pair's quotes, or else the model's.
func (d *desk) correlation(trade *Trade, years, offset float64) (float64, Source, error) {
	if trade.Correlation != nil {
		return *trade.Correlation, FromTrade, nil
	}
	byExpiry := map[float64]map[float64]float64{}
	for _, c := range d.Correlations {
		switch {
		case c.Long == trade.Short && c.Short == trade.Index:
			c.Offset = -c.Offset
		case c.Long != trade.Index || c.Short != trade.Short:
			continue
		}
		if byExpiry[c.Years] == nil {
			byExpiry[c.Years] = map[float64]float64{}
		}
		byExpiry[c.Years][c.Offset] = c.Value
	}
	if len(byExpiry) > 0 {
		atOffset := map[float64]float64{}
		for expiry, byOffset := range byExpiry {
			atOffset[expiry] = interpolate(byOffset, offset)
		}
		return interpolate(atOffset, years), FromSpreads, nil
	}
	if d.Model == nil {
		return 0, "", errors.New("the market has neither quotes on this spread nor a SABR-LMM: give the trade a correlation")
	}
	correlation, err := d.modelCorrelation(years, trade.Index, trade.Short)
	return correlation, FromModel, err
}

// interpolate is linear between the points, and flat beyond them.
func interpolate(points map[float64]float64, x float64) float64 {
	xs := slices.Sorted(maps.Keys(points))
	i, _ := slices.BinarySearch(xs, x)
	if i == 0 || i == len(xs) {
		return points[xs[min(i, len(xs)-1)]]
	}
	return points[xs[i-1]] + (points[xs[i]]-points[xs[i-1]])*(x-xs[i-1])/(xs[i]-xs[i-1])
}

// modelCorrelation is that of the two rates' Brownian motions up to the nearest reset, with weights and vols
// frozen. The rates' own correlation is lower, through their stochastic vols, and would overprice in a copula.
func (s *shared) modelCorrelation(years float64, long, short period.Period) (float64, error) {
	m := s.Model
	joint, err := s.joint()
	if err != nil {
		return 0, err
	}
	periods := func(years float64) int { return max(int(math.Round(12*years/float64(m.Months))), 1) }
	first := periods(years)
	var weights [2][]float64
	for k, tenor := range []period.Period{long, short} {
		span := lmm.Span{First: first, End: first + periods(tenor.Years())}
		if span.End > m.Len() {
			return 0, fmt.Errorf("the %s swap ends beyond the SABR-LMM's %.0f years: give the trade a correlation",
				tenor, m.Times[m.Len()])
		}
		weights[k] = make([]float64, span.End-first)
		swaprate.Sensitivities(weights[k], &m.Grid, span)
	}
	frozen := swaprate.Model{Model: *m}
	covariance := func(x, y []float64) (sum float64) {
		vols := make([]float64, max(len(x), len(y)))
		for n := range first {
			for i := range vols {
				backbone := frozen.TypicalC(m.Forwards[first+i], m.Betas[first+i], years)
				vols[i] = backbone * m.Vol(first+i, (m.Times[n]+m.Times[n+1])/2)
			}
			for i := range x {
				for j := range y {
					sum += x[i] * vols[i] * y[j] * vols[j] * joint.Rate(first+i, first+j)
				}
			}
		}
		return sum
	}
	scale := math.Sqrt(covariance(weights[0], weights[0]) * covariance(weights[1], weights[1]))
	return min(covariance(weights[0], weights[1])/cmp.Or(scale, 1), 1), nil
}
