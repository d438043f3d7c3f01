package calibrate

import (
	"context"
	"slices"
	"strings"

	"github.com/volstream/volstream/model/period"
)

// Corrector refits a model net of the formula's bias, holding its vol of vol.
//
// At long expiries the formula credits vol of vol with far more than a simulation finds. A fit that
// was free to would raise it to make up for the bias, which enlarges the bias, and so on without end.
// The bias hardly depends on the other parameters, so with it held the correction settles at once.
type Corrector struct{ calibrator *Calibrator }

var volOfVolBlocks = []string{"h", "xi", "e"}

// Fit corrects fitted, which plain has just made of the same problem. It changes none of them.
func (c *Corrector) Fit(ctx context.Context, plain *Calibrator, fitted *Result, in *Problem, bias map[period.Node][]Bias) (*Result, error) {
	if c.calibrator == nil {
		var err error
		if c.calibrator, err = New(plain.plan.Settings); err != nil {
			return nil, err
		}
		c.calibrator.Restore(plain.State())
	}
	layout := c.calibrator.objective.layout
	for _, name := range volOfVolBlocks {
		block := layout.block(name)
		for i := block.from; i < block.to; i++ {
			p, held := &layout.params[i], plain.state.Params[i]
			p.lower, p.upper, p.mean = held, held, held
		}
	}
	biased := *in
	biased.Swaptions = slices.Clone(in.Swaptions)
	for i, s := range in.Swaptions {
		biased.Swaptions[i].Quotes = WithBias(s.Quotes, bias[s.Node])
	}
	r, err := c.calibrator.Fit(ctx, &biased)
	if err != nil {
		return nil, err
	}

	r.Iterations, r.Warm, r.Converged = r.Iterations+fitted.Iterations, r.Warm && fitted.Warm, r.Converged && fitted.Converged
	r.Determined.H = fitted.Determined.H
	for _, name := range fitted.AtBound {
		if block, _, _ := strings.Cut(name, "."); slices.Contains(volOfVolBlocks, block) && !slices.Contains(r.AtBound, name) {
			r.AtBound = append(r.AtBound, name)
		}
	}
	return r, nil
}
