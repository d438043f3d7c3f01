package notifier

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
)

const (
	// maxWaiting bounds the events kept for a receiver that is down.
	maxWaiting = 1000
	// longestRound ends a round at a slow receiver, so that its queue is trimmed.
	longestRound = 10 * time.Second
)

var errTooManyWaiting = fmt.Errorf("more than %d events were waiting for the receiver", maxWaiting)

// queue is what one receiver has yet to hear. Its exported fields are its saved state.
type queue interface {
	add(alert *events.Alert, stored time.Time)
	// next returns the message that is due, or nil. The queue keeps its events until it is done.
	next(now time.Time) *message
	// trim forgets the oldest events beyond maxWaiting, and returns their number.
	trim() int
}

// message is one request.
type message struct {
	body           any
	events         int
	idempotencyKey string
	// done tells the queue that the message need not be sent again.
	done func()
}

// receiver is one destination. It sends on a goroutine of its own, so that it holds up no other.
type receiver struct {
	link
	// round is closed when the latest round of sending is over.
	round chan struct{}

	// mutex guards the queue, and is never held during a request.
	mutex sync.Mutex
	queue queue
}

func (r *receiver) locked(use func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	use()
}

// startRound sends all that is due. It reports false if the last round is still going.
func (r *receiver) startRound(ctx context.Context, now time.Time) bool {
	select {
	case <-r.round:
	default:
		return false
	}
	round := make(chan struct{})
	r.round = round
	go func() {
		defer close(round)
		r.sendDue(ctx, now)
		r.locked(func() {
			if forgotten := r.queue.trim(); forgotten > 0 {
				r.drop(forgotten, errTooManyWaiting)
			}
		})
	}()
	return true
}

func (r *receiver) sendDue(ctx context.Context, start time.Time) {
	for began := time.Now(); time.Since(began) < longestRound; {
		now := start.Add(wholeSecondsSince(began))
		var m *message
		r.locked(func() { m = r.queue.next(now) })
		if m == nil || !r.offer(ctx, now, m) {
			return
		}
		r.locked(m.done)
	}
}

func (r *receiver) save() (state json.RawMessage, err error) {
	r.locked(func() { state, err = json.Marshal(r.queue) })
	return state, err
}
