package dense

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Eigen decomposes a symmetric matrix by Householder reflections and then implicit QL steps (Golub and Van Loan,
// section 8.3). It works along rows throughout, where gonum's port of LAPACK strides down columns.
type Eigen struct {
	// Values fall, and Vectors has a row for each.
	Values  []float64
	Vectors Matrix

	work, rotated Matrix
	beside        []float64
}

// Factor reads the lower triangle of a, and reports whether the steps converged.
func (e *Eigen) Factor(a Matrix, withVectors bool) bool {
	n := a.Rows
	e.work.Set(a)
	e.rotated.Resize(n, 0)
	e.tridiagonalise()
	if withVectors {
		e.reflectIdentity()
	}
	if !e.diagonalise() {
		return false
	}
	order, values := make([]int, n), slices.Clone(e.Values)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	e.Vectors.Resize(n, e.rotated.Cols)
	for to, from := range order {
		e.Values[to] = values[from]
		copy(e.Vectors.Row(to), e.rotated.Row(from))
	}
	return true
}

// tridiagonalise leaves in each row of work the v of its reflection I - v v'. beside[i] joins i and i+1.
func (e *Eigen) tridiagonalise() {
	n := e.work.Rows
	e.Values, e.beside = make([]float64, n), make([]float64, n)
	scratch := make([]float64, n)
	for i := n - 1; i > 0; i-- {
		v, p := e.work.Row(i)[:i], scratch[:i]
		length := math.Copysign(floats.Norm(v, 2), v[i-1])
		e.Values[i], e.beside[i-1] = e.work.Row(i)[i], -length
		if length == 0 {
			continue
		}
		floats.Scale(1/length, v)
		v[i-1]++
		floats.Scale(1/math.Sqrt(v[i-1]), v)
		for j := range p {
			row := e.work.Row(j)[:j+1]
			p[j] = floats.Dot(row, v[:j+1])
			floats.AddScaled(p[:j], v[j], row[:j])
		}
		floats.AddScaled(p, -floats.Dot(p, v)/2, v)
		for j := range p {
			row := e.work.Row(j)[:j+1]
			floats.AddScaled(row, -v[j], p[:j+1])
			floats.AddScaled(row, -p[j], v[:j+1])
		}
	}
	e.Values[0] = e.work.Data[0]
}

func (e *Eigen) reflectIdentity() {
	n := e.work.Rows
	e.rotated.Resize(n, n)
	clear(e.rotated.Data)
	for i := range n {
		e.rotated.Row(i)[i] = 1
		v := e.work.Row(i)[:i]
		for j := range i {
			row := e.rotated.Row(j)[:i]
			floats.AddScaled(row, -floats.Dot(row, v), v)
		}
	}
}

func (e *Eigen) diagonalise() bool {
	const maxSteps, epsilon = 60, 0x1p-52
	d, beside := e.Values, e.beside
	negligible := epsilon * (floats.Norm(d, math.Inf(1)) + floats.Norm(beside, math.Inf(1)))
	for first := range d {
		for step := 0; ; step++ {
			last := first
			for last < len(d)-1 && !(math.Abs(beside[last]) <= negligible) {
				last++
			}
			if last == first {
				break
			}
			if step == maxSteps {
				return false
			}
			e.chase(first, last)
		}
	}
	return true
}

// chase takes one QL step on a block, with Wilkinson's shift.
func (e *Eigen) chase(first, last int) {
	d, beside := e.Values, e.beside
	g := (d[first+1] - d[first]) / (2 * beside[first])
	g = d[last] - d[first] + beside[first]/(g+math.Copysign(math.Hypot(g, 1), g))
	sin, cos, moved := 1.0, 1.0, 0.0
	for i := last - 1; i >= first; i-- {
		f, b := sin*beside[i], cos*beside[i]
		r := math.Hypot(f, g)
		beside[i+1] = r
		if r == 0 { // the block has split
			d[i+1] -= moved
			beside[last] = 0
			return
		}
		sin, cos = f/r, g/r
		g = d[i+1] - moved
		r = (d[i]-g)*sin + 2*cos*b
		moved = sin * r
		d[i+1] = g + moved
		g = cos*r - b
		rotate(e.rotated.Row(i), e.rotated.Row(i+1), cos, sin)
	}
	d[first] -= moved
	beside[first], beside[last] = g, 0
}

// rotate sets x to cos x - sin y, and y to sin x + cos y.
func rotate(x, y []float64, cos, sin float64) {
	y = y[:len(x)]
	for i := rotateVector(x, y, cos, sin); i < len(x); i++ {
		x[i], y[i] = cos*x[i]-sin*y[i], sin*x[i]+cos*y[i]
	}
}
