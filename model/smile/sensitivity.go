package smile

import "slices"

// Sensitivity holds the derivatives of the fitted parameters by one quote's normal vol, with the
// other quotes held. Multiply by 1e-4 for the change per bp.
type Sensitivity struct {
	Alpha, Beta, Rho, Nu, Gamma float64
}

// Sensitivities gives the sensitivity to each quote of the problem, for Fit or, if shape is given,
// for FitLevel. It refits with the quote bumped either way, so it includes what a linearisation would
// miss: the curvature of the model, and the quote's effect on the weights and on the prior's pull.
func (f *Fitter) Sensitivities(in *Problem, shape *Shape) ([]Sensitivity, error) {
	const bump = 0.01 * bp
	f.strictness = 1e-3
	defer func() { f.strictness = 1 }()
	bumped := *in
	bumped.Quotes = slices.Clone(in.Quotes)
	fit := func(out *Result) error {
		if shape != nil {
			return f.FitLevel(&bumped, *shape, out)
		}
		return f.Fit(&bumped, out)
	}
	var base, up, down Result
	if err := fit(&base); err != nil {
		return nil, err
	}
	bumped.Start = &base.Params
	sensitivities := make([]Sensitivity, len(in.Quotes))
	for i, quote := range in.Quotes {
		step := min(bump, quote.Vol/100)
		bumped.Quotes[i].Vol = quote.Vol + step
		if err := fit(&up); err != nil {
			return nil, err
		}
		bumped.Quotes[i].Vol = quote.Vol - step
		if err := fit(&down); err != nil {
			return nil, err
		}
		bumped.Quotes[i] = quote
		high, low := up.Params, down.Params
		sensitivities[i] = Sensitivity{
			Alpha: (high.Alpha - low.Alpha) / (2 * step), Beta: (high.Beta - low.Beta) / (2 * step),
			Rho: (high.Rho - low.Rho) / (2 * step), Nu: (high.Nu - low.Nu) / (2 * step),
			Gamma: (high.Gamma - low.Gamma) / (2 * step),
		}
	}
	return sensitivities, nil
}
