package bermudan

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/lanes"
)

// gradient holds the derivatives of the mean of the payoff less its controls. Each path keeps its date of
// exercise: under the best rule the holder is indifferent on the boundary, so its move adds nothing
// (Piterbarg 2004).
type gradient struct {
	// levels and offsets are by forward, and vols by the logarithm of forward i's vol in period n, at n*forwards + i.
	levels, offsets, vols []float64
	// mean is also the derivative by the logarithm of the first discount factor.
	mean float64
	// linear are the weights of the swaps, whose known values are added back.
	linear []float64
}

// change is the move of the value with the curves, while the model's parameters stay.
func (g *gradient) change(p *plan, from, to rates) float64 {
	sum := g.mean * math.Log(to.discounts[0]/from.discounts[0])
	for i := range p.n {
		sum += g.levels[i] * (to.forwards[i] - from.forwards[i])
		sum += g.offsets[i] * (p.offset(to, i) - p.offset(from, i))
	}
	for e, weight := range g.linear {
		sum += weight * (p.swap(to, e) - p.swap(from, e))
	}
	return sum
}

// keepNormalVols is the further move if each forward's vol makes up for that of its backbone.
func (g *gradient) keepNormalVols(p *plan, from, to rates) (sum float64) {
	for i := range p.n {
		for n := range min(i, len(p.periods)) {
			sum -= g.vols[n*p.n+i] * math.Log(p.typical(i, to.forwards[i])/p.typical(i, from.forwards[i]))
		}
	}
	return sum
}

// adjoint sweeps a block of paths backward. One sweep gives every derivative.
type adjoint struct {
	*paths
	// The derivatives by the state at the time reached, and by the offsets.
	byLevel, byLogK, byOffset []lanes.Block
	// levels are those of each date, and bonds scratch.
	levels, bonds []lanes.Block
	weight        lanes.Block
}

func (r *run) differentiate(ctx context.Context) (*gradient, error) {
	// Sums are taken in a fixed order, whichever cores make them.
	const maxParts = 64
	parts := make([]*gradient, min(r.blocks, maxParts))
	newGradient := func() *gradient {
		return &gradient{
			levels: make([]float64, r.n), offsets: make([]float64, r.n), vols: make([]float64, len(r.periods)*r.n),
			linear: r.linear,
		}
	}
	err := r.each(ctx, differentiating, len(parts), func() func(int) {
		blocks := func(n int) []lanes.Block { return make([]lanes.Block, n) }
		a := &adjoint{
			paths: newPaths(r.plan), byLevel: blocks(r.n), byLogK: blocks(r.n), byOffset: blocks(r.n),
			levels: blocks(len(r.dates) * r.n), bonds: blocks(r.n),
		}
		a.taping = true
		return func(part int) {
			parts[part] = newGradient()
			for block := part; block < r.blocks && ctx.Err() == nil; block += len(parts) {
				a.sweep(r, block, parts[part])
			}
		}
	})
	if err != nil {
		return nil, err
	}
	total, share := newGradient(), 1/float64(len(r.stops))
	for _, part := range parts {
		floats.AddScaled(total.levels, share, part.levels)
		floats.AddScaled(total.offsets, share, part.offsets)
		floats.AddScaled(total.vols, share, part.vols)
		total.mean += share * part.mean
	}
	return total, nil
}

func (a *adjoint) sweep(r *run, block int, g *gradient) {
	source := r.source(valuing, block)
	a.reset()
	for e := range a.dates {
		a.advance(e, source)
		copy(a.levels[e*a.n:], a.level)
	}
	clear(a.byLevel)
	clear(a.byLogK)
	clear(a.byOffset)
	for e := range slices.Backward(a.dates) {
		for lane, swap := range r.swaps[block*len(a.dates)+e] {
			weight := -r.linear[e]
			if swap > 0 {
				weight -= r.options[e]
			}
			if int(r.stops[block*lanes.Width+lane]) == e {
				weight++
			}
			a.weight[lane] = float32(weight)
			g.mean += weight * float64(swap)
		}
		a.addSwap(e)
		from, to := a.periodsTo(e)
		for n := to - 1; n >= from; n-- {
			for k := range slices.Backward(a.periods[n].steps) {
				a.unstep(&a.periods[n], &a.periods[n].steps[k], n+1, g.vols[n*a.n:])
			}
		}
	}
	for i := range a.n {
		g.levels[i] += sum(&a.byLevel[i])
		g.offsets[i] += sum(&a.byOffset[i])
	}
}

// addSwap adds the derivatives of a date's swap, times the weights. A level sets its own payment, and
// discounts that and all later ones, in the bank account too.
func (a *adjoint) addSwap(e int) {
	d, levels := &a.dates[e], a.levels[e*a.n:]
	bond, tail := &a.c, &a.b
	lanes.Affine(bond, &a.weight, float32(a.today.discounts[0]), 0)
	for i := range a.n {
		a.discount(bond, &levels[i], i)
		a.bonds[i] = *bond
	}
	*tail = lanes.Block{}
	for i := a.n - 1; i >= 0; i-- {
		if i >= d.first {
			a.payment(&a.a, &levels[i], &a.bonds[i], d, i)
			lanes.AddScaled(tail, tail, &a.a, 1)
			lanes.AddScaled(&a.byLevel[i], &a.byLevel[i], &a.bonds[i], float32(d.scale*a.accruals[i]))
		}
		a.addGrowth(i, tail, &levels[i])
	}
}

// addGrowth adds the derivatives of a value that is inversely proportional to forward i's level plus its offset.
func (a *adjoint) addGrowth(i int, value, level *lanes.Block) {
	lanes.Quotient(&a.a, value, level, 1, a.offsets[i])
	lanes.AddScaled(&a.byLevel[i], &a.byLevel[i], &a.a, -1)
	lanes.AddScaled(&a.byOffset[i], &a.byOffset[i], &a.a, -1)
}

// unstep is the transpose of paths.step, and takes its entries off the tape.
func (a *adjoint) unstep(period *gridPeriod, st *step, live int, byVol []float64) {
	rest := len(a.tape) - (a.n - live)
	entries := a.tape[rest:]
	a.tape = a.tape[:rest]
	for i := live; i < a.n; i++ {
		lanes.Product(a.bank(rateMove, i), &a.byLevel[i], &entries[i-live].deviation, 1, unlimited)
		lanes.Affine(a.bank(volMove, i), &a.byLogK[i], st.volOfVol[i], 0)
	}
	period.backward.Run(a.space)
	byDeviation, scratch := &a.b, &a.c
	for i := live; i < a.n; i++ {
		was := &entries[i-live]
		lanes.Quotient(scratch, a.bank(driftTerm, i), &was.level, 1, a.offsets[i])
		lanes.MulAdd(byDeviation, &a.byLevel[i], &was.move, scratch)
		lanes.Product(scratch, scratch, &was.deviation, 1, unlimited)
		a.addGrowth(i, scratch, &was.level)

		// A deviation at either of its limits depends on nothing.
		lanes.Affine(scratch, &was.deviation, -1, maxNormalVol*st.rootLength)
		lanes.WherePositive(byDeviation, byDeviation, scratch)
		lanes.WherePositive(byDeviation, byDeviation, &was.deviation)
		if !a.free {
			lanes.Product(scratch, byDeviation, &was.factor, st.vol[i], unlimited)
			lanes.AddScaled(&a.byLevel[i], &a.byLevel[i], scratch, 1)
		}
		byLog := byDeviation
		lanes.Product(byLog, byDeviation, &was.deviation, 1, unlimited)
		lanes.AddScaled(&a.byLogK[i], &a.byLogK[i], byLog, 1)
		byVol[i] += sum(byLog)
		roundedSquare(scratch, &was.level)
		lanes.Quotient(scratch, &was.level, scratch, 1, 0)
		lanes.Product(scratch, scratch, byLog, 2*a.power(i), unlimited)
		lanes.AddScaled(&a.byLevel[i], &a.byLevel[i], scratch, 1)
	}
}

func sum(b *lanes.Block) float64 {
	var w, x, y, z float32
	for lane := 0; lane <= lanes.Width-4; lane += 4 {
		w += b[lane]
		x += b[lane+1]
		y += b[lane+2]
		z += b[lane+3]
	}
	return float64(w + x + y + z)
}
