package simmarket

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
)

// Lively is a market to watch: sparse as real ones are, three times as jumpy as an ordinary day, with a shock every few minutes
// and a bad quote about twice a minute.
func Lively() Options {
	return Options{
		Market: defaultMarket, Seed: 1, TicksPerSecond: 50, Activity: 9, Sparse: true,
		ShockEvery: 4 * time.Minute, BadQuoteEvery: 30 * time.Second,
	}
}

// Feed says how much of a market to send.
type Feed struct {
	// Days is the number of past days whose closing cubes come first.
	Days int
	// Duration is the market time of the ticks that follow. Zero means no end.
	Duration time.Duration
	// Live sends each tick when the wall clock reaches its time.
	Live bool
}

// Run sends the closes of the days before options.Start, a whole cube, and then tick after tick.
func (f Feed) Run(ctx context.Context, options Options, send func(events.Event) error) error {
	opening := New(options).Now()
	options.Start = opening.AddDate(0, 0, -f.Days)
	m := New(options)
	for day := range f.Days + 1 {
		if day == f.Days && day > 0 {
			// Readers that skip to the newest events should still see the last close whole.
			if err := f.waitUntil(ctx, time.Now().Add(overnight)); err != nil {
				return err
			}
		}
		if day == f.Days || m.conventions.IsBusinessDay(m.today()) {
			for _, tick := range m.Cube() {
				if err := send(tick); err != nil {
					return err
				}
			}
		}
		if day < f.Days {
			// Past days are ordinary ones, however lively the present is.
			m.now = m.now.AddDate(0, 0, 1)
			m.factors.evolve(m.random, 1)
		}
	}
	for ctx.Err() == nil {
		tick := m.Next()
		if f.Duration > 0 && m.now.Sub(opening) > f.Duration {
			return nil
		}
		if err := f.waitUntil(ctx, m.now); err != nil {
			return err
		}
		if err := send(tick); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// overnight is the pause of a live feed between the last close and today's first tick.
const overnight = 700 * time.Millisecond

func (f Feed) waitUntil(ctx context.Context, due time.Time) error {
	if wait := time.Until(due); f.Live && wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err()
}
