package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

// ErrUnanswered marks a command that is stored, and so will be applied in its turn, but whose audit
// was not heard. Do not send it again.
var ErrUnanswered = errors.New("the command is stored, but its audit was not heard")

// Command overrules the engine, and returns the audit once the events that the command caused have
// been published. Kind, ID and Time may be left empty. If the engine refuses the command, the audit
// comes with an *events.QueryError.
//
// The connection's user must be allowed to publish on vol.command.<market> and to hear vol.audit.<market>.
func (c *Client) Command(ctx context.Context, command events.Command) (*events.Audit, error) {
	command.Kind = events.KindCommand
	command.ID = cmp.Or(command.ID, rand.Text())
	if command.Time.IsZero() {
		command.Time = time.Now().UTC()
	}
	body, err := json.Marshal(command)
	if err = errors.Join(tick.CheckMarketName(command.Market), err); err != nil {
		return nil, &events.QueryError{Refusal: events.Refusal{Code: events.CodeBadQuery, Reason: err.Error()}}
	}
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, requestTime)
		defer cancel()
	}
	audits, err := c.conn.SubscribeSync((&events.Audit{Market: command.Market}).Subject())
	if err != nil {
		return nil, fmt.Errorf("listen for the audit: %w", err)
	}
	defer func() { _ = audits.Unsubscribe() }() // It fails only if the connection has gone.

	ack, err := c.stream.Publish(ctx, command.Subject(), body, jetstream.WithMsgID(command.Market+" "+command.ID))
	switch {
	case err != nil:
		return nil, c.explainUnsent(command.Subject(), err)
	case ack.Duplicate:
		return nil, fmt.Errorf("%w: ID %q was sent before", ErrUnanswered, command.ID)
	}
	return awaitAudit(ctx, audits, command.ID)
}

// explainUnsent names a missing permission, which NATS reports apart from the request that it ignores.
func (c *Client) explainUnsent(subject string, err error) error {
	if denied := c.conn.LastError(); errors.Is(denied, nats.ErrPermissionViolation) {
		err = errors.Join(denied, err)
	}
	if errors.Is(err, jetstream.ErrNoStreamResponse) {
		return fmt.Errorf("publish to %s: does this NATS server's volstream take commands? %w", subject, err)
	}
	return fmt.Errorf("publish to %s: %w", subject, err)
}

func awaitAudit(ctx context.Context, audits *nats.Subscription, id string) (*events.Audit, error) {
	for {
		msg, err := audits.NextMsgWithContext(ctx)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrUnanswered, err)
		}
		audit := new(events.Audit)
		if json.Unmarshal(msg.Data, audit) != nil || audit.Command.ID != id {
			continue
		}
		if audit.Refusal != nil {
			return audit, &events.QueryError{Refusal: *audit.Refusal}
		}
		return audit, nil
	}
}

// Screen asks the server for a market's suspect quotes, sources, pins and recent trades.
func (c *Client) Screen(ctx context.Context, market string) (*events.Screen, error) {
	return request[events.Screen](ctx, c.conn, market, events.ScreenQuerySubject, struct{}{})
}
