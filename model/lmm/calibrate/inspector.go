package calibrate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/dense"
)

// inspector works out the diagnostics, and keeps each for as long as it holds.
type inspector struct {
	determinedVersion int
	determined        Determined
	hessian           dense.Matrix
	factor            dense.Cholesky

	gauge   correlation.Gauge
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
	in.determinedVersion, in.determined = o.linear.version, Determined{}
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
