package instruments

import (
	"cmp"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/services"
)

// Settings are the parts of a market's configuration that shape its caplets and CMS rates.
type Settings struct {
	Caps CapSettings
	CMS  cms.Settings
}

// CapSettings say what cap quotes mean, and how they are fitted.
type CapSettings struct {
	caplet.Conventions `yaml:",inline"`
	caplet.Settings    `yaml:",inline"`
}

// Validate names the first key whose value cannot be used.
func (s CapSettings) Validate() error { return cmp.Or(s.Conventions.Validate(), s.Settings.Validate()) }

// DefaultSettings are those of a market that was never configured.
func DefaultSettings() Settings {
	usual := caplet.Conventions{Period: caplet.Usual, Rate: caplet.Usual, FirstCaplet: caplet.Usual, VolTime: caplet.Usual}
	return Settings{Caps: CapSettings{usual, caplet.DefaultSettings()}, CMS: cms.DefaultSettings()}
}

// Service defines the instruments service. settings returns a market's settings as they now stand.
func Service(settings func(market string) Settings) services.Definition {
	return services.Definition{
		Name:     "instruments",
		Inputs:   []events.Kind{events.KindForwards, events.KindSmile, events.KindInstruments},
		Outputs:  []events.Kind{events.KindCaplets, events.KindConvexity, events.KindSpreadVols},
		Schedule: services.Background,
		Interval: time.Second,
		Settings: func(market string) any { return settings(market) },
		New: func(market string) (services.Core, error) {
			s := settings(market)
			if err := cmp.Or(s.Caps.Validate(), s.CMS.Validate()); err != nil {
				return nil, err
			}
			return newCore(market, s), nil
		},
	}
}
