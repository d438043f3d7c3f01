package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/dense"
	"github.com/volstream/volstream/model/internal/lsq"
)

// smallFit is least squares under priors, for a handful of parameters, by finite differences.
type smallFit struct {
	priors priors
	// residuals appends them to dst, in units of the error that costs as much as a prior's width.
	residuals func(dst, x []float64) []float64

	at   []float64
	rows [][]float64
}

// solve moves x to the minimum, and returns the mean of its parameters' resolution.
func (f *smallFit) solve(x []float64) (determined float64) {
	n := len(x)
	s := lsq.New(n)
	s.Tolerance = 1e-8
	s.MaxIterations = maxIterations
	for i, p := range f.priors {
		s.Lower[i], s.Upper[i] = p.lower, p.upper
	}
	f.rows = make([][]float64, n)
	s.Solve(f, x)
	var factor dense.Cholesky
	if !factor.Factor(dense.Matrix{Rows: n, Cols: n, Stride: n, Data: s.Hessian()}) {
		return 0
	}
	return floats.Sum(f.priors.resolution(&factor, x)) / float64(n)
}

func (f *smallFit) Cost(x []float64) float64 {
	f.at = f.residuals(f.at[:0], x)
	if cost := floats.Dot(f.at, f.at)/2 + f.priors.cost(x); cost < math.Inf(1) {
		return cost
	}
	return math.Inf(1)
}

func (f *smallFit) Normal(x, gradient, hessian []float64, _ bool) lsq.Curvature {
	clear(hessian)
	for i, p := range f.priors {
		bumped, step := slices.Clone(x), bump*p.unit
		bumped[i] += step
		row := f.residuals(f.rows[i][:0], bumped)
		floats.Sub(row, f.at)
		floats.Scale(1/step, row)
		f.rows[i] = row
		gradient[i] = floats.Dot(row, f.at)
		for j := range i + 1 {
			hessian[i*len(x)+j] = floats.Dot(row, f.rows[j])
		}
	}
	f.priors.addGradient(gradient, x)
	f.priors.addHessian(hessian, x)
	return lsq.Fresh
}
