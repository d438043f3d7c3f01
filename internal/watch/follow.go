package watch

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/latest"
)

const (
	catchUpTimeout = 5 * time.Second
	catchUpBatch   = 500
)

// follower keeps a store up to date: plain subscriptions bring what is new, and JetStream, where
// this user may read it, brings what came before them or during an outage.
type follower struct {
	conn   *nats.Conn
	market string
	store  latest.Store
	// gate keeps half of an update out of the store.
	gate *update.Gate
	// partial says that the last catch-up failed, so that the store may lack older events.
	partial atomic.Bool
}

func newFollower(conn *nats.Conn, market string) *follower {
	f := &follower{conn: conn, market: market}
	f.gate = update.NewGate(func(_ string, batch []*services.Input) { f.store.Apply(batch...) })
	return f
}

// stateKinds are those of which the view needs the last event of each subject. An update may end in a
// forwards event, and an audit tells a removed market's LMM from a new one's.
func stateKinds() []events.Kind {
	return []events.Kind{
		events.KindSmile, events.KindForwards, events.KindScreen, events.KindAudit,
		events.KindLMM, events.KindNotice, events.KindReject,
	}
}

func (f *follower) run(ctx context.Context, in *inbox) {
	reconnected := f.conn.StatusChanged(nats.CONNECTED)
	defer f.conn.RemoveStatusListener(reconnected)
	check := time.NewTicker(time.Second)
	defer check.Stop()
	f.catchUp(ctx)
	for dropped := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-reconnected:
			f.catchUp(ctx)
		case <-check.C:
			if now := in.dropped(); now > dropped && len(in.messages) == 0 {
				dropped = now
				f.catchUp(ctx)
			}
		case msg := <-in.messages:
			f.gate.Add(&services.Input{Subject: msg.Subject, Stored: time.Now(), Body: msg.Data})
		}
	}
}

func (f *follower) catchUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, catchUpTimeout)
	defer cancel()
	// The end of a stall may have been missed. One that goes on is announced again within a second.
	for _, market := range f.store.Markets() {
		over := &events.Notice{Kind: events.KindNotice, Market: market.Name, Topic: events.TopicStalled}
		f.store.Apply(&services.Input{Subject: over.Subject(), Stored: time.Now(), Event: over})
	}
	f.gate.Load()
	defer f.gate.Loaded()
	err := errors.Join(
		f.read(ctx, bus.EventStream, jetstream.DeliverLastPerSubjectPolicy, subjects(f.market, stateKinds()...)),
		// Several alerts share a subject, so the last of each would not do.
		f.read(ctx, bus.AlertStream, jetstream.DeliverAllPolicy, subjects(f.market, events.KindAlert)))
	f.partial.Store(err != nil)
}

func (f *follower) read(ctx context.Context, stream string, policy jetstream.DeliverPolicy, filters []string) error {
	js, err := jetstream.New(f.conn)
	if err != nil {
		return err
	}
	consumer, err := js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{
		FilterSubjects: filters, DeliverPolicy: policy, AckPolicy: jetstream.AckNonePolicy,
		Replicas: 1, MemoryStorage: true, InactiveThreshold: catchUpTimeout,
	})
	if err != nil {
		return err
	}
	for left := int(consumer.CachedInfo().NumPending); left > 0; {
		batch, err := consumer.Fetch(min(left, catchUpBatch), jetstream.FetchContext(ctx))
		if err != nil {
			return err
		}
		for msg := range batch.Messages() {
			meta, err := msg.Metadata()
			if err != nil {
				return err
			}
			f.gate.Add(&services.Input{Subject: msg.Subject(), Stored: meta.Timestamp, Body: msg.Data()})
			left--
		}
		if err := errors.Join(batch.Error(), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
