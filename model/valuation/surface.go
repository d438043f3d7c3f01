package valuation

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// surface is a cube whose nodes can be raised one at a time. It is not safe for concurrent use.
type surface struct {
	cube cube.Cube
	// nodes are by their place in the cube, which has no dates.
	nodes map[period.Node]*node
}

type node struct {
	Smile
	// swap is the node's own on the curves.
	swap curve.Swap
	// raised is the smile with its vols volBump higher, once it has been needed.
	raised *sabr.Smile
}

// newSurface lays out smiles as the engine does: a dated node yields its place to a rolling one.
func newSurface(curves *curve.Set, smiles []Smile) (*surface, error) {
	s := &surface{nodes: make(map[period.Node]*node, len(smiles))}
	for _, smile := range slices.SortedFunc(slices.Values(smiles), func(a, b Smile) int { return a.Node.Compare(b.Node) }) {
		place, err := curves.Conventions().Rolling(curves.Today(), smile.Node)
		if err != nil || s.nodes[place] != nil {
			continue
		}
		if err := s.cube.Set(place, smile.Smile); err != nil {
			return nil, err
		}
		s.nodes[place] = &node{Smile: smile, swap: curves.Swap(place)}
	}
	return s, nil
}

// read gives a rate its smile, and if asked the same smile with each node around it raised.
func (s *surface) read(r *rate, place period.Node, underlying func(period.Node) (forward, years float64), greeks bool) error {
	point, err := s.cube.At(place)
	if err != nil {
		return err
	}
	if r.Smile, err = point.Smile(underlying); err != nil {
		return fmt.Errorf("the surface has no smile at %s: %w", place, err)
	}
	r.extrapolated = point.Extrapolated
	for _, share := range point.Shares {
		n := s.nodes[share.Node]
		r.nodes = append(r.nodes, n.Node)
		if !greeks {
			continue
		}
		smile, err := s.withRaised(share.Node, place, underlying)
		if err != nil {
			return fmt.Errorf("the vol of %s cannot be raised: %w", n.Node, err)
		}
		r.raised = append(r.raised, raisedSmile{bucket{node: n.Node}, smile})
	}
	return nil
}

func (s *surface) withRaised(at, place period.Node, underlying func(period.Node) (forward, years float64)) (cube.Smile, error) {
	n := s.nodes[at]
	if n.raised == nil {
		raised, err := raiseVols(n.Smile.Smile, n.Offsets)
		if err != nil {
			return cube.Smile{}, err
		}
		n.raised = &raised
	}
	if err := s.cube.Set(at, *n.raised); err != nil {
		return cube.Smile{}, err
	}
	point, err := s.cube.At(place)
	_ = s.cube.Set(at, n.Smile.Smile) // It was accepted before.
	if err != nil {
		return cube.Smile{}, err
	}
	return point.Smile(underlying)
}

// raiseVols refits a smile to vols that are volBump higher at every quoted strike: the money is met exactly,
// and rho and nu take one Gauss-Newton step. A shape that cannot move stays as it is.
func raiseVols(s sabr.Smile, offsets []float64) (sabr.Smile, error) {
	const strikesForShape, shapeBump, damping = 3, 1e-4, 1e-5
	atm, err := s.NormalVol(s.Forward)
	if err != nil {
		return s, err
	}
	reshaped := func(rho, nu, level float64) (sabr.Smile, error) {
		out := s
		out.Params.Rho += rho
		out.Params.Nu += nu
		return out.MatchATM(level)
	}
	level, err := reshaped(0, 0, atm+volBump)
	if err != nil || len(offsets) < strikesForShape {
		return level, err
	}
	byRho, rhoErr := reshaped(shapeBump, 0, atm)
	byNu, nuErr := reshaped(0, shapeBump, atm)
	if rhoErr != nil {
		byRho = s
	}
	if nuErr != nil {
		byNu = s
	}
	n := len(offsets)
	slopes, misses := mat.NewDense(n+2, 2, nil), mat.NewVecDense(n+2, nil)
	for i, offset := range offsets {
		if vols, ok := volsAt(s.Forward+offset, s, level, byRho, byNu); ok {
			misses.SetVec(i, vols[0]+volBump-vols[1])
			slopes.SetRow(i, []float64{(vols[2] - vols[0]) / shapeBump, (vols[3] - vols[0]) / shapeBump})
		}
	}
	slopes.Set(n, 0, damping)
	slopes.Set(n+1, 1, damping)
	var step mat.VecDense
	if step.SolveVec(slopes, misses) == nil {
		if refitted, err := reshaped(step.AtVec(0), step.AtVec(1), atm+volBump); err == nil {
			return refitted, nil
		}
	}
	return level, nil
}

func volsAt(strike float64, smiles ...sabr.Smile) (vols []float64, ok bool) {
	for _, s := range smiles {
		vol, err := s.NormalVol(strike)
		if err != nil {
			return nil, false
		}
		vols = append(vols, vol)
	}
	return vols, true
}
