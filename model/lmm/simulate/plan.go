package simulate

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
)

const (
	// jitter lets a singular correlation matrix have a Cholesky factor.
	jitter = 1e-8
	// A forward nearer a free boundary than this moves as if it were this far: plain steps would stall there.
	nearZero = 1e-5
	// Options that expire within a year or two need shorter steps than the rest, since what counts
	// is the number of steps in their life: they get at least this many times StepsPerYear.
	leastYearsOfSteps = 2
)

// plan is all that can be worked out before the first path. Workers share it and never change it.
type plan struct {
	Config
	model *lmm.Model
	joint *corr.Matrix
	// Forwards 1 to forwards-1 are simulated: forward 0 has already reset.
	forwards     int
	oneVol, free bool
	// shift turns a forward into the level that is simulated, the argument of the backbone.
	shift float64
	// 1 + accrual * the discount curve's forward is growth + accrual * level.
	growth []float32
	// backbones are C at today's forwards, and leastBackbone the floor on C at a free boundary.
	backbones, leastBackbone []float32
	// shocks turns independent noise into correlated, and drifts sums the drift terms.
	shocks, drifts *cascade
	// periods[n] runs from Times[n] to Times[n+1].
	periods []gridPeriod
}

type gridPeriod struct {
	// Each diffusion has a drift before and after it (Strang splitting), so there is one more of those.
	diffusions, drifts []step
}

// step holds each live forward's vol and vol of vol, times the square root of the step's length.
type step struct {
	vol, volOfVol []float32
	rootLength    float32
}

func newPlan(m *lmm.Model, config Config, spans []lmm.Span) (*plan, error) {
	p := &plan{Config: config, model: m, oneVol: m.Correlation.OneVol, free: m.Dynamics == lmm.FreeBoundary}
	if config.Rank > 0 {
		p.model = m.Clone()
		p.model.Correlation.Rank = config.Rank
	}
	if !p.free {
		p.shift = m.Shift
	}
	firstExpiry, lastExpiry := m.Len(), 0
	for _, s := range spans {
		firstExpiry, lastExpiry = min(firstExpiry, s.First), max(lastExpiry, s.First)
		p.forwards = max(p.forwards, s.End)
	}
	for i := range p.forwards {
		p.growth = append(p.growth, float32(m.Discounts[i]/m.Discounts[i+1]-m.Accruals[i]*(m.Forwards[i]+p.shift)))
		p.backbones = append(p.backbones, float32(m.C(i, m.Forwards[i])))
		p.leastBackbone = append(p.leastBackbone, float32(m.C(i, nearZero)))
	}
	for n := range lastExpiry {
		p.periods = append(p.periods, p.newPeriod(n, m.Times[max(firstExpiry, n+1)]))
	}
	joint, err := p.model.Joint()
	if err != nil {
		return nil, err
	}
	p.joint = (*corr.Matrix)(joint)
	p.shocks, err = p.newShocks()
	if err != nil {
		return nil, err
	}
	p.drifts, err = p.newDrifts()
	return p, err
}

// newPeriod cuts period n into steps, given the time of the next expiry that may be priced.
func (p *plan) newPeriod(n int, nextExpiry float64) gridPeriod {
	from, to := p.model.Times[n], p.model.Times[n+1]
	perYear := float64(p.StepsPerYear) * max(1, leastYearsOfSteps/nextExpiry)
	steps := max(1, int(math.Round((to-from)*perYear)))
	length := (to - from) / float64(steps)
	var period gridPeriod
	for s := range steps + 1 {
		t := from + float64(s)*length
		period.drifts = append(period.drifts, p.newStep(n, max(from, t-length/2), min(to, t+length/2)))
		if s < steps {
			period.diffusions = append(period.diffusions, p.newStep(n, t, t+length))
		}
	}
	return period
}

// newStep integrates the variances over part of period n by two-point Gauss-Legendre.
func (p *plan) newStep(n int, from, to float64) step {
	m, length := p.model, to-from
	early, late := from+length*(0.5-0.5/math.Sqrt(3)), from+length*(0.5+0.5/math.Sqrt(3))
	s := step{make([]float32, p.forwards), make([]float32, p.forwards), float32(math.Sqrt(length))}
	for i := n + 1; i < p.forwards; i++ {
		s.vol[i] = float32(math.Hypot(m.Vol(i, early), m.Vol(i, late)) * math.Sqrt(length/2))
		s.volOfVol[i] = float32(math.Hypot(m.VolOfVol(i, early), m.VolOfVol(i, late)) * math.Sqrt(length/2))
	}
	return s
}

// ports lists the forwards in one direction or the other, each with its own vol if wanted.
func (p *plan) ports(ascending, withVols bool) (ports []port) {
	for place := range p.forwards - 1 {
		i := p.forwards - 1 - place
		if ascending {
			i = place + 1
		}
		ports = append(ports, port{place, i})
		if withVols {
			ports = append(ports, port{place, p.joint.VolIndex(i)})
		}
	}
	return ports
}

// newShocks works from the last forward back, so that it can stop at those that have reset.
func (p *plan) newShocks() (*cascade, error) {
	drivers := p.ports(false, !p.oneVol)
	if p.oneVol {
		drivers = append([]port{{0, p.joint.VolIndex(0)}}, drivers...)
	}
	if rank := p.model.Correlation.Rank; rank > 0 && rank < len(drivers)/2 {
		factors, err := p.joint.Factors()
		if err != nil {
			return nil, err
		}
		_, count := factors.Dims()
		return newCascade(make([]port, count), drivers, p.joint.Size, func(out, in int) float64 {
			return factors.At(drivers[out].driver, in)
		})
	}
	ordered := mat.NewSymDense(len(drivers), nil)
	for i, a := range drivers {
		for j, b := range drivers[:i] {
			ordered.SetSym(i, j, (1-jitter)*p.joint.Row(a.driver)[b.driver])
		}
		ordered.SetSym(i, i, 1)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(ordered) {
		return nil, errors.New("the joint correlation matrix is not positive semi-definite")
	}
	upper := cholesky.RawU()
	return newCascade(drivers, drivers, p.joint.Size, func(out, in int) float64 { return upper.At(in, out) })
}

// newDrifts sums over the forwards up to each one under the spot measure, and subtracts those after
// it under the terminal measure. See Xiong et al. (2020), eq. 35, which has r where R belongs.
func (p *plan) newDrifts() (*cascade, error) {
	spot := p.Measure == Spot
	in, out := p.ports(spot, false), p.ports(spot, !p.oneVol)
	return newCascade(in, out, p.joint.Size, func(o, i int) float64 {
		correlation := p.joint.Row(in[i].driver)[out[o].driver]
		switch {
		case spot && in[i].place <= out[o].place:
			return correlation
		case !spot && in[i].place < out[o].place:
			return -correlation
		}
		return 0
	})
}
