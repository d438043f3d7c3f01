package lsq

import (
	"math"
	"slices"
)

// propose puts the damped step from x, kept inside the box, into s.trial. It returns the gain
// predicted for the step as it was before it met a bound, and as it is. Both are NaN if the damped
// Hessian is not positive definite.
func (s *Solver) propose(x []float64, damping float64) (unbounded, predicted float64) {
	for i, g := range s.gradient {
		// A parameter rests on its bound only while the gradient presses it there.
		s.pinned[i] = x[i] <= s.Lower[i] && g >= 0 || x[i] >= s.Upper[i] && g <= 0 || s.scale[i] == 0
		s.step[i] = 0
		s.trial[i] = x[i]
	}
	if !s.solveFree(damping, false) {
		return math.NaN(), math.NaN()
	}
	unbounded = s.predictedGain()
	if !s.pinCrossings(x) {
		return unbounded, unbounded
	}
	for s.solveFree(damping, true) {
		if !s.pinCrossings(x) {
			return unbounded, s.predictedGain()
		}
	}
	return math.NaN(), math.NaN()
}

// pinCrossings takes the step, stops each parameter that leaves the box at its bound, and reports
// whether any did.
func (s *Solver) pinCrossings(x []float64) (crossed bool) {
	for i, pinned := range s.pinned {
		if pinned {
			continue
		}
		to := x[i] + s.step[i]
		if to < s.Lower[i] || to > s.Upper[i] {
			to = min(max(to, s.Lower[i]), s.Upper[i])
			s.step[i] = to - x[i]
			s.pinned[i] = true
			crossed = true
		}
		s.trial[i] = to
	}
	return crossed
}

// solveFree finds the step of the free parameters. If moved is set, it allows for the steps that
// took pinned ones to their bounds.
func (s *Solver) solveFree(damping float64, moved bool) bool {
	f := &s.factor
	if !f.valid || f.damping != damping || !slices.Equal(f.pinned, s.pinned) {
		if !f.compute(s.hessian, s.scale, s.pinned, damping) {
			return false
		}
	}
	rhs := f.rhs[:len(f.free)]
	for a, i := range f.free {
		rhs[a] = -s.gradient[i]
		for j := 0; moved && j < s.n; j++ {
			if s.pinned[j] {
				rhs[a] -= s.hessian[max(i, j)*s.n+min(i, j)] * s.step[j]
			}
		}
	}
	f.solve(rhs)
	for a, i := range f.free {
		s.step[i] = rhs[a]
	}
	return true
}

// predictedGain is the fall of the quadratic model over the step.
func (s *Solver) predictedGain() (gain float64) {
	for i, d := range s.step {
		row := s.hessian[i*s.n : i*s.n+i+1]
		gain -= d * (s.gradient[i] + dot(row[:i], s.step) + row[i]*d/2)
	}
	return gain
}

// factor is the L D L' factorisation of the damped Hessian's free rows and columns. gonum's
// Cholesky costs more in argument checks than a whole two-parameter solve does here.
type factor struct {
	n       int
	lower   []float64 // L by rows, with 1/D on the diagonal
	rhs     []float64
	free    []int
	pinned  []bool
	damping float64
	valid   bool
	count   int
}

func newFactor(n int) factor {
	return factor{
		n: n, lower: make([]float64, n*n), rhs: make([]float64, n), free: make([]int, 0, n), pinned: make([]bool, n),
	}
}

func (f *factor) compute(hessian, scale []float64, pinned []bool, damping float64) bool {
	f.free = f.free[:0]
	f.damping = damping
	f.valid = false
	f.count++
	for i, p := range pinned {
		f.pinned[i] = p
		if !p {
			f.free = append(f.free, i)
		}
	}
	scaled := f.rhs // the current row of L D
	for a, i := range f.free {
		row, source := f.lower[a*f.n:], hessian[i*f.n:]
		pivot := source[i] + damping*scale[i]
		for b, j := range f.free[:a] {
			above := f.lower[b*f.n:]
			scaled[b] = source[j] - dot(above[:b], scaled)
			row[b] = scaled[b] * above[b]
			pivot -= row[b] * scaled[b]
		}
		if !(pivot > 0) {
			return false
		}
		row[a] = 1 / pivot
	}
	f.valid = true
	return true
}

// solve overwrites the right-hand side with the solution.
func (f *factor) solve(v []float64) {
	for a := range v {
		v[a] -= dot(f.lower[a*f.n:a*f.n+a], v)
	}
	for a := range v {
		v[a] *= f.lower[a*f.n+a]
	}
	for a := len(v) - 1; a > 0; a-- {
		for b, l := range f.lower[a*f.n : a*f.n+a] {
			v[b] -= l * v[a]
		}
	}
}

// dot multiplies a by the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
