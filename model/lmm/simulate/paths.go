package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/volstream/volstream/model/internal/lanes"
)

// A lognormal vol now and then runs away, and its drift can take it to infinity in finite time.
// These limits keep such paths finite. The drifts use the limited vols, so they add no arbitrage.
const (
	maxNormalVol = 0.15 // 1,500 bp a year
	maxVolRatio  = 1e3  // of k to today's k
	minLevel     = -0.5
	maxLevel     = 1.5
	unlimited    = math.MaxFloat32
)

// side is the state of one block of paths. Its antithetic twin has the opposite sign.
type side struct {
	sign float32
	// level is the forward plus the shift; ratio is k over today's k, with one entry if there is one vol.
	level, ratio []lanes.Block
}

// paths steps a block of paths, and its antithetic twin, through time.
type paths struct {
	*plan
	sides []side
	// gaussian is each forward's change if its vol stayed as it is today: see contract.
	gaussian               []lanes.Block
	shockSpace, driftSpace []lanes.Block
	deviations             []lanes.Block
	// Scratch blocks.
	a, b, deviation, cross, convex lanes.Block
}

func newPaths(p *plan) *paths {
	blocks := func(n int) []lanes.Block { return make([]lanes.Block, n) }
	s := &paths{
		plan: p, gaussian: blocks(p.forwards), deviations: blocks(p.forwards),
		shockSpace: blocks(p.shocks.size), driftSpace: blocks(p.drifts.size),
	}
	for _, sign := range []float32{1, -1}[:p.sideCount()] {
		s.sides = append(s.sides, side{sign, blocks(p.forwards), blocks(p.ratioIndex(p.forwards-1) + 1)})
	}
	return s
}

func (p *plan) ratioIndex(i int) int {
	if p.oneVol {
		return 0
	}
	return i
}

func (s *paths) reset() {
	clear(s.gaussian)
	for _, side := range s.sides {
		for i := range side.level {
			side.level[i].Fill(float32(s.model.Forwards[i] + s.shift))
			side.ratio[s.ratioIndex(i)].Fill(1)
		}
	}
}

// advance moves from the reset of forward n to the next.
func (s *paths) advance(n int, source *rand.PCG) {
	period, live := &s.periods[n], n+1
	s.driftSpace[s.drifts.input[max(n, 1)]] = lanes.Block{} // the forward that has just reset
	for i := range period.drifts {
		for j := range s.sides {
			s.drift(&s.sides[j], &period.drifts[i], live)
		}
		if i < len(period.diffusions) {
			s.diffuse(&period.diffusions[i], live, source)
		}
	}
}

// standardDeviation writes that of forward i over the step: k f g C(F) times the root of its length.
func (s *paths) standardDeviation(dst *lanes.Block, side *side, st *step, i int) {
	level, beta := &side.level[i], float32(s.model.Betas[i])
	if beta == 0.5 {
		lanes.Sqrt(dst, level)
	} else {
		lanes.Log(dst, level)
		lanes.Affine(dst, dst, beta, 0)
		lanes.Exp(dst, dst)
		if s.free {
			lanes.Clamp(dst, dst, s.leastBackbone[i], unlimited)
		} else {
			lanes.WherePositive(dst, dst, level)
		}
	}
	lanes.Product(dst, dst, &side.ratio[s.ratioIndex(i)], st.vol[i], maxNormalVol*st.rootLength)
}

// drift applies the drifts of the forwards from live on, and of their vols.
func (s *paths) drift(side *side, st *step, live int) {
	space, drifts := s.driftSpace, s.drifts
	for i := live; i < s.forwards; i++ {
		s.standardDeviation(&s.deviations[i], side, st, i)
		lanes.Quotient(&space[drifts.input[i]], &s.deviations[i], &side.level[i], 1, s.growth[i]/float32(s.model.Accruals[i]))
	}
	if s.Measure == Spot {
		drifts.run(space, live-1, s.forwards)
	} else {
		drifts.run(space, 0, s.forwards-1-live)
	}
	for i := live; i < s.forwards; i++ {
		level := &side.level[i]
		lanes.MulAdd(level, &s.deviations[i], &space[drifts.output[i]], level)
		lanes.Clamp(level, level, minLevel, maxLevel)
		if !s.oneVol {
			s.driftVol(&side.ratio[i], &space[drifts.output[s.joint.VolIndex(i)]], st.volOfVol[i])
		}
	}
	// A lone vol has no drift under the spot measure, so under the terminal one every forward counts.
	if s.oneVol && s.Measure == Terminal {
		s.a = lanes.Block{}
		for i := live; i < s.forwards; i++ {
			lanes.AddScaled(&s.a, &s.a, &space[drifts.input[i]], -float32(s.joint.Cross(i, i)))
		}
		s.driftVol(&side.ratio[0], &s.a, st.volOfVol[live])
	}
}

func (s *paths) driftVol(ratio, sum *lanes.Block, volOfVol float32) {
	lanes.Affine(&s.a, sum, volOfVol, 1)
	lanes.Product(ratio, ratio, &s.a, 1, maxVolRatio)
}

// diffuse draws one step's shocks, and moves the forwards from live on and their vols.
func (s *paths) diffuse(st *step, live int, source *rand.PCG) {
	last := s.forwards - 1 - live
	fillNormal(s.shockSpace[:s.shocks.inputsUpTo(last)], source)
	s.shocks.run(s.shockSpace, 0, last)
	for i := s.forwards - 1; i >= live; i-- {
		w, z := &s.shockSpace[s.shocks.output[i]], &s.shockSpace[s.shocks.output[s.joint.VolIndex(i)]]
		s.diffuseForward(st, i, w, z)
		if !s.oneVol || i == live {
			s.diffuseVol(s.ratioIndex(i), z, st.volOfVol[i])
		}
	}
}

// diffuseForward takes a Milstein step, whose mean is zero. With u the standard deviation, v the vol
// of vol over the step, R the skew, W and Z the shocks and a = u/X, the level X moves by
//
//	u [W (1 + c) + v (W Z - R)/2 + beta a (W^2 - 1)/2],
//	c = v^2 (1 - R^2)/8 + beta v R a/2 + beta (beta - 1) a^2/4,
//
// where c makes the variance right to second order. A level that steps below zero under shifted
// dynamics stays where it lands: lifting it to zero would bias the mean.
func (s *paths) diffuseForward(st *step, i int, w, z *lanes.Block) {
	v, skew, beta := st.volOfVol[i], float32(s.joint.Cross(i, i)), float32(s.model.Betas[i])
	limit := s.relativeStepLimit(beta)
	lanes.Product(&s.cross, w, z, v/2, unlimited)
	lanes.Affine(&s.cross, &s.cross, 1, -v*skew/2)
	lanes.Product(&s.convex, w, w, beta/2, unlimited)
	lanes.Affine(&s.convex, &s.convex, 1, -beta/2)
	for j := range s.sides {
		side := &s.sides[j]
		level, move := &side.level[i], &s.a
		s.standardDeviation(&s.deviation, side, st, i)
		lanes.Quotient(move, &s.deviation, level, 1, 0)
		lanes.Clamp(move, move, -limit, limit)
		lanes.Affine(&s.b, move, side.sign*beta*(beta-1)/4, side.sign*beta*v*skew/2)
		lanes.MulAdd(&s.b, &s.b, w, &s.convex)
		lanes.MulAdd(move, move, &s.b, &s.cross)
		lanes.AddScaled(move, move, w, side.sign*(1+v*v*(1-skew*skew)/8))
		lanes.MulAdd(level, &s.deviation, move, level)
	}
	lanes.AddScaled(&s.gaussian[i], &s.gaussian[i], w, st.vol[i]*s.backbones[i])
}

// relativeStepLimit bounds a, whose expansion fails next to zero. At a free boundary the bound also
// sets how long a path lingers there, and its factor is fitted to the exact price at zero correlation.
func (s *paths) relativeStepLimit(beta float32) float32 {
	const widest, lingering = 3, 0.575
	if s.free {
		return min(widest, lingering/(1-2*beta))
	}
	return widest
}

// diffuseVol takes the exact lognormal step.
func (s *paths) diffuseVol(index int, z *lanes.Block, v float32) {
	for j := range s.sides {
		side := &s.sides[j]
		lanes.Affine(&s.a, z, side.sign*v, -v*v/2)
		lanes.Exp(&s.a, &s.a)
		lanes.Product(&side.ratio[index], &side.ratio[index], &s.a, 1, maxVolRatio)
	}
}

// deflatedBonds writes, for each j from first on, the bond that matures when forward j starts,
// divided by the numeraire and scaled so that its mean is today's discount factor.
func (s *paths) deflatedBonds(bonds []lanes.Block, side *side, first int) {
	m := s.model
	if s.Measure == Spot {
		bonds[0].Fill(float32(m.Discounts[0]))
		for i := range s.forwards {
			lanes.Quotient(&bonds[i+1], &bonds[i], &side.level[i], float32(m.Accruals[i]), s.growth[i])
		}
		return
	}
	bonds[s.forwards].Fill(float32(m.Discounts[s.forwards]))
	for i := s.forwards - 1; i >= first; i-- {
		lanes.Affine(&s.a, &side.level[i], float32(m.Accruals[i]), s.growth[i])
		lanes.Product(&bonds[i], &bonds[i+1], &s.a, 1, unlimited)
	}
}
