package history

import "github.com/volstream/volstream/events"

// Column is a field with the way to read it from an event. The recorder writes the columns and both
// stores read them, so a number added here is recorded and can be drawn.
type Column[E any] struct {
	Field
	// Whole marks a count, which is stored as an integer.
	Whole bool
	// Value reports false when the event has no such number.
	Value func(*E) (float64, bool)
}

func number[E any](name, label string, unit Unit, value func(*E) float64) Column[E] {
	return Column[E]{Field: Field{name, label, unit}, Value: func(e *E) (float64, bool) { return value(e), true }}
}

func count[E any](name, label string, value func(*E) int) Column[E] {
	column := number(name, label, UnitNone, func(e *E) float64 { return float64(value(e)) })
	column.Whole = true
	return column
}

// SmileFields lists what is recorded of every smile.
func SmileFields() []Field { return fieldsOf(SmileColumns) }

// LMMFields lists what is recorded of every LMM.
func LMMFields() []Field { return fieldsOf(LMMColumns) }

func fieldsOf[E any](columns []Column[E]) []Field {
	fields := make([]Field, len(columns))
	for i, column := range columns {
		fields[i] = column.Field
	}
	return fields
}

// SmileColumns are the numbers of the smile measurement.
var SmileColumns = []Column[events.Smile]{
	number("atm", "ATM vol", UnitBP, func(s *events.Smile) float64 { return s.ATM }),
	number("forward", "forward", UnitPercent, func(s *events.Smile) float64 { return s.Forward }),
	number("alpha", "alpha", UnitNone, func(s *events.Smile) float64 { return s.Params.Alpha }),
	number("beta", "beta", UnitNone, func(s *events.Smile) float64 { return s.Params.Beta }),
	number("rho", "rho", UnitNone, func(s *events.Smile) float64 { return s.Params.Rho }),
	number("nu", "nu", UnitNone, func(s *events.Smile) float64 { return s.Params.Nu }),
	number("shift", "shift", UnitPercent, func(s *events.Smile) float64 { return s.Params.Shift }),
	number("p", "mixture weight", UnitNone, func(s *events.Smile) float64 { return s.Params.P }),
	number("rms", "RMS error", UnitBP, func(s *events.Smile) float64 { return s.Fit.RMS }),
	number("max_error", "largest error", UnitBP, func(s *events.Smile) float64 { return s.Fit.MaxError }),
	number("alpha_stderr", "standard error of alpha", UnitNone, func(s *events.Smile) float64 { return s.StdErr.Alpha }),
	number("beta_stderr", "standard error of beta", UnitNone, func(s *events.Smile) float64 { return s.StdErr.Beta }),
	number("rho_stderr", "standard error of rho", UnitNone, func(s *events.Smile) float64 { return s.StdErr.Rho }),
	number("nu_stderr", "standard error of nu", UnitNone, func(s *events.Smile) float64 { return s.StdErr.Nu }),
	count("iterations", "iterations", func(s *events.Smile) int { return s.Fit.Iterations }),
	number("micros", "fit time", UnitMicros, func(s *events.Smile) float64 { return s.Fit.Micros }),
	count("quotes", "quotes used", func(s *events.Smile) int { return quotesIn(s, events.QuoteUsed) }),
	count("outliers", "outliers", func(s *events.Smile) int { return quotesIn(s, events.QuoteOutlier) }),
	count("stale", "stale quotes", func(s *events.Smile) int { return quotesIn(s, events.QuoteStale) }),
	number("years", "time to expiry", UnitYears, func(s *events.Smile) float64 { return s.Years }),
	number("annuity", "annuity", UnitNone, func(s *events.Smile) float64 { return s.Annuity }),
}

func quotesIn(smile *events.Smile, state events.QuoteState) (n int) {
	for i := range smile.Quotes {
		if smile.Quotes[i].State == state {
			n++
		}
	}
	return n
}
