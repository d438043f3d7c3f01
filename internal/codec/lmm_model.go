package codec

import (
	"fmt"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// LMM describes a model, sharing its slices. The caller adds the market, the time and all that
// concerns the fit.
func LMM(m *lmm.Model) *events.LMM {
	block := func(b correlation.Block) events.CorrelationBlock {
		return events.CorrelationBlock{Form: b.Form, Params: b.Params}
	}
	event := &events.LMM{
		Kind: events.KindLMM, Model: m.Name, Dynamics: m.Dynamics, Approximation: m.Approximation,
		Beta: m.Betas[0], Shift: m.Shift, G: events.Hump(m.G), H: events.Hump(m.H),
		GPolynomial: (*events.Polynomial)(m.Polynomial),
		Grid: events.LMMGrid{
			Period: period.Period{Months: m.Months}.String(), Times: m.Times, DiscountFactors: m.Discounts,
			Forwards: m.Forwards, Accruals: m.Accruals, FixedEvery: m.FixedEvery, FixedAccruals: m.FixedAccruals,
		},
		Corrections: events.LMMCorrections{K: m.K, Xi: m.Xi, F: m.F, E: m.E},
		Skews:       m.Skews,
		Correlation: events.LMMCorrelation{
			Rate: block(m.Correlation.Rate), Vol: block(m.Correlation.Vol), Cross: block(m.Correlation.Cross),
			Rank: m.Correlation.Rank,
		},
	}
	if m.Correlation.OneVol {
		event.Correlation.Vol = events.CorrelationBlock{Form: oneFactor}
	}
	if slices.Min(m.Betas) != slices.Max(m.Betas) {
		event.Beta, event.Betas = 0, m.Betas
		for _, beta := range m.Betas {
			event.Beta += beta / float64(len(m.Betas))
		}
	}
	return event
}

// oneFactor is the vol block's form when one driver moves every vol.
const oneFactor = "one_factor"

// LMMModel rebuilds the model from its event alone. It shares the event's slices.
func LMMModel(event *events.LMM) (*lmm.Model, error) {
	grid, corrections := event.Grid, event.Corrections
	step, err := period.Parse(grid.Period)
	if err != nil {
		return nil, fmt.Errorf("grid: %w", err)
	}
	block := func(b events.CorrelationBlock) correlation.Block {
		return correlation.Block{Form: b.Form, Params: b.Params}
	}
	m := &lmm.Model{
		Name: event.Model, Dynamics: event.Dynamics, Approximation: event.Approximation,
		Grid: lmm.Grid{
			Months: step.Months, Times: grid.Times, Discounts: grid.DiscountFactors, Forwards: grid.Forwards,
			Accruals: grid.Accruals, FixedEvery: grid.FixedEvery, FixedAccruals: grid.FixedAccruals,
		},
		Shift: event.Shift, Betas: event.Betas, G: lmm.Hump(event.G), H: lmm.Hump(event.H),
		Polynomial: (*lmm.Polynomial)(event.GPolynomial),
		K:          corrections.K, Xi: corrections.Xi, F: corrections.F, E: corrections.E, Skews: event.Skews,
		Correlation: correlation.Structure{
			Rate: block(event.Correlation.Rate), Cross: block(event.Correlation.Cross),
			OneVol: event.Model == lmm.MercurioMorini, Rank: event.Correlation.Rank,
		},
	}
	if len(m.Betas) == 0 {
		m.Betas = slices.Repeat([]float64{event.Beta}, m.Len())
	}
	if !m.Correlation.OneVol {
		m.Correlation.Vol = block(event.Correlation.Vol)
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m, nil
}

// LMMSmile gives one of the event's swaptions the parameters that event.Formula takes.
func LMMSmile(event *events.LMM, s *events.LMMSwaption) sabr.Params {
	p := sabr.Params{Alpha: s.Alpha, Beta: event.Beta, Rho: s.Rho, Nu: s.Nu, Shift: event.Shift}
	if s.Beta != nil {
		p.Beta = *s.Beta
	}
	return p
}
