package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

// ticksSubject serves pages of the tick stream to users who may ask queries but have no JetStream.
const ticksSubject = "vol.query.ticks"

// PageQuery asks for the stored ticks that follow a place in the stream.
type PageQuery struct {
	// Market is empty for all markets.
	Market string `json:"market,omitempty"`
	// After is the Position of the page before. Without it the page begins at Since, or at the oldest tick.
	After *uint64   `json:"after,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

// Page is a run of stored ticks.
type Page struct {
	Ticks []StoredTick `json:"ticks"`
	// Position is the sequence number up to which the page reaches, and End that of the newest tick.
	Position uint64 `json:"position"`
	End      uint64 `json:"end"`
	// Evicted counts the ticks after the query's place that retention has removed.
	Evicted uint64 `json:"evicted,omitempty"`
	Error   string `json:"error,omitempty"`
}

// StoredTick is a message of the tick stream, as it was sent.
type StoredTick struct {
	Subject string    `json:"subject"`
	Stored  time.Time `json:"stored"`
	Body    []byte    `json:"body"`
}

// Pager reads the tick stream page by page.
type Pager func(context.Context, PageQuery) (*Page, error)

// NewPager reads the stream itself if the user may, and otherwise asks a running volstream for it.
// It changes no stream, but sets them up if there are none, so that a recording can start first.
func NewPager(ctx context.Context, conn *nats.Conn) (Pager, error) {
	ticks, direct := openTicks(ctx, conn)
	if errors.Is(direct, jetstream.ErrStreamNotFound) {
		if _, direct = Open(ctx, conn, conn, Limits{}); direct == nil {
			ticks, direct = openTicks(ctx, conn)
		}
	}
	if direct == nil {
		return func(ctx context.Context, q PageQuery) (*Page, error) { return ticks.page(ctx, q, maxQueueBytes) }, nil
	}
	ask := func(ctx context.Context, q PageQuery) (*Page, error) { return askPage(ctx, conn, q) }
	if _, err := ask(ctx, PageQuery{After: new(uint64(math.MaxInt64))}); err != nil {
		return nil, fmt.Errorf(`cannot read the ticks at %s: start "volstream serve" on it, and use a user who may `+
			"read JetStream or ask on %s (%w; %w)", Redact(conn.ConnectedUrl()), ticksSubject, direct, err)
	}
	return ask, nil
}

func askPage(ctx context.Context, conn *nats.Conn, q PageQuery) (*Page, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	body, err := json.Marshal(q)
	if err != nil {
		return nil, err
	}
	reply, err := conn.RequestWithContext(ctx, ticksSubject, body)
	if err != nil {
		return nil, err
	}
	page := new(Page)
	if err := json.Unmarshal(reply.Data, page); err != nil {
		return nil, fmt.Errorf("the answer on %s: %w", ticksSubject, err)
	}
	if page.Error != "" {
		return nil, errors.New(page.Error)
	}
	return page, nil
}

// ServePages answers page queries, one at a time, until the subscription is ended.
func (b *Bus) ServePages(ctx context.Context) (*nats.Subscription, error) {
	return b.Conn.QueueSubscribe(ticksSubject, "volstream", func(msg *nats.Msg) {
		page, err := b.answerPage(ctx, msg.Data)
		if err != nil {
			page = &Page{Error: err.Error()}
		}
		body, _ := json.Marshal(page) // Its times are the server's own.
		_ = msg.Respond(body)         // The asker tries again.
	})
}

func (b *Bus) answerPage(ctx context.Context, body []byte) (*Page, error) {
	var q PageQuery
	if err := json.Unmarshal(body, &q); err != nil {
		return nil, fmt.Errorf("the query is not valid: %w", err)
	}
	if q.Market != "" {
		if err := tick.CheckMarketName(q.Market); err != nil {
			return nil, err
		}
	}
	// Base64 makes a body a third longer.
	return b.Ticks.page(ctx, q, int(b.Conn.MaxPayload())/2)
}

// page holds at most about so many bytes. A lone tick beyond that, which no service accepts, is cut short.
func (s *Stream) page(ctx context.Context, q PageQuery, room int) (*Page, error) {
	state, err := s.State(ctx)
	if err != nil {
		return nil, err
	}
	beforeFirst := max(state.FirstSeq, 1) - 1
	after := beforeFirst
	if q.After != nil {
		after = *q.After
	} else if !q.Since.IsZero() {
		if after, err = s.LastBefore(ctx, q.Since); err != nil {
			return nil, err
		}
	}
	page := &Page{Position: state.LastSeq, End: state.LastSeq, Evicted: max(beforeFirst, after) - after}
	if after >= state.LastSeq {
		return page, nil
	}
	err = s.scan(ctx, Filter{Market: q.Market}.after(after), func(in *services.Input, _ nats.Header) error {
		size := inputBytes + len(in.Subject) + len(in.Body)
		if size > room && len(page.Ticks) > 0 {
			page.Position = in.Seq - 1
			return errEnough
		}
		page.Ticks = append(page.Ticks, StoredTick{in.Subject, in.Stored, in.Body[:min(len(in.Body), room)]})
		page.Position = max(page.Position, in.Seq)
		room -= size
		return nil
	})
	page.End = max(page.End, page.Position)
	return page, err
}
