package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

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

// worker is the tenure of one service and market in this process. It runs a shift, and after a
// failure another one, from the last checkpoint.
type worker struct {
	crew    *crew
	service *Service
	market  string
	origin  lease.Origin
	log     *slog.Logger
	meters  *meters

	abort  context.CancelCauseFunc
	reload chan struct{}
	// stop asks for a last checkpoint; with finishInput, after the input that is stored by now.
	stop        chan struct{}
	finishInput bool
	done        chan struct{}
	restored    atomic.Bool
}

func startWorker(ctx context.Context, c *crew, market string, origin lease.Origin) *worker {
	w := &worker{
		crew: c, service: &c.service, market: market, origin: origin, log: slog.With("service", c.service.Name),
		reload: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{}),
	}
	if c.service.allMarkets {
		w.market = ""
	} else {
		w.log = w.log.With("market", market)
	}
	w.meters = c.runner.options.Metrics.of(c.service.Name, w.market)
	ctx, w.abort = context.WithCancelCause(ctx)
	go func() {
		defer bus.Poke(c.runner.changed)
		defer close(w.done)
		defer w.meters.retire()
		defer w.abort(nil)
		w.run(ctx)
		if errors.Is(context.Cause(ctx), lease.ErrLost) {
			w.log.Warn("another replica has taken over")
		}
	}()
	return w
}

// requestStop is called from the runner's goroutine only.
func (w *worker) requestStop(finishInput bool) {
	if !closed(w.stop) {
		w.finishInput = finishInput
		close(w.stop)
	}
}

func (w *worker) run(ctx context.Context) {
	failures := throttle{log: w.log, level: slog.LevelError, message: "failed; starting again from the last checkpoint"}
	for pause := firstRestartPause; ; pause *= 2 {
		began := time.Now()
		err := runShift(ctx, w)
		if errors.Is(err, checkpoint.ErrSuperseded) {
			err = cmp.Or(w.confirm(ctx), err)
		}
		switch {
		case errors.Is(err, lease.ErrLost):
			w.abort(err)
			return
		case err == nil || ctx.Err() != nil:
			return
		case closed(w.stop):
			w.log.Warn("stopped with work left; the next owner resumes from the last checkpoint", "error", err)
			return
		case errors.Is(err, checkpoint.ErrNewer) || errors.Is(err, lease.ErrNewer):
			select {
			case w.crew.runner.fatal <- refuseNewer(err):
			default:
			}
		default:
			w.meters.restarts.Inc()
			failures.note("error", err)
		}
		longest := longestRestartPause
		if errors.As(err, new(middleware.RecoveredPanicError)) {
			longest = longestPanicPause
			w.markRestored() // One broken market must not keep the others out of service.
		}
		if pause = min(pause, longest); time.Since(began) > 4*longestPanicPause {
			pause = firstRestartPause
		}
		select {
		case <-ctx.Done():
			return
		case <-w.stop:
			return
		case <-time.After(pause):
		}
	}
}

func (w *worker) markRestored() {
	if !w.restored.Swap(true) {
		bus.Poke(w.crew.runner.changed)
	}
}

// confirm waits out outages until it knows whether the lease is still this worker's.
func (w *worker) confirm(ctx context.Context) error {
	key := w.market
	if w.service.allMarkets {
		key = everyMarket
	}
	for {
		err := w.crew.leases.Confirm(ctx, key)
		if err == nil || errors.Is(err, lease.ErrLost) {
			return err
		}
		if err := bus.Pause(ctx, 2*firstRestartPause); err != nil {
			return err
		}
	}
}

func refuseNewer(err error) error {
	return fmt.Errorf("%w: run that release, or restore a backup from before the upgrade", err)
}

// guard turns a panic in a core into the error that Watermill's recoverer gives.
func guard(call func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = middleware.RecoveredPanicError{V: v, Stacktrace: string(debug.Stack())}
		}
	}()
	return call()
}
