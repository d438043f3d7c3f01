// Package density checks each smile's implied density for butterfly arbitrage, off the fast path.
package density

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services"
)

// core gives a Density event for the newest smile of each node that has changed. A Flush leaves
// nothing for later, so it has no state to save.
type core struct {
	market string
	// changed holds inputs by subject, undecoded, since most are replaced before they are checked.
	changed map[string]*services.Input
	// checked holds the results so far, in case a Flush is interrupted.
	checked []events.Event
}

func newCore(market string) *core {
	return &core{market: market, changed: map[string]*services.Input{}}
}

func (c *core) Apply(in *services.Input) { c.changed[in.Subject] = in }

// Flush checks the smiles that changed. One that cannot be read is logged and skipped.
func (c *core) Flush(ctx context.Context, _ time.Time) ([]events.Event, error) {
	for _, subject := range slices.Sorted(maps.Keys(c.changed)) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := c.check(c.changed[subject]); err != nil {
			slog.Warn("cannot check a smile's density", "market", c.market, "subject", subject, "error", err)
		}
		delete(c.changed, subject)
	}
	out := c.checked
	c.checked = nil
	return out, nil
}

func (c *core) check(in *services.Input) error {
	decoded, err := in.Decode()
	event, ok := decoded.(*events.Smile)
	if err != nil || !ok || event.Removed {
		return err
	}
	result, err := checkSmile(event)
	if err == nil {
		c.checked = append(c.checked, result)
	}
	return err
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
func (c *core) Snapshot() ([]byte, error) { return []byte(`{"version":1}`), nil }

// Restore has nothing to load.
func (c *core) Restore([]byte) error { return nil }
