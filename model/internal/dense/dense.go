// Package dense holds the matrix kernels that the SABR-LMM spends its time in. At its sizes, of
// tens to hundreds, they are several times faster than gonum's, which has no AVX.
package dense

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
)

// Matrix is a row-major matrix, or a view of one.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// Resize makes room for the given size, reusing the storage. The entries are left undefined.
func (m *Matrix) Resize(rows, cols int) {
	m.Rows, m.Cols, m.Stride = rows, cols, cols
	m.Data = slices.Grow(m.Data[:0], rows*cols)[:rows*cols]
}

// Row returns a row of the matrix's own storage.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// View returns the block whose first entry is (i, j).
func (m *Matrix) View(i, j, rows, cols int) Matrix {
	return Matrix{rows, cols, m.Stride, m.Data[i*m.Stride+j:]}
}

// Set copies a.
func (m *Matrix) Set(a Matrix) {
	m.Resize(a.Rows, a.Cols)
	for i := range a.Rows {
		copy(m.Row(i), a.Row(i))
	}
}

// Transpose sets m to the transpose of a.
func (m *Matrix) Transpose(a Matrix) {
	m.Resize(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			m.Data[j*m.Stride+i] = v
		}
	}
}

// Mul sets m to a b. It must share no storage with them.
func (m *Matrix) Mul(a, b Matrix) {
	m.Resize(a.Rows, b.Cols)
	if !mulVector(*m, a, b) {
		mulPortable(*m, a, b)
	}
}

func mulPortable(dst, a, b Matrix) {
	general := func(m Matrix) blas64.General {
		return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data}
	}
	blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, general(a), general(b), 0, general(dst))
}
