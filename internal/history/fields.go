package history

import "github.com/volstream/volstream/events"

// Column is a field with the way to read it from an event.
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
	number("rho", "rho", UnitNone, func(s *events.Smile) float64 { return s.Params.Rho }),
	number("nu", "nu", UnitNone, func(s *events.Smile) float64 { return s.Params.Nu }),
	number("rms", "RMS error", UnitBP, func(s *events.Smile) float64 { return s.Fit.RMS }),
}

// LMMColumns are the numbers of the lmm measurement.
var LMMColumns = []Column[events.LMM]{
	number("rms", "RMS error", UnitBP, func(l *events.LMM) float64 { return l.Fit.RMS }),
	number("atm_rms", "RMS error at the money", UnitBP, func(l *events.LMM) float64 { return l.Fit.ATMRMS }),
}
