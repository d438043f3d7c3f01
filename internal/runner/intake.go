package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/checkpoint"
	"github.com/volstream/volstream/state/lease"
)

const (
	// nameless stands for the market in the subject of a reject whose own cannot be written there.
	nameless = "_"
	// excerpt is how much of a refused tick, or of its subject, a reject repeats.
	excerpt = 256

	// The intake looks for removed markets each retireCheck for a while after a command, and otherwise
	// each quietRetireCheck.
	retireCheck      = time.Second
	quietRetireCheck = time.Minute
	// By retireAfter the intake's checkpoint is past the market's last tick, so a restart will not admit it again.
	retireAfter = 2 * saveInterval
)

// intakeService runs beside the smile service, and keeps the list of markets. It admits each new one,
// retires those that the desk has removed, and refuses the ticks that no market will read.
func (r *Runner) intakeService() *service {
	return &service{allMarkets: true, Definition: services.Definition{
		Name: "intake", Inputs: services.TickKinds(), Outputs: []events.Kind{events.KindReject, events.KindAudit},
		Schedule: services.Batched, Interval: 50 * time.Millisecond, External: true,
		New: func(string) (services.Core, error) { return &intake{runner: r, retired: map[string]bool{}}, nil },
	}}
}

type intake struct {
	runner *Runner
	// strays are the ticks since the last Flush that may belong to no market.
	strays []*services.Input
	// retired lists the markets that this core has retired, which the runner's list may still have.
	retired map[string]bool

	lastCommand, lastCheck time.Time
}

func (k *intake) Apply(in *services.Input) {
	kind, market := services.Split(in.Subject)
	if kind == events.KindCommand {
		k.lastCommand = time.Now()
	}
	if origin, known := (*k.runner.origins.Load())[market]; !known || in.Seq <= origin.Ticks || k.retired[market] {
		k.strays = append(k.strays, in)
	}
}

func (k *intake) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	refusals, err := k.admit(ctx)
	if err != nil {
		return nil, err
	}
	interval := quietRetireCheck
	if now.Sub(k.lastCommand) < quietRetireCheck {
		interval = retireCheck
	}
	if now.Sub(k.lastCheck) >= interval && len(*k.runner.origins.Load()) > 0 {
		k.lastCheck = now
		if err := k.retireRemoved(ctx); err != nil && ctx.Err() == nil {
			slog.Warn("cannot look for removed markets; trying again later", "error", err)
		}
	}
	return refusals, nil
}

// admit lists the markets of the strays, and returns the refusals of those for which it cannot.
func (k *intake) admit(ctx context.Context) (refusals []events.Event, err error) {
	if len(k.strays) == 0 {
		return nil, nil
	}
	r := k.runner
	known, err := r.markets.List(ctx)
	if err != nil {
		return nil, err
	}
	admitted := map[string]lease.Origin{}
	for _, in := range k.strays {
		kind, market := services.Split(in.Subject)
		origin, listed := known[market]
		if _, fresh := admitted[market]; fresh || listed && in.Seq > origin.Ticks {
			continue
		}
		switch invalid := tick.CheckMarketName(market); {
		case invalid != nil:
			refusals = append(refusals, refusal(in, market, invalid.Error()))
		case kind == events.KindCommand:
			refusals = append(refusals, unknownMarket(in, market))
		case listed || len(known)+len(admitted) >= r.options.MaxMarkets:
			refusals = append(refusals, refusal(in, market,
				"there is no room for another market: check the name, or raise --max-markets"))
		default:
			admitted[market] = lease.Origin{
				Ticks: in.Seq - 1, Events: r.bus.Events.Position(), Alerts: r.bus.Alerts.Position(),
			}
		}
	}
	if len(admitted) > 0 {
		if err := r.markets.Admit(ctx, admitted); err != nil {
			return nil, err
		}
	}
	for market := range admitted {
		delete(k.retired, market)
		slog.Info("new market", "market", market)
	}
	k.strays = nil
	return refusals, nil
}

// retireRemoved takes off the list each market whose screen says that it was removed, once its services
// have seen that. A tick that comes after the check here is a stray, and so admits the market afresh.
func (k *intake) retireRemoved(ctx context.Context) error {
	r := k.runner
	screens, err := r.bus.Events.Newest(ctx, bus.Filter{Kinds: []events.Kind{events.KindScreen}})
	if err != nil {
		return err
	}
	for _, in := range screens {
		event, _ := in.Decode()
		screen, ok := event.(*events.Screen)
		if !ok || !screen.Removed {
			continue
		}
		origin, listed := (*r.origins.Load())[screen.Market]
		if !listed || screen.Seq <= origin.Ticks || k.retired[screen.Market] {
			continue
		}
		if ago := time.Since(in.Stored); ago > retireAfter && r.health.settled(screen.Market, ago) {
			err = errors.Join(err, k.retire(ctx, screen))
		} else {
			k.lastCommand = time.Now() // Look again soon.
		}
	}
	return err
}

func (k *intake) retire(ctx context.Context, screen *events.Screen) error {
	r := k.runner
	newest, err := r.bus.Ticks.Newest(ctx, bus.Filter{Market: screen.Market})
	if err != nil {
		return err
	}
	for _, in := range newest {
		// A later command has been answered by now, unless it has only just come.
		kind, _ := services.Split(in.Subject)
		if in.Seq > screen.Seq && (kind != events.KindCommand || time.Since(in.Stored) < reportedDelay) {
			return nil
		}
	}
	if err := r.markets.Retire(ctx, screen.Market); err != nil {
		return err
	}
	k.retired[screen.Market] = true
	slog.Info("retired a market that was removed", "market", screen.Market)
	return checkpoint.DeleteMarket(ctx, r.bus.State, r.bus.StateLog, screen.Market)
}

// The intake's state is the list of markets, which is stored by itself.
func (*intake) Snapshot() ([]byte, error) { return nil, nil }
func (*intake) Restore([]byte) error      { return nil }

// refusal rejects a tick for a reason that lies outside its body.
func refusal(in *services.Input, market, reason string) *events.Reject {
	unwritable := func(r rune) bool { return r <= ' ' || r > '~' || r == '*' || r == '>' }
	if market == "" || len(market) > excerpt || strings.ContainsFunc(market, unwritable) {
		market = nameless
	}
	start := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), excerpt)], "") }
	return &events.Reject{
		Kind: events.KindReject, Market: market, Time: in.Stored, Seq: in.Seq,
		TickSubject: start(in.Subject), Reason: reason, Tick: start(string(in.Body[:min(len(in.Body), excerpt)])),
	}
}

// unknownMarket answers a command for a market that no tick has admitted.
func unknownMarket(in *services.Input, market string) *events.Audit {
	audit := &events.Audit{
		Kind: events.KindAudit, Market: market, Time: in.Stored, Seq: in.Seq,
		Refusal: &events.Refusal{
			Code: events.CodeNoData, Reason: fmt.Sprintf("unknown market %q: it has had no tick", market),
		},
	}
	_ = json.Unmarshal(in.Body, &audit.Command) // It is refused either way, with as much as can be read.
	if !audit.Command.Time.IsZero() {
		audit.Time = audit.Command.Time
	}
	return audit
}
