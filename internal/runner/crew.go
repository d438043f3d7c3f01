package runner

import (
	"context"
	"maps"
	"slices"

	"github.com/volstream/volstream/state/lease"
)

// everyMarket is the intake's one lease. No market can have this name.
const everyMarket = "="

// crew is the workers of one service in this process. Only the runner's own goroutine uses the map.
type crew struct {
	runner  *Runner
	service Service
	leases  *lease.Table
	turns   turns
	workers map[string]*worker
}

func newCrew(r *Runner, service Service) *crew {
	return &crew{
		runner: r, service: service, leases: lease.NewTable(r.group, r.bus.State, service.Name),
		turns: newTurns(), workers: map[string]*worker{},
	}
}

// balance makes the workers match the leases, and reports whether all of its share is restored.
func (c *crew) balance(ctx, work context.Context, origins map[string]lease.Origin) (restored bool, err error) {
	if c.service.allMarkets {
		origins = map[string]lease.Origin{everyMarket: {}}
	}
	maps.DeleteFunc(c.workers, func(_ string, w *worker) bool { return closed(w.done) })
	standings, err := c.leases.Balance(ctx, slices.Collect(maps.Keys(origins)), func(market string) bool { return c.workers[market] != nil })
	if err != nil {
		return false, err
	}
	for market, w := range c.workers {
		switch standings[market] {
		case lease.Held:
		case lease.Yielding:
			w.requestStop(false)
		case lease.Foreign, lease.Awaited:
			w.abort(lease.ErrLost)
		}
	}
	restored = true
	for market, standing := range standings {
		if standing == lease.Held && c.workers[market] == nil {
			c.workers[market] = startWorker(work, c, market, origins[market])
		}
		if standing == lease.Awaited || standing == lease.Held && !c.workers[market].restored.Load() {
			restored = false
		}
	}
	c.runner.options.Metrics.owned.WithLabelValues(c.service.Name).Set(float64(len(c.workers)))
	return restored, nil
}

func closed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
