package swaprate

import (
	"slices"

	"github.com/volstream/volstream/model/internal/dense"
)

// directIntegrals computes pairIntegrals by quadrature, for a g that does not factorise. That is far
// dearer, so it keeps them for as long as the vols and the grid's times stay the same.
type directIntegrals struct {
	vols  []float64 // all that the integrals depend on
	kept  []directExpiry
	shape [][2][gaussCount]float64 // each forward's vol and vol of vol at one period's nodes
	// plain, running and nested are the integrals so far, for all pairs of forwards.
	plain, running, nested dense.Matrix
}

type directExpiry struct {
	first, width  int
	plain, nested []float64
}

func (d *directIntegrals) begin(m *Model, swaps *Swaps) {
	vols := slices.Concat(m.Times, m.K, m.Xi, m.F, m.E, m.Polynomial.Coefficients,
		[]float64{m.Polynomial.Until, m.H.A, m.H.B, m.H.C, m.H.D})
	sameExpiry := func(kept directExpiry, e expiry) bool { return kept.first == e.first && kept.width == e.width }
	if slices.Equal(vols, d.vols) && slices.EqualFunc(d.kept, swaps.expiries, sameExpiry) {
		return
	}
	d.vols = vols
	d.kept = d.kept[:0]
	end, width := 0, 0
	for k := range swaps.expiries {
		e := &swaps.expiries[k]
		end, width = max(end, e.first+e.width), max(width, e.width)
	}
	for _, sum := range []*dense.Matrix{&d.plain, &d.running, &d.nested} {
		sum.Resize(end, end)
		clear(sum.Data)
	}
	period := 0
	for k := range swaps.expiries {
		e := &swaps.expiries[k]
		for ; period < e.first; period++ {
			d.addPeriod(m, period, e.first, width)
		}
		kept := directExpiry{first: e.first, width: e.width}
		for i := e.first; i < e.first+e.width; i++ {
			kept.plain = append(kept.plain, d.plain.Row(i)[e.first:][:e.width]...)
			kept.nested = append(kept.nested, d.nested.Row(i)[e.first:][:e.width]...)
		}
		d.kept = append(d.kept, kept)
	}
}

// addPeriod covers the forwards from first on, in pairs less than width apart.
func (d *directIntegrals) addPeriod(m *Model, period, first, width int) {
	start, step := m.Times[period], m.Times[period+1]-m.Times[period]
	d.shape = resized(d.shape, d.plain.Rows)
	for i := first; i < len(d.shape); i++ {
		x, v := &d.shape[i][0], &d.shape[i][1]
		for q, node := range gaussNodes {
			u := m.Times[i] - start - node*step
			x[q], v[q] = m.K[i]*m.F[period]*m.GAt(u), m.Xi[i]*m.E[period]*m.H.At(u)
		}
		plain, running, nested := d.plain.Row(i), d.running.Row(i), d.nested.Row(i)
		for j := max(first, i+1-width); j <= i; j++ {
			y, w := &d.shape[j][0], &d.shape[j][1]
			vv := [gaussCount]float64{step * v[0] * w[0], step * v[1] * w[1], step * v[2] * w[2]}
			for q := range gaussCount {
				xx := step * gaussWeights[q] * x[q] * y[q]
				plain[j] += xx
				nested[j] += xx * (running[j] + dot3(&gaussPartial[q], &vv))
			}
			running[j] += dot3(&gaussWeights, &vv)
		}
	}
}

func (d *directIntegrals) fill(e *expiry, index int, plain, nested *dense.Matrix) {
	plain.Resize(e.width, e.width)
	nested.Resize(e.width, e.width)
	kept := &d.kept[index]
	for i, wi := range e.frozen {
		for j, wj := range e.frozen[:i+1] {
			at := i*e.width + j
			plain.Data[at], nested.Data[at] = wi*wj*kept.plain[at], wi*wj*kept.nested[at]
		}
	}
}
