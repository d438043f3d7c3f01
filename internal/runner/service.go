package runner

import (
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Service says how to run one kind of core.
type Service struct {
	// Name labels the service's leases, checkpoints and metrics.
	Name string
	// Inputs must all be in one stream: ticks, alerts, or other events. So must Outputs.
	Inputs, Outputs []events.Kind
	New             func(market string) (services.Core, error)
	// Settings, if set, returns what New depends on. A reload rebuilds the cores for which it has changed.
	Settings func(market string) any

	// Interval is the least time between two batches of input; for a heavy core, on average.
	Interval time.Duration
	// Urgent is for a core whose every input is answered at once, and whose Flush cannot fail.
	Urgent bool
	// Heavy is for a core whose Flush takes much CPU and that needs only the newest input of each
	// subject. It waits for bursts to end, and gets a bounded share of the CPU.
	Heavy bool
	// External is for a core whose Flush writes to another system. It works through a backlog batch
	// by batch, and readiness does not wait for it.
	External bool
	// Unrepeatable is for an external core whose writes are seen each time. The lease is confirmed
	// before each batch, and a checkpoint follows each change of its state.
	Unrepeatable bool

	// allMarkets is for the intake, whose one core reads the ticks of every market.
	allMarkets bool
}

func (s *Service) readsTicks() bool { return slices.Contains(s.Inputs, events.KindQuote) }

// raisesAlerts is true of a service whose outputs must be checkpointed before they are published:
// they depend on the wall clock, so reading the inputs again might not give the same ones.
func (s *Service) raisesAlerts() bool { return slices.Contains(s.Outputs, events.KindAlert) }

// latest is a core that can repeat its current events, for when retention has evicted them.
type latest interface{ Latest() []events.Event }

// deferring is a core that may put events off. Due is when to flush for them, and zero if there are none.
type deferring interface{ Due() time.Time }

// Adapt returns the services that the definitions describe.
func Adapt(definitions []services.Definition) []Service {
	var list []Service
	for _, d := range definitions {
		list = append(list, Service{
			Name: d.Name, Inputs: d.Inputs, Outputs: d.Outputs, New: d.New, Settings: d.Settings, Interval: d.Interval,
			Urgent: d.Schedule == services.Immediate, Heavy: d.Schedule == services.Background,
			External: d.External, Unrepeatable: d.Unrepeatable,
		})
	}
	return list
}
