package correlation

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestEveryListedFormBuildsAValidMatrix(t *testing.T) {
	for _, rate := range Forms(Rate) {
		for _, cross := range Forms(Cross) {
			s := DefaultStructure()
			s.Rate.Form = rate.Name
			s.Cross.Form = cross.Name
			m, err := s.Matrix([]float64{0, 1, 2, 5, 10}, []float64{0.8, -0.8, 0.8, -0.8, 0.8})
			if err != nil {
				t.Fatalf("%+v: %v", s, err)
			}
			var eigen mat.EigenSym
			if !eigen.Factorize(mat.NewSymDense(m.Size, m.Data), false) || !(eigen.Values(nil)[0] > -1e-9) || m.Vol(2, 2) != 1 {
				t.Errorf("%+v: got %v", s, m.Data)
			}
		}
	}
}

func TestBadInputIsAnError(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	s, times := DefaultStructure(), []float64{0, 1}
	for want, err := range map[string]error{
		"rate.form:":  Structure{}.Validate(),
		"rank:":       Structure{Rank: -1}.Validate(),
		"0 resets":    failure(s.Matrix(nil, nil)),
		"1 skews":     failure(s.Matrix(times, []float64{0})),
		"skew 1, NaN": failure(s.Matrix(times, []float64{0, math.NaN()})),
		"time 1, 0":   failure(s.Matrix([]float64{1, 0}, times)),
		"half-life":   failure(NewEstimate(times, nil, 0, 1)),
		"sample 0":    failure(NewEstimate(times, [][]float64{{1}}, 1, 1)),
		"sample 1":    failure(NewEstimate(times, [][]float64{{1, 1}, {1, math.NaN()}}, 1, 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
