package lmm

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// turns lets one market of the process simulate at a time.
var turns queue

// queue gives the turn to the waiting round with the fewest paths, so that every market has a rough correction
// before any has a fine one.
type queue struct {
	sync.Mutex
	busy    bool
	waiting []*ticket
}

type ticket struct {
	paths  int
	called chan struct{}
}

// wait returns once it is the caller's turn, which it must end with done, or with the context's error.
func (q *queue) wait(ctx context.Context, paths int) error {
	t := &ticket{paths, make(chan struct{})}
	q.Lock()
	q.waiting = append(q.waiting, t)
	if !q.busy {
		q.callNext()
	}
	q.Unlock()
	select {
	case <-t.called:
		return nil
	case <-ctx.Done():
	}
	q.Lock()
	defer q.Unlock()
	if i := slices.Index(q.waiting, t); i >= 0 {
		q.waiting = slices.Delete(q.waiting, i, i+1)
	} else { // it was called meanwhile
		q.callNext()
	}
	return ctx.Err()
}

func (q *queue) done() {
	q.Lock()
	defer q.Unlock()
	q.callNext()
}

func (q *queue) callNext() {
	q.busy = len(q.waiting) > 0
	if !q.busy {
		return
	}
	next := slices.MinFunc(q.waiting, func(a, b *ticket) int { return a.paths - b.paths })
	q.waiting = slices.DeleteFunc(q.waiting, func(t *ticket) bool { return t == next })
	close(next.called)
}

// On fewer than spareCores, a simulation takes busyFactor times less while ticks come faster than busyRate a second.
const (
	spareCores = 4
	busyFactor = 16
	busyRate   = 1000
	busyFor    = 3 * time.Second
)

// busyUntil is in Unix nanoseconds. All markets share it, as they share the cores.
var busyUntil atomic.Int64

// traffic tells the rate of ticks from their numbers, which count those of every market.
type traffic struct {
	seq  uint64
	time time.Time
}

// busy reports whether ticks have come fast over the last second or more.
func (t *traffic) busy(seq uint64, now time.Time) bool {
	last, elapsed := *t, now.Sub(t.time)
	if elapsed < time.Second {
		return false
	}
	*t = traffic{seq, now}
	return !last.time.IsZero() && seq > last.seq && float64(seq-last.seq) > busyRate*elapsed.Seconds()
}

// leastRest is the shortest that a timer can be trusted to keep to.
const leastRest = 5 * time.Millisecond

// pacer holds some work to a share of the time.
type pacer struct {
	share   float64
	resumed time.Time
}

// rest waits in proportion to the work since the last rest.
func (p *pacer) rest(ctx context.Context) {
	share := p.share
	if time.Now().UnixNano() < busyUntil.Load() {
		share /= busyFactor
	}
	owed := time.Duration(float64(time.Since(p.resumed)) * (1/share - 1))
	if owed < leastRest {
		return
	}
	select {
	case <-time.After(owed):
	case <-ctx.Done():
	}
	p.resumed = time.Now()
}
