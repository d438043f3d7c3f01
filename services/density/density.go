// Package density checks each smile's implied density for butterfly arbitrage, off the fast path.
package density

import (
	"context"
	"log/slog"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services"
)

// A smile that has hardly moved since its last check waits this long for the next. Checking every
// node of a busy market each second would cost as much as fitting them.
const (
	recheck = 10 * time.Second
	// Hardly is less than this in the forward, and in the parameters; relative, for alpha and nu.
	forwardMove, parameterMove = 1e-4, 0.02
)

// Core gives a Density event for the newest smile of each node that has changed.
type Core struct {
	market string
	// changed holds inputs by subject, undecoded, since most are replaced before they are checked.
	changed map[string]*services.Input
	checked map[string]check
	// pending holds the results so far, in case a Flush is interrupted.
	pending []events.Event
}

// check is what was last looked at for a node.
type check struct {
	at      time.Time
	model   string
	forward float64
	params  events.SABR
	strikes int
}

var _ services.Core = (*Core)(nil)

// New returns the core of one market.
func New(market string) *Core {
	return &Core{market: market, changed: map[string]*services.Input{}, checked: map[string]check{}}
}

// Apply notes a smile.
func (c *Core) Apply(in *services.Input) { c.changed[in.Subject] = in }

// Flush checks the smiles that changed. One that cannot be read is logged and skipped.
func (c *Core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	for _, subject := range slices.Sorted(maps.Keys(c.changed)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		decoded, err := c.changed[subject].Decode()
		if event, ok := decoded.(*events.Smile); ok && err == nil {
			next := check{now, event.Model, event.Forward, event.Params, len(event.Quotes)}
			if c.checked[subject].covers(next) {
				continue
			}
			var result *events.Density
			if result, err = checkSmile(event); err == nil {
				c.pending, c.checked[subject] = append(c.pending, result), next
			}
		}
		if err != nil {
			slog.Warn("cannot check a smile's density", "market", c.market, "subject", subject, "error", err)
		}
		delete(c.changed, subject)
	}
	out := c.pending
	c.pending = nil
	return out, nil
}

// covers reports whether a check can stand in for the next, for now. Offline it never does.
func (last check) covers(next check) bool {
	was, is := last.params, next.params
	move := max(math.Abs(is.Alpha/was.Alpha-1), math.Abs(is.Beta-was.Beta), math.Abs(is.Rho-was.Rho), math.Abs(is.P-was.P))
	return !last.at.IsZero() && next.at.Sub(last.at) < recheck && last.model == next.model && last.strikes == next.strikes &&
		is.Shift == was.Shift && math.Abs(next.forward-last.forward) < forwardMove &&
		move < parameterMove && math.Abs(is.Nu-was.Nu) <= parameterMove*was.Nu
}

func checkSmile(event *events.Smile) (*events.Density, error) {
	smile, err := codec.Smile(event)
	if err != nil {
		return nil, err
	}
	result := &events.Density{
		Kind: events.KindDensity, Market: event.Market, Expiry: event.Expiry, Tenor: event.Tenor,
		Time: event.Time, Seq: event.Seq, Forward: event.Forward,
	}
	result.FreeFrom, result.FreeTo = smile.FreeRange()
	result.ArbitrageInQuotes = slices.ContainsFunc(event.Quotes, func(q events.FittedQuote) bool {
		fitted := q.State == events.QuoteUsed || q.State == events.QuoteOutlier
		strike := event.Forward + min(max(q.Offset, -sabr.Reach), sabr.Reach)
		return fitted && (strike < result.FreeFrom || strike > result.FreeTo || result.FreeFrom == result.FreeTo)
	})
	return result, nil
}

// Snapshot holds only its version: a check depends on nothing but its smile.
func (c *Core) Snapshot() ([]byte, error) { return []byte(`{"version":1}`), nil }

// Restore has nothing to load.
func (c *Core) Restore([]byte) error { return nil }
