// Package runner is the live driver: it runs the services' cores on the streams.
//
// The Runner takes this process's share of the leases, and starts an owner for each service and market
// that it holds. An owner runs a worker, and after a failure another one from the last checkpoint.
// The worker is the loop that a tick passes through, so start reading in worker.go.
package runner

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/lease"
)

// everyMarket is the one lease of a service that sees all markets. No market can have this name.
const everyMarket = "="

// Options say what to run.
type Options struct {
	Services []services.Definition
	// Gateway, if set, is given the latest events of all markets, and then each new one.
	Gateway    func(*services.Input)
	MaxMarkets int
	// DrainTimeout bounds the time between the end of Run's context and its return.
	DrainTimeout time.Duration
	Metrics      *Metrics
}

// Runner is one process's share of the work.
type Runner struct {
	options  Options
	bus      *bus.Bus
	group    *lease.Group
	markets  *lease.Markets
	services []*service
	health   *health
	schedule *schedule

	// origins is the list of markets as last read, and owners those that run now. Only the goroutine
	// of Run replaces them.
	origins atomic.Pointer[map[string]lease.Origin]
	owners  atomic.Pointer[[]*owner]
	// changed signals that an owner has caught up or ended.
	changed chan struct{}
	fatal   chan error
	// restored is set once all state has been loaded, and answering while JetStream answers.
	restored, answering atomic.Bool
	gatewayLoaded       chan struct{}
}

// service is a definition with what its markets share in this process.
type service struct {
	services.Definition
	// allMarkets marks the runner's own services, whose one core sees every market.
	allMarkets bool
	leases     *lease.Table
	// owned counts the leases that this process runs.
	owned atomic.Int64
}

func (s *service) readsTicks() bool { return slices.ContainsFunc(s.Inputs, services.IsTick) }

// New joins the other replicas. Run must follow.
func New(b *bus.Bus, options Options) (*Runner, error) {
	r := &Runner{
		options: options, bus: b, schedule: newSchedule(),
		changed: make(chan struct{}, 1), fatal: make(chan error, 1), gatewayLoaded: make(chan struct{}),
	}
	r.origins.Store(new(map[string]lease.Origin))
	r.owners.Store(new([]*owner))
	r.health = newHealth(r)
	for _, definition := range options.Services {
		r.services = append(r.services, &service{Definition: definition})
	}
	if slices.ContainsFunc(r.services, (*service).readsTicks) {
		r.services = slices.Insert(r.services, 0, r.intakeService())
	}
	if slices.ContainsFunc(r.services, (*service).raisesAlerts) {
		r.services = append(r.services, r.watchdogService())
	}
	var names []string
	for _, s := range r.services {
		names = append(names, s.Name)
	}
	var err error
	if r.group, err = lease.Join(b.Conn, names, r.health.encodeReport); err != nil {
		return nil, err
	}
	r.markets = lease.NewMarkets(r.group, b.State)
	for _, s := range r.services {
		s.leases = lease.NewTable(r.group, b.State, s.Name)
	}
	return r, nil
}

// Ready returns nil once state is restored and while JetStream answers, and otherwise the reason.
// It says nothing of markets that get stuck later; Stuck does.
func (r *Runner) Ready() error {
	switch {
	case !r.bus.Connected():
		return errors.New("NATS is not connected")
	case !r.restored.Load():
		return errors.New("restoring state")
	case !r.answering.Load():
		return errors.New("JetStream does not answer")
	}
	return nil
}

// GatewayLoaded is closed once Options.Gateway has been given the stored events.
func (r *Runner) GatewayLoaded() <-chan struct{} { return r.gatewayLoaded }

// Reload has the workers compare their services' settings with those that they run on.
func (r *Runner) Reload() {
	for _, o := range *r.owners.Load() {
		bus.Signal(o.reload)
	}
}

// Run works until the context ends, and then drains. Its error may be bus.ErrStreamReset.
func (r *Runner) Run(ctx context.Context) error {
	defer r.group.Leave()
	// The work outlives ctx, for the length of the drain.
	work, abort := context.WithCancel(context.WithoutCancel(ctx))
	tasks, work := errgroup.WithContext(work)
	for _, stream := range r.bus.Streams() {
		tasks.Go(func() error { return stream.Follow(work) })
	}
	tasks.Go(func() error { r.group.Run(work); return nil })
	tasks.Go(func() error { r.health.watch(work); return nil })
	tasks.Go(func() error { r.schedule.load.watch(work); return nil })
	if r.options.Gateway != nil {
		tasks.Go(func() error { r.feedGateway(work); return nil })
	}

	supervising, stopSupervising := context.WithCancel(ctx)
	defer stopSupervising()
	context.AfterFunc(work, stopSupervising)
	err := r.supervise(supervising, work)
	if err == nil && work.Err() == nil {
		r.drain(work)
	}
	abort()
	r.awaitAborted()
	return errors.Join(err, tasks.Wait())
}

// supervise starts and stops owners as the markets and the leases change.
func (r *Runner) supervise(ctx, work context.Context) error {
	ticker := time.NewTicker(lease.Beat)
	defer ticker.Stop()
	failures := throttle{
		log: slog.Default(), level: slog.LevelWarn, message: "cannot read the markets and leases; trying again",
	}
	for {
		err := r.balance(ctx, work)
		r.answering.Store(err == nil)
		if errors.Is(err, lease.ErrNewer) {
			return refuseNewer(err)
		}
		if err != nil && ctx.Err() == nil && r.bus.Connected() {
			failures.note("error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case err := <-r.fatal:
			return err
		case <-r.changed:
		case <-r.group.Changed():
		case <-ticker.C:
		}
	}
}

func (r *Runner) balance(ctx, work context.Context) error {
	origins, err := r.markets.List(ctx)
	if err != nil {
		return err
	}
	r.origins.Store(&origins)
	r.options.Metrics.markets.Set(float64(len(origins)))
	divided := len(origins) * min(len(r.group.Peers()), 1)
	for _, stream := range r.bus.Streams() {
		stream.SetMarkets(divided)
	}
	restored := r.options.Gateway == nil || bus.Closed(r.gatewayLoaded)
	for _, s := range r.services {
		done, err := r.balanceService(ctx, work, s, origins)
		if err != nil {
			return err
		}
		restored = restored && done
	}
	// A market that appears later does not take readiness away.
	if restored && !r.restored.Load() {
		r.health.judge(time.Now())
		r.answering.Store(true)
		r.restored.Store(true)
		slog.Info("ready", "markets", len(origins), "replica", r.group.Member())
	}
	return nil
}

// balanceService makes a service's owners match its leases, and reports whether all of its share is restored.
func (r *Runner) balanceService(ctx, work context.Context, s *service, origins map[string]lease.Origin) (bool, error) {
	all := slices.DeleteFunc(slices.Clone(*r.owners.Load()), func(o *owner) bool { return bus.Closed(o.done) })
	owners := map[string]*owner{}
	for _, o := range all {
		if o.service == s {
			owners[o.lease] = o
		}
	}
	wanted := origins
	if s.allMarkets {
		wanted = map[string]lease.Origin{everyMarket: {}}
	}
	busy := func(key string) bool { return owners[key] != nil }
	standings, err := s.leases.Balance(ctx, slices.Collect(maps.Keys(wanted)), busy)
	if err != nil {
		return false, err
	}
	for key, o := range owners {
		switch origin, listed := wanted[key]; {
		case !listed || origin != o.origin:
			o.abort(errRetired)
		case standings[key] == lease.Yielding:
			o.requestStop(false)
		case standings[key] != lease.Held:
			o.abort(lease.ErrLost)
		}
	}
	restored := true
	for key, standing := range standings {
		if standing == lease.Held && owners[key] == nil {
			owners[key] = r.startOwner(work, s, key, wanted[key])
			all = append(all, owners[key])
		}
		if standing == lease.Awaited || standing == lease.Held && !owners[key].restored.Load() {
			restored = false
		}
	}
	r.owners.Store(&all)
	owned := len(owners)
	s.owned.Store(int64(owned))
	if s.allMarkets {
		owned *= len(origins)
	}
	r.options.Metrics.owned.WithLabelValues(s.Name).Set(float64(owned))
	return restored, nil
}

// drain finishes the ticks first, so that the other services see the last smiles.
func (r *Runner) drain(work context.Context) {
	if !r.bus.Connected() {
		slog.Warn("stopping without NATS; the next start resumes from the last checkpoints")
		return
	}
	deadline, cancel := context.WithTimeout(work, r.options.DrainTimeout)
	defer cancel()
	for _, readsTicks := range []bool{true, false} {
		owners := slices.DeleteFunc(slices.Clone(*r.owners.Load()), func(o *owner) bool {
			return o.service.readsTicks() != readsTicks
		})
		for _, o := range owners {
			o.requestStop(true)
		}
		for _, o := range owners {
			select {
			case <-o.done:
			case <-deadline.Done():
				o.log.Warn("not drained within --drain-timeout; the next start resumes from the last checkpoint")
			}
		}
	}
}

// awaitAborted gives aborted owners a moment to end. One that is deep in a fit is left behind.
func (r *Runner) awaitAborted() {
	timeout := time.After(time.Second)
	for _, o := range *r.owners.Load() {
		select {
		case <-o.done:
		case <-timeout:
			return
		}
	}
}

func refuseNewer(err error) error {
	return fmt.Errorf("%w: run that release, or restore a backup from before the upgrade", err)
}
