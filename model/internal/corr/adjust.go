package corr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	// roundOff is the most negative eigenvalue that a valid matrix may show.
	roundOff = 1e-10
	// Tolerance ends a repair: how far the diagonal may be from 1 before it is rescaled.
	Tolerance = 1e-5
)

var errEigen = errors.New("the correlation matrix has no eigendecomposition")

// Adjustment says what it took to make a raw matrix fit to price with.
type Adjustment struct {
	// Repair is the Frobenius distance to the nearest correlation matrix.
	Repair float64
	// Rough is set if the repair stopped short of Tolerance. The matrix is valid, but not quite the nearest.
	Rough bool
}

// Adjuster repairs matrices and reduces their rank. It starts each repair where the last one ended,
// which changes the work but not the result. The zero value is ready for use.
type Adjuster struct {
	dual []float64
}

// Adjust replaces m by the nearest correlation matrix, and then, if rank is positive, keeps that many
// factors and rescales each row to unit length. A tolerance above Tolerance saves steps.
func (a *Adjuster) Adjust(m *Matrix, rank int, tolerance float64) (result Adjustment, err error) {
	reduce := rank > 0 && rank < m.Size
	var s *spectrum
	if !m.valid() {
		if s, result.Rough, err = a.nearest(m, tolerance); err != nil {
			return result, err
		}
		raw := slices.Clone(m.Data)
		m.setFactors(s.factors(m.Size))
		result.Repair = floats.Distance(raw, m.Data, 2)
	} else if reduce {
		if s, err = decompose(m.dense()); err != nil {
			return result, err
		}
	}
	if reduce {
		m.setFactors(s.factors(rank))
	}
	return result, nil
}

func (m *Matrix) dense() dense.Matrix {
	return dense.Matrix{Rows: m.Size, Cols: m.Size, Stride: m.Size, Data: m.Data}
}

// valid reports whether no eigenvalue is below minus roundOff.
func (m *Matrix) valid() bool {
	var lifted dense.Matrix
	lifted.Set(m.dense())
	for i := range m.Size {
		lifted.Row(i)[i] += roundOff
	}
	return new(dense.Cholesky).Factor(lifted)
}

// MinEigenvalue is the smallest, or zero if the matrix has no decomposition.
func (m *Matrix) MinEigenvalue() float64 {
	var e dense.Eigen
	if !e.Factor(m.dense(), false) {
		return 0
	}
	return e.Values[m.Size-1]
}

// Factors returns B, with a row per driver and a column per factor, largest first, such that B B' is
// the matrix. It leaves out the factors that carry nothing.
func (m *Matrix) Factors() (*mat.Dense, error) {
	s, err := decompose(m.dense())
	if err != nil {
		return nil, err
	}
	if least := s.Values[m.Size-1]; least < -1e3*roundOff {
		return nil, fmt.Errorf("the correlation matrix has an eigenvalue of %.3g", least)
	}
	b := s.factors(m.Size)
	return mat.NewDense(b.Rows, b.Cols, b.Data), nil
}

func (m *Matrix) setFactors(b dense.Matrix) {
	var transposed dense.Matrix
	transposed.Transpose(b)
	product := m.dense()
	product.Mul(b, transposed)
	for i := range m.Size {
		product.Row(i)[i] = 1
	}
}

type spectrum struct{ dense.Eigen }

func decompose(m dense.Matrix) (*spectrum, error) {
	s := new(spectrum)
	if !s.Factor(m, true) {
		return nil, errEigen
	}
	return s, nil
}

// above counts the eigenvalues above a level.
func (s *spectrum) above(level float64) (count int) {
	for count < len(s.Values) && s.Values[count] > level {
		count++
	}
	return count
}

// factors keeps up to rank of the largest positive eigenvalues, with rows of unit length.
func (s *spectrum) factors(rank int) (b dense.Matrix) {
	n := len(s.Values)
	b.Transpose(s.Vectors.View(0, 0, max(min(rank, s.above(roundOff)), 1), n))
	roots := make([]float64, b.Cols)
	for k := range roots {
		roots[k] = math.Sqrt(max(s.Values[k], 0))
	}
	for i := range n {
		row := b.Row(i)
		floats.Mul(row, roots)
		if length := floats.Norm(row, 2); length > 0 {
			floats.Scale(1/length, row)
		} else {
			row[0] = 1
		}
	}
	return b
}
