package calibrate

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/volstream/volstream/model/internal/parallel"
	"github.com/volstream/volstream/model/internal/swaprate"
)

type worker struct {
	pricer swaprate.Pricer
	joint  jointCache
	smiles []swaprate.SABR
	vols   []float64
	// near is set while the workspace's tangent is of the model being differentiated.
	near bool
}

// differentiate bumps each parameter in turn. Most bumps are priced on the tangent, at little cost.
func (l *linearisation) differentiate(o *objective) {
	l.x = append(l.x[:0], o.x...)
	l.book = o.book
	l.uses = 0
	l.unseen = true
	l.version++
	l.bySmile.Resize(len(o.x), channels*len(o.smiles))
	l.byQuote = slices.Grow(l.byQuote[:0], len(o.vols))[:len(o.vols)]
	space, joint := o.space, o.joint()
	count := min(runtime.GOMAXPROCS(0), cmp.Or(o.plan.Workers, maxWorkers))
	space.workers = append(space.workers, make([]worker, max(count-len(space.workers), 0))...)
	workers := space.workers[:count]
	parts, near := 0, o.plan.Calibration == Joint && space.tangent.Reset(o.model, o.book.swaps)
	if near {
		parts = space.tangent.Parts()
	}
	nextPart, nextSwaption, nextParam := counter(parts), counter(len(o.smiles)), counter(len(o.x))
	inParallel(workers, func(w *worker) {
		w.near = near
		if near {
			w.pricer.Differentiate(&space.tangent, &joint.Matrix, nextPart)
		}
		for k, ok := nextSwaption(); ok; k, ok = nextSwaption() {
			w.differentiateQuotes(o, k)
		}
	})
	inParallel(workers, func(w *worker) { w.differentiateSmiles(o, nextParam) })
}

// counter hands out n-1 down to 0, once each. The dearest work is last, and so starts first.
func counter(n int) func() (int, bool) {
	var taken atomic.Int64
	return func() (int, bool) {
		i := n - int(taken.Add(1))
		return i, i >= 0
	}
}

func inParallel(workers []worker, work func(*worker)) {
	var group parallel.Group
	defer group.Wait()
	for i := range workers[1:] {
		group.Go(func() { work(&workers[i+1]) })
	}
	work(&workers[0])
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
		clear(row)
		if p.fixed() || o.ctx.Err() != nil {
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

func (w *worker) price(o *objective, model *swaprate.Model) {
	price := w.pricer.Price
	if w.near && w.pricer.PriceNear(&o.space.tangent, model, w.smiles) {
		if len(o.book.swaps.Spreads) == 0 {
			return
		}
		price = w.pricer.PriceSpreads
	}
	joint := o.cache()
	if !joint.describes(model) {
		joint = &w.joint
		joint.build(model, o.offset)
	}
	price(model, o.book.swaps, &joint.Matrix, w.smiles)
}
