package codec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// appendDecimal is strconv.AppendFloat(dst, value, 'f', -1, 64), faster at the sizes of rates and vols.
func appendDecimal(dst []byte, value float64) []byte {
	digits, decimals, ok := shortest(math.Abs(value))
	if math.Float64bits(value) == 0 {
		return append(dst, '0')
	}
	if !ok {
		return strconv.AppendFloat(dst, value, 'f', -1, 64)
	}
	if value < 0 {
		dst = append(dst, '-')
	}
	var text [24]byte
	end := 0
	for i, word := range [...]uint64{eightDigits(digits / 1e16), eightDigits(digits / 1e8 % 1e8), eightDigits(digits % 1e8)} {
		binary.LittleEndian.PutUint64(text[8*i:], word|0x3030303030303030)
		if word != 0 {
			end = 8*i + (bits.Len64(word)+7)/8
		}
	}
	point := len(text) - decimals
	if math.Abs(value) < 1 {
		return append(append(dst, '0', '.'), text[point:end]...)
	}
	start := len(text) - maxDigits
	for text[start] == '0' {
		start++
	}
	dst = append(dst, text[start:point]...)
	if end > point {
		dst = append(append(dst, '.'), text[point:end]...)
	}
	return dst
}

const maxDigits = 17

var powersOfFive = func() (powers [23]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 5 * powers[i-1]
	}
	return powers
}()

// shortest returns the decimal digits/10^decimals that has the fewest significant digits of those
// that read back as size, and is the nearest of them. It follows Giulietti's Schubfach method, in a
// range where 128 bits make every product exact.
func shortest(size float64) (digits uint64, decimals int, ok bool) {
	if size < 1e-6 || size >= 1e9 {
		return 0, 0, false
	}
	const implicitBit = 1 << 52
	raw := math.Float64bits(size)
	mantissa, halvings := raw%implicitBit+implicitBit, 1075-int(raw>>52)
	// With so many decimals, neighbouring floats are 1 to 10 units of the last place apart.
	decimals = halvings*78913>>18 + 1
	shift := uint(halvings-decimals) + 2
	scale := func(quarters uint64) (whole, fraction uint64) {
		high, low := bits.Mul64(quarters, powersOfFive[decimals])
		return high<<(64-shift) | low>>shift, low << (64 - shift)
	}
	reach := uint64(2)
	if mantissa == implicitBit {
		reach = 1 // the float below a power of two is half as far
	}
	// Neither bound is whole, so the candidates are the whole numbers in (below, above].
	below, _ := scale(4*mantissa - reach)
	above, _ := scale(4*mantissa + 2)
	if round := above - above%10; round > below {
		return round, decimals, true
	}
	digits, fraction := scale(4 * mantissa)
	digits += fraction >> 63
	return digits, decimals, fraction != 1<<63 && digits > below
}

// eightDigits gives the digits of a number below 1e8, the first in the lowest byte. It divides by
// 10000, 100 and 10 in turn, each time in all lanes of the word at once.
func eightDigits(n uint64) uint64 {
	fours := n/1e4 | n%1e4<<32
	high := fours * 10486 >> 20 & 0x0000007F0000007F
	twos := high | (fours-100*high)<<16
	high = twos * 103 >> 10 & 0x000F000F000F000F
	return high | (twos-10*high)<<8
}
