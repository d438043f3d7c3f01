package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// symmetric is a sum of so many random outer products, with alternating signs.
func symmetric(n, rank int) *mat.SymDense {
	random, a := rand.New(rand.NewPCG(uint64(n), uint64(rank))), mat.NewSymDense(n, nil)
	for k := range rank {
		v := mat.NewVecDense(n, nil)
		for i := range n {
			v.SetVec(i, random.NormFloat64())
		}
		a.SymRankOne(a, float64(1-2*(k%2)), v)
	}
	return a
}

func whole(a *mat.SymDense) Matrix {
	n := a.SymmetricDim()
	return Matrix{n, n, n, mat.DenseCopyOf(a).RawMatrix().Data}
}

func TestEigenAgreesWithGonum(t *testing.T) {
	var e Eigen
	for _, size := range [][2]int{{1, 1}, {2, 2}, {5, 0}, {7, 7}, {30, 3}, {61, 80}} {
		n, a := size[0], symmetric(size[0], size[1])
		var reference mat.EigenSym
		reference.Factorize(a, false)
		want := reference.Values(nil)
		slices.Reverse(want)
		for _, withVectors := range []bool{false, true} {
			if !e.Factor(whole(a), withVectors) || !floats.EqualApprox(e.Values, want, 1e-10) {
				t.Fatalf("%v: got %v, want %v", size, e.Values, want)
			}
		}
		vectors := mat.NewDense(n, n, e.Vectors.Data)
		var rebuilt, unit mat.Dense
		rebuilt.Product(vectors.T(), mat.NewDiagDense(n, e.Values), vectors)
		unit.Mul(vectors, vectors.T())
		if !mat.EqualApprox(&rebuilt, a, 1e-10) || !mat.EqualApprox(&unit, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-10) {
			t.Errorf("%v: the vectors are not orthonormal, or do not give the matrix back", size)
		}
	}
}

func BenchmarkEigen(b *testing.B) {
	a := symmetric(240, 300)
	b.Run("own", func(b *testing.B) {
		for e, m := new(Eigen), whole(a); b.Loop(); {
			e.Factor(m, true)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			new(mat.EigenSym).Factorize(a, true)
		}
	})
}
