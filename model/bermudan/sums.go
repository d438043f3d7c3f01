package bermudan

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/lanes"
)

// The banks of a workspace, each of which has a block for every forward.
const (
	rateNoise = iota // independent normals
	volNoise
	driftTerm // a forward's standard deviation over its level plus its offset
	rateMove  // the drift plus the shock, in standard deviations
	volMove
	banks
)

// sums are the matrix products of a step, for the forwards that are live in one period.
type sums struct {
	// forward makes the moves from the noise and the drift terms.
	forward lanes.Program
	// backward is the transpose of its drift: it makes the drift terms' adjoints from those of the moves.
	backward lanes.Program
}

// driver is the row of a forward's rate, or with vol 1 of its vol, in the order of shocks.
func (p *plan) driver(i, vol int) int { return 2*(p.n-1-i) + vol }

// shocks factorises the correlation from the last forward back, so that the live ones always come first.
func (p *plan) shocks() (mat.Triangular, error) {
	const jitter = 1e-8 // lets a singular matrix have a factor
	ordered := mat.NewSymDense(2*(p.n-1), nil)
	for i := 1; i < p.n; i++ {
		for j := 1; j < p.n; j++ {
			a, b := p.nearest[i], p.nearest[j]
			ordered.SetSym(p.driver(i, 0), p.driver(j, 0), p.joint.Rate(a, b))
			ordered.SetSym(p.driver(i, 1), p.driver(j, 1), p.joint.Vol(a, b))
			ordered.SetSym(p.driver(i, 0), p.driver(j, 1), p.joint.Cross(a, b))
		}
	}
	for k := range ordered.SymmetricDim() {
		ordered.SetSym(k, k, 1+jitter)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(ordered) {
		return nil, errors.New("the joint correlation matrix is not positive semi-definite")
	}
	return cholesky.RawU(), nil
}

// newSums has the drifts of the spot measure, under which a lone vol has none.
func (p *plan) newSums(live int, shocks mat.Triangular) *sums {
	const negligible = 1e-4 // a loading whose variance float32 would lose
	s := new(sums)
	drift := func(i, j, vol int) float64 {
		switch {
		case vol == 0:
			return p.joint.Rate(p.nearest[i], p.nearest[j])
		case p.model.Correlation.OneVol:
			return 0
		}
		return p.joint.Cross(p.nearest[i], p.nearest[j])
	}
	for j := live; j < p.n; j++ {
		s.backward.Sum(driftTerm*p.n + j)
		for vol := range 2 {
			for k := j; k < p.n; k++ {
				s.backward.Term((rateMove+vol)*p.n+k, drift(j, k, vol))
			}
			s.forward.Sum((rateMove+vol)*p.n + j)
			for i := live; i <= j; i++ {
				s.forward.Term(driftTerm*p.n+i, drift(i, j, vol))
			}
			for row := range p.driver(j, vol) + 1 {
				if loading := shocks.At(row, p.driver(j, vol)); max(loading, -loading) > negligible {
					s.forward.Term((rateNoise+row%2)*p.n+p.n-1-row/2, loading)
				}
			}
		}
	}
	return s
}
