package recorder

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec/points"
)

// addInstruments records a point for each cap maturity, CMS rate, CMS swap or spread option of an event.
func (c *marketCore) addInstruments(event events.Event) error {
	set := points.Instruments(event)
	for i := range set.Points {
		point := &set.Points[i]
		series := append(c.scratch[:0], "instrument"...).tag("instrument", point.Name).tag("market", set.Market)
		fields := append(series, schemaField...).whole("seq", int64(set.Seq)).text("status", string(point.Status))
		if err := c.addFit(appendColumns(fields, points.InstrumentColumns, point), len(series), set.Time, set.Seq); err != nil {
			return err
		}
	}
	return nil
}
