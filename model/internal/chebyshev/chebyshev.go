// Package chebyshev turns a smooth function into a polynomial that is cheap to evaluate.
package chebyshev

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Interpolate returns the polynomial that meets f at Chebyshev's points of the square from -1 to 1.
// Its element i, j is the coefficient of x^i y^j.
func Interpolate(termsInX, termsInY int, f func(x, y float64) float64) mat.Matrix {
	xs, powersOfX := points(termsInX)
	ys, powersOfY := points(termsInY)
	values := mat.NewDense(termsInX, termsInY, nil)
	for i, x := range xs {
		for j, y := range ys {
			values.Set(i, j, f(x, y))
		}
	}
	var inX, inBoth mat.Dense
	if inX.Solve(powersOfX, values) != nil || inBoth.Solve(powersOfY, inX.T()) != nil {
		panic("chebyshev: too many terms")
	}
	return inBoth.T()
}

// points returns n points in (-1, 1) and their Vandermonde matrix.
func points(n int) ([]float64, *mat.Dense) {
	xs, powers := make([]float64, n), mat.NewDense(n, n, nil)
	for i := range xs {
		xs[i] = math.Cos(math.Pi * (float64(i) + 0.5) / float64(n))
		for j := range n {
			powers.Set(i, j, math.Pow(xs[i], float64(j)))
		}
	}
	return xs, powers
}
