// Package archiver follows each market's events, and writes to the archive its audit trail, the
// snapshots that the desk asks for, and a close for each business day.
package archiver

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/archive"
)

// Store is the part of *archive.Store that the service uses.
type Store interface {
	Put(context.Context, *archive.Snapshot) error
	Get(ctx context.Context, market, name string) (*archive.Snapshot, error)
	Record(context.Context, *events.Audit) error
}

// Service defines the archiver.
func Service(store Store) services.Definition {
	return services.Definition{
		Name:     "archiver",
		Inputs:   []events.Kind{events.KindSmile, events.KindForwards, events.KindLMM, events.KindScreen, events.KindAudit},
		Schedule: services.Batched,
		Interval: 100 * time.Millisecond,
		External: true,
		New:      func(market string) (services.Core, error) { return newCore(market, store), nil },
	}
}
