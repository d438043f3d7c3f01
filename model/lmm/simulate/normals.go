package simulate

import (
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/volstream/volstream/model/internal/lanes"
)

const (
	quantileBits = 12
	quantiles    = 1 << quantileBits
)

// normalTable holds equally likely values with the first five moments of a standard normal. Prices
// depend on a step's noise through those moments only, to far beyond the order of the scheme, and
// a look-up costs a tenth of an exact draw.
var normalTable = sync.OnceValue(func() *[quantiles]float32 {
	values := make([]float64, quantiles/2) // the positive half, largest first
	for i := range values {
		values[i] = -distuv.UnitNormal.Quantile((float64(i) + 0.5) / quantiles)
	}
	// Scaling fixes the variance. The largest value stands for the whole tail, and fixes the kurtosis.
	for range 20 {
		floats.Scale(math.Sqrt(float64(len(values)))/floats.Norm(values, 2), values)
		values[0] = math.Pow(3*float64(len(values))-math.Pow(floats.Norm(values[1:], 4), 4), 0.25)
	}
	table := new([quantiles]float32)
	for i, value := range values {
		table[i], table[quantiles-1-i] = float32(-value), float32(value)
	}
	return table
})

// blockSource gives each block of paths its own stream, whichever core simulates it.
func blockSource(seed uint64, block int) *rand.PCG {
	// Neighbouring seeds would start PCG in related states, so they pass through SplitMix64's mixer.
	mix := func(x uint64) uint64 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	high := mix(seed + 0x9e3779b97f4a7c15)
	return rand.NewPCG(high, mix(high+uint64(block)))
}

func fillNormal(blocks []lanes.Block, source *rand.PCG) {
	table, local := normalTable(), *source
	for i := range blocks {
		block := &blocks[i]
		for lane := 0; lane <= lanes.Width-4; lane += 4 {
			bits := local.Uint64()
			block[lane] = table[bits%quantiles]
			block[lane+1] = table[bits>>16%quantiles]
			block[lane+2] = table[bits>>32%quantiles]
			block[lane+3] = table[bits>>48%quantiles]
		}
	}
	*source = local
}
