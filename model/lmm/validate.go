package lmm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Validate says what is wrong with a model that was built or changed by hand, or read from outside.
func (m *Model) Validate() error {
	if m == nil {
		return errors.New("there is no model")
	}
	if !slices.Contains(Approximations(m.Name), m.Approximation) {
		return fmt.Errorf("model %q with approximation %q is unknown", m.Name, m.Approximation)
	}
	if m.Dynamics != Shifted && m.Dynamics != FreeBoundary {
		return fmt.Errorf("dynamics %q are unknown", m.Dynamics)
	}
	if m.Correlation.OneVol != (m.Name == MercurioMorini) {
		return fmt.Errorf("correlation: one vol driver belongs to the %s model, and only to it", MercurioMorini)
	}
	if err := m.Correlation.Validate(); err != nil {
		return fmt.Errorf("correlation.%w", err)
	}
	if err := m.validate(); err != nil {
		return err
	}
	return cmp.Or(m.checkShapes(), m.checkForwards())
}

func (m *Model) checkShapes() error {
	p := m.Polynomial
	switch {
	case !finite(m.Shift):
		return fmt.Errorf("the shift, %g, is not finite", m.Shift)
	case !m.G.valid() || !m.H.valid():
		return fmt.Errorf("g %v and h %v must be finite, with no negative decay", m.G, m.H)
	case p != nil && !(len(p.Coefficients) > 0 && p.Until >= 0 && finite(floats.Sum(p.Coefficients))):
		return errors.New("the polynomial g needs finite coefficients, and an end that is not negative")
	}
	return nil
}

func (h Hump) valid() bool { return h.C >= 0 && finite(h.A+h.B+h.C+h.D) }

func (m *Model) checkForwards() error {
	for _, values := range [][]float64{m.Betas, m.K, m.Xi, m.F, m.E, m.Skews} {
		if len(values) != m.Len() {
			return errors.New("betas, skews and corrections need one entry per forward")
		}
	}
	for i, forward := range m.Forwards {
		switch {
		case !(math.Abs(m.Skews[i]) <= 1):
			return fmt.Errorf("forward %d has a skew of %g, outside -1 to 1", i, m.Skews[i])
		case !(m.Betas[i] >= 0 && m.Betas[i] <= 1):
			return fmt.Errorf("forward %d has a beta of %g, outside 0 to 1", i, m.Betas[i])
		case !(min(m.K[i], m.Xi[i], m.F[i], m.E[i]) >= 0 && finite(m.K[i]+m.Xi[i]+m.F[i]+m.E[i])):
			return fmt.Errorf("forward %d has a correction that is negative or not finite", i)
		case m.Dynamics == Shifted && i > 0 && forward <= -m.Shift:
			return fmt.Errorf("the forward that resets in %.2f years, %.3f%%, is not above minus the shift of %.3f%%",
				m.Times[i], 100*forward, 100*m.Shift)
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
