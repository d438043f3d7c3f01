package calibrate

import (
	"context"
	"slices"
	"strings"
)

// Bias is how far the formula is from the truth at one offset: the simulated vol less the formula's.
type Bias struct{ Offset, Vol float64 }

func lineOf(points []Bias) (line polyline) {
	for _, p := range points {
		line = line.with(p.Offset, p.Vol)
	}
	return line
}

var volOfVolBlocks = []string{"h", "xi", "e"}

// correct refits net of the formula's bias, holding the vol of vol of the plain fit just made.
//
// At long expiries the formula credits vol of vol with far more than a simulation finds. A fit that
// was free to would raise it to make up for the bias, which enlarges the bias, and so on without end.
// The bias hardly depends on the other parameters, so with it held the correction settles at once.
func (c *Calibrator) correct(ctx context.Context, in *Problem, fitted *Result) (*Result, error) {
	if c.corrector == nil {
		c.corrector = newCalibrator(c.plan)
		c.corrector.Restore(c.state)
	}
	layout := c.corrector.objective.layout
	for _, name := range volOfVolBlocks {
		block := layout.block(name)
		for i := block.from; i < block.to; i++ {
			p, held := &layout.params[i], c.state.Params[i]
			p.lower, p.upper, p.mean = held, held, held
		}
	}
	r, err := c.corrector.fit(ctx, in, in.Bias)
	if err != nil {
		return nil, err
	}

	r.Iterations += fitted.Iterations
	r.Warm = r.Warm && fitted.Warm
	r.Converged = r.Converged && fitted.Converged
	r.Determined.H = fitted.Determined.H
	for _, name := range fitted.AtBound {
		if block, _, _ := strings.Cut(name, "."); slices.Contains(volOfVolBlocks, block) && !slices.Contains(r.AtBound, name) {
			r.AtBound = append(r.AtBound, name)
		}
	}
	return r, nil
}
