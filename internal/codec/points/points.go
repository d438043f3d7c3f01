// Package points says how events are laid out in InfluxDB, for the recorder that writes them and
// the history that reads them. docs/history.md describes the schema.
package points

import (
	"math"
	"slices"
	"time"
)

// The units in which people read a column.
const (
	none    = ""
	bp      = "bp"
	percent = "%"
	years   = "years"
	micros  = "µs"
)

// Column is a numeric field with the way to read it from an event. A number added to a list of
// columns is recorded, and can be drawn from either store.
type Column[E any] struct {
	Name, Label, Unit string
	// Whole marks a count, which is stored as an integer.
	Whole bool
	// Value reports false when the event has no such number.
	Value func(*E) (float64, bool)
	// member is set when the number is one of the event's own, and so can be put back.
	member func(*E) *float64
}

// Index returns the place of a column, or -1.
func Index[E any](columns []Column[E], name string) int {
	return slices.IndexFunc(columns, func(c Column[E]) bool { return c.Name == name })
}

func number[E any](name, label, unit string, value func(*E) float64) Column[E] {
	return Column[E]{Name: name, Label: label, Unit: unit, Value: func(e *E) (float64, bool) { return value(e), true }}
}

func member[E any](name, label, unit string, at func(*E) *float64) Column[E] {
	column := number(name, label, unit, func(e *E) float64 { return *at(e) })
	column.member = at
	return column
}

func count[E any](name, label string, value func(*E) int) Column[E] {
	column := number(name, label, none, func(e *E) float64 { return float64(value(e)) })
	column.Whole = true
	return column
}

// Storable reports whether InfluxDB, which counts nanoseconds in 64 bits, can hold a time.
func Storable(t time.Time) bool {
	const limit = math.MaxInt64/int64(time.Second) - 1
	return -limit < t.Unix() && t.Unix() < limit
}
