package density

import (
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Service defines the density service, which has no settings.
func Service() services.Definition {
	return services.Definition{
		Name:     "density",
		Inputs:   []events.Kind{events.KindSmile},
		Outputs:  []events.Kind{events.KindDensity},
		Schedule: services.Background,
		Interval: time.Second,
		New:      func(market string) (services.Core, error) { return newCore(market), nil },
	}
}
