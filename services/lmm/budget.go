package lmm

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/services"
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

// leastRest is the shortest that a timer can be trusted to keep to.
const leastRest = 5 * time.Millisecond

// liveCores counts the markets that this process calibrates live. With more than fewMarkets their fits are so far
// apart that kept derivatives seldom serve again, and are not worth their memory.
var liveCores atomic.Int64

const fewMarkets = 8

// UseBudget implements services.BudgetUser.
func (c *Core) UseBudget(budget services.Budget) {
	c.budget = budget
	liveCores.Add(1)
}

// Close stops a simulation that is running, and waits for it.
func (c *Core) Close() error {
	c.stopSimulation()
	if c.budget != nil {
		c.budget = nil
		liveCores.Add(-1)
	}
	return nil
}

// pacer runs some work in turns of the process's budget, and holds it to a share of the time.
type pacer struct {
	budget services.Budget
	share  float64

	// end is nil between turns.
	end   func()
	began time.Time
	owed  time.Duration
}

// resume waits for a turn. If the context ends first it returns without one, and the work stops by itself.
func (p *pacer) resume(ctx context.Context) {
	if p.budget != nil {
		p.end, _ = p.budget(ctx)
	}
	p.began = time.Now()
}

// rest ends the turn, and waits in proportion to the work that was done.
func (p *pacer) rest(ctx context.Context) {
	if p.end != nil {
		p.end()
		p.end = nil
	}
	p.owed += time.Duration(float64(time.Since(p.began)) * (1/p.share - 1))
	if p.owed < leastRest {
		return
	}
	select {
	case <-time.After(p.owed):
	case <-ctx.Done():
	}
	p.owed = 0
}
