package lmmfit

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/internal/model/dense"
	"github.com/volstream/volstream/internal/model/lmm"
)

const (
	bump = 1e-6 // of a parameter's unit
	// A Jacobian serves until a parameter has moved by this share of its unit, or a rate or strike by
	// maxRateDrift. Stopping where a stale gradient vanishes then costs a few hundredths of a bp. That
	// cost grows with the errors, so for an RMS above goodRMS both limits shrink.
	goodRMS      = 1.5 * bp
	maxDrift     = 0.015
	maxRateDrift = 5 * bp
	// A search whose steps are shorter than nearDistance is close to the minimum.
	nearDistance = 0.05
	// maxUses bounds the steps in one fit on one Hessian, whose robust weights age too.
	maxUses = 6
	// A swaption's quotes depend on the parameters through its log alpha, rho and nu alone.
	channels = 3
	// maxWorkers is the most that so little work can keep busy.
	maxWorkers = 8
)

// linearisation is the Jacobian at one point, as the product of two small factors.
type linearisation struct {
	x    []float64
	book *book
	uses int
	// unseen is set until the solver has been given the Hessian, and version counts refreshes.
	unseen  bool
	version int

	// bySmile has a row per parameter, with the derivatives of each swaption's channels.
	bySmile dense.Matrix
	// byQuote has the derivatives of each quote's vol by its swaption's channels.
	byQuote [][channels]float64
	hessian dense.Matrix
	secant  secant

	tangent                   lmm.Tangent
	workers                   []worker
	scratch                   []float64
	weighed, transposed, band dense.Matrix
}

type worker struct {
	pricer lmm.Pricer
	joint  jointCache
	smiles []lmm.SABR
	vols   []float64
}

func (l *linearisation) exactAt(o *objective) bool { return l.book == o.book && slices.Equal(l.x, o.x) }

func (l *linearisation) stale(o *objective) bool {
	if l.book == nil || l.uses > maxUses {
		return true
	}
	drift := o.layout.distance(l.x, o.x) / maxDrift
	if l.book != o.book {
		drift = max(drift, o.book.drift(l.book))
	}
	return drift*max(o.meanSquare/(goodRMS*goodRMS), 1) > 1
}

// drift is how far a book is from an earlier one, as a share of what one Jacobian can serve.
func (b *book) drift(earlier *book) float64 {
	was, now := earlier.base, b.base
	strikes := b.strikeShift(earlier)
	if math.IsInf(strikes, 1) || !slices.Equal(was.Times, now.Times) {
		return math.Inf(1)
	}
	drift := max(strikes, floats.Distance(was.Forwards, now.Forwards, math.Inf(1))) / maxRateDrift
	for i := 0; was != now && i < now.Len(); i++ { // the staged calibration moves these
		drift = max(drift, math.Abs(now.Betas[i]-was.Betas[i])/maxDrift*10, math.Abs(now.Skews[i]-was.Skews[i])/maxDrift,
			math.Abs(now.K[i]/was.K[i]-1)/maxDrift, math.Abs(now.Xi[i]/was.Xi[i]-1)/maxDrift)
	}
	return drift
}

// effect is the largest change of a vol that a step in the parameters would make.
func (l *linearisation) effect(o *objective, step []float64) (largest float64) {
	moves := l.channelScratch()
	clear(moves)
	for i, s := range step {
		floats.AddScaled(moves, s, l.bySmile.Row(i))
	}
	for k := range o.smiles {
		move := (*[channels]float64)(moves[channels*k:])
		for _, d := range l.byQuote[o.book.starts[k]:o.book.starts[k+1]] {
			if change := math.Abs(d[0]*move[0] + d[1]*move[1] + d[2]*move[2]); change > largest {
				largest = change
			}
		}
	}
	return largest
}

func (l *linearisation) channelScratch() []float64 {
	l.scratch = slices.Grow(l.scratch[:0], l.bySmile.Cols)[:l.bySmile.Cols]
	return l.scratch
}

func (l *linearisation) refresh(o *objective) {
	near := l.book != nil && o.layout.distance(l.x, o.x) < nearDistance
	l.learn(o, func() { l.differentiate(o) })
	l.formHessian(o, near)
}

func (l *linearisation) differentiate(o *objective) {
	l.x, l.book, l.uses, l.unseen = append(l.x[:0], o.x...), o.book, 0, true
	l.version++
	l.bySmile.Resize(len(o.x), channels*len(o.smiles))
	l.byQuote = slices.Grow(l.byQuote[:0], len(o.vols))[:len(o.vols)]
	if l.workers == nil {
		l.workers = make([]worker, min(runtime.GOMAXPROCS(0), cmp.Or(o.plan.Workers, maxWorkers)))
	}
	parts := 0
	if o.plan.Calibration == Joint && l.tangent.Reset(o.model, o.book.swaps) {
		parts = l.tangent.Parts()
	}
	nextPart, nextSwaption, nextParam := counter(parts), counter(len(o.smiles)), counter(len(o.x))
	l.inParallel(func(w *worker) {
		if parts > 0 {
			w.pricer.Differentiate(&l.tangent, &o.joint.Matrix, nextPart)
		}
		for k, ok := nextSwaption(); ok; k, ok = nextSwaption() {
			w.differentiateQuotes(o, k)
		}
	})
	l.inParallel(func(w *worker) { w.differentiateSmiles(o, nextParam) })
}

// counter hands out n-1 down to 0, once each. The dearest work is last, and so starts first.
func counter(n int) func() (int, bool) {
	var taken atomic.Int64
	return func() (int, bool) {
		i := n - int(taken.Add(1))
		return i, i >= 0
	}
}

func (l *linearisation) inParallel(work func(*worker)) {
	var group sync.WaitGroup
	for i := range l.workers[1:] {
		group.Go(func() { work(&l.workers[i+1]) })
	}
	work(&l.workers[0])
	group.Wait()
}

func (w *worker) differentiateQuotes(o *objective, k int) {
	from, to := o.book.starts[k], o.book.starts[k+1]
	w.vols = slices.Grow(w.vols[:0], to-from)[:to-from]
	for channel := range channels {
		p, step := o.params(k), o.plan.smileBump()
		switch channel {
		case 0:
			p.Alpha *= 1 + step
		case 1:
			step = math.Copysign(step, -p.Rho)
			p.Rho += step
		default:
			p.Nu += step
		}
		if !o.smileVols(k, p, w.vols) {
			copy(w.vols, o.vols[from:to])
		}
		for i, vol := range w.vols {
			o.linear.byQuote[from+i][channel] = (vol - o.vols[from+i]) / step
		}
	}
}

// smileBump stays clear of the noise in a formula that prices by quadrature.
func (p *plan) smileBump() float64 {
	if p.formula.Domain().Integral {
		return 100 * bump
	}
	return bump
}

func (w *worker) differentiateSmiles(o *objective, next func() (int, bool)) {
	model, at, x := o.model.Clone(), slices.Clone(o.x), slices.Clone(o.x)
	w.smiles = slices.Grow(w.smiles[:0], len(o.smiles))[:len(o.smiles)]
	for i, ok := next(); ok; i, ok = next() {
		p, row := &o.layout.params[i], o.linear.bySmile.Row(i)
		if clear(row); p.fixed() || o.ctx.Err() != nil {
			continue
		}
		step := bump * p.unit
		if x[i]+step > p.upper {
			step = -step
		}
		x[i] += step
		o.layout.move(model, at, x)
		copy(at, x)
		x[i] = o.x[i]
		w.price(o, model)
		for k, s := range w.smiles {
			if base := o.smiles[k]; s != base && !math.IsNaN(s.Alpha+s.Rho+s.Nu) {
				*(*[channels]float64)(row[channels*k:]) = [channels]float64{
					(s.Alpha - base.Alpha) / (base.Alpha * step), (s.Rho - base.Rho) / step, (s.Nu - base.Nu) / step,
				}
			}
		}
	}
}

func (w *worker) price(o *objective, model *lmm.Model) {
	if w.pricer.PriceNear(&o.linear.tangent, model, w.smiles) {
		return
	}
	joint := &o.joint
	if !joint.describes(model) {
		joint = &w.joint
		joint.build(model, o.offset)
	}
	w.pricer.Price(model, o.book.swaps, &joint.Matrix, w.smiles)
}

// formHessian sums each swaption's quotes into a 3 by 3 matrix first, so that the large product runs
// over channels rather than quotes.
func (l *linearisation) formHessian(o *objective, near bool) {
	n := len(o.x)
	l.transposed.Transpose(l.bySmile)
	l.weighed.Resize(n, l.bySmile.Cols)
	for k := range o.smiles {
		var m [channels][channels]float64
		for i := o.book.starts[k]; i < o.book.starts[k+1]; i++ {
			// The loss's own curvature, 1/s^3, overshoots from afar; reweighting by 1/s crawls.
			s, d := stretch(o.miss(i)), &l.byQuote[i]
			weight := o.book.weights[i] / (s * s * bp * bp)
			if near {
				weight /= s
			}
			for a := range m {
				m[a][0], m[a][1], m[a][2] = m[a][0]+weight*d[a]*d[0], m[a][1]+weight*d[a]*d[1], m[a][2]+weight*d[a]*d[2]
			}
		}
		for at := channels * k; at < len(l.weighed.Data); at += l.weighed.Stride {
			d, dst := (*[channels]float64)(l.bySmile.Data[at:]), (*[channels]float64)(l.weighed.Data[at:])
			for a := range m {
				dst[a] = m[a][0]*d[0] + m[a][1]*d[1] + m[a][2]*d[2]
			}
		}
	}
	const bandRows = 8 // only the lower triangle is needed
	l.hessian.Resize(n, n)
	clear(l.hessian.Data)
	for to := n; to > 0; to -= bandRows {
		rows := min(bandRows, n)
		from := max(to-rows, 0)
		l.band.Mul(l.weighed.View(from, 0, rows, l.weighed.Cols), l.transposed.View(0, 0, l.transposed.Rows, from+rows))
		for i := range rows {
			copy(l.hessian.Row(from+i), l.band.Row(i))
		}
	}
	priors(o.layout.params).addHessian(l.hessian.Data, o.x)
}

func (l *linearisation) gradient(o *objective, dst []float64) {
	pulls := l.channelScratch()
	for k := range o.smiles {
		var alpha, rho, nu float64
		for i := o.book.starts[k]; i < o.book.starts[k+1]; i++ {
			miss, d := o.miss(i), &l.byQuote[i]
			pull := o.book.weights[i] * miss / (stretch(miss) * bp * bp)
			alpha, rho, nu = alpha+pull*d[0], rho+pull*d[1], nu+pull*d[2]
		}
		*(*[channels]float64)(pulls[channels*k:]) = [channels]float64{alpha, rho, nu}
	}
	for i := range dst {
		dst[i] = floats.Dot(l.bySmile.Row(i), pulls)
	}
	priors(o.layout.params).addGradient(dst, o.x)
}
