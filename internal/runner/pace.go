package runner

import (
	"context"
	"math/rand/v2"
	"runtime"
	"time"
)

const (
	// A heavy core runs once its input has been quiet for burstGap, or after longestBurst, so
	// that it seldom sees half of a cube that is sent at once.
	burstGap     = 20 * time.Millisecond
	longestBurst = 200 * time.Millisecond
	// After a batch it rests for restFactor times as long as the batch took, within longestRest.
	restFactor  = 4
	longestRest = time.Second
	// A quiet spell saves up this many intervals, so that occasional ticks are answered at once.
	spareBatches = 5
	// It waits about this long at most for its turn, so that a slow market cannot hold up the others.
	longestQueue = 3 * time.Second

	// Above denseTicks a second, a turn is idle for denseHold times as long as it was used.
	denseTicks, denseHold = 500, 8

	reminderSlack = 10 * time.Millisecond
)

// turns limit how many of a heavy service's markets compute at once, to half of the cores.
type turns chan struct{}

func newTurns() turns { return make(turns, max(1, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))/2)) }

// paced runs one batch when it is due, and then rests. Input meanwhile gathers in the mailbox.
func (s *shift) paced(ctx context.Context, run func() error) error {
	if !s.service.Heavy {
		err := run()
		if err == nil && s.service.Interval > 0 && !s.cursor.Behind() {
			s.rest(ctx, s.service.Interval)
		}
		return err
	}

	for began := time.Now(); time.Since(began) < longestBurst; {
		if s.rest(ctx, burstGap); !closed(s.cursor.Ready()) {
			break
		}
	}
	release := func() {}
	select {
	case s.crew.turns <- struct{}{}:
		release = func() { <-s.crew.turns }
	case <-time.After(about(longestQueue)):
	case <-s.stop:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
	began, rival := time.Now(), s.rivalTicks()
	err := run()
	took := time.Since(began)
	// The turn stays taken for as long again, so that however many markets there are it is idle half
	// of the time; and for longer if ticks were competing.
	hold := took
	if float64(s.rivalTicks()-rival) > 1+denseTicks*took.Seconds() {
		hold *= denseHold
	}
	time.AfterFunc(min(hold, longestRest), release)
	if err == nil {
		if earliest := began.Add(-spareBatches * s.service.Interval); s.nextBatch.Before(earliest) {
			s.nextBatch = earliest
		}
		s.nextBatch = s.nextBatch.Add(s.service.Interval)
		s.rest(ctx, max(time.Until(s.nextBatch), min(restFactor*took, longestRest)))
	}
	return err
}

// about varies a wait by up to a third, so that markets that started together do not work in step.
func about(d time.Duration) time.Duration { return d*2/3 + rand.N(d*2/3) }

func (s *shift) rest(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-s.stop:
	case <-time.After(d):
	}
}

// due is when the core has events that it put off, or zero.
func (s *shift) due() time.Time {
	if c, ok := s.core.(deferring); ok {
		return c.Due()
	}
	return time.Time{}
}

// remind has the core flushed for what it put off, in case no input comes to do so.
func (s *shift) remind() {
	due := s.due()
	if due.IsZero() || s.reminder.After(s.lastFlush) {
		return
	}
	// Waiting for a few saves waking for each.
	s.reminder = due.Add(reminderSlack)
	time.AfterFunc(time.Until(s.reminder), s.cursor.Wake)
}
