package cascade

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func problem() Problem {
	p := Problem{
		Correlation: func(i, j int) float64 { return math.Exp(-0.1 * math.Abs(float64(i-j))) },
		Vols:        [][]float64{{100, 98, 95}, {102, 99, 96}, {100, 97, 94}},
	}
	for i := range 6 {
		p.Times = append(p.Times, float64(i))
		p.Weights = append(p.Weights, math.Exp(-0.03*float64(i+1)))
	}
	return p
}

func TestTheVolsRepriceEverySwaption(t *testing.T) {
	p := problem()
	r, err := Solve(p)
	if err != nil || !floats.EqualApprox(r.Vols[3], []float64{96.5314, 105.0681, 98.1956}, 1e-6) {
		t.Fatalf("got %v, %v", r, err)
	}
	for e, row := range p.Vols {
		for tenor, want := range row {
			variance, annuity := 0.0, floats.Sum(p.Weights[e+1:e+2+tenor])
			for i := e + 1; i <= e+1+tenor; i++ {
				for j := e + 1; j <= e+1+tenor; j++ {
					variance += p.Weights[i] * p.Weights[j] * p.Correlation(i, j) * floats.Dot(r.Vols[i][:e+1], r.Vols[j][:e+1])
				}
			}
			if got := math.Sqrt(variance/float64(e+1)) / annuity; !(math.Abs(got-want) < 1e-9) {
				t.Errorf("row %d, column %d: got %v, want %v", e, tenor, got, want)
			}
		}
	}
}

func TestASwaptionOutOfReachIsNamed(t *testing.T) {
	p := problem()
	p.Vols[1][1] = 40
	r, err := Solve(p)
	if none := new(NoVolError); !errors.As(err, &none) || *none != (NoVolError{1, 1}) || len(r.Vols[2]) != 2 {
		t.Errorf("got %v, %v", r, err)
	}
	p.Vols[1] = p.Vols[1][:2]
	if _, err := Solve(p); err == nil {
		t.Error("a ragged matrix was taken")
	}
}
