package lease

import (
	"context"
	"errors"
	"maps"
	"sync"

	"github.com/nats-io/nats.go/jetstream"
)

// Origin is where each stream stood just before a market's first tick. A service with no
// checkpoint starts there.
type Origin struct {
	Ticks  uint64 `json:"ticks"`
	Events uint64 `json:"events"`
	Alerts uint64 `json:"alerts"`
}

// Markets is the list of the markets that have been admitted.
type Markets struct {
	group *Group

	mu      sync.Mutex
	origins document[Origin]
}

// NewMarkets returns the list that is kept in the bucket.
func NewMarkets(group *Group, bucket jetstream.KeyValue) *Markets {
	return &Markets{group: group, origins: document[Origin]{bucket: bucket, key: "markets"}}
}

// List returns the markets, in a map that nobody may change.
func (m *Markets) List(ctx context.Context) (map[string]Origin, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := m.origins.read(ctx)
	return m.origins.entries, err
}

// Admit adds the markets that are not yet listed.
func (m *Markets) Admit(ctx context.Context, markets map[string]Origin) error {
	return m.change(ctx, func(origins map[string]Origin) {
		for market, origin := range markets {
			if _, listed := origins[market]; !listed {
				origins[market] = origin
			}
		}
	})
}

// Retire takes a market off the list. Its owners then give up its leases.
func (m *Markets) Retire(ctx context.Context, market string) error {
	return m.change(ctx, func(origins map[string]Origin) { delete(origins, market) })
}

func (m *Markets) change(ctx context.Context, edit func(map[string]Origin)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for {
		if err := m.origins.read(ctx); err != nil {
			return err
		}
		origins := maps.Clone(m.origins.entries)
		edit(origins)
		err := m.origins.write(ctx, origins)
		if err == nil {
			m.group.announce()
		}
		if !errors.Is(err, errRaced) {
			return err
		}
		giveWay()
	}
}
