package monitor

import (
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Service defines the monitor. settings returns a market's settings as they now stand.
func Service(settings func(market string) Settings) services.Definition {
	return services.Definition{
		Name:     "monitor",
		Inputs:   []events.Kind{events.KindSmile, events.KindScreen, events.KindDensity, events.KindLMM, events.KindReject},
		Outputs:  []events.Kind{events.KindAlert},
		Schedule: services.Batched,
		Interval: 50 * time.Millisecond,
		Settings: func(market string) any { return settings(market) },
		New:      func(market string) (services.Core, error) { return newCore(market, settings(market)), nil },
	}
}
