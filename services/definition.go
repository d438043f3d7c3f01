package services

import (
	"time"

	"github.com/volstream/volstream/events"
)

// Definition is all that a driver needs to know of a service.
type Definition struct {
	// Name labels the service's leases, checkpoints and metrics, so it never changes.
	Name string
	// Inputs are the kinds that the service reads, and Outputs those that it publishes. Each list
	// must lie within one stream: ticks and commands, alerts, or the other events.
	Inputs, Outputs []events.Kind

	Schedule Schedule
	// Interval is the least time between two batches. For a Background service it is an average.
	Interval time.Duration

	// New returns the core of a market, under the settings now in force.
	New func(market string) (Core, error)
	// Settings, if set, returns what New depends on. When the configuration is reloaded, each core
	// whose settings have changed is replaced by a new one, restored from its snapshot.
	Settings func(market string) any

	// External marks a service whose Flush writes to another system. A failed Flush is repeated until
	// it succeeds, and readiness does not wait for it.
	External bool
	// Unrepeatable marks an external service whose writes people see each time, such as a webhook's.
	// Its lease is confirmed before each batch, and a checkpoint follows each change of its state.
	Unrepeatable bool
}

// Schedule says when the live driver runs a service. The file driver runs them all after each tick time.
type Schedule int

// The schedules.
const (
	// Batched gives the core every input, in order, in one batch for each Interval.
	Batched Schedule = iota
	// Immediate gives the core every input as soon as it arrives. Its Flush must be quick, and must
	// fail only when its context ends.
	Immediate
	// Background gives the core only the newest input of each subject, when the CPU budget allows.
	Background
)
