package runner

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/lease"
)

const (
	// nameless stands for the market in the subject of a reject whose own cannot be written there.
	nameless = "_"
	// excerpt is how much of a refused tick, or of its subject, a reject repeats.
	excerpt = 256
)

// intakeService runs beside the smile service. It admits each new market, and refuses the ticks
// that no market will read.
func (r *Runner) intakeService() Service {
	return Service{
		Name: "intake", Inputs: []events.Kind{events.KindQuote, events.KindCurve}, Outputs: []events.Kind{events.KindReject},
		New:      func(string) (services.Core, error) { return &intake{runner: r}, nil },
		Interval: 50 * time.Millisecond, External: true, allMarkets: true,
	}
}

type intake struct {
	runner *Runner
	// strays are the ticks since the last Flush that belong to no known market.
	strays []*services.Input
}

func (k *intake) Apply(in *services.Input) {
	_, market := bus.Split(in.Subject)
	if origin, known := (*k.runner.origins.Load())[market]; !known || in.Seq <= origin.Ticks {
		k.strays = append(k.strays, in)
	}
}

func (k *intake) Flush(ctx context.Context, _ time.Time) ([]events.Event, error) {
	if len(k.strays) == 0 {
		return nil, nil
	}
	r := k.runner
	known, err := r.markets.List(ctx)
	if err != nil {
		return nil, err
	}
	var rejects []events.Event
	admitted := map[string]lease.Origin{}
	for _, in := range k.strays {
		_, market := bus.Split(in.Subject)
		origin, listed := known[market]
		if _, fresh := admitted[market]; fresh || listed && in.Seq > origin.Ticks {
			continue
		}
		switch invalid := tick.CheckMarketName(market); {
		case invalid != nil:
			rejects = append(rejects, rejection(in, market, invalid.Error()))
		case listed || len(known)+len(admitted) >= r.options.MaxMarkets:
			rejects = append(rejects, rejection(in, market, "there is no room for another market: check the name, or raise --max-markets"))
		default:
			admitted[market] = lease.Origin{Ticks: in.Seq - 1, Events: r.events.Position(), Alerts: r.alerts.Position()}
		}
	}
	if len(admitted) > 0 {
		if err := r.markets.Admit(ctx, admitted); err != nil {
			return nil, err
		}
	}
	for market := range admitted {
		slog.Info("new market", "market", market)
	}
	k.strays = nil
	return rejects, nil
}

// The intake's state is the list of markets, which is stored by itself.
func (*intake) Snapshot() ([]byte, error) { return nil, nil }
func (*intake) Restore([]byte) error      { return nil }

// rejection refuses a tick for a reason that lies outside its body.
func rejection(in *services.Input, market, reason string) *events.Reject {
	if market == "" || len(market) > excerpt || strings.ContainsFunc(market, func(r rune) bool { return r <= ' ' || r > '~' || r == '*' || r == '>' }) {
		market = nameless
	}
	start := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), excerpt)], "") }
	return &events.Reject{
		Kind: events.KindReject, Market: market, Time: in.Stored, Seq: in.Seq,
		TickSubject: start(in.Subject), Reason: reason, Tick: start(string(in.Body[:min(len(in.Body), excerpt)])),
	}
}
