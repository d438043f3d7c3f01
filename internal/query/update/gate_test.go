package update

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

// watched is a gate that notes each batch, by the sequence numbers of its events.
type watched struct {
	*Gate
	mu      sync.Mutex
	batches []string
	seq     uint64
}

func watch() *watched {
	w := new(watched)
	w.Gate = NewGate(func(market string, batch []*services.Input) {
		for _, in := range batch {
			market += fmt.Sprint(" ", in.Seq)
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		w.batches = append(w.batches, market)
	})
	return w
}

func (w *watched) send(sent ...events.Event) {
	for _, event := range sent {
		w.seq++
		body, _ := codec.Append(nil, event)
		w.Add(&services.Input{Subject: event.Subject(), Seq: w.seq, Body: body})
	}
}

func (w *watched) want(t *testing.T, batches ...string) {
	t.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	if !slices.Equal(w.batches, batches) {
		t.Errorf("passed on %q, want %q", w.batches, batches)
	}
	w.batches = nil
}

func smile(market string, partial bool) *events.Smile {
	return &events.Smile{Market: market, Expiry: "1Y", Tenor: "1Y", Partial: partial, Reason: `"partial":true`}
}

func TestAnUpdatePassesWholeAndHoldsUpNothingElse(t *testing.T) {
	w := watch()
	w.send(&events.Forwards{Market: "A", Partial: true}, smile("A", true), &events.Audit{Market: "A"})
	w.send(smile("B", false), &events.LMM{Market: "A"})
	w.want(t, "B 4", "A 5")
	w.send(smile("A", false), &events.Screen{Market: "A"})
	w.want(t, "A 1 2 3 6", "A 7")
}

func TestAnUpdateThatNeverEndsPassesAfterItsOwnWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := watch()
		w.send(smile("A", true), smile("A", false))
		time.Sleep(patience / 2)
		w.send(smile("A", true))
		time.Sleep(patience - time.Second)
		w.want(t, "A 1 2")
		time.Sleep(2 * time.Second)
		w.want(t, "A 3")
	})
}

func TestALoadThatEndsInsideAnUpdateShowsNoneOfTheMarket(t *testing.T) {
	w := watch()
	w.Load()
	w.send(smile("A", false), smile("A", true), smile("B", true), smile("B", false))
	if w.Loaded() {
		t.Error("A is said to be whole")
	}
	w.want(t, "B 3 4")
	w.send(smile("A", false))
	w.want(t, "A 1 2 5")
}
