package quick

import (
	"math"
	"math/rand/v2"
	"testing"
)

func agree(got, want float64) bool {
	return got == want || math.Abs(got/want-1) <= 1e-15 || math.IsNaN(got) && math.IsNaN(want)
}

func TestBothAgreeWithPackageMath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	inputs := []float64{0, 1, -1, 5e-324, 699.9, -699.9, 710, -746, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	for range 100000 {
		x := random.NormFloat64() * math.Pow(10, 18*random.Float64()-15)
		inputs = append(inputs, x, math.Exp(x))
	}
	for _, x := range inputs {
		if size := math.Abs(x); 1e-300 < size && size < 700 && !agree(Shc(x), math.Sinh(x)/x) {
			t.Fatalf("at %v: shc %v for %v", x, Shc(x), math.Sinh(x)/x)
		}
		if !agree(Exp(x), math.Exp(x)) || !agree(Log(x), math.Log(x)) {
			t.Fatalf("at %v: exp %v for %v, log %v for %v", x, Exp(x), math.Exp(x), Log(x), math.Log(x))
		}
	}
}

func BenchmarkExpOfLog(b *testing.B) {
	for name, pair := range map[string][2]func(float64) float64{"quick": {Exp, Log}, "math": {math.Exp, math.Log}} {
		b.Run(name, func(b *testing.B) {
			for x := 0.5; b.Loop(); x += 1e-3 {
				pair[0](pair[1](x))
			}
		})
	}
}
