package codec

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestAppendDecimalEqualsStrconv(t *testing.T) {
	var got, want []byte
	check := func(value float64) {
		for _, v := range [...]float64{value, -math.Nextafter(value, 0), math.Nextafter(value, math.Inf(1))} {
			got, want = appendDecimal(got[:0], v), strconv.AppendFloat(want[:0], v, 'f', -1, 64)
			if string(got) != string(want) {
				t.Fatalf("%b is written %s, want %s", v, got, want)
			}
		}
	}
	for exponent := -24; exponent <= 34; exponent++ {
		check(math.Ldexp(1, exponent))
		check(math.Pow10(exponent / 3))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		check(math.Ldexp(1+random.Float64(), random.IntN(56)-23))
		check(float64(random.Int64N(1e9)) / math.Pow10(random.IntN(16)))
		check(math.Ldexp(float64(random.Int64N(1<<24)), -random.IntN(40))) // few bits, so ties are common
	}
}
