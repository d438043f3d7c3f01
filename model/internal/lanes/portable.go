package lanes

import "math"

// The conversions to float32 in this file stop the compiler from fusing a product with a sum.

func affineGo(dst, a *Block, scale, offset float32) {
	for i := range dst {
		dst[i] = float32(a[i]*scale) + offset
	}
}

func addScaledGo(dst, a, b *Block, scale float32) {
	for i := range dst {
		dst[i] = a[i] + float32(b[i]*scale)
	}
}

func mulAddGo(dst, a, b, c *Block) {
	for i := range dst {
		dst[i] = float32(a[i]*b[i]) + c[i]
	}
}

func productGo(dst, a, b *Block, scale, limit float32) {
	for i := range dst {
		dst[i] = atMost(a[i]*b[i]*scale, limit)
	}
}

func quotientGo(dst, a, b *Block, scale, offset float32) {
	for i := range dst {
		dst[i] = a[i] / (float32(b[i]*scale) + offset)
	}
}

func clampGo(dst, a *Block, low, high float32) {
	for i := range dst {
		dst[i] = atMost(atLeast(a[i], low), high)
	}
}

func wherePositiveGo(dst, a, test *Block) {
	for i := range dst {
		if test[i] > 0 {
			dst[i] = a[i]
		} else {
			dst[i] = 0
		}
	}
}

func sqrtGo(dst, a *Block) {
	for i := range dst {
		dst[i] = float32(math.Sqrt(float64(atLeast(a[i], 0))))
	}
}

// atLeast and atMost treat NaN as the processor's instructions do, which min and max do not.
func atLeast(x, low float32) float32 {
	if x > low {
		return x
	}
	return low
}

func atMost(x, high float32) float32 {
	if x < high {
		return x
	}
	return high
}

// The constants of Exp and Log, in the order that the assembly reads them.
var (
	expConstants = [...]float32{-80, 80, math.Log2E, 3 << 22, 0.693359375, math.Ln2 - 0.693359375, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1}
	logConstants = [...]float32{math.Sqrt2 / 2, 1, math.Ln2, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2}
)

const mantissaBits = 23

// expGo splits off a power of two, and sums the Taylor series of the rest.
func expGo(dst, a *Block) {
	c := &expConstants
	for i := range dst {
		x := atMost(atLeast(a[i], c[0]), c[1])
		rounded := float32(x*c[2]) + c[3] // adding 3<<22 leaves the nearest integer in the low bits
		twos := rounded - c[3]
		x = x - float32(twos*c[4]) - float32(twos*c[5])
		sum := float32(c[6]*x) + c[7]
		sum = float32(sum*x) + c[8]
		sum = float32(sum*x) + c[9]
		sum = float32(sum*x) + c[10]
		sum = float32(sum*x) + c[11]
		sum = float32(sum*x) + c[11]
		dst[i] = math.Float32frombits(math.Float32bits(sum) + math.Float32bits(rounded)<<mantissaBits)
	}
}

// logGo splits off a power of two, and sums the series of 2 atanh((m-1)/(m+1)) for the rest.
func logGo(dst, a *Block) {
	c := &logConstants
	for i := range dst {
		bits := int32(math.Float32bits(a[i]) << 1 >> 1)
		twos := (bits - int32(math.Float32bits(c[0]))) >> mantissaBits
		m := math.Float32frombits(uint32(bits - twos<<mantissaBits))
		s := (m - c[1]) / (m + c[1])
		square := s * s
		sum := float32(c[3]*square) + c[4]
		sum = float32(sum*square) + c[5]
		sum = float32(sum*square) + c[6]
		dst[i] = float32(sum*s) + float32(float32(twos)*c[2])
	}
}

// runGo works on eight lanes at a time, so that the sums stay in registers.
func runGo(blocks []Block, code []instruction) {
	for len(code) > 0 {
		dst, terms := &blocks[code[0].block], code[1:1+code[0].terms]
		for lane := 0; lane <= Width-8; lane += 8 {
			var s0, s1, s2, s3, s4, s5, s6, s7 float32
			for _, term := range terms {
				x, w := (*[8]float32)(blocks[term.block][lane:]), term.weight
				s0, s1, s2, s3 = s0+float32(w*x[0]), s1+float32(w*x[1]), s2+float32(w*x[2]), s3+float32(w*x[3])
				s4, s5, s6, s7 = s4+float32(w*x[4]), s5+float32(w*x[5]), s6+float32(w*x[6]), s7+float32(w*x[7])
			}
			*(*[8]float32)(dst[lane:]) = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
		}
		code = code[1+len(terms):]
	}
}
