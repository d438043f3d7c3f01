// Package calibrate calibrates a SABR-LMM to swaptions, caplets and CMS spread options. Start from [Fit].
//
// The joint calibration minimises a robust loss over all quotes plus a pull toward fixed priors. It
// is one function of the quotes, so a warm start changes the cost of a fit and not its result.
package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
)

// Problem is a market to calibrate. A fit changes none of it.
type Problem struct {
	// Curves give the forwards. Passing the same pointer again saves work.
	Curves *curve.Set
	// Swaptions may come in any order. A fit passes over the nodes that the settings' grid cannot hold,
	// and the quotes beyond their MaxOffset.
	Swaptions []Swaption
	// Caplets are those stripped from caps, each with a tenor of one grid period. They count by the settings'
	// CapWeight.
	Caplets []Swaption
	// Spreads calibrate the correlation of the rates.
	Spreads []Spread
	// RateHistory and VolHistory, if not nil, replace the configured priors. They too are compared by pointer.
	RateHistory, VolHistory *correlation.Estimate
	// Correction, if not nil, is applied to the fitted model, so that it is its simulation and not its formula
	// that meets the quotes. Get one from Calibrator.Correct.
	Correction *Correction
}

func (in *Problem) check() error {
	for _, e := range []*correlation.Estimate{in.RateHistory, in.VolHistory} {
		if e == nil {
			continue
		}
		n := len(e.Times)
		badRow := func(row []float64) bool { return len(row) != n || !finite(floats.Sum(row)) }
		if badRow(e.Times) || !slices.IsSorted(e.Times) || len(e.Matrix) != n || slices.ContainsFunc(e.Matrix, badRow) {
			return errors.New("an estimate of correlation needs rising times, and a finite row and column for each")
		}
	}
	return in.Correction.check()
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// Fit calibrates a model once. To follow a market as it moves, keep a Calibrator.
func Fit(ctx context.Context, settings Settings, problem Problem) (*Result, error) {
	c, err := New(settings)
	if err != nil {
		return nil, err
	}
	return c.Fit(ctx, &problem)
}

// State is what a calibrator needs to start warm in another process. Keep it whole: its numbers mean
// something only to Restore, under the same settings.
type State struct {
	Params []float64
	// Humps are the staged calibration's g and h.
	Humps []float64
	// Swaptions counts those of the last cold fit.
	Swaptions int
}

// Calibrator fits one market again and again, each time from its last solution. It is not safe for
// concurrent use.
type Calibrator struct {
	main *fitter
	// stubs are by the months to their expiry.
	stubs map[int]*stubFitter
}

// New returns a calibrator, or the error of Settings.Validate.
func New(settings Settings) (*Calibrator, error) {
	p, err := settings.resolve()
	if err != nil {
		return nil, err
	}
	return &Calibrator{main: newFitter(p)}, nil
}

// State is that of the last successful fit.
func (c *Calibrator) State() State { return c.main.state }

// Restore makes the next fit start from a state. One that does not suit the settings is ignored.
func (c *Calibrator) Restore(s State) {
	if len(s.Params) == len(c.main.objective.layout.params) {
		c.main.state = s
	}
}

// Shrink frees the derivatives that are kept between fits, about a megabyte for a whole cube. The next fit
// is still warm, but takes them again.
func (c *Calibrator) Shrink() {
	c.main.shrink()
	for _, stub := range c.stubs {
		stub.shrink()
	}
}

// Fit calibrates the model. The error is a *NoDataError if there is too little to calibrate to. After
// any error the next fit starts from the last success.
func (c *Calibrator) Fit(ctx context.Context, in *Problem) (*Result, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	space := takeWorkspace()
	r, err := c.main.fit(ctx, space, in)
	if err == nil {
		err = c.fitStubs(ctx, space, in, r)
	}
	space.release()
	if err != nil {
		return nil, err
	}
	r.summarise()
	return r, nil
}
