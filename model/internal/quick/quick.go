// Package quick has the exponential and the logarithm for inner loops. They are within a few units
// in the last place of package math's, and in a loop about three times as fast. Each takes the nearest
// entry of a table and sums a short series for the rest, as in Tang (1989, 1990).
package quick

import "math"

const (
	tableBits = 7
	tableSize = 1 << tableBits
	// fractionBits is the number in a float64, of which those after the first tableBits are left to the series.
	fractionBits = 52
	restBits     = fractionBits - tableBits

	// ln2High has so few bits that its multiples are exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High

	// lowest is the bits of 0.6875. The table of logarithms runs from there to twice as much.
	lowest = 0x3fe6 << 48
)

var (
	powers     [tableSize]uint64 // the bits of 2^(i/tableSize), less i<<restBits
	logarithms [tableSize]struct{ centre, inverse, log float64 }
)

func init() {
	for i := range uint64(tableSize) {
		powers[i] = math.Float64bits(math.Exp2(float64(i)/tableSize)) - i<<restBits
		entry := &logarithms[i]
		entry.centre = math.Float64frombits(lowest + i<<restBits)
		entry.inverse, entry.log = 1/entry.centre, math.Log(entry.centre)
	}
}

// Exp is math.Exp.
func Exp(x float64) float64 {
	const largest, rounder = 700, 3 << 51 // adding rounder leaves the nearest integer in the low bits
	if !(x > -largest && x < largest) {
		return math.Exp(x)
	}
	rounded := x*(tableSize/math.Ln2) + rounder
	index, steps := math.Float64bits(rounded), rounded-rounder
	r := x - steps*(ln2High/tableSize) - steps*(ln2Low/tableSize)
	r2 := r * r
	scale := math.Float64frombits(powers[index%tableSize] + index<<restBits)
	return scale + scale*(r+r2*(1.0/2+r*(1.0/6)+r2*(1.0/24+r*(1.0/120))))
}

// Log is math.Log.
func Log(x float64) float64 {
	if !(x > 1e-300 && x < 1e300) {
		return math.Log(x)
	}
	bits := math.Float64bits(x)
	above := bits - (lowest - 1<<(restBits-1))
	entry, twos := &logarithms[above>>restBits%tableSize], int64(above)>>fractionBits
	r := (math.Float64frombits(bits-uint64(twos)<<fractionBits) - entry.centre) * entry.inverse
	r2 := r * r
	series := r*(1.0/3) - 1.0/2 + r2*(r*(1.0/5)-1.0/4+r2*(r*(1.0/7)-1.0/6))
	return float64(twos)*math.Ln2 + entry.log + (r + r2*series)
}

// Power is x^y for x >= 0 and y > 0, or for x > 0.
func Power(x, y float64) float64 { return Exp(y * Log(x)) }

// Shc is sinh(y)/y.
func Shc(y float64) float64 {
	const seriesBelow = 0.25 // of y^2
	y2 := y * y
	if y2 < seriesBelow {
		y4 := y2 * y2
		high := 1.0/362880 + y2*(1.0/39916800) + y4*(1.0/6227020800)
		return 1 + (y2*(1.0/6) + y4*(1.0/120+y2*(1.0/5040)+y4*high))
	}
	grown := Exp(y)
	return (grown - 1/grown) / (2 * y)
}
