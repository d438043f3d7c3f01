package calibrate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/lsq"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
	"github.com/volstream/volstream/model/sabr"
)

const (
	// The loss is quadratic for errors well under robustScale and linear well over it, so a bad print
	// pulls no harder than an ordinary miss. Being convex it adds no local minimum, as one that
	// dropped outliers would.
	robustScale = 4 * bp
)

// objective is the cost of a book at a point, in squared bp, with its normal equations.
type objective struct {
	// ctx and space are set only during a fit. The solver's callbacks take neither.
	ctx    context.Context
	space  *workspace
	slot   jointSlot
	plan   *plan
	layout *layout
	book   *book
	// offset is added to the raw correlation matrix: see search.settle.
	offset []float64
	// own is the matrix of a structure that can need repair, which is too dear to build again.
	own jointCache
	// damped prices by a formula in which vol of vol does less: see damp.
	damped bool

	// These describe x, the latest point. They are kept from one fit to the next.
	x      []float64
	model  *swaprate.Model
	smiles []swaprate.SABR
	vols   []float64
	priced bool
	// meanSquare is of the errors at the latest call to Cost, with the large ones counted as the loss does.
	meanSquare float64

	linear linearisation
}

// jointCache is a correlation matrix with what it was built from.
type jointCache struct {
	corr.Matrix
	structure    corr.Structure
	times, skews []float64
}

func (j *jointCache) describes(m *swaprate.Model) bool {
	return slices.Equal(j.skews, m.Skews) && slices.Equal(j.times, m.Times) && j.structure.Equal(m.Correlation)
}

func (j *jointCache) note(m *swaprate.Model) {
	j.structure = m.Correlation.Clone()
	j.times = m.Times
	j.skews = append(j.skews[:0], m.Skews...)
}

func (j *jointCache) build(m *swaprate.Model, offset []float64) {
	m.Correlation.Raw(&j.Matrix, m.Resets(), m.Skews)
	if len(offset) == len(j.Data) {
		floats.Add(j.Data, offset)
	}
	j.note(m)
}

func (o *objective) cache() *jointCache {
	if o.plan.prior.Exact() {
		return &o.space.joints[o.slot]
	}
	return &o.own
}

// joint is the correlation matrix at the latest point.
func (o *objective) joint() *jointCache {
	j := o.cache()
	if !j.describes(o.model) {
		j.build(o.model, o.offset)
	}
	return j
}

func (o *objective) setBook(b *book) {
	if o.book == nil || b.base != o.book.base {
		o.model = b.base.Clone()
		o.layout.base = b.base
		o.x = nil
	}
	if o.x == nil || b.swaps != o.book.swaps || b.strikeShift(o.book) > 0 {
		o.priced = false
		o.smiles = make([]swaprate.SABR, len(b.series))
		o.vols = make([]float64, len(b.quotes))
	}
	o.book = b
}

// moveTo prices the book at x, and reports whether every quote has a vol.
func (o *objective) moveTo(x []float64) bool {
	if o.priced && slices.Equal(x, o.x) {
		return true
	}
	o.layout.move(o.model, o.x, x)
	o.x = append(o.x[:0], x...)
	o.priced = false
	o.space.pricer.Price(o.model, o.book.swaps, &o.joint().Matrix, o.smiles)
	for k := range o.smiles {
		if !o.smileVols(k, o.params(k), o.vols[o.book.starts[k]:]) {
			return false
		}
	}
	o.priced = true
	return true
}

func (o *objective) params(k int) sabr.Params {
	return o.smiles[k].Params(o.book.swaps.Betas[k], o.model.Shift)
}

func (o *objective) smileVols(k int, p sabr.Params, dst []float64) bool {
	forward, years := o.book.swaps.Rates[k], o.model.Times[o.book.swaps.First(k)]
	formula, scale := o.plan.formula, 1.0
	if o.damped {
		p.Nu, scale = damp(p.Nu, years)
	}
	if k >= len(o.book.swaps.Spans) {
		formula = o.plan.spreadFormula
	}
	for i, q := range o.book.series[k].Quotes {
		vol, err := formula.NormalVol(p, forward, forward+q.Offset, years)
		if err != nil {
			return false
		}
		dst[i] = scale * vol
	}
	return true
}

// misfit is 1 for a good fit, and grows with the mean square error beyond. The less the model can reach the
// quotes, the less a linearisation says about the minimum.
func (o *objective) misfit() float64 { return max(o.meanSquare/(goodRMS*goodRMS), 1) }

// miss is model minus market.
func (o *objective) miss(i int) float64 {
	return o.vols[i] + o.book.biases[i] - o.book.quotes[i].Vol
}

// stretch is 1 for a small miss, and grows in proportion to a large one.
func stretch(miss float64) float64 { return math.Sqrt(1 + miss*miss*(1/(robustScale*robustScale))) }

// Cost is the pseudo-Huber loss plus the priors' pull.
func (o *objective) Cost(x []float64) float64 {
	if o.ctx.Err() != nil || !o.moveTo(x) {
		return math.Inf(1)
	}
	loss := 0.0
	for i, weight := range o.book.weights {
		loss += weight * (stretch(o.miss(i)) - 1)
	}
	o.meanSquare = 2 * loss * robustScale * robustScale / min(float64(len(o.vols)), tuning.FullWeight)
	return loss*(robustScale/bp)*(robustScale/bp) + priors(o.layout.params).cost(x)
}

// Normal reuses the Jacobian for as long as it is close enough.
func (o *objective) Normal(_, gradient, hessian []float64, refresh bool) lsq.Curvature {
	l := &o.linear
	if !o.priced || o.ctx.Err() != nil { // a zero gradient ends the solve
		clear(gradient)
		return lsq.Reused
	}
	l.uses++
	if refresh && !l.exactAt(o) || l.stale(o) {
		l.refresh(o)
	}
	l.gradient(o, gradient)
	if !l.unseen && !refresh {
		return lsq.Reused
	}
	copy(hessian, l.hessian.Data)
	l.unseen = false
	return lsq.Curvature(l.exactAt(o))
}
