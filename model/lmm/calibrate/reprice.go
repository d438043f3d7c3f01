package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

// maxBiasError is the standard error beyond which a measured bias would add more noise to the fit
// than it removes error. The bias of the neighbouring strikes then stands in.
const maxBiasError = 3 * bp

// Repriced sets one quote beside the model's normal vols.
type Repriced struct {
	Node   period.Node
	Offset float64
	// Bias is what the fit added to Formula.
	Market, Formula, Bias float64
	// Simulated is zero where too few paths ended in the money.
	Simulated, StdErr float64
}

// Repricing is what a simulation makes of the quotes that a model was calibrated to. It shows how
// well the model itself fits, where a Result shows how well its formula does.
type Repricing struct {
	Quotes []Repriced
	// RMS, ATMRMS and MaxError are of simulated less market, and BiasRMS of simulated less formula.
	RMS, ATMRMS, MaxError, BiasRMS float64
	// StdErr is the median of the quotes'.
	StdErr float64
	// Unsound lists the swaptions whose standard errors cannot be trusted: see simulate.Result.
	Unsound []period.Node
}

// Reprice simulates the model at every quote that it was fitted to.
func (r *Result) Reprice(ctx context.Context, config simulate.Config) (*Repricing, error) {
	swaptions := make([]simulate.Swaption, len(r.Swaptions))
	for i, f := range r.Swaptions {
		swaptions[i].Node = f.Node
		for _, q := range f.Quotes {
			swaptions[i].Offsets = append(swaptions[i].Offsets, q.Offset)
		}
	}
	results, err := simulate.Price(ctx, r.Model, swaptions, config)
	if err != nil {
		return nil, fmt.Errorf("simulate the model: %w", err)
	}
	out := new(Repricing)
	for i, f := range r.Swaptions {
		if !results[i].Sound {
			out.Unsound = append(out.Unsound, f.Node)
		}
		for k, vol := range results[i].Vols {
			out.Quotes = append(out.Quotes, Repriced{
				Node: f.Node, Offset: f.Quotes[k].Offset, Market: f.Quotes[k].Vol, Formula: f.Vols[k], Bias: f.Biases[k],
				Simulated: vol.Value, StdErr: vol.StdErr,
			})
		}
	}
	if err := out.summarise(); err != nil {
		return nil, err
	}
	return out, nil
}

// Priced returns the quotes that have a simulated vol.
func (r *Repricing) Priced() []Repriced {
	return slices.DeleteFunc(slices.Clone(r.Quotes), func(q Repriced) bool { return q.Simulated == 0 })
}

func (r *Repricing) summarise() error {
	priced := r.Priced()
	if len(priced) == 0 {
		return errors.New("the simulation is too noisy to price any quote: use more paths, or the spot measure")
	}
	var squares, biasSquares, atmSquares, atmQuotes float64
	for _, q := range priced {
		miss, bias := q.Simulated-q.Market, q.Simulated-q.Formula
		squares += miss * miss
		biasSquares += bias * bias
		r.MaxError = max(r.MaxError, math.Abs(miss))
		if atTheMoney(q.Offset) {
			atmSquares += miss * miss
			atmQuotes++
		}
	}
	r.RMS = math.Sqrt(squares / float64(len(priced)))
	r.BiasRMS = math.Sqrt(biasSquares / float64(len(priced)))
	r.ATMRMS = math.Sqrt(atmSquares / max(atmQuotes, 1))
	slices.SortFunc(priced, func(a, b Repriced) int { return cmp.Compare(a.StdErr, b.StdErr) })
	r.StdErr = priced[len(priced)/2].StdErr
	return nil
}

// Bias is the simulated vol less the formula's, as Problem.Bias takes it.
func (r *Repricing) Bias() map[period.Node][]Bias {
	bias := map[period.Node][]Bias{}
	for _, q := range r.Priced() {
		if q.StdErr <= maxBiasError {
			bias[q.Node] = append(bias[q.Node], Bias{Offset: q.Offset, Vol: q.Simulated - q.Formula})
		}
	}
	return bias
}
