package smiles

import (
	"log/slog"
	"sync"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

// Service defines the smile service. settings returns a market's settings as they now stand.
func Service(settings func(market string) Settings) services.Definition {
	var warned sync.Map
	return services.Definition{
		Name:   "smiles",
		Inputs: services.TickKinds(),
		Outputs: []events.Kind{
			events.KindForwards, events.KindSmile, events.KindScreen, events.KindNotice, events.KindReject, events.KindAudit,
			events.KindInstruments,
		},
		Schedule: services.Immediate,
		Settings: func(market string) any { return settings(market) },
		New: func(market string) (services.Core, error) {
			c, err := newCore(market, settings(market))
			if err != nil {
				return nil, err
			}
			_, again := warned.LoadOrStore(market, nil)
			if !again && !c.knownConventions && tick.CheckMarketName(market) == nil {
				slog.Warn("the market's name implies no known conventions, so it runs on plain annual ones; "+
					"set them with --config", "market", market)
			}
			return c, nil
		},
	}
}
