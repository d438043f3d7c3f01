package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/period"
)

// PublishCap is PublishQuote for the caps of one maturity.
func (c *Client) PublishCap(ctx context.Context, tick events.CapTick) (seq uint64, err error) {
	tick.Kind = events.KindCap
	if err := respell("maturity", &tick.Maturity); err != nil {
		return 0, err
	}
	return c.publish(ctx, tick.Market, &tick)
}

// PublishCMS is PublishQuote for a CMS swap.
func (c *Client) PublishCMS(ctx context.Context, tick events.CMSTick) (seq uint64, err error) {
	tick.Kind = events.KindCMS
	if err := cmp.Or(respell("tenor", &tick.Tenor), respell("maturity", &tick.Maturity)); err != nil {
		return 0, err
	}
	return c.publish(ctx, tick.Market, &tick)
}

// PublishSpread is PublishQuote for a spread option.
func (c *Client) PublishSpread(ctx context.Context, tick events.SpreadTick) (seq uint64, err error) {
	tick.Kind = events.KindSpread
	if err := cmp.Or(respell("long", &tick.Long), respell("short", &tick.Short), respell("expiry", &tick.Expiry)); err != nil {
		return 0, err
	}
	return c.publish(ctx, tick.Market, &tick)
}

// respell gives a period the spelling that is safe in a subject.
func respell(name string, text *string) error {
	p, err := period.Parse(*text)
	if err != nil {
		return fmt.Errorf("%w: %s: %w", ErrInvalidTick, name, err)
	}
	*text = p.String()
	return nil
}

// Caplet asks the server for the vol and the price of a caplet or a cap.
func (c *Client) Caplet(ctx context.Context, market string, query events.CapletQuery) (*events.CapletAnswer, error) {
	return request[events.CapletAnswer](ctx, c.conn, market, events.CapletSubject, query)
}

// CapletsOf returns one surface of a Caplets event, with the conventions under which caplet.New lays out its caps.
func CapletsOf(event *events.CapletSurface) (caplet.Surface, caplet.Conventions, error) {
	if event == nil {
		return caplet.Surface{}, caplet.Conventions{}, errors.New("there is no caplet surface")
	}
	return codec.CapletSurface(event)
}
