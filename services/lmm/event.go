package lmm

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm/calibrate"
)

const bp = 1e-4

func (c *Core) describe(r *calibrate.Result) *events.LMM {
	event := codec.LMM(r.Model)
	event.Market = c.market
	event.Time = c.time
	event.Seq = c.seq
	event.Date = c.forwards.Date
	event.Calibration = c.settings.Calibration
	event.Formula = r.Formula
	event.Simulation = c.simulation
	event.Status = events.StatusOK
	event.Inputs = c.describeInputs(r.Swaptions)
	event.Reason = c.troubles(r, event.Inputs)
	if event.Reason != "" {
		event.Status = events.StatusDegraded
	}
	describeCorrelation(&event.Correlation, r.Correlation)
	event.Fit = events.LMMFit{
		MeasuredBy: measurement(r),
		RMS:        r.RMS, ATMRMS: r.ATMRMS, MaxError: r.MaxError, Quotes: r.Quotes, Outliers: r.Outliers,
		Iterations: r.Iterations, Start: events.StartCold, Moved: moved(cmp.Or(c.last, new(events.LMM)), event),
		AtBound: r.AtBound, Determined: events.LMMDetermined(r.Determined),
	}
	if r.Warm {
		event.Fit.Start = events.StartWarm
	}
	event.Fit.Caplets = describeErrors(r.CapletErrors)
	event.Fit.Spreads = describeErrors(r.SpreadErrors)
	event.Swaptions = describeSwaptions(event, r, r.Swaptions)
	if len(r.Caplets) > 0 {
		event.Caplets = describeSwaptions(event, r, r.Caplets)
	}
	for _, stub := range r.Stubs {
		event.Stubs = append(event.Stubs, codec.LMMStub(stub.Model))
	}
	for _, s := range r.Spreads {
		out := events.LMMSpread{Expiry: s.Node.Expiry.String(), Long: s.Node.Tenor.String(), Short: s.Short.String()}
		for i, q := range s.Quotes {
			out.Quotes = append(out.Quotes, events.LMMSpreadQuote{Offset: q.Offset, Market: q.Vol, Model: s.Vols[i] + s.Biases[i]})
		}
		event.Spreads = append(event.Spreads, out)
	}
	return event
}

func measurement(r *calibrate.Result) events.Measurement {
	switch {
	case !r.Corrected:
		return events.ByFormula
	case r.Drift > 1:
		return events.ByEarlierSimulation
	}
	return events.BySimulation
}

func describeErrors(e calibrate.Errors) *events.LMMErrors {
	if e.Quotes == 0 {
		return nil
	}
	return &events.LMMErrors{RMS: e.RMS, ATMRMS: e.ATMRMS, MaxError: e.MaxError, ATMMean: e.ATMMean, Quotes: e.Quotes}
}

func describeSwaptions(event *events.LMM, r *calibrate.Result, fitted []calibrate.Fitted) []events.LMMSwaption {
	swaptions := make([]events.LMMSwaption, len(fitted))
	for k := range fitted {
		s, out := &fitted[k], &swaptions[k]
		*out = events.LMMSwaption{
			Expiry: s.Node.Expiry.String(), Tenor: s.Node.Tenor.String(), Forward: s.Forward, Years: s.Years,
			Alpha: s.Params.Alpha, Rho: s.Params.Rho, Nu: s.Params.Nu, RMS: s.RMS, ATMError: s.ATMError,
			Stub: s.Node.Expiry.Months%r.Model.Months != 0,
		}
		if event.Betas != nil || s.Params.Beta != event.Beta {
			out.Beta = new(s.Params.Beta)
		}
		if r.Corrected {
			out.Bias = make([]events.LMMBias, len(s.Quotes))
			for i, q := range s.Quotes {
				out.Bias[i] = events.LMMBias{Offset: q.Offset, Vol: s.Biases[i]}
			}
		}
	}
	return swaptions
}

func describeCorrelation(out *events.LMMCorrelation, s calibrate.CorrelationSummary) {
	out.MinEigenvalue = s.MinEigenvalue
	out.RawMinEigenvalue = s.RawMinEigenvalue
	out.Repair = s.Repair
	describeBlock(&out.Rate, s.Rate)
	describeBlock(&out.Vol, s.Vol)
	describeBlock(&out.Cross, s.Cross)
}

func describeBlock(out *events.CorrelationBlock, s calibrate.BlockSummary) {
	out.Min, out.Mean, out.Max = s.Min, s.Mean, s.Max
	switch {
	case s.FromHistory:
		out.Prior = "history"
	case len(out.Params) > 0:
		out.Prior = "configured"
	}
}

// troubles is empty for a fit that can be trusted.
func (c *Core) troubles(r *calibrate.Result, inputs events.LMMInputs) string {
	reasons := staleReasons(inputs)
	if r.RMS > c.settings.DegradedRMS {
		reasons = append(reasons, fmt.Sprintf("the RMS error of %.1f bp is above %.3g bp", r.RMS/bp, c.settings.DegradedRMS/bp))
	}
	if r.Outliers > 0 {
		reasons = append(reasons, fmt.Sprintf("the model is far from %d of %d quotes, the worst by %.0f bp at %s",
			r.Outliers, r.Quotes, r.MaxError/bp, r.Worst.Node))
	}
	if miss := r.SpreadErrors.ATMRMS; c.settings.SpreadWeight > 0 && miss > c.settings.DegradedRMS {
		reasons = append(reasons, fmt.Sprintf("the spread options are missed by %.1f bp RMS at the money", miss/bp))
	}
	for _, err := range r.Unfitted {
		reasons = append(reasons, err.Error())
	}
	if len(r.AtBound) > 0 {
		reasons = append(reasons, "at a bound: "+strings.Join(r.AtBound, ", "))
	}
	if !r.Converged {
		reasons = append(reasons, fmt.Sprintf("the fit had not settled after %d iterations", r.Iterations))
	}
	return strings.Join(reasons, "; ")
}

func moved(was, now *events.LMM) []string {
	sameBlock := func(a, b events.CorrelationBlock) bool { return a.Form == b.Form && maps.Equal(a.Params, b.Params) }
	names := []string{}
	for _, block := range []struct {
		name string
		same bool
	}{
		{"g", was.G == now.G && reflect.DeepEqual(was.GPolynomial, now.GPolynomial)},
		{"k", slices.Equal(was.Corrections.K, now.Corrections.K)},
		{"f", slices.Equal(was.Corrections.F, now.Corrections.F)},
		{"h", was.H == now.H},
		{"xi", slices.Equal(was.Corrections.Xi, now.Corrections.Xi)},
		{"e", slices.Equal(was.Corrections.E, now.Corrections.E)},
		{"skew", slices.Equal(was.Skews, now.Skews)},
		{"rate", sameBlock(was.Correlation.Rate, now.Correlation.Rate)},
		{"vol", sameBlock(was.Correlation.Vol, now.Correlation.Vol)},
		{"cross", sameBlock(was.Correlation.Cross, now.Correlation.Cross)},
	} {
		if !block.same {
			names = append(names, block.name)
		}
	}
	return names
}
