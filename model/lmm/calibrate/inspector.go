package calibrate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
)

// inspector works out the diagnostics, and keeps each for as long as it holds.
type inspector struct {
	determinedVersion int
	determined        Determined
	hessian           dense.Matrix
	factor            dense.Cholesky

	gauged  jointCache // without its matrix
	summary CorrelationSummary
}

// Determined says how far the quotes rather than the priors decide each block, from 0 to 1.
type Determined struct{ G, H, Rate, Vol, Cross float64 }

func (in *inspector) determine(o *objective) Determined {
	if in.determinedVersion == o.linear.version {
		return in.determined
	}
	ps := priors(o.layout.params)
	pinned := make([]bool, len(ps))
	for i := range ps {
		pinned[i] = ps[i].fixed()
	}
	in.determinedVersion = o.linear.version
	in.determined = Determined{}
	in.hessian.Set(o.linear.gaussNewton)
	if factorPinned(&in.factor, in.hessian, pinned) {
		shares := ps.resolution(&in.factor, o.x)
		mean := func(names ...string) float64 {
			var sum, count float64
			for _, name := range names {
				b := o.layout.block(name)
				sum, count = sum+floats.Sum(shares[b.from:b.to]), count+float64(b.to-b.from)
			}
			return sum / max(count, 1)
		}
		in.determined = Determined{mean("g"), mean("h"), mean("rate"), mean("vol"), mean("skew", "cross")}
	}
	return in.determined
}

// resolution is the diagonal of I - H^-1 P, P being the priors' part of the Hessian H: the share of a
// change in a parameter's true value that a fit would recover.
func (ps priors) resolution(hessian *dense.Cholesky, x []float64) []float64 {
	n := len(ps)
	pull, shares := make([]float64, n*n), make([]float64, n)
	ps.addHessian(pull, x)
	for i := range ps {
		if row := pull[i*n:][:n]; !ps[i].fixed() {
			hessian.Solve(row)
			shares[i] = min(max(1-row[i], 0), 1)
		}
	}
	return shares
}

// CorrelationSummary describes the joint matrix as priced, for a reader to judge it by.
type CorrelationSummary struct {
	// RawMinEigenvalue is the smallest before any repair or rank reduction, and MinEigenvalue after.
	RawMinEigenvalue, MinEigenvalue float64
	// Repair is the Frobenius distance that the matrix was moved to make it valid.
	Repair           float64
	Rate, Vol, Cross BlockSummary
}

// BlockSummary describes the entries of one block, apart from a diagonal of ones.
type BlockSummary struct {
	Min, Mean, Max float64
	// FromHistory is true if the block's prior came from the problem's estimate.
	FromHistory bool
}

func (in *inspector) summarise(o *objective, adjustment corr.Adjustment) CorrelationSummary {
	m := o.model
	if in.gauged.describes(m) {
		return in.summary
	}
	rawLeast := rawMinEigenvalue(o)
	least := max(rawLeast, 0)
	if rank := m.Correlation.Rank; rank > 0 && rank < o.joint().Size {
		least = 0
	}
	in.gauged.note(m)
	block := func(role corr.Role) BlockSummary {
		r := o.joint().Range(role)
		return BlockSummary{Min: r.Min, Mean: r.Mean, Max: r.Max}
	}
	in.summary = CorrelationSummary{
		RawMinEigenvalue: rawLeast, MinEigenvalue: least, Repair: adjustment.Repair,
		Rate: block(corr.Rate), Vol: block(corr.Vol), Cross: block(corr.Cross),
	}
	return in.summary
}

func rawMinEigenvalue(o *objective) float64 {
	m := o.model
	if m.Correlation.Exact() {
		return o.space.gauge.MinEigenvalue(m.Correlation, m.Resets(), m.Skews)
	}
	var raw jointCache
	raw.build(m, nil)
	return raw.MinEigenvalue()
}
