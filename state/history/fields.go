package history

import "github.com/volstream/volstream/internal/codec/points"

// Unit says how people read a field. Values are always stored and returned as on the wire.
type Unit string

// The units that call for scaling, and none. The others are "years" and "µs".
const (
	UnitNone    Unit = ""
	UnitBP      Unit = "bp" // shown times 10,000
	UnitPercent Unit = "%"  // shown times 100
)

// Field describes a recorded number. Name is also its field key in InfluxDB.
type Field struct {
	Name  string `json:"name"`
	Label string `json:"label"`
	Unit  Unit   `json:"unit"`
}

// SmileFields lists what is recorded of every smile.
func SmileFields() []Field { return fieldsOf(points.SmileColumns) }

// LMMFields lists what is recorded of every LMM.
func LMMFields() []Field { return fieldsOf(points.LMMColumns) }

func fieldsOf[E any](columns []points.Column[E]) []Field {
	fields := make([]Field, len(columns))
	for i, column := range columns {
		fields[i] = Field{column.Name, column.Label, Unit(column.Unit)}
	}
	return fields
}
