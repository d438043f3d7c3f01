// Package density checks each smile's implied density for butterfly arbitrage, off the fast path.
package density

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/convert"
	"github.com/volstream/volstream/internal/model/sabr"
	"github.com/volstream/volstream/internal/services/core"
)

// Core gives a Density event for the newest smile of each node that changed since the last Flush.
type Core struct {
	market string
	// changed holds inputs by subject, undecoded, since most are replaced before they are checked.
	changed map[string]*core.Input
}

var _ core.Core = (*Core)(nil)

// New returns the core of one market.
func New(market string) *Core { return &Core{market: market, changed: map[string]*core.Input{}} }

// Apply notes a smile.
func (c *Core) Apply(in *core.Input) { c.changed[in.Subject] = in }

// Flush checks the smiles that changed. One that cannot be read is logged and skipped.
func (c *Core) Flush(ctx context.Context, _ time.Time) ([]events.Event, error) {
	var out []events.Event
	for _, subject := range slices.Sorted(maps.Keys(c.changed)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		result, err := checkInput(c.changed[subject])
		if err != nil {
			slog.Warn("cannot check a smile's density", "market", c.market, "subject", subject, "error", err)
		} else if result != nil {
			out = append(out, result)
		}
	}
	clear(c.changed)
	return out, nil
}

// checkInput returns nil for an event that is no smile.
func checkInput(in *core.Input) (*events.Density, error) {
	decoded, err := in.Decode()
	event, ok := decoded.(*events.Smile)
	if !ok {
		return nil, err
	}
	smile, err := convert.Smile(event)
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
