package runner

import (
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// under returns a budget of one slot in a process whose ticks give a pressure.
func under(pressure int) *budget {
	l := new(load)
	l.rate.Store(int64(pressure * ticksPerCore * runtime.GOMAXPROCS(0)))
	b := newBudget(l)
	b.free = 1
	return b
}

// contend has each service work in turns of its own length for a simulated minute, and returns their shares of it.
func contend(b *budget, intervals, turns map[string]time.Duration) map[string]float64 {
	const span = time.Minute
	var mu sync.Mutex
	var running sync.WaitGroup
	shares, end := map[string]float64{}, time.Now().Add(span)
	for service, length := range turns {
		for range 3 { // markets
			running.Go(func() {
				for time.Now().Before(end) {
					t := b.ask(service, intervals[service])
					<-t.called
					time.Sleep(length)
					t.end(0)
					mu.Lock()
					shares[service] += float64(length) / float64(span)
					mu.Unlock()
				}
			})
		}
	}
	running.Wait()
	return shares
}

func TestTheBudgetShrinksWithThePressureAndIsSharedByInterval(t *testing.T) {
	intervals := map[string]time.Duration{"often": time.Second / 2, "seldom": time.Second}
	turns := map[string]time.Duration{"often": 100 * time.Microsecond, "seldom": 30 * time.Millisecond}
	for pressure, want := range map[int]float64{0: 1, 3: 0.25, 1000: 1.0 / (1 + mostPressure)} {
		synctest.Test(t, func(t *testing.T) {
			shares := contend(under(pressure), intervals, turns)
			total, ratio := shares["often"]+shares["seldom"], shares["often"]/shares["seldom"]
			if total < 0.95*want || total > 1.1*want || ratio < 1.8 || ratio > 2.1 {
				t.Errorf("at a pressure of %d the shares are %v, want %.3f in all and two to one", pressure, shares, want)
			}
		})
	}
}

func TestALongTurnAndOneThatIsGivenUpHoldUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, began := under(3), time.Now()
		hung, unwanted, next, last := b.ask("a", 0), b.ask("b", 0), b.ask("b", 0), b.ask("b", 0)
		unwanted.end(0)
		<-next.called
		if waited := time.Since(began); waited != longestTurn {
			t.Errorf("the next turn came after %s", waited)
		}
		hung.end(0)
		time.Sleep(10 * time.Millisecond)
		next.end(10 * time.Millisecond)
		<-last.called
		// The hung turn frees no second slot. The other costs 20 ms, and rests for the work that it left too.
		if waited := time.Since(began) - longestTurn; waited != 80*time.Millisecond {
			t.Errorf("the last turn came %s after the one before it began", waited)
		}
		last.end(0)
	})
}
