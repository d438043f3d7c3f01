package corr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	maxLanczosSteps  = 40
	lanczosTolerance = 1e-5
)

// Gauge finds the smallest eigenvalue of a matrix that is valid by construction, some fifty times
// faster than a decomposition would. Such a matrix is T diag(rate, vol) T' with a sparse triangular
// T of skews, so its inverse is cheap to apply. The zero value is ready for use.
type Gauge struct {
	times   []float64
	blocks  [2]Block
	factors [2]dense.Cholesky
	block   dense.Matrix
}

// MinEigenvalue is that of the matrix of an Exact structure, to about three digits.
func (g *Gauge) MinEigenvalue(s Structure, times, skews []float64) float64 {
	n := len(times)
	if !slices.Equal(times, g.times) {
		g.times = times
		g.blocks = [2]Block{}
	}
	if !g.factor(s, Rate) || !s.OneVol && !g.factor(s, Vol) {
		return 0 // singular to working precision
	}
	if s.Blocks[Cross].Form.Name == Zero {
		skews = make([]float64, n)
	}
	z := unexplained(skews)
	if s.OneVol {
		return 1 / largestEigenvalue(n+1, func(v []float64) {
			rates := v[:n]
			floats.AddScaled(rates, -v[n], skews)
			g.solveScaled(Rate, rates, z)
			v[n] -= floats.Dot(skews, rates)
		})
	}
	return 1 / largestEigenvalue(2*n, func(v []float64) {
		rates, vols := v[:n], v[n:]
		for i, r := range skews {
			vols[i] -= r * rates[i]
		}
		g.factors[Rate].Solve(rates)
		g.solveScaled(Vol, vols, z)
		for i, r := range skews {
			rates[i] -= r * vols[i]
		}
	})
}

func (g *Gauge) factor(s Structure, role Role) bool {
	b := s.Blocks[role]
	if b.Equal(g.blocks[role]) {
		return true
	}
	g.block.Resize(len(g.times), len(g.times))
	b.Form.fill(g.block.Data, g.block.Stride, g.times, b.Values)
	for i := range g.times {
		g.block.Row(i)[i] = 1
	}
	g.blocks[role] = Block{}
	if !g.factors[role].Factor(g.block) {
		return false
	}
	g.blocks[role] = Block{b.Form, slices.Clone(b.Values)}
	return true
}

func (g *Gauge) solveScaled(role Role, v, z []float64) {
	floats.Div(v, z)
	g.factors[role].Solve(v)
	floats.Div(v, z)
}

// largestEigenvalue runs Lanczos's iteration on a symmetric operator that works in place.
func largestEigenvalue(n int, apply func([]float64)) (largest float64) {
	v, before, next := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range v { // neighbours are the most alike, so the eigenvector alternates
		v[i] = float64(1-2*(i%2)) * (1 + float64(i*i)/float64(n))
	}
	floats.Scale(1/floats.Norm(v, 2), v)
	var diagonal, beside []float64
	length := 0.0
	for step := range min(n, maxLanczosSteps) {
		copy(next, v)
		apply(next)
		diagonal = append(diagonal, floats.Dot(next, v))
		floats.AddScaled(next, -diagonal[step], v)
		floats.AddScaled(next, -length, before)
		length = floats.Norm(next, 2)
		exhausted := !(length > 1e-12*diagonal[0]) || step+1 == min(n, maxLanczosSteps)
		if exhausted || step%4 == 3 {
			values, last := slices.Clone(diagonal), largest
			gonum.Implementation{}.Dsterf(step+1, values, slices.Clone(beside))
			largest = values[step]
			if exhausted || math.Abs(largest-last) < lanczosTolerance*largest {
				break
			}
		}
		beside = append(beside, length)
		floats.Scale(1/length, next)
		before, v, next = v, next, before
	}
	return largest
}
