package lanes

import (
	"math"
	"math/rand/v2"
	"testing"
)

// operands are of every size and sign, with a zero among them.
func operands(random *rand.Rand, count int) []Block {
	blocks := make([]Block, count)
	for i := range blocks {
		for lane := range Width {
			blocks[i][lane] = float32(random.NormFloat64() * math.Exp(2*random.NormFloat64()))
		}
		blocks[i][random.IntN(Width)] = 0
	}
	return blocks
}

func TestKernelsMatchFloat64AndThePortableBits(t *testing.T) {
	type kernel func(dst, a, b, c *Block)
	unary := func(f func(dst, a *Block)) kernel { return func(dst, a, _, _ *Block) { f(dst, a) } }
	binary := func(f func(dst, a, b *Block)) kernel { return func(dst, a, b, _ *Block) { f(dst, a, b) } }
	unary2 := func(f func(dst, a *Block, x, y float32)) kernel {
		return func(dst, a, _, _ *Block) { f(dst, a, -2, 0.5) }
	}
	binary1 := func(f func(dst, a, b *Block, x float32)) kernel { return func(dst, a, b, _ *Block) { f(dst, a, b, 3) } }
	binary2 := func(f func(dst, a, b *Block, x, y float32)) kernel {
		return func(dst, a, b, _ *Block) { f(dst, a, b, -2, 0.5) }
	}
	for name, k := range map[string]struct {
		fast, portable kernel
		exact          func(a, b, c float64) float64
	}{
		"Affine":    {unary2(Affine), unary2(affineGo), func(a, _, _ float64) float64 { return 0.5 - 2*a }},
		"AddScaled": {binary1(AddScaled), binary1(addScaledGo), func(a, b, _ float64) float64 { return a + float64(float32(3*b)) }},
		"MulAdd":    {MulAdd, mulAddGo, func(a, b, c float64) float64 { return float64(float32(a*b)) + c }},
		"Product":   {binary2(Product), binary2(productGo), func(a, b, _ float64) float64 { return min(-2*a*b, 0.5) }},
		"Quotient":  {binary2(Quotient), binary2(quotientGo), func(a, b, _ float64) float64 { return a / (0.5 - 2*b) }},
		"Clamp":     {unary2(Clamp), unary2(clampGo), func(a, _, _ float64) float64 { return max(-2, min(a, 0.5)) }},
		"Where":     {binary(WherePositive), binary(wherePositiveGo), func(a, b, _ float64) float64 { return a * min(1, math.Ceil(max(b, 0))) }},
		"Sqrt":      {unary(Sqrt), unary(sqrtGo), func(a, _, _ float64) float64 { return math.Sqrt(max(a, 0)) }},
		"Exp":       {unary(Exp), unary(expGo), func(a, _, _ float64) float64 { return math.Exp(max(-80, min(a, 80))) }},
		"Log":       {unary(Log), unary(logGo), func(a, _, _ float64) float64 { return max(math.Log(math.Abs(a)), -127*math.Ln2) }},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		for range 200 {
			in := operands(random, 3)
			var portable Block
			fast := in[0]
			k.fast(&fast, &fast, &in[1], &in[2])
			k.portable(&portable, &in[0], &in[1], &in[2])
			for lane, got := range fast {
				want := k.exact(float64(in[0][lane]), float64(in[1][lane]), float64(in[2][lane]))
				if got != portable[lane] || !(math.Abs(float64(got)-want) <= 5e-7*math.Abs(want)) {
					t.Fatalf("%s of %g: got %g, portable %g, want %g", name, in[0][lane], got, portable[lane], want)
				}
			}
		}
	}
}

func TestClampTurnsNaNIntoItsLowerBound(t *testing.T) {
	for _, clamp := range []func(dst, a *Block, low, high float32){Clamp, clampGo} {
		var b Block
		b.Fill(float32(math.NaN()))
		clamp(&b, &b, -1, 1)
		if b[0] != -1 || b[Width-1] != -1 {
			t.Errorf("got %v", b)
		}
	}
}

func TestProgramSumsInOrder(t *testing.T) {
	var p Program
	p.Sum(2)
	p.Term(0, 2)
	p.Term(1, -1)
	p.Sum(0) // has no terms
	p.Sum(1)
	p.Term(1, 0.25)
	p.Term(2, 3)
	in := operands(rand.New(rand.NewPCG(3, 4)), 3)
	fast, portable := append([]Block(nil), in...), append([]Block(nil), in...)
	p.Run(fast)
	runGo(portable, p.code)
	for lane := range Width {
		first := 2*in[0][lane] - in[1][lane]
		for i, want := range []float32{0, 0.25*in[1][lane] + float32(3*first), first} {
			if fast[i][lane] != want || portable[i][lane] != want {
				t.Fatalf("block %d: got %g, portable %g, want %g", i, fast[i][lane], portable[i][lane], want)
			}
		}
	}
}
