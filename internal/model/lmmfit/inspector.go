package lmmfit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/internal/model/correlation"
	"github.com/volstream/volstream/internal/model/dense"
)

// inspector reads the Hessian: which blocks a tick calls for, and how well each is determined.
type inspector struct {
	version             int
	pinned              []bool
	hessian             dense.Matrix
	factor              dense.Cholesky
	valid               bool
	gradient, shortfall []float64

	determinedVersion int
	determined        Determined

	gauge   correlation.Gauge
	gauged  jointCache // without its matrix
	summary CorrelationSummary
}

// refactor factorises the Hessian, with the pinned parameters made immovable.
func (in *inspector) refactor(o *objective, pinned []bool) bool {
	if in.version == o.linear.version && slices.Equal(pinned, in.pinned) {
		return in.valid
	}
	const immovable = 1e20
	in.hessian.Resize(len(pinned), len(pinned))
	copy(in.hessian.Data, o.linear.hessian.Data)
	for i, p := range pinned {
		if p {
			in.hessian.Row(i)[i] = immovable
		}
	}
	in.version, in.pinned, in.valid = o.linear.version, pinned, in.factor.Factor(in.hessian)
	return in.valid
}

// reach returns how many parameters, in whole tiers, a fit from x must free to come within spare of
// the minimum in every vol. With H = L L' and y = L^-1 gradient, the step on the first m parameters
// falls short of the full step by L'^-1 times y without its first m entries.
func (in *inspector) reach(o *objective, x []float64, spare float64) int {
	if o.linear.uses = 0; o.linear.stale(o) {
		o.linear.refresh(o)
	}
	in.gradient = slices.Grow(in.gradient[:0], len(x))[:len(x)]
	o.linear.gradient(o, in.gradient)
	pinned := make([]bool, len(x))
	for i, p := range o.layout.params {
		pinned[i] = x[i] <= p.lower && in.gradient[i] >= 0 || x[i] >= p.upper && in.gradient[i] <= 0
	}
	if in.refactor(o, pinned) {
		in.factor.Forward(in.gradient)
		for _, free := range o.layout.tiers {
			clear(in.gradient[:free])
			in.shortfall = append(in.shortfall[:0], in.gradient...)
			if in.factor.Backward(in.shortfall); free == len(x) || o.linear.effect(o, in.shortfall) <= spare {
				return free
			}
		}
	}
	return len(x)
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
	in.determinedVersion, in.determined = o.linear.version, Determined{}
	if in.refactor(o, pinned) {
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

// CorrelationSummary describes the joint matrix as priced.
type CorrelationSummary struct {
	correlation.Adjustment
	// Ranges and FromHistory are indexed by correlation.Role.
	Ranges      [3]correlation.Range
	FromHistory [3]bool
}

func (in *inspector) summarise(o *objective, adjustment correlation.Adjustment) CorrelationSummary {
	m := o.model
	if in.gauged.describes(m) {
		return in.summary
	}
	if m.Correlation.Exact() {
		least := in.gauge.MinEigenvalue(m.Correlation, m.Resets(), m.Skews)
		adjustment = correlation.Adjustment{RawMinEigenvalue: least, MinEigenvalue: least}
	}
	in.gauged.note(m)
	in.summary.Adjustment = adjustment
	for role := range in.summary.Ranges {
		in.summary.Ranges[role] = o.joint.Range(correlation.Role(role))
	}
	return in.summary
}
