// Package runner drives the services' cores from the streams: one worker for each service and
// market that this process owns, restored from a checkpoint and fenced against earlier owners.
package runner

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/lease"
)

const streamCheck = 2 * time.Second

// Options say what to run.
type Options struct {
	Services []Service
	// Follow, if set, is given the latest events of all markets, and then each new one.
	Follow     func(*services.Input)
	MaxMarkets int
	// DrainTimeout bounds the time between the end of Run's context and its return.
	DrainTimeout time.Duration
	Metrics      *Metrics
}

// Runner is one process's share of the work.
type Runner struct {
	options Options
	bus     *bus.Bus
	// ticks is nil unless a service reads them.
	ticks, events, alerts *bus.Feed
	outlet                *bus.Outlet
	group                 *lease.Group
	markets               *lease.Markets
	crews                 []*crew

	// origins is the list of markets as last read.
	origins atomic.Pointer[map[string]lease.Origin]
	// eventsStart is the event stream's first sequence number, as last read.
	eventsStart atomic.Uint64
	// changed signals that a worker has caught up or ended.
	changed chan struct{}
	reload  chan struct{}
	fatal   chan error
	// restored is set once all state has been loaded, and healthy while JetStream answers.
	restored, healthy atomic.Bool
	following         chan struct{}
}

// New joins the other replicas. Run must follow.
func New(ctx context.Context, b *bus.Bus, options Options) (*Runner, error) {
	r := &Runner{options: options, bus: b, changed: make(chan struct{}, 1), reload: make(chan struct{}, 1), fatal: make(chan error, 1)}
	r.origins.Store(new(map[string]lease.Origin))
	r.following = make(chan struct{})
	var err error
	services := options.Services
	if slices.ContainsFunc(services, func(s Service) bool { return s.readsTicks() }) {
		services = append([]Service{r.intakeService()}, services...)
		if r.ticks, err = bus.NewFeed(ctx, b.Ticks); err != nil {
			return nil, err
		}
	}
	if r.events, err = bus.NewFeed(ctx, b.Events); err != nil {
		return nil, err
	}
	if r.alerts, err = bus.NewFeed(ctx, b.Alerts); err != nil {
		return nil, err
	}
	if r.outlet, err = b.NewOutlet(r.events, r.alerts); err != nil {
		return nil, err
	}
	var names []string
	for _, service := range services {
		names = append(names, service.Name)
	}
	if r.group, err = lease.Join(b.Conn, names); err != nil {
		r.outlet.Close()
		return nil, err
	}
	r.markets = lease.NewMarkets(r.group, b.State)
	for _, service := range services {
		r.crews = append(r.crews, newCrew(r, service))
	}
	return r, nil
}

// Ready returns nil once state is restored and while JetStream answers, and otherwise the reason.
func (r *Runner) Ready() error {
	switch {
	case !r.bus.Connected():
		return errors.New("NATS is not connected")
	case !r.restored.Load():
		return errors.New("restoring state")
	case !r.healthy.Load():
		return errors.New("JetStream does not answer")
	}
	return nil
}

// Following is closed once Options.Follow has been given the stored events.
func (r *Runner) Following() <-chan struct{} { return r.following }

// Reload has the workers compare their services' settings with those that they run on.
func (r *Runner) Reload() { bus.Poke(r.reload) }

// Run works until the context ends, and then drains. Its error may be bus.ErrStreamReset.
func (r *Runner) Run(ctx context.Context) error {
	defer r.outlet.Close()
	defer r.group.Leave()
	// The work outlives ctx, for the length of the drain.
	work, abort := context.WithCancel(context.WithoutCancel(ctx))
	tasks, work := errgroup.WithContext(work)
	for _, feed := range []*bus.Feed{r.ticks, r.events, r.alerts} {
		if feed != nil {
			tasks.Go(func() error { return feed.Run(work) })
		}
	}
	tasks.Go(func() error { r.group.Run(work); return nil })
	tasks.Go(func() error { r.watchStreams(work); return nil })
	if r.options.Follow != nil {
		tasks.Go(func() error { r.follow(work); return nil })
	}

	rounds, stopRounds := context.WithCancel(ctx)
	defer stopRounds()
	context.AfterFunc(work, stopRounds)
	err := r.supervise(rounds, work)
	if err == nil && work.Err() == nil {
		r.drain(work)
	}
	abort()
	awaitAborted(r.workers(func(*Service) bool { return true }), time.After(time.Second))
	return errors.Join(err, tasks.Wait())
}

// supervise starts and stops workers as the markets and the leases change.
func (r *Runner) supervise(ctx, work context.Context) error {
	ticker := time.NewTicker(lease.Beat)
	defer ticker.Stop()
	failures := throttle{log: slog.Default(), level: slog.LevelWarn, message: "cannot read the markets and leases; trying again"}
	for {
		err := r.round(ctx, work)
		r.healthy.Store(err == nil)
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
		case <-r.reload:
			for _, w := range r.workers(func(*Service) bool { return true }) {
				bus.Poke(w.reload)
			}
		case <-r.changed:
		case <-r.group.Changed():
		case <-ticker.C:
		}
	}
}

func (r *Runner) round(ctx, work context.Context) error {
	origins, err := r.markets.List(ctx)
	if err != nil {
		return err
	}
	r.origins.Store(&origins)
	r.options.Metrics.markets.Set(float64(len(origins)))
	restored := r.options.Follow == nil || closed(r.following)
	for _, c := range r.crews {
		done, err := c.balance(ctx, work, origins)
		if err != nil {
			return err
		}
		restored = restored && done
	}
	// A market that appears later does not take readiness away.
	if restored && !r.restored.Load() {
		r.healthy.Store(true)
		r.restored.Store(true)
		slog.Info("ready", "markets", len(origins), "replica", r.group.Member())
	}
	return nil
}

// watchStreams notes how far back each stream reaches.
func (r *Runner) watchStreams(ctx context.Context) {
	for ctx.Err() == nil {
		for _, stream := range []*bus.Stream{r.bus.Ticks, r.bus.Events, r.bus.Alerts} {
			state, err := stream.State(ctx)
			if err != nil {
				continue // The supervisor reports outages.
			}
			r.options.Metrics.noteStream(stream.Name(), state)
			if stream == r.bus.Events {
				r.eventsStart.Store(state.FirstSeq)
			}
		}
		_ = bus.Pause(ctx, streamCheck)
	}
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
		workers := r.workers(func(s *Service) bool { return s.readsTicks() == readsTicks })
		for _, w := range workers {
			w.requestStop(true)
		}
		for _, w := range workers {
			select {
			case <-w.done:
			case <-deadline.Done():
				w.log.Warn("not drained within --drain-timeout; the next start resumes from the last checkpoint")
			}
		}
	}
}

// awaitAborted gives aborted workers a moment to end. One that is deep in a fit is left behind.
func awaitAborted(workers []*worker, timeout <-chan time.Time) {
	for _, w := range workers {
		select {
		case <-w.done:
		case <-timeout:
			return
		}
	}
}

func (r *Runner) workers(pick func(*Service) bool) []*worker {
	var workers []*worker
	for _, c := range r.crews {
		if pick(&c.service) {
			workers = slices.AppendSeq(workers, maps.Values(c.workers))
		}
	}
	return workers
}

// feedOf returns the feed that carries some kinds, and where it stood at a market's origin.
func (r *Runner) feedOf(kinds []events.Kind, origin lease.Origin) (*bus.Feed, uint64) {
	switch {
	case slices.Contains(kinds, events.KindQuote):
		return r.ticks, origin.Ticks
	case slices.Contains(kinds, events.KindAlert):
		return r.alerts, origin.Alerts
	}
	return r.events, origin.Events
}
