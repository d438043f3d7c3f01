package runner

import (
	"context"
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
