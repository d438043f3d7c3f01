package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

// ErrBehind marks a local surface that may have missed events.
var ErrBehind = errors.New("the local surface may be out of date")

const (
	// pollEvery is how often a surface looks for a sign that it has missed events. It polls so as
	// to leave the connection's handlers to its owner.
	pollEvery = 100 * time.Millisecond
	// settleAfter is when a second snapshot follows a gap, or a failed one is tried again. The
	// server's own copy may have lacked an event that was published just before the subscription.
	settleAfter = time.Second
	// auditEvery is how often a snapshot is taken with no sign of a gap, as NATS reports none that
	// opens between its own servers.
	auditEvery = 30 * time.Second
	// inboxSize is how many events may wait before NATS drops some, which counts as a gap.
	inboxSize = 1 << 15
)

// Surface is a local copy of one market that follows its events, and gives the server's answers
// with no round trip. It takes a new snapshot whenever it may have missed an event, and never
// replaces a smile with an older one. It takes in each update of the market as a whole. It is safe
// for concurrent use.
type Surface struct {
	conn          *nats.Conn
	name          string
	market        *query.Market
	subscriptions []*nats.Subscription
	stop          context.CancelFunc
	stopped       chan struct{}
	// inbox has the events in their order. A nil in it is answered on drained.
	inbox   chan *nats.Msg
	drained chan struct{}

	mu      sync.Mutex
	changed chan struct{} // nil while nobody waits
	covered uint64        // the count of gaps that the last snapshot made good
	trouble error
	// stallEnds is when the last notice of a stall lapses.
	stallEnds time.Time
	// heard has the last live smile of each node, and first is the first since a snapshot was asked for.
	heard map[node]hearing
	first *events.Smile
}

// Follow returns a market's surface once it holds the server's latest events. ctx bounds that wait
// only: the surface runs until Close. A market with no smile yet is followed from its first.
func (c *Client) Follow(ctx context.Context, market string) (*Surface, error) {
	if err := tick.CheckMarketName(market); err != nil {
		return nil, err
	}
	s := &Surface{
		conn: c.conn, name: market, market: query.NewMarket(market, nil), heard: map[node]hearing{},
		stopped: make(chan struct{}), inbox: make(chan *nats.Msg, inboxSize), drained: make(chan struct{}),
	}
	go s.receive()
	// Subscribing first leaves no gap after the snapshot.
	err := s.subscribe()
	if err == nil {
		err = s.catchUp(ctx, true)
	}
	if err != nil {
		close(s.stopped)
		s.unsubscribe()
		return nil, fmt.Errorf("follow %s: %w", market, err)
	}
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go s.watch(ctx)
	return s, nil
}

// Vol answers a query from the local copy. For quote sensitivities use Client.Vol.
func (s *Surface) Vol(query events.VolQuery) (*events.VolAnswer, error) { return s.market.Vol(query) }

// NormalVol is the normal vol of Vol alone, at a small part of the cost.
func (s *Surface) NormalVol(query events.VolQuery) (float64, error) { return s.market.NormalVol(query) }

// Smiles lists the latest smile of each node, by expiry and then tenor. Do not change them.
func (s *Surface) Smiles() []*events.Smile {
	_, smiles := s.market.Latest()
	return smiles
}

// Changed returns a channel that is closed when the surface next takes in an event. Call it before
// reading the surface, and no change is missed.
func (s *Surface) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	return s.changed
}

// Err is nil while the surface is following its market. Otherwise it wraps ErrBehind and says why;
// queries are then answered from the last events received.
func (s *Surface) Err() error {
	gaps, connected := s.gaps(), s.conn.IsConnected()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !connected:
		return fmt.Errorf("%w: the NATS connection is down", ErrBehind)
	case !s.subscriptions[0].IsValid():
		return fmt.Errorf("%w: it is closed", ErrBehind)
	case s.trouble != nil:
		return fmt.Errorf("%w: %w", ErrBehind, s.trouble)
	case s.market.Stall() != nil:
		return fmt.Errorf("%w: %s", ErrBehind, s.market.Stall().Reason)
	case gaps != s.covered:
		return fmt.Errorf("%w: it is catching up", ErrBehind)
	}
	return nil
}

// Close stops following the market. It leaves the connection open.
func (s *Surface) Close() {
	s.stop()
	<-s.stopped
	s.unsubscribe()
}

// subscribe sends both kinds to one channel, which keeps the order of an update's events.
func (s *Surface) subscribe() error {
	forwards := events.Forwards{Market: s.name}
	smiles := events.Smile{Market: s.name, Expiry: "*", Tenor: "*"}
	for _, subject := range []string{forwards.Subject(), smiles.Subject()} {
		subscription, err := s.conn.ChanSubscribe(subject, s.inbox)
		if err != nil {
			return err
		}
		s.subscriptions = append(s.subscriptions, subscription)
	}
	return s.subscribeStalls()
}

func (s *Surface) unsubscribe() {
	for _, subscription := range s.subscriptions {
		_ = subscription.Unsubscribe() // fails only if it has ended already
	}
}

// receive takes in events until the surface or its connection is closed.
func (s *Surface) receive() {
	gate := update.NewGate(s.apply)
	for {
		select {
		case <-s.stopped:
			return
		case msg := <-s.inbox:
			if msg == nil {
				s.drained <- struct{}{}
				continue
			}
			gate.Add(&services.Input{Subject: msg.Subject, Body: msg.Data})
		}
	}
}

// apply takes in one whole update.
func (s *Surface) apply(_ string, batch []*services.Input) {
	var decoded []events.Event
	var trouble error
	for _, in := range batch {
		event, err := in.Decode()
		if err == nil {
			decoded = append(decoded, event)
		} else if !errors.Is(err, events.ErrUnknownKind) {
			trouble = err
		}
	}
	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, event := range decoded {
		if smile, ok := event.(*events.Smile); ok {
			s.heard[nodeOf(smile)] = hearing{seq: smile.Seq, removed: smile.Removed, at: now}
			s.first = cmp.Or(s.first, smile)
		}
	}
	s.trouble = cmp.Or(s.market.Update(decoded...), trouble, s.trouble)
	s.announce()
}

// announce needs the lock.
func (s *Surface) announce() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

// gaps counts the reconnections, and the events dropped because they came too fast.
func (s *Surface) gaps() uint64 {
	count := s.conn.Stats().Reconnects
	for _, subscription := range s.subscriptions {
		if dropped, err := subscription.Dropped(); err == nil {
			count += uint64(dropped)
		}
	}
	return count
}

// watch takes snapshots as they fall due, until the surface or its connection is closed.
func (s *Surface) watch(ctx context.Context) {
	defer close(s.stopped)
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	s.mu.Lock()
	seen, due := s.covered, time.Now().Add(settleAfter)
	s.mu.Unlock()
	for !s.conn.IsClosed() {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if s.endStall() {
			due = time.Now().Add(settleAfter / 2) // by when the gateway has seen the end too
		}
		gaps := s.gaps()
		if !s.conn.IsConnected() || gaps == seen && time.Now().Before(due) {
			continue
		}
		wait := auditEvery
		if err := s.catchUp(ctx, gaps != seen); err != nil || gaps != seen {
			wait = settleAfter
		}
		seen, due = gaps, time.Now().Add(wait)
	}
}
