package codec

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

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
		Grid:        lmmGrid(&m.Grid),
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

func lmmGrid(g *lmm.Grid) events.LMMGrid {
	return events.LMMGrid{
		Period: period.Period{Months: g.Months}.String(), Times: g.Times, DiscountFactors: g.Discounts,
		Forwards: g.Forwards, Accruals: g.Accruals, FixedEvery: g.FixedEvery, FixedAccruals: g.FixedAccruals,
	}
}

func gridOf(g events.LMMGrid) (lmm.Grid, error) {
	step, err := period.Parse(g.Period)
	if err != nil {
		return lmm.Grid{}, fmt.Errorf("grid: %w", err)
	}
	return lmm.Grid{
		Months: step.Months, Times: g.Times, Discounts: g.DiscountFactors, Forwards: g.Forwards,
		Accruals: g.Accruals, FixedEvery: g.FixedEvery, FixedAccruals: g.FixedAccruals,
	}, nil
}

// LMMStub describes the model of a calibrate.Stub, whose g is 1 and whose h is flat.
func LMMStub(m *lmm.Model) events.LMMStub {
	s := m.Correlation
	return events.LMMStub{
		Expiry: period.Period{Months: m.Stub}.String(), Beta: m.Betas[0], Grid: lmmGrid(&m.Grid),
		K: m.K, Xi: floats.ScaleTo(make([]float64, m.Len()), m.H.D, m.Xi), Skews: m.Skews,
		Rate: events.CorrelationForm(s.Rate), Vol: events.CorrelationForm(s.Vol), Cross: events.CorrelationForm(s.Cross),
	}
}

// LMMStubModel rebuilds the model of one of the event's stubs. It shares the stub's slices.
func LMMStubModel(event *events.LMM, stub *events.LMMStub) (*lmm.Model, error) {
	grid, err := gridOf(stub.Grid)
	if err != nil {
		return nil, err
	}
	expiry, err := period.Parse(stub.Expiry)
	if err != nil {
		return nil, fmt.Errorf("stub: %w", err)
	}
	grid.Stub = expiry.Months
	each := func(value float64) []float64 { return slices.Repeat([]float64{value}, grid.Len()) }
	m := &lmm.Model{
		Name: lmm.HaganLesniewski, Dynamics: event.Dynamics, Approximation: lmm.Projection, Grid: grid,
		Shift: event.Shift, Betas: each(stub.Beta), G: lmm.Flat(1), H: lmm.Flat(1),
		K: stub.K, Xi: stub.Xi, F: each(1), E: each(1), Skews: stub.Skews,
		Correlation: correlation.Structure{
			Rate: correlation.Block(stub.Rate), Vol: correlation.Block(stub.Vol), Cross: correlation.Block(stub.Cross),
		},
	}
	if err := m.Validate(); err != nil {
		return nil, fmt.Errorf("the %s stub: %w", expiry, err)
	}
	return m, nil
}

// oneFactor is the vol block's form when one driver moves every vol.
const oneFactor = "one_factor"

// LMMModel rebuilds the model from its event alone. It shares the event's slices.
func LMMModel(event *events.LMM) (*lmm.Model, error) {
	corrections := event.Corrections
	grid, err := gridOf(event.Grid)
	if err != nil {
		return nil, err
	}
	block := func(b events.CorrelationBlock) correlation.Block {
		return correlation.Block{Form: b.Form, Params: b.Params}
	}
	m := &lmm.Model{
		Name: event.Model, Dynamics: event.Dynamics, Approximation: event.Approximation,
		Grid:  grid,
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
