// Package lease shares the markets among the replicas of each service, one owner to a market.
//
// A service's leases are one record, changed by compare-and-set. A lease lasts while its owner's
// heartbeats do, so the cost of renewal does not grow with the number of markets.
package lease

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrLost means that a market is no longer this member's.
var ErrLost = errors.New("another replica has taken over the market")

// Table holds one service's leases.
type Table struct {
	group   *Group
	service string

	mu     sync.Mutex
	owners document[string]
}

// Standing is this member's relation to a market.
type Standing int

// The standings.
const (
	Foreign  Standing = iota // not this member's: stop at once
	Awaited                  // this member's share, but not yet free to take
	Held                     // this member's: run it
	Yielding                 // this member's, but another's share: hand it over
)

// NewTable returns the leases of a service that the group's member runs.
func NewTable(group *Group, bucket jetstream.KeyValue, service string) *Table {
	return &Table{group: group, service: service, owners: document[string]{bucket: bucket, key: "leases." + service}}
}

// Balance takes this member's share of the free markets and frees those beyond its share. It leaves
// alone any market that is busy, which means that a worker for it has not ended yet.
func (t *Table) Balance(ctx context.Context, markets []string, busy func(market string) bool) (map[string]Standing, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for {
		if err := t.owners.read(ctx); err != nil {
			return nil, err
		}
		owners, standings := t.plan(ctx, markets, busy)
		if maps.Equal(owners, t.owners.entries) {
			return standings, nil
		}
		err := t.owners.write(ctx, owners)
		if err == nil {
			t.group.announce()
			return standings, nil
		}
		if !errors.Is(err, errRaced) {
			return nil, err
		}
		giveWay()
	}
}

func (t *Table) plan(ctx context.Context, markets []string, busy func(string) bool) (map[string]string, map[string]Standing) {
	self := t.group.Member()
	alive := map[string]bool{}
	for _, member := range t.group.running(t.service) {
		alive[member] = t.group.alive(ctx, member)
	}
	for _, member := range t.owners.entries {
		if _, asked := alive[member]; !asked {
			alive[member] = t.group.alive(ctx, member)
		}
	}
	var members []string
	for member, ok := range alive {
		if ok {
			members = append(members, member)
		}
	}

	targets := share(markets, members, t.owners.entries)
	owners, standings := maps.Clone(t.owners.entries), map[string]Standing{}
	for market, owner := range t.owners.entries {
		switch target := targets[market]; {
		case owner == self && target != self:
			standings[market] = Yielding
			if !busy(market) {
				delete(owners, market)
			}
		case target == "" && !alive[owner]: // The market has been retired.
			delete(owners, market)
		}
	}
	for market, target := range targets {
		switch owner := owners[market]; {
		case target != self:
		case owner == self || !alive[owner] && !busy(market):
			owners[market] = self
			standings[market] = Held
		default:
			standings[market] = Awaited
		}
	}
	return owners, standings
}

// Confirm proves by a write, as a read might be stale, that this member holds a market's lease.
// It returns ErrLost if it does not.
func (t *Table) Confirm(ctx context.Context, market string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.owners.entries[market] == t.group.Member() {
		if err := t.owners.write(ctx, t.owners.entries); !errors.Is(err, errRaced) {
			return err
		}
		giveWay()
		if err := t.owners.read(ctx); err != nil {
			return err
		}
	}
	return ErrLost
}

// giveWay breaks the step of members that race for one record.
func giveWay() { time.Sleep(rand.N(5 * time.Millisecond)) }
