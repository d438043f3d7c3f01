package simmarket

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

func run(options Options, count int) []events.Event {
	market := New(options)
	ticks := market.Cube()
	for range count {
		ticks = append(ticks, market.Next())
	}
	return ticks
}

func TestASeedGivesOneMarket(t *testing.T) {
	if diff := cmp.Diff(run(Options{Seed: 1}, 50), run(Options{Seed: 1}, 50)); diff != "" {
		t.Error(diff)
	}
	if cmp.Equal(run(Options{Seed: 1}, 50), run(Options{Seed: 2}, 50)) {
		t.Error("two seeds gave the same ticks")
	}
}

func TestTheMixOfTicks(t *testing.T) {
	for _, bad := range []time.Duration{0, 10 * time.Second} {
		var curves, atms, wings, refused int
		for _, event := range run(Options{RateLevel: 0.003, BadQuoteEvery: bad}, 10_000) {
			if _, err := tick.Check(event.Subject(), event, time.Now()); err != nil {
				refused++
			}
			switch quote, ok := event.(*events.QuoteTick); {
			case !ok:
				curves++
			case len(quote.Quotes) == 1:
				atms++
			default:
				wings++
			}
		}
		if curves < 30 || wings < 800 || atms < 5*wings || (refused > 0) != (bad > 0) {
			t.Errorf("bad quote every %v: %d curves, %d ATM, %d wings, %d refused", bad, curves, atms, wings, refused)
		}
	}
}

func TestAShockMovesTheWholeCube(t *testing.T) {
	last, jumped := map[string]float64{}, map[string]bool{}
	for _, event := range run(Options{ShockEvery: time.Minute}, 15_000) {
		if quote, ok := event.(*events.QuoteTick); ok && len(quote.Quotes) == 1 {
			vol := *quote.Quotes[0].Bid
			if before, seen := last[quote.Subject()]; seen && math.Abs(vol-before) > 2*bp {
				jumped[quote.Subject()] = true
			}
			last[quote.Subject()] = vol
		}
	}
	if want := len(expiries) * len(tenors); len(jumped) != want {
		t.Errorf("%d of %d nodes jumped", len(jumped), want)
	}
}

func TestAFeedSendsClosesAndThenTicksInOrder(t *testing.T) {
	days, last := map[string]int{}, time.Time{}
	err := Feed{Days: 7, Duration: 2 * time.Second}.Run(t.Context(), Options{}, func(event events.Event) error {
		at, _ := tick.Time(event, time.Now())
		if at.Before(last) {
			t.Errorf("%v follows %v", at, last)
		}
		days[at.Format("Jan 2")]++
		last = at
		return nil
	})
	cube := 1 + len(expiries)*len(tenors)
	if err != nil || len(days) != 6 || days["Feb 3"] != cube || days["Feb 8"] != 0 || days["Feb 10"] < cube+50 {
		t.Errorf("ticks by day: %v, %v", days, err)
	}
}
