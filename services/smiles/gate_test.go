package smiles

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

func asUpdate(id string, ticks []events.Event) []events.Event {
	for _, tick := range ticks {
		switch t := tick.(type) {
		case *events.QuoteTick:
			t.Update = events.Update{ID: id, Size: len(ticks)}
		case *events.CurveTick:
			t.Update = events.Update{ID: id, Size: len(ticks)}
		}
	}
	return ticks
}

func TestAnUpdateIsAppliedWholeOrNotAtAll(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		ticks := asUpdate("cube", d.again(time.Hour, 2*bp, true)[1:])
		last := len(ticks) - 1
		if got := d.feed(append(ticks[:last:last], ticks[0])...); got != "" {
			t.Fatalf("half an update, with a resend, published %.60q", got)
		}
		d.restart(DefaultSettings())
		d.apply(ticks[last])
		out, _ := d.core.Flush(context.Background(), time.Now())
		for i, event := range out[:len(ticks)] {
			if s := event.(*events.Smile); s.Partial != (i < last) {
				t.Fatalf("event %d of %d: partial is %t", i, len(ticks), s.Partial)
			}
		}
		d.note(out)
		for label := range d.before {
			d.expectMove(label, 2, 1e-6)
		}

		d.feed(asUpdate("cube", d.again(2*time.Hour, 4*bp, true)[1:])[:last]...)
		d.feed(d.curve(3 * time.Hour))
		if reject, ok := d.other[0].(*events.Reject); !ok || !strings.Contains(reject.Reason, "was given up with") {
			t.Errorf("got %+v", d.other[0])
		}
		d.expectMove("5Yx10Y", 2, 1e-6)
	})
}

func TestTheCloseIsPublishedBeforeTheNextTickOfItsBatch(t *testing.T) {
	r := row(t)
	closes := r.screen.Closes
	r.apply(quotes("5Yx5Y", closes, 0, 93*bp), quotes("5Yx5Y", closes.Add(time.Second), 0, 94*bp))
	out, _ := r.core.Flush(context.Background(), time.Now())
	if first := out[0].(*events.Smile); first.Tenor != "5Y" || !first.Time.Equal(closes) || r.note(out) != "5Yx5Y 5Yx2Y 5Yx10Y 5Yx15Y 5Yx30Y 5Yx5Y" {
		t.Errorf("published %q", r.note(out))
	}
}

func TestTheEndOfAFileDecidesALeap(t *testing.T) {
	for days, believed := range map[int]bool{20: true, 365: false} {
		r := row(t)
		at := monday.AddDate(0, 0, days)
		if r.feed(flatCurve(at, testForward)); !strings.Contains(r.other[0].(*events.Notice).Message, "days ahead") {
			t.Errorf("got %+v", r.other[0])
		}
		if r.note(r.core.Finish()); r.core.book.Clock().Equal(at) != believed {
			t.Errorf("%d days on, the clock is at %v", days, r.core.book.Clock())
		}
	}
}
