package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

// stubPaths is how many times the paths a stub gets. Its own are short, and its wings are far out.
const stubPaths = 4

// Repriced sets one quote beside the model's normal vols.
type Repriced struct {
	Node period.Node
	// Short is the second tenor of a spread option.
	Short  period.Period
	Offset float64
	// Bias is what the fit added to Formula.
	Market, Formula, Bias float64
	// Simulated is zero where too few paths ended in the money.
	Simulated, StdErr float64
}

// Repricing is what a simulation makes of the quotes that a model was calibrated to. It shows how
// well the model itself fits, where a Result shows how well its formula does.
type Repricing struct {
	// Quotes are the swaptions', and the figures below are theirs.
	Quotes, Caplets, Spreads []Repriced
	// RMS, ATMRMS and MaxError are of simulated less market, and BiasRMS of simulated less formula.
	RMS, ATMRMS, MaxError, BiasRMS float64
	// StdErr is the median of the quotes'.
	StdErr float64
	// Unsound lists the swaptions whose standard errors cannot be trusted: see simulate.Result.
	Unsound []period.Node
}

// Reprice simulates the model and its stubs at every quote that they were fitted to.
func (r *Result) Reprice(ctx context.Context, config simulate.Config) (*Repricing, error) {
	out, onGrid := new(Repricing), slices.Clone(r.Swaptions)
	brief := config
	brief.Paths = min(stubPaths*config.Paths, simulate.MaxPaths)
	if config.Progress != nil {
		brief.Progress = func(int, int) { config.Progress(0, config.Paths) }
	}
	for _, stub := range r.Stubs {
		belongs := func(f Fitted) bool { return f.Node.Expiry == stub.Expiry }
		own := slices.DeleteFunc(slices.Clone(onGrid), func(f Fitted) bool { return !belongs(f) })
		onGrid = slices.DeleteFunc(onGrid, belongs)
		quotes, err := out.simulate(ctx, stub.Model, own, brief)
		if err != nil {
			return nil, err
		}
		out.Quotes = append(out.Quotes, slices.Concat(quotes...)...)
	}
	quotes, err := out.simulate(ctx, r.Model, slices.Concat(onGrid, r.Caplets, r.Spreads), config)
	if err != nil {
		return nil, err
	}
	caplets, spreads := len(onGrid), len(onGrid)+len(r.Caplets)
	out.Quotes = append(out.Quotes, slices.Concat(quotes[:caplets]...)...)
	out.Caplets = slices.Concat(quotes[caplets:spreads]...)
	out.Spreads = slices.Concat(quotes[spreads:]...)
	slices.SortStableFunc(out.Quotes, func(a, b Repriced) int { return a.Node.Expiry.Months - b.Node.Expiry.Months })
	if err := out.summarise(); err != nil {
		return nil, err
	}
	return out, nil
}

// simulate returns the quotes of each option, and notes those that are unsound.
func (r *Repricing) simulate(ctx context.Context, m *lmm.Model, fitted []Fitted, config simulate.Config) ([][]Repriced, error) {
	options := make([]simulate.Swaption, len(fitted))
	for i, f := range fitted {
		options[i] = simulate.Swaption{Node: f.Node, Short: f.Short, Convexity: f.convexity}
		for _, q := range f.Quotes {
			options[i].Offsets = append(options[i].Offsets, q.Offset)
		}
	}
	results, err := simulate.Price(ctx, m, options, config)
	if err != nil {
		return nil, fmt.Errorf("simulate the model: %w", err)
	}
	quotes := make([][]Repriced, len(fitted))
	for i, f := range fitted {
		if !results[i].Sound {
			r.Unsound = append(r.Unsound, f.Node)
		}
		for k, vol := range results[i].Vols {
			quotes[i] = append(quotes[i], Repriced{
				Node: f.Node, Short: f.Short, Offset: f.Quotes[k].Offset, Market: f.Quotes[k].Vol,
				Formula: f.Vols[k], Bias: f.Biases[k], Simulated: vol.Value, StdErr: vol.StdErr,
			})
		}
	}
	return quotes, nil
}

// Priced returns the quotes that have a simulated vol.
func (r *Repricing) Priced() []Repriced {
	return slices.DeleteFunc(slices.Clone(r.Quotes), func(q Repriced) bool { return q.Simulated == 0 })
}

func (r *Repricing) summarise() error {
	priced := r.Priced()
	if len(r.Quotes) == 0 { // a market of caps alone
		return nil
	}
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

// byKey gives the quotes of each series.
func (r *Repricing) byKey() map[[4]int][]Repriced {
	quotes := map[[4]int][]Repriced{}
	add := func(list []Repriced, caplet bool) {
		for _, q := range list {
			key := (&series{Swaption: Swaption{Node: q.Node}, caplet: caplet, short: q.Short}).key()
			quotes[key] = append(quotes[key], q)
		}
	}
	add(r.Quotes, false)
	add(r.Caplets, true)
	add(r.Spreads, false)
	return quotes
}
