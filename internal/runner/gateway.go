package runner

import (
	"context"
	"log/slog"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

const (
	// After a batch the gateway rests for gatewayRest an event, so that under load it takes many at a
	// time. An event after a quiet time is passed on at once.
	gatewayRest        = time.Millisecond
	longestGatewayRest = 25 * time.Millisecond
	// rejectReach is how many sequence numbers back a gateway that starts looks for rejects.
	rejectReach = 100_000
)

// gatewayKinds are those of which the gateway starts from the newest on each subject.
var gatewayKinds = []events.Kind{
	events.KindSmile, events.KindForwards, events.KindDensity, events.KindLMM,
	events.KindNotice, events.KindScreen, events.KindAudit,
	events.KindCaplets, events.KindConvexity, events.KindSpreadVols,
}

// feedGateway gives the gateway the newest stored event of each subject, and then every event in the
// stream's order. It owns nothing, and so needs no lease or checkpoint.
func (r *Runner) feedGateway(ctx context.Context) {
	failures := throttle{log: slog.Default(), level: slog.LevelWarn, message: "cannot read the stored events; trying again"}
	failed := func(err error) { failures.note("error", err) }
	var loaded uint64
	if bus.Retry(ctx, failed, func() (err error) { loaded, err = r.loadGateway(ctx); return err }) != nil {
		return
	}
	current := r.bus.Events.Subscribe(bus.Filter{Kinds: gatewayKinds}, loaded)
	defer current.Close()
	recent := max(loaded, rejectReach) - rejectReach
	rejects := r.bus.Events.Subscribe(bus.Filter{Kinds: []events.Kind{events.KindReject}}, recent)
	defer rejects.Close()
	alerts := r.bus.Alerts.Subscribe(bus.Filter{}, 0)
	defer alerts.Close()

	idle := time.NewTicker(upkeepInterval)
	defer idle.Stop()
	for {
		sub := current
		select {
		case <-ctx.Done():
			return
		case <-current.Ready():
		case <-idle.C:
		case <-rejects.Ready():
			sub = rejects
		case <-alerts.Ready():
			sub = alerts
		}
		taken := time.Now()
		batch, err := sub.Next(ctx)
		r.giveGateway(batch.Inputs)
		rest := min(time.Duration(len(batch.Inputs))*gatewayRest, longestGatewayRest)
		switch {
		case err != nil && ctx.Err() == nil:
			failed(err)
			rest = firstRestartPause
		case batch.More:
			rest = 0
		case sub == current:
			r.health.gatewayAt.Store(taken.UnixNano())
		}
		if !bus.Closed(r.gatewayLoaded) && !current.Behind() && !alerts.Behind() {
			r.health.gatewayAt.Store(taken.UnixNano())
			close(r.gatewayLoaded)
			bus.Signal(r.changed)
		}
		_ = bus.Pause(ctx, rest) // The select above sees the end of the context.
	}
}

// loadGateway returns the sequence number up to which the gateway is then current.
func (r *Runner) loadGateway(ctx context.Context) (uint64, error) {
	end := r.bus.Events.Position()
	newest, err := r.bus.Events.Newest(ctx, bus.Filter{Kinds: gatewayKinds})
	if err != nil {
		return 0, err
	}
	r.giveGateway(newest)
	if len(newest) > 0 {
		end = max(end, newest[len(newest)-1].Seq)
	}
	return end, nil
}

func (r *Runner) giveGateway(inputs []*services.Input) {
	for _, in := range inputs {
		if kind, market := services.Split(in.Subject); kind != events.KindReject || r.mayBeMarket(market) {
			r.options.Gateway(bus.ForKeeping(in))
		}
	}
}

// mayBeMarket keeps the intake's rejects from making up markets. A new market may not be listed yet.
func (r *Runner) mayBeMarket(name string) bool {
	origins := *r.origins.Load()
	_, listed := origins[name]
	return listed || name != nameless && tick.CheckMarketName(name) == nil && len(origins) < r.options.MaxMarkets
}
