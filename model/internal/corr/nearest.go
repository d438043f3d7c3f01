package corr

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	maxDecompositions = 200
	maxGradientSteps  = 40
	// A Newton direction is good enough once it leaves this share of the gradient.
	directionTolerance = 0.02
	// leastCurvature keeps the Newton system positive definite.
	leastCurvature = 1e-8
)

// nearest solves the dual of the nearest correlation matrix problem by Newton's method (Qi and Sun 2006): it finds
// the y for which the positive part of m + diag(y) has a unit diagonal, and returns that sum's spectrum.
func (a *Adjuster) nearest(m *Matrix, tolerance float64) (_ *spectrum, rough bool, _ error) {
	n := m.Size
	if len(a.dual) != n {
		a.dual = make([]float64, n)
	}
	var shifted dense.Matrix
	shifted.Set(m.dense())
	s, trial, step := new(spectrum), slices.Clone(a.dual), make([]float64, n)
	least := math.Inf(1)
	for range maxDecompositions {
		for i, y := range trial {
			shifted.Row(i)[i] = 1 + y
		}
		if !s.Factor(shifted, true) {
			break
		}
		positive, excess := s.Values[:s.above(0)], s.diagonalExcess()
		cost, miss := floats.Dot(positive, positive)/2-floats.Sum(trial), floats.Norm(excess, math.Inf(1))
		switch {
		case miss < tolerance:
			a.dual = trial
			return s, miss >= Tolerance, nil
		case cost <= least+1e-13*math.Abs(least):
			least = cost
			copy(a.dual, trial)
			step = newCurvature(s).solve(excess)
		default:
			floats.Scale(0.5, step)
		}
		floats.SubTo(trial, a.dual, step)
	}
	a.dual = nil
	return nil, false, errors.New("found no valid matrix near the correlation matrix")
}

// diagonalExcess is the diagonal of the positive part, less 1: the dual's gradient.
func (s *spectrum) diagonalExcess() []float64 {
	excess := slices.Repeat([]float64{-1}, len(s.Values))
	for k, value := range s.Values[:s.above(0)] {
		for i, v := range s.Vectors.Row(k) {
			excess[i] += value * v * v
		}
	}
	return excess
}

// curvature is the dual's Hessian, which takes h to the diagonal of P (W o P' diag(h) P) P'. P has the eigenvectors,
// and W is 1 between positive eigenvalues, 0 between negative ones, and a/(a - b) between a positive a and a negative b.
type curvature struct {
	// positive has a row for each positive eigenvalue. So does weights, in which the mixed pairs count twice.
	positive, rows, columns, weights dense.Matrix
	scaled, inner                    dense.Matrix
}

func newCurvature(s *spectrum) *curvature {
	n, rank := len(s.Values), max(s.above(0), 1)
	c := &curvature{positive: s.Vectors.View(0, 0, rank, n), rows: s.Vectors}
	c.columns.Transpose(s.Vectors)
	c.weights.Resize(rank, n)
	for k, a := range s.Values[:rank] {
		for j, b := range s.Values {
			c.weights.Row(k)[j] = 1
			if j >= rank && a > b {
				c.weights.Row(k)[j] = 2 * a / (a - b)
			}
		}
	}
	return c
}

func (c *curvature) apply(dst, h []float64) {
	c.scaled.Set(c.positive)
	for k := range c.scaled.Rows {
		floats.Mul(c.scaled.Row(k), h)
	}
	c.inner.Mul(c.scaled, c.columns)
	floats.Mul(c.inner.Data, c.weights.Data)
	c.scaled.Mul(c.inner, c.rows)
	floats.ScaleTo(dst, leastCurvature, h)
	addColumnDots(dst, c.scaled, c.positive)
}

func (c *curvature) diagonal() []float64 {
	var squares dense.Matrix
	squares.Set(c.rows)
	floats.Mul(squares.Data, squares.Data)
	c.inner.Mul(c.weights, squares)
	diagonal := slices.Repeat([]float64{leastCurvature}, squares.Rows)
	addColumnDots(diagonal, c.inner, squares)
	return diagonal
}

func addColumnDots(dst []float64, a, b dense.Matrix) {
	for k := range a.Rows {
		other := b.Row(k)
		for i, v := range a.Row(k) {
			dst[i] += v * other[i]
		}
	}
}

// solve takes conjugate gradient steps, preconditioned by the diagonal.
func (c *curvature) solve(gradient []float64) []float64 {
	n, diagonal, left := len(gradient), c.diagonal(), slices.Clone(gradient)
	x, direction, scaled, bent := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	enough, before := directionTolerance*floats.Norm(gradient, 2), 1.0
	for step := 0; step < maxGradientSteps && floats.Norm(left, 2) > enough; step++ {
		size := floats.Dot(left, floats.DivTo(scaled, left, diagonal))
		floats.AddScaledTo(direction, scaled, size/before, direction)
		before = size
		c.apply(bent, direction)
		length := size / floats.Dot(direction, bent)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(left, -length, bent)
	}
	return x
}
