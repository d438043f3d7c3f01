// Package bus is volstream's use of NATS: connections, the embedded server, the streams, ordered
// reading and fenced publishing.
//
// A message comes in through a Stream, which follows JetStream once for the whole process and
// queues it on each Subscription that wants it. An event goes out through a Publisher.
package bus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// The names of what volstream keeps in JetStream.
const (
	TickStream  = "VOL_TICKS"
	EventStream = "VOL_EVENTS"
	AlertStream = "VOL_ALERTS"
	StateBucket = "VOL_STATE"
)

// Bus is the streams and the state bucket, ready for use.
type Bus struct {
	Ticks, Events, Alerts *Stream
	// State holds checkpoints, leases and the list of markets. StateLog is the stream behind it.
	State    jetstream.KeyValue
	StateLog jetstream.Stream
	// Conn carries all that is not urgent.
	Conn *nats.Conn
	// urgent carries live ticks in and events out, so that they never queue behind bulk reads.
	urgent *nats.Conn
	// async sends the events of all publishers, and sent maps each *nats.Msg to its *pendingEvent.
	async jetstream.JetStream
	sent  sync.Map
}

// Open creates whatever is missing, and applies the limits that are set.
func Open(ctx context.Context, conn, urgent *nats.Conn, limits Limits) (*Bus, error) {
	if err := checkVersion(conn); err != nil {
		return nil, err
	}
	b := &Bus{Conn: conn, urgent: urgent}
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	b.async, err = jetstream.New(urgent, jetstream.WithDefaultTimeout(requestTimeout),
		jetstream.WithPublishAsyncAckHandler(b.onAck), jetstream.WithPublishAsyncErrHandler(b.onPublishError),
		// Each publisher bounds its own pending events.
		jetstream.WithPublishAsyncTimeout(ackTimeout), jetstream.WithPublishAsyncMaxPending(math.MaxInt32))
	if err != nil {
		return nil, err
	}
	err = provision(ctx, js, limits)
	if errors.Is(err, nats.ErrNoResponders) {
		// A stream that has no leader yet is silent too, but then the account still answers.
		if _, absent := js.AccountInfo(ctx); LacksJetStream(absent) {
			err = absent
		}
	}
	if err != nil {
		return nil, err
	}
	if b.Ticks, err = openStream(ctx, TickStream, js, b.async); err != nil {
		return nil, err
	}
	if b.Events, err = openStream(ctx, EventStream, js, js); err != nil {
		return nil, err
	}
	if b.Alerts, err = openStream(ctx, AlertStream, js, js); err != nil {
		return nil, err
	}
	if b.State, err = js.KeyValue(ctx, StateBucket); err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", StateBucket, err)
	}
	if b.StateLog, err = js.Stream(ctx, "KV_"+StateBucket); err != nil {
		return nil, fmt.Errorf("open bucket %s: %w", StateBucket, err)
	}
	return b, nil
}

func openTicks(ctx context.Context, conn *nats.Conn) (*Stream, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	return openStream(ctx, TickStream, js, js)
}

// checkVersion refuses a server that lacks subject transforms, stream metadata and consumers with
// several filters. It would ignore them in silence.
func checkVersion(conn *nats.Conn) error {
	if olderThan(conn, 10) {
		return fmt.Errorf("the NATS server at %s is version %s, and volstream needs 2.10 or later: upgrade the server",
			Redact(conn.ConnectedUrl()), conn.ConnectedServerVersion())
	}
	return nil
}

// olderThan reports whether the server is older than 2.minor. It is false while there is no connection.
func olderThan(conn *nats.Conn, minor int) bool {
	var has [2]int
	_, err := fmt.Sscanf(conn.ConnectedServerVersion(), "%d.%d", &has[0], &has[1])
	return err == nil && slices.Compare(has[:], []int{2, minor}) < 0
}

// Close gives up on unacknowledged events. The connections stay open.
func (b *Bus) Close() { b.async.CleanupPublisher() }

// Connected reports whether NATS is reachable now.
func (b *Bus) Connected() bool { return b.Conn.IsConnected() && b.urgent.IsConnected() }

// Streams lists the three streams.
func (b *Bus) Streams() []*Stream { return []*Stream{b.Ticks, b.Events, b.Alerts} }

// StreamOf returns the stream that carries some kinds.
func (b *Bus) StreamOf(kinds []events.Kind) *Stream {
	switch {
	case slices.ContainsFunc(kinds, services.IsTick):
		return b.Ticks
	case slices.Contains(kinds, events.KindAlert):
		return b.Alerts
	}
	return b.Events
}
