package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Cholesky is the factor L of a positive definite matrix L L'.
type Cholesky struct {
	lower Matrix // with reciprocals on the diagonal
}

// Factor reads the lower triangle of a, and reports whether a is positive definite.
func (c *Cholesky) Factor(a Matrix) bool {
	c.lower.Resize(a.Rows, a.Rows)
	for i := range a.Rows {
		row := c.lower.Row(i)[:i+1]
		copy(row, a.Row(i))
		c.Forward(row[:i])
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0) {
			return false
		}
		row[i] = 1 / math.Sqrt(pivot)
	}
	return true
}

// Forward overwrites v with the solution of L x = v. A short v uses the leading block of L.
func (c *Cholesky) Forward(v []float64) {
	for i := range v {
		row := c.lower.Data[i*c.lower.Stride:]
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) * row[i]
	}
}

// Solve overwrites v with the solution of L L' x = v.
func (c *Cholesky) Solve(v []float64) {
	c.Forward(v)
	c.Backward(v)
}

// Backward overwrites v with the solution of L' x = v.
func (c *Cholesky) Backward(v []float64) {
	for i := len(v) - 1; i >= 0; i-- {
		row := c.lower.Row(i)
		v[i] *= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}
