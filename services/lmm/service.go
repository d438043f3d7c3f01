package lmm

import (
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Service defines the LMM service. settings returns a market's settings as they now stand, and
// interval is the average time between a market's fits while ticks keep coming.
func Service(settings func(market string) Settings, interval time.Duration) services.Definition {
	return services.Definition{
		Name: "lmm",
		Inputs: []events.Kind{
			events.KindForwards, events.KindSmile, events.KindScreen, events.KindCaplets, events.KindSpreadVols,
		},
		Outputs:  []events.Kind{events.KindLMM, events.KindNotice},
		Schedule: services.Background,
		Interval: interval,
		Settings: func(market string) any { return settings(market) },
		New:      func(market string) (services.Core, error) { return New(market, settings(market)), nil },
	}
}
