package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// maxStubMonths is the latest expiry that gets a stub.
const maxStubMonths = 23

// Stub is the model of the swaptions of one expiry that lies between the main model's resets. Its grid first
// resets on that expiry, and each forward has a constant vol and vol of vol until then.
//
// The main model cannot take these expiries in, even on a finer grid. Its vols do not revert, so the vol of vol
// that a 1M smile needs would stay in every later smile, and would bend a 6M smile far more than the market does.
type Stub struct {
	Expiry period.Period
	Model  *lmm.Model
}

// stubOf gives the months of the stub that would hold a node, or zero.
func (p *plan) stubOf(node period.Node) int {
	months := node.Expiry.Months
	if !p.Stubs || months <= 0 || months > maxStubMonths || months%p.months == 0 || !p.wholePeriods(node.Tenor) {
		return 0
	}
	return months
}

// forStub keeps the backbone and the formula. A stub prices only swaptions, which cannot tell correlation
// from the vols, so its correlation is fixed. Its vols move almost as one, where the formula is at its best.
func (p *plan) forStub(months int) (*plan, error) {
	s := p.Settings
	s.Model = lmm.HaganLesniewski
	s.Calibration = Joint
	s.Approximation = lmm.Projection
	s.G = HumpG
	s.Beta = &p.beta
	s.Betas = nil
	s.Workers = 1
	s.Correlation = DefaultSettings().Correlation
	s.Correlation.Rate.Fixed = true
	s.Correlation.Vol = BlockSettings{Form: correlation.Exponential, Params: map[string]float64{"floor": 0.9}, Fixed: true}
	if p.Correlation.Cross.Form == correlation.Zero {
		s.Correlation.Cross.Form = correlation.Zero
	}
	stub, err := s.resolve()
	if err != nil {
		return nil, err
	}
	stub.stub = months
	return stub, nil
}

// stubFitter remembers its last problem, as most ticks leave a stub alone.
type stubFitter struct {
	*fitter
	curves     *curve.Set
	correction *Correction
	swaptions  []Swaption
	last       *Result
}

// fitStubs adds the stubs to the main model's result. One that fails costs only its own swaptions.
func (c *Calibrator) fitStubs(ctx context.Context, space *workspace, in *Problem, r *Result) error {
	quoted := map[int][]Swaption{}
	for _, s := range in.Swaptions {
		if months := c.main.plan.stubOf(s.Node); months > 0 && slices.ContainsFunc(s.Quotes, c.main.plan.wants) {
			quoted[months] = append(quoted[months], s)
		}
	}
	earlier := c.stubs
	c.stubs = make(map[int]*stubFitter, len(quoted))
	for _, months := range slices.Sorted(maps.Keys(quoted)) {
		f, expiry := earlier[months], period.Period{Months: months}
		if f == nil {
			p, err := c.main.plan.forStub(months)
			if err != nil {
				return err
			}
			f = &stubFitter{fitter: newFitter(p)}
		}
		stub, err := f.refit(ctx, space, &Problem{Curves: in.Curves, Swaptions: quoted[months], Correction: in.Correction})
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			r.Unfitted = append(r.Unfitted, fmt.Errorf("the %s expiry is not fitted: %w", expiry, err))
			continue
		}
		c.stubs[months] = f
		r.addStub(expiry, stub)
	}
	slices.SortStableFunc(r.Swaptions, func(a, b Fitted) int { return a.Node.Expiry.Months - b.Node.Expiry.Months })
	return nil
}

func (f *stubFitter) refit(ctx context.Context, space *workspace, in *Problem) (*Result, error) {
	slices.SortFunc(in.Swaptions, func(a, b Swaption) int { return cmp.Compare(a.Node.Tenor.Months, b.Node.Tenor.Months) })
	same := func(a, b Swaption) bool { return a.Node == b.Node && slices.Equal(a.Quotes, b.Quotes) }
	if in.Curves == f.curves && in.Correction == f.correction && slices.EqualFunc(in.Swaptions, f.swaptions, same) {
		f.last.Iterations = 0
		return f.last, nil
	}
	r, err := f.fit(ctx, space, in)
	if err != nil {
		return nil, err
	}
	for i := range in.Swaptions { // the caller may go on to change its quotes
		in.Swaptions[i].Quotes = slices.Clone(in.Swaptions[i].Quotes)
	}
	f.curves = in.Curves
	f.correction = in.Correction
	f.swaptions = in.Swaptions
	f.last = r
	return r, nil
}

func (r *Result) addStub(expiry period.Period, stub *Result) {
	r.Stubs = append(r.Stubs, Stub{expiry, stub.Model})
	r.Swaptions = append(r.Swaptions, stub.Swaptions...)
	r.Converged = r.Converged && stub.Converged
	for _, name := range stub.AtBound {
		r.AtBound = append(r.AtBound, expiry.String()+"."+name)
	}
	if r.Corrected {
		drift := stub.Drift
		if !stub.Corrected {
			drift = uncoveredDrift
		}
		r.Drift = max(r.Drift, drift)
	}
}
