package caplet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// Settings are a desk's choices for the caplet smiles of one market. Start from DefaultSettings.
type Settings struct {
	// Model is one of sabr.Names that is an expansion with a correlation, such as hagan.
	Model string  `yaml:"model"`
	Beta  float64 `yaml:"beta"`
	Shift float64 `yaml:"shift"`
	// Smoothing is what a second difference of 1 in ln alpha, atanh rho or ln nu costs, as an error in flat vol.
	Smoothing float64 `yaml:"smoothing"`
}

// DefaultSettings is Hagan's normal vol with beta 0.5 and a 3% shift, as for swaptions.
func DefaultSettings() Settings {
	return Settings{Model: sabr.Default, Beta: 0.5, Shift: 0.03, Smoothing: 3 * bp}
}

// Validate names the first key whose value cannot be used.
func (s Settings) Validate() error {
	model, err := sabr.Lookup(s.Model)
	if err != nil {
		return fmt.Errorf("model: %w", err)
	}
	switch domain := model.Domain(); {
	case domain.Integral || domain.ArbitrageFree || !domain.UsesRho:
		return fmt.Errorf("model: %s cannot be used for caplets: choose an expansion, such as %s", s.Model, sabr.Default)
	case domain.MaxBeta > 0 && !(s.Beta >= 0 && s.Beta <= domain.MaxBeta):
		return fmt.Errorf("beta: %g is not between 0 and %g", s.Beta, domain.MaxBeta)
	case !(s.Shift >= 0 && s.Shift <= 0.2):
		return fmt.Errorf("shift: %g is not between 0 and 0.2: write a decimal (3%% = 0.03)", s.Shift)
	case !(s.Smoothing >= 0 && s.Smoothing <= 0.1):
		return fmt.Errorf("smoothing: %g is not between 0 and 0.1: write a decimal (3 bp = 0.0003)", s.Smoothing)
	}
	return nil
}

// Problem is the caps of one index, to be fitted together.
type Problem struct {
	Quotes []Quote
	// Start is the last solution, or nil for a cold fit.
	Start *Surface
	// Prior gives the rho and nu to lean on, by the time to a caplet's end, if the quotes determine no smile.
	// Without it a typical shape is taken.
	Prior func(years float64) (rho, nu float64)
}

// Result is a fitted surface.
type Result struct {
	Surface Surface
	// Vols and States follow Problem.Quotes. Each vol is the surface's flat normal one, or zero if it has none.
	Vols   []float64
	States []smile.State
	// RMS and MaxError are in flat normal vol, over all quotes but those outside the model.
	RMS, MaxError float64
	Iterations    int
	// Warm is whether Problem.Start led to the solution.
	Warm bool
	// Determined is whether some cap has strikes enough to tell rho and nu.
	Determined bool
	Converged  bool
}

const (
	// A quote is an outlier if it is further from the surface than leastOutlier, than outlierShare of its vol,
	// and than outlierDeviations times the median error.
	leastOutlier, outlierShare, outlierDeviations = 5 * bp, 0.08, 15
	// At most one quote in outlierRatio is set aside. Beyond that it is the fit that is poor.
	outlierRatio = 8
	// A warm fit that ends this far off may have stayed in the wrong valley.
	suspiciousRMS = 3 * bp
)

// Fit finds the surface that fits all the caps at once, with a knot at each of their maturities and one at the
// first caplet. It is least squares in flat vol, with a small cost on roughness.
// Quotes that the others contradict are set aside.
func Fit(settings Settings, problem Problem) (*Result, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	o, err := newObjective(settings, problem)
	if err != nil {
		return nil, err
	}
	var warm *Result
	if start := problem.Start; start != nil && start.Model == o.model && len(start.Knots) > 0 {
		warm = o.fitFrom(o.startFrom(*start))
		if warm != nil && warm.Converged && warm.RMS < suspiciousRMS {
			warm.Warm = true
			return warm, nil
		}
	}
	cold := o.fitFrom(o.guess())
	if cold == nil && warm == nil {
		return nil, errors.New("the model is undefined at these forwards and vols")
	}
	return cmp.Or(cold, warm), nil
}

// fitFrom solves, sets the worst outliers aside, and solves again until there is none. It returns nil if the
// model is undefined at the start.
func (o *objective) fitFrom(x []float64) *Result {
	r := &Result{Determined: o.determined, States: make([]smile.State, len(o.quotes))}
	for i := range o.targets {
		o.targets[i].outlier = false
	}
	for spare := len(o.targets) / outlierRatio; ; {
		steps, converged, defined := o.solve(x)
		if !defined {
			return nil
		}
		r.Iterations += steps
		r.Converged = converged
		found := o.markOutliers(spare)
		if found == 0 {
			break
		}
		spare -= found
	}
	r.Surface = o.surface(x)
	o.report(r)
	return r
}

// markOutliers sets aside up to most quotes, from those that are nearly as far out as the worst.
func (o *objective) markOutliers(most int) (found int) {
	var errs []float64
	for i := range o.targets {
		if t := &o.targets[i]; !t.outlier {
			errs = append(errs, math.Abs(t.miss))
		}
	}
	slices.Sort(errs)
	limit := max(leastOutlier, outlierDeviations*errs[len(errs)/2], errs[len(errs)-1]/2)
	for i := range o.targets {
		t := &o.targets[i]
		q := &o.quotes[t.quote]
		if found < most && !t.outlier && math.Abs(t.miss) > max(limit, outlierShare*q.Vol, q.Spread) {
			t.outlier = true
			found++
		}
	}
	return found
}

// report needs the latest evaluation to have been at the solution.
func (o *objective) report(r *Result) {
	r.Vols = make([]float64, len(o.quotes))
	for i := range r.States {
		r.States[i] = smile.OutsideModel
	}
	var squares float64
	for i := range o.targets {
		t := &o.targets[i]
		q := &o.quotes[t.quote]
		r.Vols[t.quote], _ = q.Cap.flatVolFrom(max(q.Vol+t.miss, q.Vol/2), q.Strike, t.model) // zero if it fails
		r.States[t.quote] = smile.Used
		if t.outlier {
			r.States[t.quote] = smile.Outlier
		}
		miss := r.Vols[t.quote] - q.Vol
		squares += miss * miss
		r.MaxError = max(r.MaxError, math.Abs(miss))
	}
	r.RMS = math.Sqrt(squares / float64(len(o.targets)))
}
