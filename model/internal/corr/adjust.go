package corr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// roundOff is the most negative eigenvalue that a valid matrix may show.
	roundOff = 1e-10
	// diagonalTolerance ends a repair: how far the diagonal may be from 1 before it is rescaled.
	diagonalTolerance = 1e-5
	maxRepairSteps    = 200
	repairMemory      = 8
)

var errEigen = errors.New("the correlation matrix has no eigendecomposition")

// Adjustment says what it took to make a raw matrix fit to price with.
type Adjustment struct {
	RawMinEigenvalue, MinEigenvalue float64
	// Repair is the Frobenius distance to the nearest correlation matrix.
	Repair float64
}

// Adjuster repairs matrices and reduces their rank. It starts each repair where the last one ended,
// which changes the work but not the result. The zero value is ready for use.
type Adjuster struct {
	dual []float64
}

// Adjust replaces m by the nearest correlation matrix, and then, if rank is positive, keeps that many
// factors and rescales each row to unit length.
func (a *Adjuster) Adjust(m *Matrix, rank int) (Adjustment, error) {
	s, err := decompose(m.Size, m.Data)
	if err != nil {
		return Adjustment{}, err
	}
	result := Adjustment{RawMinEigenvalue: s.values[0], MinEigenvalue: max(s.values[0], 0)}
	if s.values[0] < -roundOff {
		if s, err = a.nearest(m); err != nil {
			return Adjustment{}, err
		}
		raw := append([]float64(nil), m.Data...)
		m.setFactors(s.factors(m.Size))
		result.Repair = floats.Distance(raw, m.Data, 2)
	}
	if rank > 0 && rank < m.Size {
		m.setFactors(s.factors(rank))
		result.MinEigenvalue = 0
	}
	return result, nil
}

// Factors returns B, with a row per driver and a column per factor, largest first, such that B B' is
// the matrix. It leaves out the factors that carry nothing.
func (m *Matrix) Factors() (*mat.Dense, error) {
	s, err := decompose(m.Size, m.Data)
	if err != nil {
		return nil, err
	}
	if s.values[0] < -1e3*roundOff {
		return nil, fmt.Errorf("the correlation matrix has an eigenvalue of %.3g", s.values[0])
	}
	return s.factors(m.Size), nil
}

func (m *Matrix) setFactors(b *mat.Dense) {
	mat.NewDense(m.Size, m.Size, m.Data).Mul(b, b.T())
	for i := range m.Size {
		m.Data[i*m.Size+i] = 1
	}
}

// spectrum holds rising eigenvalues, and their eigenvectors as columns.
type spectrum struct {
	values  []float64
	vectors mat.Dense
}

func decompose(n int, data []float64) (*spectrum, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, data), true) {
		return nil, errEigen
	}
	s := &spectrum{values: eigen.Values(nil)}
	eigen.VectorsTo(&s.vectors)
	return s, nil
}

// factors keeps up to rank of the largest positive eigenvalues, with rows of unit length.
func (s *spectrum) factors(rank int) *mat.Dense {
	n := len(s.values)
	for rank > 1 && s.values[n-rank] <= roundOff {
		rank--
	}
	b := mat.NewDense(n, rank, nil)
	for i := range n {
		row := b.RawRowView(i)
		for k := range row {
			row[k] = s.vectors.At(i, n-1-k) * math.Sqrt(s.values[n-1-k])
		}
		if length := floats.Norm(row, 2); length > 0 {
			floats.Scale(1/length, row)
		} else {
			row[0] = 1
		}
	}
	return b
}

// nearest solves the dual of the nearest correlation matrix problem (Malick 2004): it finds the y for
// which the positive part of m + diag(y) has a unit diagonal, and returns that sum's spectrum.
func (a *Adjuster) nearest(m *Matrix) (*spectrum, error) {
	n := m.Size
	if len(a.dual) != n {
		a.dual = make([]float64, n)
	}
	shifted := append([]float64(nil), m.Data...)
	var memory quasiNewton
	for range maxRepairSteps {
		for i, y := range a.dual {
			shifted[i*n+i] = 1 + y
		}
		s, err := decompose(n, shifted)
		if err != nil {
			break
		}
		excess := s.diagonalExcess()
		if floats.Norm(excess, math.Inf(1)) < diagonalTolerance {
			return s, nil
		}
		floats.Sub(a.dual, memory.step(a.dual, excess))
	}
	a.dual = nil
	return nil, errors.New("found no valid matrix near the correlation matrix")
}

// diagonalExcess is the diagonal of the positive part, less 1: the dual's gradient.
func (s *spectrum) diagonalExcess() []float64 {
	excess := make([]float64, len(s.values))
	for i := range excess {
		excess[i] = -1
		for k, v := range s.vectors.RawRowView(i) {
			excess[i] += max(s.values[k], 0) * v * v
		}
	}
	return excess
}

// quasiNewton takes limited-memory BFGS steps on a convex function whose curvature is at most 1.
// gonum's LBFGS insists on a line search, and here each trial costs an eigendecomposition.
type quasiNewton struct {
	x, gradient    []float64
	moves, changes [][]float64
}

// step returns what to subtract from x.
func (q *quasiNewton) step(x, gradient []float64) []float64 {
	if q.x != nil {
		move, change := floats.SubTo(q.x, x, q.x), floats.SubTo(q.gradient, gradient, q.gradient)
		if floats.Dot(move, change) > 0 {
			from := max(len(q.moves)+1-repairMemory, 0)
			q.moves, q.changes = append(q.moves[from:], move), append(q.changes[from:], change)
		}
	}
	q.x = append([]float64(nil), x...)
	q.gradient = gradient
	step := append([]float64(nil), gradient...)
	shares := make([]float64, len(q.moves))
	for k := len(q.moves) - 1; k >= 0; k-- {
		shares[k] = floats.Dot(q.moves[k], step) / floats.Dot(q.moves[k], q.changes[k])
		floats.AddScaled(step, -shares[k], q.changes[k])
	}
	if last := len(q.moves) - 1; last >= 0 {
		floats.Scale(floats.Dot(q.moves[last], q.changes[last])/floats.Dot(q.changes[last], q.changes[last]), step)
	}
	for k, move := range q.moves {
		floats.AddScaled(step, shares[k]-floats.Dot(q.changes[k], step)/floats.Dot(move, q.changes[k]), move)
	}
	return step
}
