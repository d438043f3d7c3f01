package runner

import (
	"context"
	"log/slog"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/tick"
)

const (
	// After a batch the follower rests for followRest an event, so that under load it takes many at a
	// time and skips those that were replaced. An event after a quiet spell is passed on at once.
	followRest, longestFollowRest = time.Millisecond, 25 * time.Millisecond
	// rejectReach is how many sequence numbers back a new follower looks for rejects.
	rejectReach = 100_000
)

// follow feeds the follower, which owns nothing and so needs no lease or checkpoint.
func (r *Runner) follow(ctx context.Context) {
	current := r.events.Cursor(bus.Selection{Kinds: []events.Kind{
		events.KindSmile, events.KindForwards, events.KindDensity, events.KindLMM, events.KindNotice,
	}}, 0, true)
	defer current.Close()
	rejects := r.events.Cursor(bus.Selection{Kinds: []events.Kind{events.KindReject}}, max(r.events.Position(), rejectReach)-rejectReach, false)
	defer rejects.Close()
	alerts := r.alerts.Cursor(bus.Selection{}, 0, false)
	defer alerts.Close()

	failures := throttle{log: slog.Default(), level: slog.LevelWarn, message: "cannot read the stored events; trying again"}
	for {
		var cursor *bus.Cursor
		select {
		case <-ctx.Done():
			return
		case <-current.Ready():
			cursor = current
		case <-rejects.Ready():
			cursor = rejects
		case <-alerts.Ready():
			cursor = alerts
		}
		batch, err := cursor.Next(ctx)
		pause := min(time.Duration(len(batch.Inputs))*followRest, longestFollowRest)
		if err != nil && ctx.Err() == nil {
			failures.note("error", err)
			pause = 2 * firstRestartPause
		}
		for _, in := range batch.Inputs {
			if _, market := bus.Split(in.Subject); cursor != rejects || r.mayBeMarket(market) {
				r.options.Follow(in)
			}
		}
		if !closed(r.following) && !current.Behind() && !alerts.Behind() {
			close(r.following)
			bus.Poke(r.changed)
		}
		_ = bus.Pause(ctx, pause) // The select above sees the end of the context.
	}
}

// mayBeMarket keeps the intake's rejects from making up markets. A new market may not be listed yet.
func (r *Runner) mayBeMarket(name string) bool {
	origins := *r.origins.Load()
	_, listed := origins[name]
	return listed || name != nameless && tick.CheckMarketName(name) == nil && len(origins) < r.options.MaxMarkets
}
