package bermudan

import (
	"errors"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
	"github.com/volstream/volstream/model/lmm"
)

// The logarithm of a forward's vol moves by three polylines, as k, f and g do: in the years to its reset from
// today, in calendar time, and in the years then left to its reset. These are their knots.
var knots = [3][]float64{
	tuning.ResetKnots,
	tuning.TimeKnots,
	{0, 1.5, 5, 15},
}

// A width is the move of a knot, or the step between two, that costs as much as a miss of 1 bp on one quote.
var widths = [3]struct{ move, step float64 }{
	{tuning.LevelWidth, tuning.LevelStepWidth},
	{tuning.LevelWidth, tuning.LevelStepWidth},
	{1, 0.2},
}

const bp = 1e-4

// weightsOf gives each node's weight, which is zero off the grid.
func weightsOf(m *lmm.Model, nodes []Quoted) []float64 {
	weights := make([]float64, len(nodes))
	var quotes float64
	for i, node := range nodes {
		if _, err := m.Span(node.Node); err == nil {
			weights[i] = float64(tuning.ATMWeight + max(node.Strikes-1, 0))
			quotes += float64(max(node.Strikes, 1))
		}
	}
	floats.Scale(min(quotes, tuning.FullWeight)/max(floats.Sum(weights), 1), weights)
	return weights
}

// refit is a calibration linearised at a model: how its vols answer a move of each node's normal vol, in the
// least-squares sense. It holds correlations and vols of vol, which the level of a node hardly moves.
type refit struct {
	// answer has a row for each knot and a column for each node. It is nil if there are no nodes.
	answer *mat.Dense
	// byForward has each node's derivatives by the logarithms of the model's forwards' vols.
	byForward *mat.Dense
}

func knotCount() int { return len(knots[0]) + len(knots[1]) + len(knots[2]) }

// spread shares a derivative by one forward's vol at one time among the knots.
func spread(byKnot []float64, derivative, reset, t float64) {
	for line, x := range [3]float64{reset, t, reset - t} {
		at := knots[line]
		k := min(max(sort.SearchFloat64s(at, x), 1), len(at)-1)
		share := min(max((x-at[k-1])/(at[k]-at[k-1]), 0), 1)
		byKnot[k-1] += derivative * (1 - share)
		byKnot[k] += derivative * share
		byKnot = byKnot[len(at):]
	}
}

func newRefit(m *lmm.Model, joint *correlation.Matrix, nodes []Quoted) (*refit, error) {
	if len(nodes) == 0 {
		return new(refit), nil
	}
	size := knotCount()
	slopes := mat.NewDense(len(nodes), size, nil)
	r := &refit{answer: new(mat.Dense), byForward: mat.NewDense(len(nodes), m.Len(), nil)}
	for row, node := range nodes {
		// A node off the grid has no say in the model.
		if span, err := m.Span(node.Node); err == nil {
			volSlopes(slopes.RawRowView(row), r.byForward.RawRowView(row), m, joint, span)
		}
	}
	normal, weighted := mat.NewSymDense(size, nil), mat.NewDense(len(nodes), size, nil)
	for row, weight := range weightsOf(m, nodes) {
		normal.SymRankOne(normal, weight/(bp*bp), slopes.RowView(row))
		floats.ScaleTo(weighted.RawRowView(row), weight/(bp*bp), slopes.RawRowView(row))
	}
	add := func(i, j int, value float64) { normal.SetSym(i, j, normal.At(i, j)+value) }
	k := 0
	for line, width := range widths {
		stiffness := 1 / (width.step * width.step)
		for place := range knots[line] {
			add(k, k, 1/(width.move*width.move))
			if place > 0 {
				add(k, k, stiffness)
				add(k-1, k-1, stiffness)
				add(k-1, k, -stiffness)
			}
			k++
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(normal) || cholesky.SolveTo(r.answer, weighted.T()) != nil {
		return nil, errors.New("the model's vols cannot be refitted to its swaptions")
	}
	return r, nil
}

// volSlopes writes the derivatives of a swaption's normal vol by the knots and by the forwards' vols, with frozen
// weights (Rebonato 1999).
func volSlopes(byKnot, byForward []float64, m *lmm.Model, joint *correlation.Matrix, span lmm.Span) {
	frozen, years := swaprate.Model{Model: *m}, m.Times[span.First]
	weights, vols := make([]float64, span.End-span.First), make([]float64, span.End-span.First)
	swaprate.Sensitivities(weights, &m.Grid, span)
	for j := range weights {
		weights[j] *= frozen.TypicalC(m.Forwards[span.First+j], m.Betas[span.First+j], years)
	}
	var variance float64
	for n := range span.First {
		t, length := (m.Times[n]+m.Times[n+1])/2, m.Times[n+1]-m.Times[n]
		for j := range vols {
			vols[j] = weights[j] * m.Vol(span.First+j, t)
		}
		for j, vol := range vols {
			row := joint.Data[(span.First+j)*joint.Size:]
			part := length * vol * floats.Dot(row[span.First:span.End], vols)
			variance += part
			byForward[span.First+j] += part
			spread(byKnot, part, m.Times[span.First+j], t)
		}
	}
	if variance > 0 {
		floats.Scale(1/math.Sqrt(variance*years), byKnot)
		floats.Scale(1/math.Sqrt(variance*years), byForward)
	}
}

// vegas carries a gradient to the nodes. It also gives what the refit would take off the value, were one of
// the model's forwards to gain vol while the nodes kept theirs.
func (r *refit) vegas(p *plan, g *gradient) (byNode, byForward []float64) {
	if r.answer == nil {
		return nil, nil
	}
	byKnot := make([]float64, knotCount())
	for n := range p.periods {
		for i := n + 1; i < p.n; i++ {
			spread(byKnot, g.vols[n*p.n+i], p.times[i], (p.times[n]+p.times[n+1])/2)
		}
	}
	var vegas, undone mat.VecDense
	vegas.MulVec(r.answer.T(), mat.NewVecDense(len(byKnot), byKnot))
	undone.MulVec(r.byForward.T(), &vegas)
	return vegas.RawVector().Data, undone.RawVector().Data
}
