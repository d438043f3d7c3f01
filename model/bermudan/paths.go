package bermudan

import (
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/volstream/volstream/model/internal/lanes"
)

const (
	// A lognormal vol now and then runs away. These limits keep such paths finite, as in package simulate.
	maxNormalVol = 0.15
	minLevel     = -0.5
	maxLevel     = 2.5
	// rounding is the distance from zero over which the backbone is smoothed. Its slope is otherwise
	// infinite there, and so is the variance of a pathwise derivative.
	rounding  = 5e-4
	unlimited = math.MaxFloat32
)

// paths steps a block of paths through time, by Euler's scheme. With a the standard deviation of a level x
// over the step, l the logarithm of its k over today's, and v the vol of vol over the step,
//
//	x' = x + a rateMove,  l' = l + v volMove - v^2/2.
type paths struct {
	*plan
	level, logK, deviation []lanes.Block
	space                  []lanes.Block
	// tape, while taping, gains an entry for each live forward of each step.
	tape   []entry
	taping bool
	// Scratch blocks.
	a, b, c lanes.Block
}

// entry is what the adjoint needs of one forward's step.
type entry struct{ level, factor, deviation, move lanes.Block }

func newPaths(p *plan) *paths {
	blocks := func(n int) []lanes.Block { return make([]lanes.Block, n) }
	return &paths{plan: p, level: blocks(p.n), logK: blocks(p.n), deviation: blocks(p.n), space: blocks(banks * p.n)}
}

func (s *paths) bank(which, i int) *lanes.Block { return &s.space[which*s.n+i] }

func (s *paths) reset() {
	clear(s.logK)
	s.tape = s.tape[:0]
	for i := range s.level {
		s.level[i].Fill(float32(s.today.forwards[i] + s.shift))
	}
}

// branch starts every lane from one lane of other paths.
func (s *paths) branch(from *paths, lane int) {
	for i := range s.level {
		s.level[i].Fill(from.level[i][lane])
		s.logK[i].Fill(from.logK[i][lane])
	}
}

// periodsTo bounds the periods that lead to an exercise from the one before, or from today.
func (p *plan) periodsTo(e int) (from, to int) {
	if e > 0 {
		from = p.dates[e-1].first
	}
	return from, p.dates[e].first
}

// advance moves to an exercise from the one before.
func (s *paths) advance(e int, source *rand.PCG) {
	for n, to := s.periodsTo(e); n < to; n++ {
		for k := range s.periods[n].steps {
			s.step(&s.periods[n], &s.periods[n].steps[k], n+1, source)
		}
	}
}

// power is that of x^2 + rounding^2 in the backbone, which under shifted dynamics has a factor x as well.
func (p *plan) power(i int) float32 {
	beta := p.model.Betas[p.nearest[i]]
	if p.free {
		return float32(beta / 2)
	}
	return float32((beta - 1) / 2)
}

// roundedSquare writes x^2 + rounding^2.
func roundedSquare(dst, level *lanes.Block) {
	lanes.Product(dst, level, level, 1, unlimited)
	lanes.Affine(dst, dst, 1, rounding*rounding)
}

// standardDeviation writes that of forward i over a step. It leaves k times the rounded power in s.a.
func (s *paths) standardDeviation(dst *lanes.Block, st *step, i int) {
	roundedSquare(&s.a, &s.level[i])
	lanes.Log(&s.a, &s.a)
	lanes.AddScaled(&s.a, &s.logK[i], &s.a, s.power(i))
	lanes.Exp(&s.a, &s.a)
	if s.free {
		lanes.Affine(dst, &s.a, st.vol[i], 0)
	} else {
		lanes.Product(dst, &s.a, &s.level[i], st.vol[i], unlimited)
	}
	lanes.Clamp(dst, dst, 0, maxNormalVol*st.rootLength)
}

func (s *paths) step(period *gridPeriod, st *step, live int, source *rand.PCG) {
	for i := live; i < s.n; i++ {
		fillNormal(s.bank(rateNoise, i), source)
		fillNormal(s.bank(volNoise, i), source)
		s.standardDeviation(&s.deviation[i], st, i)
		lanes.Quotient(s.bank(driftTerm, i), &s.deviation[i], &s.level[i], 1, s.offsets[i])
		if s.taping {
			s.tape = append(s.tape, entry{level: s.level[i], factor: s.a, deviation: s.deviation[i]})
		}
	}
	period.forward.Run(s.space)
	for i := live; i < s.n; i++ {
		if s.taping {
			s.tape[len(s.tape)-s.n+i].move = *s.bank(rateMove, i)
		}
		level, v := &s.level[i], st.volOfVol[i]
		lanes.MulAdd(level, &s.deviation[i], s.bank(rateMove, i), level)
		lanes.Clamp(level, level, minLevel, maxLevel)
		lanes.Affine(&s.a, s.bank(volMove, i), v, -v*v/2)
		lanes.AddScaled(&s.logK[i], &s.logK[i], &s.a, 1)
	}
}

// sight is what the holder sees on an exercise date. Values are divided by the bank account.
type sight struct {
	// swap is what exercise gives, and next today's value of the swap of the next date.
	swap, next, annuity lanes.Block
	// vol is the mean normal vol of the next swap's forwards, and slope its last forward less its first.
	vol, slope lanes.Block
}

// discount takes a deflated bond to the end of period i.
func (p *plan) discount(bond, level *lanes.Block, i int) {
	accrual := float32(p.accruals[i])
	lanes.Quotient(bond, bond, level, accrual, accrual*p.offsets[i])
}

// payment writes what a date's swap pays at the end of period i, times a bond.
func (p *plan) payment(dst, level, bond *lanes.Block, d *date, i int) {
	lanes.Affine(dst, level, float32(p.accruals[i]), float32(-p.accruals[i]*p.shift-d.strike*p.coupons[i]))
	lanes.Product(dst, dst, bond, float32(d.scale), unlimited)
}

func (s *paths) look(e int, out *sight) {
	*out = sight{}
	d, next := &s.dates[e], &date{first: s.n}
	if e+1 < len(s.dates) {
		next = &s.dates[e+1]
	}
	bond := &s.c
	bond.Fill(float32(s.today.discounts[0]))
	for i := range s.n {
		s.discount(bond, &s.level[i], i)
		if i < d.first {
			continue
		}
		s.payment(&s.b, &s.level[i], bond, d, i)
		lanes.AddScaled(&out.swap, &out.swap, &s.b, 1)
		lanes.AddScaled(&out.annuity, &out.annuity, bond, float32(s.coupons[i]))
		if i >= next.first {
			s.payment(&s.b, &s.level[i], bond, next, i)
			lanes.AddScaled(&out.next, &out.next, &s.b, 1)
			coming := &s.periods[d.first].steps[0]
			s.standardDeviation(&s.b, coming, i)
			lanes.AddScaled(&out.vol, &out.vol, &s.b, 1/(coming.rootLength*float32(s.n-next.first)))
		}
	}
	lanes.AddScaled(&out.slope, &s.level[s.n-1], &s.level[min(next.first, s.n-1)], -1)
}

const quantiles = 1 << 13

// normals are equally likely values of a standard normal, with its variance. A look-up is ten times
// as quick as a draw.
var normals = sync.OnceValue(func() (table *[quantiles]float32) {
	values := make([]float64, quantiles)
	for i := range values {
		values[i] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / quantiles)
	}
	scale := math.Sqrt(quantiles) / floats.Norm(values, 2)
	table = new([quantiles]float32)
	for i, value := range values {
		table[i] = float32(scale * value)
	}
	return table
})

func fillNormal(block *lanes.Block, source *rand.PCG) {
	table := normals()
	for lane := 0; lane <= lanes.Width-4; lane += 4 {
		bits := source.Uint64()
		for k := range 4 {
			block[lane+k] = table[bits>>(16*k)%quantiles]
		}
	}
}
