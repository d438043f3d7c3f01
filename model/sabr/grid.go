package sabr

import (
	"hash/maphash"
	"math"
	"sort"
	"sync"

	"github.com/volstream/volstream/model/internal/quick"
	"github.com/volstream/volstream/model/option"
)

// The grid models give, at each of a set of strikes, a length L such that the time value O obeys
//
//	O = L^2 d2O/dK2,
//
// with a kink of one at the forward. Whatever positive lengths they give, the density O/L^2 is
// positive and has unit mass, so no error of theirs can make a butterfly negative. With L linear
// between the strikes the equation has a closed solution, as in Le Floc'h, "An arbitrage-free
// interpolation of class C2 for option prices" (2020). Kept as a logarithm, it never underflows.

// cells is the number on each side of the forward. It is even, so that every other node makes a grid too.
const cells = 48

// nodes holds a number for each node of one side, from the forward outward.
type nodes = [cells + 1]float64

// grid is a smile, on a shifted forward and strikes.
type grid struct {
	wings [2]wing // below the forward, and above
}

// wing is one side of a grid. Every node moves smoothly with the parameters, so prices do too.
type wing struct {
	side float64 // -1 or 1

	// distance is SABR's own from the forward, the integral of dK over its local vol. It is in
	// the square root of years, and has the side's sign.
	distance nodes
	strike   nodes
	backbone nodes // strike^beta
	stretch  nodes // SABR's local vol over alpha strike^beta
	length   nodes

	pieces [cells + 1]piece // the last reaches zero or infinity
}

// piece is the solution from a node to the next. In the variable s, the integral of dK/L from the node,
//
//	ln O = level - (rate - slope/2) s + ln(1 + echo exp(-2 rate (span - s))).
type piece struct {
	slope, rate, span, echo, level float64
	innerEcho                      float64 // echo exp(-2 rate span)
}

const (
	// The nodes end at these multiples of the forward, or at maxDeviations. What lies beyond moves no
	// nearer price by more than a millionth of itself.
	lowestNode, highestNode = 1e-8, 1e6
	maxDeviations           = 100
	// coreDeviations is about the distance within which the nodes are evenly spaced.
	coreDeviations = 4
)

// layOut places the nodes. They crowd toward the forward when the barrier is close.
func (g *grid) layOut(p Params, forward, years float64) {
	root, b := math.Sqrt(years), 1-p.Beta
	backbone := quick.Power(forward, p.Beta)
	relativeVol := p.Alpha * backbone / forward
	reach := func(multiple float64) float64 {
		l := quick.Log(multiple)
		y := l * quick.Exp(b*l/2) * quick.Shc(b*l/2) / relativeVol
		return min(math.Abs(y)/zOverX(p.Nu*y, -p.Rho)/root, maxDeviations)
	}
	ends := [2]float64{reach(lowestNode), reach(highestNode)}
	crowding := ends[0] / math.Hypot(1, ends[0])
	for i := range g.wings {
		w := &g.wings[i]
		w.side = float64(2*i - 1)
		for j := range cells {
			s := float64(j) / cells
			free := coreDeviations * s / (1 - s*s)
			free *= (crowding + free) / (1 + free)
			w.distance[j] = w.side * root * free * ends[i] / (free + ends[i])
		}
		w.distance[cells] = w.side * root * ends[i]
		for j, z := range &w.distance {
			w.strike[j], w.stretch[j] = evenVariable(p, z)
		}
		for j, y := range &w.strike {
			move := relativeVol * y
			ratio := quick.Exp(move * log1pOver(b*move))
			w.strike[j], w.backbone[j] = forward*ratio, backbone*ratio/(1+b*move)
		}
	}
}

// evenVariable gives y = (K^b - F^b)/(alpha b) at a distance z, and its derivative there.
func evenVariable(p Params, z float64) (y, slope float64) {
	x := p.Nu * z
	if math.Abs(x) < negligible {
		return z, 1
	}
	grown := expm1(math.Abs(x))
	coshLessOne := grown * grown / (2 * (1 + grown))
	sinh := math.Copysign(grown-coshLessOne, x)
	return (sinh + p.Rho*coshLessOne) / p.Nu, 1 + coshLessOne + p.Rho*sinh
}

// log1pOver is ln(1 + x)/x. The rounding of 1 + x cancels.
func log1pOver(x float64) float64 {
	sum := 1 + x
	if sum == 1 {
		return 1
	}
	return quick.Log(sum) / (sum - 1)
}

// bachelierShare is L^2 over the variance in Bachelier's model, at v >= 0 standard deviations from the
// forward: 1 - v Phi(-v)/phi(v). It is a Chebyshev interpolant, good to 1e-6 of itself at any v.
func bachelierShare(v float64) float64 {
	const scale = 4
	t := scale / (scale + v)
	c, y := &shareTerms, 2*t-1
	y2 := y * y
	y4 := y2 * y2
	low := c[0] + c[1]*y + (c[2]+c[3]*y)*y2
	middle := c[4] + c[5]*y + (c[6]+c[7]*y)*y2
	high := c[8] + c[9]*y + (c[10]+c[11]*y)*y2
	return t * t * (low + (middle+high*y4)*y4)
}

var shareTerms = [...]float64{
	0.213561870286, 0.311772554743, 0.269615945916, 0.154733431639,
	0.0532136550434, 0.00381385029045, -0.00559262482066, -0.00186384555189,
	0.00048924536525, 0.000332767181553, -3.80942544051e-05, -3.87612329207e-05,
}

// price solves for the time value, once the lengths are set.
func (g *grid) price() error {
	low, high := &g.wings[0], &g.wings[1]
	atTheMoney := low.length[0] * (low.straighten() + high.straighten()) / 2
	low.length[0], high.length[0] = atTheMoney, atTheMoney
	logValue := quick.Log(atTheMoney / (low.sweepInward() + high.sweepInward()))
	for i := range g.wings {
		level, echo := logValue, 0.0 // ln O at a node is level + ln(1 + echo)
		for j := range g.wings[i].pieces {
			c := &g.wings[i].pieces[j]
			c.level = level + quick.Log((1+echo)/(1+c.innerEcho))
			level, echo = c.level-(c.rate-c.slope/2)*c.span, c.echo
		}
		if !finite(level) {
			return errOutOfRange
		}
	}
	return nil
}

// straighten moves each length so that the straight lines between them have the curve's own mean,
// which makes prices accurate to fourth order. It returns the factor for the node at the forward.
func (w *wing) straighten() (first float64) {
	inner := w.length[0]
	for j := 1; j < cells; j++ {
		before, after := w.strike[j]-w.strike[j-1], w.strike[j+1]-w.strike[j]
		own := w.length[j] * (before + after)
		factor := 6 * own / (5*own + inner*after + w.length[j+1]*before)
		inner = w.length[j]
		w.length[j] *= factor
		if j == 1 {
			first = factor
		}
	}
	return first
}

// sweepInward sets the pieces, and returns L times the rate at which ln O falls from the forward.
// Beyond the last node L is in proportion to the strike.
func (w *wing) sweepInward() (fall float64) {
	last := piece{slope: w.side * w.length[cells] / w.strike[cells]}
	last.rate = math.Sqrt(1 + last.slope*last.slope/4)
	w.pieces[cells] = last
	for j := range cells {
		c, width := &w.pieces[j], w.side*(w.strike[j+1]-w.strike[j])
		c.slope = (w.length[j+1] - w.length[j]) / width
		c.rate = math.Sqrt(1 + c.slope*c.slope/4)
		c.span = width / w.length[j] * log1pOver(w.length[j+1]/w.length[j]-1)
		c.innerEcho = quick.Exp(-2 * c.rate * c.span)
	}
	fall = last.rate - last.slope/2
	for j := cells - 1; j >= 0; j-- {
		c := &w.pieces[j]
		outer := fall + c.slope/2
		c.echo = (c.rate - outer) / (c.rate + outer)
		c.innerEcho *= c.echo
		fall = c.rate*(1-c.innerEcho)/(1+c.innerEcho) - c.slope/2
	}
	return fall
}

// at gives the logarithm of the time value at a positive strike, and the length there.
func (g *grid) at(strike float64) (logValue, length float64) {
	w := &g.wings[1]
	if strike < w.strike[0] {
		w = &g.wings[0]
	}
	j := sort.Search(cells, func(j int) bool { return w.side*(w.strike[j+1]-strike) > 0 })
	c, reach := &w.pieces[j], w.side*(strike-w.strike[j])/w.length[j]
	s := reach * log1pOver(c.slope*reach)
	logValue = c.level - (c.rate-c.slope/2)*s
	if j < cells {
		logValue += quick.Log(1 + c.echo*quick.Exp(-2*c.rate*(c.span-s)))
	}
	return logValue, w.length[j] * (1 + c.slope*reach)
}

// grids remembers a model's latest grids, as callers ask for the strikes of a smile one by one.
type grids struct {
	setLengths func(g *grid, p Params, years float64) error
	slots      [32]gridSlot
}

type gridSlot struct {
	sync.Mutex
	key  gridKey
	grid *grid // made on first use
	err  error
}

type gridKey struct {
	Params
	forward, years float64
}

var (
	pdeGrids  = grids{setLengths: (*grid).solveForwardEquation}
	zabrGrids = grids{setLengths: (*grid).takeOneStep}
	gridSeed  = maphash.MakeSeed()
)

func gridsOf(d Domain) *grids {
	if d.MaxGamma > 0 {
		return &zabrGrids
	}
	return &pdeGrids
}

func (m *grids) logValue(p Params, o option.European) (float64, error) {
	logValue, _, err := m.at(p, o)
	return logValue, err
}

func (m *grids) density(p Params, o option.European) (float64, error) {
	logValue, length, err := m.at(p, o)
	if err != nil {
		return 0, err
	}
	return quick.Exp(logValue) / (length * length), nil
}

func (m *grids) at(p Params, o option.European) (logValue, length float64, err error) {
	key := gridKey{p, o.Forward, o.Years}
	slot := &m.slots[maphash.Comparable(gridSeed, key)%uint64(len(m.slots))]
	slot.Lock()
	defer slot.Unlock()
	if slot.grid == nil {
		slot.grid = new(grid)
	}
	if slot.key != key {
		slot.key, slot.err = key, m.solve(slot.grid, key)
	}
	if slot.err != nil {
		return 0, 0, slot.err
	}
	logValue, length = slot.grid.at(o.Strike)
	return logValue, length, nil
}

func (m *grids) solve(g *grid, key gridKey) error {
	if key.Nu*key.Nu*key.years > maxVolVariance {
		return errVolVariance
	}
	g.layOut(key.Params, key.forward, key.years)
	if err := m.setLengths(g, key.Params, key.years); err != nil {
		return err
	}
	for i := range g.wings {
		w := &g.wings[i]
		for j := range cells {
			if !(w.side*(w.strike[j+1]-w.strike[j]) > 0 && w.length[j] > 0 && w.length[j+1] > 0) {
				return errOutOfRange
			}
		}
	}
	return g.price()
}
