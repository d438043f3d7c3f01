package runner

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/volstream/volstream/internal/bus"
)

// Ticks come first. A tick's smile is fitted at once. All other work waits, and then takes whatever
// has gathered meanwhile, so that the busier the process is the less each input costs it.
const (
	// Background work begins once its input has been quiet for burstGap, or after longestBurst, so
	// that it seldom sees half of a cube that is sent at once.
	burstGap     = 20 * time.Millisecond
	longestBurst = 200 * time.Millisecond
	// A quiet market saves up this many intervals, so that occasional ticks are answered at once.
	savedIntervals = 5

	// A slot of the budget rests as long as it was used, or busyRest times as long if ticks came at more
	// than busyTickRate a second meanwhile and had fewer than ampleCores to run on.
	busyRest     = 8
	busyTickRate = 500
	ampleCores   = 4
	longestRest  = time.Second
	// A market waits about this long at most for a slot, so that a slow one cannot hold up the others.
	longestQueue = 3 * time.Second
)

// budget bounds the CPU of one Background service over all its markets. It has a slot for every two cores.
type budget chan struct{}

func newBudget() budget { return make(budget, max(1, runtime.GOMAXPROCS(0)/2)) }

// stepAndRest is the Batched schedule. Input gathers in the subscription during the rest.
func (w *worker) stepAndRest(ctx context.Context) error {
	err := w.step(ctx)
	if err == nil && w.service.Interval > 0 && !w.input.Behind() {
		w.rest(ctx, w.service.Interval)
	}
	return err
}

// ticksSeen grows by one with each tick that competes for this process's CPU.
func (r *Runner) ticksSeen() uint64 {
	if !slices.ContainsFunc(r.services, (*service).readsTicks) {
		return 0
	}
	return r.bus.Ticks.Position()
}

// stepInBackground is the Background schedule.
func (w *worker) stepInBackground(ctx context.Context) error {
	for began := time.Now(); time.Since(began) < longestBurst; {
		if !w.rest(ctx, burstGap) || !bus.Closed(w.input.Ready()) {
			break
		}
	}
	release := func() {}
	select {
	case w.service.budget <- struct{}{}:
		release = func() { <-w.service.budget }
	case <-time.After(about(longestQueue)):
	case <-w.stop:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
	began := time.Now()
	ticks := w.runner.ticksSeen()
	err := w.step(ctx)
	rest := time.Since(began)
	ticks = w.runner.ticksSeen() - ticks
	if float64(ticks) > 1+busyTickRate*rest.Seconds() && runtime.GOMAXPROCS(0) < ampleCores {
		rest *= busyRest
	}
	time.AfterFunc(min(rest, longestRest), release)
	if err != nil {
		return err
	}
	if earliest := began.Add(-savedIntervals * w.service.Interval); w.nextStep.Before(earliest) {
		w.nextStep = earliest
	}
	w.nextStep = w.nextStep.Add(w.service.Interval)
	w.rest(ctx, time.Until(w.nextStep))
	return nil
}
