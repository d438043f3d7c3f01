package dense

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func randomMatrix(random *rand.Rand, rows, cols int) (m Matrix) {
	m.Resize(rows, cols)
	for i := range m.Data {
		m.Data[i] = random.NormFloat64()
	}
	return m
}

func TestMulEqualsThePortableProduct(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size, random := rapid.IntRange(1, 30), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		rows, depth, cols := size.Draw(t, "rows"), size.Draw(t, "depth"), size.Draw(t, "cols")
		wideA, wideB := randomMatrix(random, rows+2, depth+3), randomMatrix(random, depth+1, cols+2)
		a, b := wideA.View(2, 1, rows, depth), wideB.View(1, 2, depth, cols)
		got, want := randomMatrix(random, rows, cols), randomMatrix(random, rows, cols)
		got.Mul(a, b)
		mulPortable(want, a, b)
		if !floats.EqualApprox(got.Data, want.Data, 1e-13) {
			t.Fatalf("got %v, want %v", got.Data, want.Data)
		}
	})
}

func TestCholeskySolves(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	root, x := randomMatrix(random, 12, 20), randomMatrix(random, 12, 1)
	var transposed, a, b Matrix
	transposed.Transpose(root)
	a.Mul(root, transposed)
	b.Mul(a, x)
	var c Cholesky
	if !c.Factor(a) {
		t.Fatal("a Gram matrix was refused")
	}
	c.Solve(b.Data)
	if !floats.EqualApprox(b.Data, x.Data, 1e-10) {
		t.Errorf("got %v, want %v", b.Data, x.Data)
	}
	if c.Factor(Matrix{2, 2, 2, []float64{1, 2, 2, 1}}) {
		t.Error("an indefinite matrix was factorised")
	}
}

func BenchmarkMul(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	left, right, dst := randomMatrix(random, 60, 9), randomMatrix(random, 9, 60), randomMatrix(random, 60, 60)
	b.Run("dense", func(b *testing.B) {
		for b.Loop() {
			dst.Mul(left, right)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			mulPortable(dst, left, right)
		}
	})
}
