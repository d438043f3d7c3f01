// Package client publishes ticks to volstream and queries its surfaces, either by asking the
// server or from a local copy that follows the market.
//
// It is a convenience: everything it does is plain NATS with the JSON bodies of package events.
// ModelOf, SmileOf and CurvesOf carry events over to the library under model/.
// A refused query's error is an *events.QueryError.
package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

// ErrInvalidTick marks a tick that the engine would reject. It was not sent.
var ErrInvalidTick = errors.New("invalid tick")

// requestTime bounds a request whose context has no deadline.
const requestTime = 15 * time.Second

// Client talks to volstream over a NATS connection. It is safe for concurrent use.
type Client struct {
	conn   *nats.Conn
	stream jetstream.JetStream
}

// New returns a client on a connection, which stays the caller's to close. Connect with
// nats.MaxReconnects(-1): by default NATS gives up after two minutes without a server.
func New(conn *nats.Conn) (*Client, error) {
	if conn == nil {
		return nil, nats.ErrInvalidConnection
	}
	stream, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTime))
	if err != nil {
		return nil, err
	}
	return &Client{conn: conn, stream: stream}, nil
}

// PublishQuote checks a tick, sends it and waits until the server has stored it. Kind may be left
// empty. It returns the tick's sequence number: a smile whose Seq is at least that includes it.
//
// After a timeout the tick may or may not be stored. Send it again: a repeat changes nothing.
func (c *Client) PublishQuote(ctx context.Context, quote events.QuoteTick) (seq uint64, err error) {
	node, err := period.ParseNode(quote.Expiry, quote.Tenor)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", ErrInvalidTick, err)
	}
	quote.Kind = events.KindQuote
	quote.Expiry = node.Expiry.String()
	quote.Tenor = node.Tenor.String()
	return c.publish(ctx, quote.Market, &quote)
}

// PublishCurve is PublishQuote for a curve.
func (c *Client) PublishCurve(ctx context.Context, curve events.CurveTick) (seq uint64, err error) {
	curve.Kind = events.KindCurve
	return c.publish(ctx, curve.Market, &curve)
}

func (c *Client) publish(ctx context.Context, market string, event events.Event) (uint64, error) {
	body, err := encodeTick(market, event)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", ErrInvalidTick, err)
	}
	ack, err := c.stream.Publish(ctx, event.Subject(), body)
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		return 0, fmt.Errorf("publish to %s: has volstream serve run on this NATS server? %w", event.Subject(), err)
	}
	if err != nil {
		return 0, fmt.Errorf("publish to %s: %w", event.Subject(), err)
	}
	return ack.Sequence, nil
}

func encodeTick(market string, event events.Event) ([]byte, error) {
	if err := tick.CheckMarketName(market); err != nil {
		return nil, err
	}
	if _, err := tick.Check(event.Subject(), event, time.Now()); err != nil {
		return nil, err
	}
	return codec.Append(nil, event)
}

// Vol asks the server one query.
func (c *Client) Vol(ctx context.Context, market string, query events.VolQuery) (*events.VolAnswer, error) {
	return request[events.VolAnswer](ctx, c.conn, market, events.VolSubject, query)
}

// Batch asks the server up to events.MaxBatch queries, all of one state of the market. Each has
// its own answer or refusal.
func (c *Client) Batch(ctx context.Context, market string, queries []events.VolQuery) ([]events.VolResult, error) {
	reply, err := request[events.VolResults](ctx, c.conn, market, events.BatchSubject, events.VolBatch{Queries: queries})
	if err != nil {
		return nil, err
	}
	return reply.Results, nil
}

func request[Reply any](ctx context.Context, conn *nats.Conn, market string, subjectOf func(string) string, question any) (*Reply, error) {
	body, err := json.Marshal(question)
	if err = errors.Join(tick.CheckMarketName(market), err); err != nil {
		return nil, &events.QueryError{Refusal: events.Refusal{Code: events.CodeBadQuery, Reason: err.Error()}}
	}
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, requestTime)
		defer cancel()
	}
	subject := subjectOf(market)
	msg, err := conn.RequestWithContext(ctx, subject, body)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, fmt.Errorf("ask %s: is volstream's gateway running? %w", subject, err)
	}
	if err != nil {
		return nil, fmt.Errorf("ask %s: %w", subject, err)
	}
	reply, refused := new(Reply), new(events.QueryError)
	if msg.Header.Get(micro.ErrorCodeHeader) == "" {
		err = json.Unmarshal(msg.Data, reply)
	} else if err = json.Unmarshal(msg.Data, &refused.Refusal); err == nil {
		return nil, refused
	}
	if err != nil {
		return nil, fmt.Errorf("read the answer on %s: %w", subject, err)
	}
	return reply, nil
}
