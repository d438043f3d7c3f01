package calibrate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/dense"
)

// secant estimates the part of the Hessian that Gauss-Newton drops, the errors times the vols' own
// curvature, as in NL2SOL (Dennis, Gay and Welsch 1981). Where the model cannot reach the quotes that
// part rivals the priors', and without it the search zigzags for a hundred steps.
type secant struct {
	matrix dense.Matrix
	// share is how much of it the Hessian has.
	share  float64
	sum    dense.Matrix
	factor dense.Cholesky
}

func (s *secant) reset(n int) {
	s.matrix.Resize(n, n)
	clear(s.matrix.Data)
}

// update learns from a step. The gradient changed over it by change, of which the Jacobian's own
// change made bend.
func (s *secant) update(step, change, bend []float64) {
	along := floats.Dot(change, step)
	if !(along > 0) {
		return
	}
	missing := make([]float64, len(step))
	for i := range missing {
		missing[i] = floats.Dot(s.matrix.Row(i), step)
	}
	if predicted, seen := math.Abs(floats.Dot(missing, step)), math.Abs(floats.Dot(bend, step)); seen < predicted {
		floats.Scale(seen/predicted, s.matrix.Data)
		floats.Scale(seen/predicted, missing)
	}
	floats.SubTo(missing, bend, missing)
	excess := floats.Dot(missing, step) / along
	for i := range step {
		floats.AddScaled(s.matrix.Row(i), (missing[i]-excess*change[i])/along, change)
		floats.AddScaled(s.matrix.Row(i), change[i]/along, missing)
	}
}

// addTo adds as much of the estimate as leaves the Hessian safely positive definite.
func (s *secant) addTo(hessian dense.Matrix) {
	const margin = 1.25
	s.sum.Resize(hessian.Rows, hessian.Cols)
	for _, s.share = range []float64{1, 0.5, 0.25} {
		floats.AddScaledTo(s.sum.Data, hessian.Data, margin*s.share, s.matrix.Data)
		if s.factor.Factor(s.sum) {
			floats.AddScaled(hessian.Data, s.share, s.matrix.Data)
			return
		}
	}
	s.reset(hessian.Rows)
}
