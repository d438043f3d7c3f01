package runner

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// dawdler is a diary that puts each smile off for a moment.
type dawdler struct {
	diary
	due time.Time
}

func (d *dawdler) Apply(in *services.Input) {
	d.diary.Apply(in)
	d.due = time.Now().Add(150 * time.Millisecond)
}

func (d *dawdler) Due() time.Time { return d.due }

func (d *dawdler) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if now.Before(d.due) {
		return nil, nil
	}
	d.due = time.Time{}
	return d.diary.Flush(ctx, now)
}

// echoer is a diary that owes a number of further events after each tick, and gives them as its ration allows.
type echoer struct {
	diary
	ration services.Ration
	owed   int
	slices chan<- int
}

func (e *echoer) SetRation(ration services.Ration) { e.ration = ration }

func (e *echoer) Due() (due time.Time) {
	if e.owed > 0 {
		due = time.Now()
	}
	return due
}

func (e *echoer) Flush(ctx context.Context, now time.Time) (out []events.Event, _ error) {
	if e.dirty {
		e.owed += 100
		return e.diary.Flush(ctx, now)
	}
	for len(out) < e.ration.Events && e.owed > 0 {
		e.owed--
		out = append(out, &events.Smile{Kind: events.KindSmile, Market: e.market, Expiry: "2Y", Tenor: strconv.Itoa(e.owed+1) + "D", Seq: e.seq})
	}
	if len(out) > 0 {
		e.slices <- len(out)
	}
	return out, nil
}

func TestEventsThatCanWaitGoOutInSlices(t *testing.T) {
	r, service, sizes := newRig(t), diaries, make(chan int, 100)
	service.New = func(market string) (services.Core, error) {
		return &echoer{diary: diary{market: market}, slices: sizes}, nil
	}
	r.start(service)
	r.send("vol.curve.A", "1")
	for sent := 0; sent < 100; {
		size := <-sizes
		if sent += size; size > calmSlice {
			t.Fatalf("a slice of %d events", size)
		}
	}
}

func TestWhatACorePutsOffIsPublishedWithoutMoreInputAndBeforeAStop(t *testing.T) {
	r, service := newRig(t), diaries
	service.New = func(market string) (services.Core, error) { return &dawdler{diary: diary{market: market}}, nil }
	_, stop := r.start(service)
	r.send("vol.curve.A", "1")
	r.awaitDiary("A", "1")
	r.send("vol.curve.A", "2")
	stop()
	if got := strings.Join(r.stored(r.bus.Events, "vol.smile.A.>"), " "); got != "1 1,2" {
		t.Errorf("the stream holds %q", got)
	}
}
