package runner

import (
	"context"
	"math"
	"runtime"
	"time"

	"golang.org/x/time/rate"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/services"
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

	// Batches and checkpoints keep to their intervals for up to fewMarkets on each core. With more
	// they are spread out in proportion, by up to mostStretch times.
	fewMarkets  = 4
	mostStretch = 6

	// eventCost is about what NATS spends on storing an event and passing it on.
	eventCost = 80 * time.Microsecond
	// Below calmPressure, events that can wait go out calmSlice at a time, and whole cubes at once while
	// they average under bulkRate a second on each core. Above it a tick would queue behind them, so they
	// go out busySlice at a time.
	calmPressure         = 1
	calmSlice, busySlice = 32, 8
	bulkRate             = 2000
)

var unrationed = services.Ration{Events: math.MaxInt, Minor: math.MaxInt}

// schedule is what a process's workers share, to keep out of the way of its ticks.
type schedule struct {
	load load
	// marks is the budget of the events that a tick's own service puts off, and background that of the
	// Background services. A mark never waits for a fit of the LMM.
	marks, background *budget
	// bulk paces the whole cubes, and minor the events that say little. Their rate falls steeply with the pressure.
	bulk, minor *rate.Limiter
}

func newSchedule() *schedule {
	s := new(schedule)
	s.marks, s.background = newBudget(&s.load), newBudget(&s.load)
	bulk := bulkRate * runtime.GOMAXPROCS(0)
	s.bulk = rate.NewLimiter(rate.Limit(bulk), bulk)
	s.minor = rate.NewLimiter(rate.Limit(bulk), 4*calmSlice)
	return s
}

func (s *schedule) calm() bool { return s.load.pressure() < calmPressure }

// slice is how many events that can wait may be sent together.
func (s *schedule) slice() int {
	if s.calm() {
		return calmSlice
	}
	return busySlice
}

// stretched is an interval of a service, for the number of markets that it has here.
func (s *service) stretched(interval time.Duration) time.Duration {
	crowding := float64(s.owned.Load()) / float64(fewMarkets*runtime.GOMAXPROCS(0))
	return time.Duration(float64(interval) * min(max(crowding, 1), mostStretch))
}

// stepAtOnce is the Immediate schedule.
func (w *worker) stepAtOnce(ctx context.Context) error {
	s := w.runner.schedule
	if !s.calm() || s.bulk.Tokens() <= 0 {
		return w.step(ctx)
	}
	w.ration = unrationed
	before := w.sent
	err := w.step(ctx)
	w.ration = services.Ration{}
	s.bulk.ReserveN(time.Now(), min(w.sent-before, s.bulk.Burst()))
	return err
}

// stepAndRest is the Batched schedule. Input gathers in the subscription during the rest.
func (w *worker) stepAndRest(ctx context.Context) error {
	err := w.step(ctx)
	if err == nil && w.service.Interval > 0 && !w.input.Behind() {
		w.rest(ctx, w.service.stretched(w.service.Interval))
	}
	return err
}

// stepInBackground is the Background schedule. Its turn also serves a core that is due a Flush without input.
func (w *worker) stepInBackground(ctx context.Context) error {
	for began := time.Now(); !w.input.Idle() && time.Since(began) < longestBurst; {
		if !w.rest(ctx, burstGap) || !bus.Closed(w.input.Ready()) {
			break
		}
	}
	if w.input.Behind() {
		// The stream is read now, while its server still has the messages in memory.
		w.awaitsTurn = true
		err := w.step(ctx)
		w.awaitsTurn = false
		if err != nil {
			return err
		}
	}
	t := w.runner.schedule.background.ask(w.service.Name, w.service.Interval)
	select {
	case <-t.called:
	case <-w.stop:
		t.end(0)
		return nil
	case <-ctx.Done():
		t.end(0)
		return ctx.Err()
	}
	began, hadInput := time.Now(), !w.input.Idle() || !w.flushed
	err := w.step(ctx)
	if err == nil && w.lastFlush.Before(began) && !w.input.Behind() {
		err = w.process(ctx, nil)
	}
	t.end(0)
	if err != nil || !hadInput {
		return err
	}
	if earliest := began.Add(-savedIntervals * w.service.Interval); w.nextStep.Before(earliest) {
		w.nextStep = earliest
	}
	w.nextStep = w.nextStep.Add(w.service.Interval)
	w.rest(ctx, time.Until(w.nextStep))
	return nil
}

// setDueTimer has the core flushed for what it put off.
func (w *worker) setDueTimer() {
	due := services.Due(w.core)
	if w.turn != nil || due.IsZero() || !w.dueAt.IsZero() && !due.Before(w.dueAt) {
		return
	}
	w.dueAt = due
	w.dueTimer.Reset(time.Until(due))
}

// onDue asks for a turn. Only a Background worker waits for it: another has input to answer meanwhile.
func (w *worker) onDue(ctx context.Context) error {
	w.dueAt = time.Time{}
	switch due := services.Due(w.core); {
	case due.IsZero() || due.After(time.Now()):
		w.setDueTimer()
	case w.service.Schedule == services.Background:
		return w.stepInBackground(ctx)
	default:
		w.turn = w.runner.schedule.marks.ask(w.service.Name, w.service.Interval)
	}
	return nil
}

// called is closed when the turn that onDue asked for has come, and is nil if there is none.
func (w *worker) called() <-chan struct{} {
	if w.turn == nil {
		return nil
	}
	return w.turn.called
}

// takeTurn publishes a slice of what the core has put off. The longer the queue, the larger the slice, so
// that a market which has moved is not kept to a trickle by those that have not.
func (w *worker) takeTurn(ctx context.Context) error {
	s := w.runner.schedule
	w.ration.Events = min(s.slice()+s.marks.queued(), calmSlice)
	s.minor.SetLimit(s.bulk.Limit() / rate.Limit(math.Pow(1+s.load.pressure(), 2.5)))
	w.ration.Minor = min(max(int(s.minor.Tokens()), 0), s.slice())
	before := w.sent
	err := w.process(ctx, nil)
	s.minor.ReserveN(time.Now(), min(w.sent-before, w.ration.Minor))
	w.turn.end(time.Duration(w.sent-before) * eventCost)
	w.turn, w.ration = nil, services.Ration{}
	w.setDueTimer()
	return err
}

// spareTime returns the services.Budget of a core's own goroutine. That would fill all the time that there
// is, so it counts as a service of its own, and rests much longer than others once ticks press.
func (w *worker) spareTime() services.Budget {
	s := w.runner.schedule
	var resume time.Time
	return func(ctx context.Context) (end func(), err error) {
		if err := bus.Pause(ctx, time.Until(resume)); err != nil {
			return nil, err
		}
		t := s.background.ask(w.service.Name+" in spare time", time.Second)
		select {
		case <-t.called:
		case <-ctx.Done():
			t.end(0)
			return nil, ctx.Err()
		}
		return func() {
			t.end(0)
			rest := math.Pow(2*s.load.pressure(), 2) * float64(time.Since(t.began))
			resume = time.Now().Add(min(time.Duration(rest), longestRest))
		}, nil
	}
}
