package runner

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message/router/middleware"
	"github.com/cenkalti/backoff/v5"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/state/checkpoint"
	"github.com/volstream/volstream/state/lease"
)

const (
	firstRestartPause = 100 * time.Millisecond
	// An outage of NATS must not delay the resumption by more than this.
	longestRestartPause = time.Second
	// A core that panics on its present state is tried less often, until newer input mends it.
	longestPanicPause = 15 * time.Second
)

var errRetired = errors.New("the market has been retired")

// owner is this process's hold on one lease: one service for one market. It keeps what outlasts a worker.
type owner struct {
	runner  *Runner
	service *service
	// market is the lease's name, or empty for a service that sees all markets.
	lease, market string
	origin        lease.Origin
	log           *slog.Logger
	meters        *meters
	progress      progress

	abort  context.CancelCauseFunc
	reload chan struct{}
	// stop asks for a last checkpoint; with finishInput, after the input that is stored by now.
	stop        chan struct{}
	finishInput bool
	done        chan struct{}
	restored    atomic.Bool
}

func (r *Runner) startOwner(ctx context.Context, s *service, key string, origin lease.Origin) *owner {
	o := &owner{
		runner: r, service: s, lease: key, origin: origin, log: slog.With("service", s.Name),
		reload: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
	if !s.allMarkets {
		o.market = key
		o.log = o.log.With("market", key)
	}
	o.meters = r.options.Metrics.of(s.Name, o.market)
	o.progress.started = time.Now()
	o.progress.position.Store(math.MaxUint64) // It is not known until the checkpoint has been read.
	ctx, o.abort = context.WithCancelCause(ctx)
	go func() {
		defer bus.Signal(r.changed)
		defer close(o.done)
		defer o.abort(nil)
		o.runWorkers(ctx)
		if errors.Is(context.Cause(ctx), lease.ErrLost) {
			o.log.Warn("another replica has taken over")
		}
	}()
	return o
}

// requestStop is called from the runner's goroutine only.
func (o *owner) requestStop(finishInput bool) {
	if !bus.Closed(o.stop) {
		o.finishInput = finishInput
		close(o.stop)
	}
}

// runWorkers runs one worker after another, until one stops cleanly or the lease is lost.
func (o *owner) runWorkers(ctx context.Context) {
	failures := throttle{log: o.log, level: slog.LevelError, message: "failed; starting again from the last checkpoint"}
	pauses := backoff.ExponentialBackOff{InitialInterval: firstRestartPause, Multiplier: 2, MaxInterval: longestPanicPause}
	for {
		began := time.Now()
		err := o.runWorker(ctx)
		if errors.Is(err, checkpoint.ErrSuperseded) {
			err = cmp.Or(o.confirmLease(ctx), err)
		}
		switch {
		case errors.Is(err, lease.ErrLost):
			o.abort(err)
			return
		case err == nil || ctx.Err() != nil:
			return
		case bus.Closed(o.stop):
			o.log.Warn("stopped with work left; the next owner resumes from the last checkpoint", "error", err)
			return
		case errors.Is(err, checkpoint.ErrNewer) || errors.Is(err, lease.ErrNewer):
			select {
			case o.runner.fatal <- refuseNewer(err):
			default:
			}
		default:
			o.meters.restarts.Inc()
			o.progress.hinder(events.StallRestarting)
			failures.note("error", err)
		}
		if time.Since(began) > longestPanicPause {
			pauses.Reset()
		}
		pause := pauses.NextBackOff()
		if isPanic(err) {
			o.markRestored() // It is reported as stuck instead, by name.
		} else {
			pause = min(pause, longestRestartPause)
		}
		if !o.rest(ctx, pause) {
			return
		}
	}
}

// rest waits for d, and reports false if it was cut short because the owner is to stop.
func (o *owner) rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-o.stop:
	case <-time.After(d):
		return true
	}
	return false
}

func (o *owner) markRestored() {
	if !o.restored.Swap(true) {
		bus.Signal(o.runner.changed)
	}
}

// confirmLease waits out outages until it knows whether the lease is still this owner's.
func (o *owner) confirmLease(ctx context.Context) error {
	return bus.Retry(ctx, nil, func() error {
		err := o.service.leases.Confirm(ctx, o.lease)
		if errors.Is(err, lease.ErrLost) {
			return backoff.Permanent(err)
		}
		return err
	})
}

func isPanic(err error) bool { return errors.As(err, new(middleware.RecoveredPanicError)) }
