// Package bermudan values Bermudan swaptions on a SABR-LMM, by the regression of Longstaff and Schwartz (2001),
// with the upper bound of Andersen and Broadie (2004) and the adjoint Greeks of Giles and Glasserman (2006).
//
// Package valuation does the same for a whole book, and joins the Greeks to the surface's. Values are today's,
// per unit notional.
package bermudan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// Swaption can be exercised at its node's expiry, which may be a date, and then at the start of each later
// fixed period, into what is left of the swap.
type Swaption struct {
	Node     period.Node
	Strike   float64
	Receiver bool
	// Europeans, if given, are the market's for each of Exercises. They are control variates, so they take
	// out most of the noise and most of the model's error, and the value is never below the dearest.
	Europeans []European
}

// European is the option of the Bermudan's side and strike on one exercise date alone.
type European struct{ Forward, Annuity, Value float64 }

// The paths of a Config.
const (
	DefaultPaths = 1 << 15
	MinPaths     = 1 << 10
	MaxPaths     = 1 << 20
)

// Config says how to simulate. The zero value is ready.
type Config struct {
	// Paths give the value, and 0 means DefaultPaths. The exercise rule and the upper bound have their own.
	Paths int
	Seed  uint64
	// Workers is the most cores to use, or 0 for all. It does not change the result.
	Workers int
	Greeks  bool
	// Progress, if set, is told the share of the work that is done. Its calls never overlap.
	Progress func(share float64)
}

// Validate names the first field that cannot be used.
func (c Config) Validate() error {
	switch {
	case c.Paths != 0 && (c.Paths < MinPaths || c.Paths > MaxPaths):
		return fmt.Errorf("paths: %d is not from %d to %d", c.Paths, MinPaths, MaxPaths)
	case c.Workers < 0:
		return fmt.Errorf("workers: %d is negative", c.Workers)
	}
	return nil
}

// Result is a Bermudan's value. It moves with the market as Weights of the Europeans do, plus a remainder that
// Change and Vegas give. Without Europeans the remainder is the whole.
type Result struct {
	// Value follows a rule for exercise that is nearly the best, so it is a lower bound but for noise.
	Value, StdErr float64
	// Upper is the most that any rule could give. Its distance from Value has a standard error of GapErr.
	Upper, GapErr float64
	// Weights follow Swaption.Europeans.
	Weights []float64
	// Vegas are the remainder's derivatives by the normal vol of each node given to New, through a
	// recalibration of the model. They need Config.Greeks.
	Vegas []float64

	plan     *plan
	gradient *gradient
	// undone is by the forwards of the model's own grid, as refit.vegas gives it.
	undone []float64
	grid   lmm.Grid
}

// Pricer values Bermudans on one model. It is safe for concurrent use.
type Pricer struct {
	model *lmm.Model
	joint *correlation.Matrix
	refit func() (*refit, error)
}

// Quoted is a node that a model was calibrated to, with the number of its strikes that were fitted.
type Quoted struct {
	Node    period.Node
	Strikes int
}

// New prepares a model, which must not change afterwards. Only the Greeks need the nodes.
func New(model *lmm.Model, nodes ...Quoted) (*Pricer, error) {
	joint, err := model.Joint()
	if err != nil {
		return nil, err
	}
	p := &Pricer{model: model, joint: joint}
	nodes = slices.Clone(nodes)
	p.refit = sync.OnceValues(func() (*refit, error) { return newRefit(model, joint, nodes) })
	return p, nil
}

// Exercises lists the European swaptions that a Bermudan chooses among, starting with its own node.
func Exercises(curves *curve.Set, first period.Node) []period.Node {
	nodes := []period.Node{first}
	paid, _ := curves.FixedLeg(first)
	if len(paid) < 2 {
		return nodes
	}
	every := max(int(math.Round(12*paid[len(paid)-2].YearsTo(paid[len(paid)-1]))), 1)
	exercise := curves.Swap(first).Exercise
	for left := (len(paid) - 1) * every; left > 0; left -= every {
		gone := first.Tenor.Months - left
		expiry := period.Period{Months: first.Expiry.Months + gone}
		if first.Expiry.Months == 0 || first.Tenor.Months == 0 {
			expiry = period.Period{Date: exercise.Add(first.Tenor).Add(period.Period{Months: -left})}
		}
		nodes = append(nodes, period.Node{Expiry: expiry, Tenor: period.Period{Months: left}})
	}
	return nodes
}

// Price values a Bermudan. Its forwards come from the curves, on its own dates. Each takes the parameters
// of the model's nearest forward, and keeps that one's normal vol if the curves have moved since the fit.
func (p *Pricer) Price(ctx context.Context, curves *curve.Set, s Swaption, config Config) (*Result, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.Paths = cmp.Or(config.Paths, DefaultPaths)
	config.Workers = cmp.Or(config.Workers, runtime.GOMAXPROCS(0))
	plan, err := p.newPlan(curves, s)
	if err != nil {
		return nil, err
	}
	run := newRun(plan, config)
	if err := run.learn(ctx); err != nil {
		return nil, err
	}
	if err := run.follow(ctx); err != nil {
		return nil, err
	}
	result, err := run.estimate(s.Europeans)
	if err != nil {
		return nil, err
	}
	gap, gapErr, err := run.gap(ctx)
	if err != nil {
		return nil, err
	}
	result.Upper = result.Value + gap
	result.GapErr = gapErr
	if math.IsNaN(result.Upper + result.StdErr) {
		return nil, errors.New("the simulation gave no finite value")
	}
	if result.raiseToDearest(s.Europeans) || !config.Greeks {
		return result, nil
	}
	if result.gradient, err = run.differentiate(ctx); err != nil {
		return nil, err
	}
	refit, err := p.refit()
	if err != nil {
		return nil, err
	}
	if result.Vegas, result.undone = refit.vegas(plan, result.gradient); result.undone != nil {
		result.grid, err = p.model.On(curves)
	}
	return result, err
}

// raiseToDearest puts a European in the place of a value that falls short of it, since to hold on for that
// date is a rule too. With one date it is the only rule.
func (r *Result) raiseToDearest(europeans []European) (raised bool) {
	for e, european := range europeans {
		if european.Value >= r.Value || len(europeans) == 1 {
			clear(r.Weights)
			r.Weights[e] = 1
			r.Value = european.Value
			r.Upper = max(r.Upper, r.Value)
			raised = true
		}
	}
	if len(europeans) == 1 {
		*r = Result{Value: r.Value, Upper: r.Value, Weights: r.Weights}
	}
	return raised
}

// Change is how far the remainder moves, to first order, between two sets of curves of the valuation date.
// The model is refitted so that the nodes keep their normal vols, or without nodes so that each forward does.
// It is zero without Config.Greeks.
func (r *Result) Change(from, to *curve.Set) float64 {
	if r.gradient == nil {
		return 0
	}
	p := r.plan
	before, after := p.read(from), p.read(to)
	change := r.gradient.change(p, before, after)
	if r.undone == nil {
		return change + r.gradient.keepNormalVols(p, before, after)
	}
	// The grid was laid out once already, and nothing else can fail.
	old, _ := r.grid.On(from)
	moved, _ := r.grid.On(to)
	frozen := swaprate.Model{Model: *p.model}
	for j, undone := range r.undone {
		typical := func(forward float64) float64 { return frozen.TypicalC(forward, p.model.Betas[j], p.model.Times[j]) }
		if gain := math.Log(typical(moved.Forwards[j]) / typical(old.Forwards[j])); undone != 0 && !math.IsNaN(gain) {
			change -= undone * gain
		}
	}
	return change
}
