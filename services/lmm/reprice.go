package lmm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// maxBiasError is the standard error beyond which a measured bias would add more noise to the fit
// than it removes error. The bias of the neighbouring strikes then stands in.
const maxBiasError = 3 * bp

// Repriced sets one quote beside the model's normal vols.
type Repriced struct {
	Node period.Node
	// Quote has the market's vol, and the bias that the fit allowed for.
	calibrate.Quote
	Formula float64
	// Simulated is zero where too few paths ended in the money.
	Simulated, StdErr float64
}

// Repricing is what a simulation makes of the quotes that a model was calibrated to.
type Repricing struct {
	Quotes  []Repriced
	Summary events.LMMSimulation
	// Unsound lists the swaptions whose standard errors cannot be trusted: see lmmsim.Result.
	Unsound []period.Node
}

// Reprice simulates a published model. All that it knows of the model comes from the event; fitted
// only supplies the market's quotes, for each of the event's swaptions.
func Reprice(ctx context.Context, event *events.LMM, fitted []calibrate.Fitted, config simulate.Config) (*Repricing, error) {
	model, err := codec.LMMModel(event)
	if err != nil {
		return nil, fmt.Errorf("read the model: %w", err)
	}
	quotes, err := withFormula(event, fitted)
	if err != nil {
		return nil, err
	}
	swaptions := make([]simulate.Swaption, len(fitted))
	for i, f := range fitted {
		swaptions[i].Span, _ = lmm.SpanOf(f.Node, model.Months) // only nodes on the grid are fitted
		for _, q := range f.Quotes {
			swaptions[i].Offsets = append(swaptions[i].Offsets, q.Offset)
		}
	}
	results, err := simulate.Price(ctx, model, swaptions, config)
	if err != nil {
		return nil, fmt.Errorf("simulate the model: %w", err)
	}
	r, next := &Repricing{Quotes: quotes, Summary: events.LMMSimulation{Time: event.Time, Paths: config.Paths}}, 0
	for i, result := range results {
		if !result.Sound {
			r.Unsound = append(r.Unsound, fitted[i].Node)
		}
		for _, vol := range result.Vols {
			quotes[next].Simulated, quotes[next].StdErr = vol.Value, vol.StdErr
			next++
		}
	}
	if err := r.summarise(); err != nil {
		return nil, err
	}
	return r, nil
}

func withFormula(event *events.LMM, fitted []calibrate.Fitted) (quotes []Repriced, err error) {
	formula, err := sabr.Lookup(event.Formula)
	if err != nil {
		return nil, err
	}
	for i, f := range fitted {
		s := &event.Swaptions[i]
		for _, q := range f.Quotes {
			vol, err := formula.NormalVol(codec.LMMSmile(event, s), s.Forward, s.Forward+q.Offset, s.Years)
			if err != nil {
				return nil, fmt.Errorf("%s at %+.0f bp: %w", f.Node, q.Offset/bp, err)
			}
			quotes = append(quotes, Repriced{Node: f.Node, Quote: q, Formula: vol})
		}
	}
	return quotes, nil
}

// Priced returns the quotes that have a simulated vol.
func (r *Repricing) Priced() []Repriced {
	return slices.DeleteFunc(slices.Clone(r.Quotes), func(q Repriced) bool { return q.Simulated == 0 })
}

func (r *Repricing) summarise() error {
	priced, s := r.Priced(), &r.Summary
	if len(priced) == 0 {
		return errors.New("the simulation is too noisy to price any quote: use more paths, or the spot measure")
	}
	atTheMoney := 0.0
	for _, q := range priced {
		miss, bias := q.Simulated-q.Vol, q.Simulated-q.Formula
		s.RMS, s.BiasRMS, s.MaxError = s.RMS+miss*miss, s.BiasRMS+bias*bias, max(s.MaxError, math.Abs(miss))
		if q.AtTheMoney() {
			s.ATMRMS, atTheMoney = s.ATMRMS+miss*miss, atTheMoney+1
		}
	}
	count := float64(len(priced))
	s.RMS, s.BiasRMS, s.ATMRMS = math.Sqrt(s.RMS/count), math.Sqrt(s.BiasRMS/count), math.Sqrt(s.ATMRMS/max(atTheMoney, 1))
	slices.SortFunc(priced, func(a, b Repriced) int { return cmp.Compare(a.StdErr, b.StdErr) })
	s.StdErr = priced[len(priced)/2].StdErr
	return nil
}

// Bias is the simulated vol less the formula's, as SetBias takes it.
func (r *Repricing) Bias() map[period.Node][]calibrate.Bias {
	bias := map[period.Node][]calibrate.Bias{}
	for _, q := range r.Priced() {
		if q.StdErr <= maxBiasError {
			bias[q.Node] = append(bias[q.Node], calibrate.Bias{Offset: q.Offset, Vol: q.Simulated - q.Formula})
		}
	}
	return bias
}
