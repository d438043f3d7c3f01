package runner

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// At ticksPerCore a second, work that can wait rests for as long as it ran. The rests grow in
	// proportion to the rate, up to mostPressure times the work.
	ticksPerCore = 500
	mostPressure = 15
	slowTick     = 250 * time.Microsecond
	loadInterval = 250 * time.Millisecond

	// Rests are added up until a timer can keep to them.
	shortestRest = time.Millisecond
	longestRest  = time.Second
	// A turn that outlasts longestTurn goes on outside the budget, so that it holds up no other.
	longestTurn = time.Second
)

// load is how hard ticks press on this process.
type load struct {
	ticks atomic.Int64
	// rate is their recent number in a second.
	rate atomic.Int64
}

// add counts a batch that was slow, as one of curves is, as a tick for each slowTick that it took.
func (l *load) add(ticks int, took time.Duration) {
	l.ticks.Add(max(int64(ticks), int64(min(took, loadInterval)/slowTick)))
}

func (l *load) watch(ctx context.Context) {
	for samples := time.Tick(loadInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-samples:
			l.rate.Store((l.rate.Load() + l.ticks.Swap(0)*int64(time.Second/loadInterval)) / 2)
		}
	}
}

// pressure is how long work that can wait must rest, as a multiple of the time that it took.
func (l *load) pressure() float64 {
	return min(float64(l.rate.Load())/float64(ticksPerCore*runtime.GOMAXPROCS(0)), mostPressure)
}

// budget shares out the time that ticks leave. Work takes turns on its slots, of which there is one for
// every two cores, and a slot rests after each turn. The next goes to the service that has had least,
// in proportion to how often it wants to run.
type budget struct {
	load *load

	mu      sync.Mutex
	free    int
	waiting []*turn
	// used is what each service has been charged, and least what the last one to be called had been.
	used  map[string]float64
	least float64
	// owed is the rest that has not been taken yet.
	owed time.Duration
}

// turn is a place in a budget's queue, and then a slot.
type turn struct {
	budget  *budget
	service string
	// price is the charge for a second.
	price float64
	// called is closed when the work may begin.
	called chan struct{}
	began  time.Time
	// overrun is nil until then. Once it has gone off or been stopped, the slot is no longer the turn's.
	overrun *time.Timer
}

func newBudget(l *load) *budget {
	return &budget{load: l, free: max(1, runtime.GOMAXPROCS(0)/2), used: map[string]float64{}}
}

// ask joins the queue. The turn must be ended, whether or not it has been called.
func (b *budget) ask(service string, interval time.Duration) *turn {
	t := &turn{budget: b, service: service, price: max(interval, loadInterval).Seconds(), called: make(chan struct{})}
	b.mu.Lock()
	defer b.mu.Unlock()
	// A service cannot save up the time that it did not need.
	b.used[service] = max(b.used[service], b.least)
	b.waiting = append(b.waiting, t)
	b.callNext()
	return t
}

// queued counts the turns that wait.
func (b *budget) queued() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.waiting)
}

// callNext needs the lock.
func (b *budget) callNext() {
	if b.free == 0 || len(b.waiting) == 0 {
		return
	}
	t := slices.MinFunc(b.waiting, func(t, u *turn) int { return cmp.Compare(b.used[t.service], b.used[u.service]) })
	b.leaveQueue(t)
	b.free--
	b.least = b.used[t.service]
	t.began = time.Now()
	t.overrun = time.AfterFunc(longestTurn, b.release)
	close(t.called)
}

func (b *budget) leaveQueue(t *turn) {
	b.waiting = slices.DeleteFunc(b.waiting, func(u *turn) bool { return u == t })
}

func (b *budget) release() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.free++
	b.callNext()
}

// end charges a turn for its time, and for work that it has left to others.
func (t *turn) end(left time.Duration) {
	b := t.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if t.overrun == nil {
		b.leaveQueue(t)
		return
	}
	cost := time.Since(t.began) + left
	b.used[t.service] += t.price * cost.Seconds()
	if !t.overrun.Stop() {
		return
	}
	b.owed += left + time.Duration(b.load.pressure()*float64(cost))
	if b.owed < shortestRest {
		b.free++
		b.callNext()
		return
	}
	time.AfterFunc(min(b.owed, longestRest), b.release)
	b.owed = 0
}
