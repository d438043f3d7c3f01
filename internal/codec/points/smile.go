package points

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// SmileColumns are the numbers of the smile measurement.
var SmileColumns = []Column[events.Smile]{
	member("atm", "ATM vol", bp, func(s *events.Smile) *float64 { return &s.ATM }),
	member("forward", "forward", percent, func(s *events.Smile) *float64 { return &s.Forward }),
	member("alpha", "alpha", none, func(s *events.Smile) *float64 { return &s.Params.Alpha }),
	member("beta", "beta", none, func(s *events.Smile) *float64 { return &s.Params.Beta }),
	member("rho", "rho", none, func(s *events.Smile) *float64 { return &s.Params.Rho }),
	member("nu", "nu", none, func(s *events.Smile) *float64 { return &s.Params.Nu }),
	member("shift", "shift", percent, func(s *events.Smile) *float64 { return &s.Params.Shift }),
	member("p", "mixture weight", none, func(s *events.Smile) *float64 { return &s.Params.P }),
	member("rms", "RMS error", bp, func(s *events.Smile) *float64 { return &s.Fit.RMS }),
	member("max_error", "largest error", bp, func(s *events.Smile) *float64 { return &s.Fit.MaxError }),
	member("alpha_stderr", "standard error of alpha", none, func(s *events.Smile) *float64 { return &s.StdErr.Alpha }),
	member("beta_stderr", "standard error of beta", none, func(s *events.Smile) *float64 { return &s.StdErr.Beta }),
	member("rho_stderr", "standard error of rho", none, func(s *events.Smile) *float64 { return &s.StdErr.Rho }),
	member("nu_stderr", "standard error of nu", none, func(s *events.Smile) *float64 { return &s.StdErr.Nu }),
	count("iterations", "iterations", func(s *events.Smile) int { return s.Fit.Iterations }),
	member("micros", "fit time", micros, func(s *events.Smile) *float64 { return &s.Fit.Micros }),
	count("quotes", "quotes used", func(s *events.Smile) int { return quotesIn(s, events.QuoteUsed) }),
	count("outliers", "outliers", func(s *events.Smile) int { return quotesIn(s, events.QuoteOutlier) }),
	count("stale", "stale quotes", func(s *events.Smile) int { return quotesIn(s, events.QuoteStale) }),
	member("years", "time to expiry", years, func(s *events.Smile) *float64 { return &s.Years }),
	member("annuity", "annuity", none, func(s *events.Smile) *float64 { return &s.Annuity }),
	{
		Name: "mark_error", Label: "error of the mark", Unit: bp,
		Value:  func(s *events.Smile) (float64, bool) { return s.Mark.Error, s.Mark.Basis != "" },
		member: func(s *events.Smile) *float64 { return &s.Mark.Error },
	},
	{
		Name: "gamma", Label: "gamma", Unit: none,
		Value:  func(s *events.Smile) (float64, bool) { return s.Params.Gamma, s.Model == "zabr" },
		member: func(s *events.Smile) *float64 { return &s.Params.Gamma },
	},
	{
		Name: "nu_ratio", Label: "nu ratio", Unit: none,
		Value:  func(s *events.Smile) (float64, bool) { return s.Params.NuRatio, s.Params.NuRatio != 0 },
		member: func(s *events.Smile) *float64 { return &s.Params.NuRatio },
	},
}

func quotesIn(smile *events.Smile, state events.QuoteState) (n int) {
	for i := range smile.Quotes {
		if smile.Quotes[i].State == state {
			n++
		}
	}
	return n
}

// Detail returns, as JSON, what the columns leave out of a smile, apart from its quotes. Whatever is
// added to the event is thus recorded. The zeros that stand for the rest compress to almost nothing.
func Detail(smile *events.Smile) ([]byte, error) {
	rest := *smile
	rest.Quotes = nil
	for _, column := range SmileColumns {
		if column.member != nil {
			*column.member(&rest) = 0
		}
	}
	rest.Time = time.Time{}
	rest.Seq = 0
	rest.Reason = ""
	const usualSize = 768
	return codec.Append(make([]byte, 0, usualSize), &rest)
}

// RestoreSmile undoes Detail for the columns, of which number returns the values. A point that has
// no detail gives a smile with the columns alone.
func RestoreSmile(detail string, number func(column string) float64) (*events.Smile, error) {
	smile := new(events.Smile)
	if detail != "" {
		if err := json.Unmarshal([]byte(detail), smile); err != nil {
			return nil, fmt.Errorf("read a smile's detail: %w", err)
		}
	}
	for _, column := range SmileColumns {
		if column.member != nil {
			*column.member(smile) = number(column.Name)
		}
	}
	return smile, nil
}
