package codec

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/sabr"
)

// Smile rebuilds the smile of an event, and checks that it lies in its model's domain.
func Smile(event *events.Smile) (sabr.Smile, error) {
	model, err := sabr.Lookup(event.Model)
	if err != nil {
		return sabr.Smile{}, err
	}
	smile := sabr.Smile{Model: model, Params: sabr.Params(event.Params), Forward: event.Forward, Years: event.Years}
	return smile, model.Domain().Check(smile.Params, smile.Forward, smile.Years)
}
