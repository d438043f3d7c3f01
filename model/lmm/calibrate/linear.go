package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/dense"
)

const (
	bump = 1e-6 // of a parameter's unit
	// A Jacobian serves until a parameter has moved by this share of its unit, or a rate or strike by
	// maxRateDrift. Stopping where a stale gradient vanishes then costs a few hundredths of a bp. That
	// cost grows with the errors, so for an RMS above goodRMS both limits shrink.
	goodRMS      = 1.5 * bp
	maxDrift     = 0.03
	maxRateDrift = 10 * bp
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
	byQuote     [][channels]float64
	gradientAtX []float64
	// hessian is gaussNewton plus the secant. Only their lower triangles are whole.
	gaussNewton, hessian dense.Matrix
	secant               secant

	scratch []float64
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
	return drift*o.misfit()*o.misfit() > 1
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
	if l.book == nil {
		l.secant.reset(len(o.x))
	}
	var step, before []float64
	if l.book == o.book && !slices.Equal(l.x, o.x) {
		step, before = floats.SubTo(make([]float64, len(o.x)), o.x, l.x), make([]float64, len(o.x))
		l.keptGradient(o, before)
	}
	l.differentiate(o)
	after := make([]float64, len(o.x))
	l.keptGradient(o, after)
	if step != nil {
		l.secant.update(step, floats.SubTo(l.gradientAtX, after, l.gradientAtX), floats.SubTo(before, after, before))
	}
	l.gradientAtX = after
	l.formGaussNewton(o, near)
	l.hessian.Set(l.gaussNewton)
	l.secant.addTo(l.hessian)
}

// formGaussNewton sums each swaption's quotes into a 3 by 3 matrix first, so that the large product runs
// over channels rather than quotes.
func (l *linearisation) formGaussNewton(o *objective, near bool) {
	n, w := len(o.x), o.space
	w.transposed.Transpose(l.bySmile)
	w.weighed.Resize(n, l.bySmile.Cols)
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
		for at := channels * k; at < len(w.weighed.Data); at += w.weighed.Stride {
			d, dst := (*[channels]float64)(l.bySmile.Data[at:]), (*[channels]float64)(w.weighed.Data[at:])
			for a := range m {
				dst[a] = m[a][0]*d[0] + m[a][1]*d[1] + m[a][2]*d[2]
			}
		}
	}
	const bandRows = 8 // only the lower triangle is needed
	l.gaussNewton.Resize(n, n)
	clear(l.gaussNewton.Data)
	for to := n; to > 0; to -= bandRows {
		rows := min(bandRows, n)
		from := max(to-rows, 0)
		w.band.Mul(w.weighed.View(from, 0, rows, w.weighed.Cols), w.transposed.View(0, 0, w.transposed.Rows, from+rows))
		for i := range rows {
			copy(l.gaussNewton.Row(from+i), w.band.Row(i))
		}
	}
	priors(o.layout.params).addHessian(l.gaussNewton.Data, o.x)
}

// gradient is the cost's at the objective's point, with the secant standing in for how the Jacobian
// has changed since it was taken.
func (l *linearisation) gradient(o *objective, dst []float64) {
	l.keptGradient(o, dst)
	l.addSecant(dst, o.x)
}

func (l *linearisation) addSecant(gradient, x []float64) {
	for i := range x {
		floats.AddScaled(gradient, l.secant.share*(x[i]-l.x[i]), l.secant.matrix.Row(i))
	}
}

func (l *linearisation) keptGradient(o *objective, dst []float64) {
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
