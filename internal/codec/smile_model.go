package codec

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
)

// Smile rebuilds the smile of an event, and checks that it lies in its model's domain.
func Smile(event *events.Smile) (sabr.Smile, error) {
	return sabr.NewSmile(event.Model, sabr.Params(event.Params), event.Forward, event.Years)
}
