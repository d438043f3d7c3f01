package smile

// secant speeds up fits with large residuals, where Gauss-Newton converges only linearly: once a
// step gains little, the Hessian gets a BFGS update from the change of gradient over it, as in the
// hybrid method of Al-Baali and Fletcher (1985).
type secant struct {
	calls       int // in this solve
	x, gradient point
	squares     float64
}

// slowGain is the share of the cost below which a step's gain shows that the residuals are large.
const slowGain = 0.2

// correct updates the lower triangle of the Hessian.
func (s *secant) correct(x, gradient, hessian []float64, squares float64) {
	n := len(x)
	var step, change point
	for i := range x {
		step[i], change[i] = x[i]-s.x[i], gradient[i]-s.gradient[i]
		s.x[i], s.gradient[i] = x[i], gradient[i]
	}
	slow := s.calls >= 2 && squares > (1-slowGain)*s.squares
	s.calls++
	s.squares = squares
	if !slow {
		return
	}
	var expected point // the change of gradient that the Hessian predicts
	for i := range n {
		for j := range n {
			expected[i] += hessian[max(i, j)*n+min(i, j)] * step[j]
		}
	}
	found, predicted := change.dot(&step, n), expected.dot(&step, n)
	if !(0.1*predicted < found && found < 10*predicted) {
		return
	}
	for i := range n {
		for j := range i + 1 {
			hessian[i*n+j] += change[i]*change[j]/found - expected[i]*expected[j]/predicted
		}
	}
}
