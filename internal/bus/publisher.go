package bus

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
)

const (
	maxInFlight = 512
	// headerRoom is what the headers may add to a body, ours and those of the republishing.
	headerRoom = 1024
)

// ErrUnpublishable marks an event that can never be stored. The publisher stays usable.
var ErrUnpublishable = errors.New("event cannot be published")

// Publisher stores one owner's events in order, without waiting for each acknowledgement. It is
// for one goroutine at a time.
//
// An event that replaces its subject's last one, such as a smile, names that one's sequence number,
// so the stream refuses it once anybody else has published there. The publisher learns a number
// only from its own acknowledgements, or by reading it and then confirming that it is still the
// owner: a deposed owner can never publish over its successor. Rejects and alerts replace nothing,
// and are stored once by the hash of their bodies.
type Publisher struct {
	outlet *Outlet
	owner  Owner
	chains map[string]*chain
	// stored holds the ids of the rejects and alerts that an earlier owner published.
	stored   map[string]bool
	position uint64
	flights  []*flight
	trouble  chan struct{}
	scratch  []byte
	msg      nats.Msg
}

// Owner describes whom a publisher works for.
type Owner struct {
	// Outputs selects what the owner publishes: alerts, or other kinds, but not both.
	Outputs Selection
	// Confirm returns nil only if the owner held its lease at some moment during the call. It
	// waits out outages, so its error is final.
	Confirm func(context.Context) error
	// Found is shown the last event that earlier owners left on each subject.
	Found func(*services.Input)
	// Retrying is told of each failure that the publisher is about to repair.
	Retrying func(error)
}

// chain is the state of one subject.
type chain struct {
	intake string
	last   uint64
	busy   bool
}

// letter is an event on its way. It has either a chain or an id.
type letter struct {
	event   events.Event
	subject string
	body    []byte
	feed    *Feed
	chain   *chain
	id      string
}

// NewPublisher reads what earlier owners published; of rejects and alerts, those stored after since.
// The caller must confirm its lease after this, and before it publishes.
func (o *Outlet) NewPublisher(ctx context.Context, owner Owner, since uint64) (*Publisher, error) {
	p := &Publisher{
		outlet: o, owner: owner, position: since, chains: map[string]*chain{}, stored: map[string]bool{},
		trouble: make(chan struct{}, 1), msg: nats.Msg{Header: nats.Header{}},
	}
	replacing := Selection{Market: owner.Outputs.Market}
	for _, kind := range owner.Outputs.Kinds {
		if replaces(kind) {
			replacing.Kinds = append(replacing.Kinds, kind)
			continue
		}
		config := after(Selection{Market: owner.Outputs.Market, Kinds: []events.Kind{kind}}, since)
		config.HeadersOnly = true
		err := o.feedOf(kind).stream.scan(ctx, config, func(_ *services.Input, header nats.Header) error {
			p.stored[header.Get(jetstream.MsgIDHeader)] = true
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	if len(replacing.Kinds) == 0 {
		return p, nil
	}
	return p, o.events.stream.scan(ctx, newest(replacing), func(in *services.Input, _ nats.Header) error {
		owner.Found(in)
		p.chainOf(in.Subject).last = in.Seq
		return nil
	})
}

func replaces(kind events.Kind) bool { return kind != events.KindReject && kind != events.KindAlert }

func (o *Outlet) feedOf(kind events.Kind) *Feed {
	if kind == events.KindAlert {
		return o.alerts
	}
	return o.events
}

func intakeOf(subject string) string {
	if rest, isAlert := strings.CutPrefix(subject, "vol.alert."); isAlert {
		return alertIntake + rest
	}
	return eventIntake + strings.TrimPrefix(subject, "vol.")
}

func (p *Publisher) chainOf(subject string) *chain {
	c := p.chains[subject]
	if c == nil {
		c = &chain{intake: intakeOf(subject)}
		p.chains[subject] = c
	}
	return c
}

// Position is the highest sequence number that has been acknowledged.
func (p *Publisher) Position() uint64 { return p.position }

// Trouble signals that an event has failed, and that Tend would repair it.
func (p *Publisher) Trouble() <-chan struct{} { return p.trouble }

// Forget drops what is known of the subjects that retention has emptied, given the stream's first
// sequence number, and reports whether there were any.
func (p *Publisher) Forget(first uint64) bool {
	known := len(p.chains)
	maps.DeleteFunc(p.chains, func(_ string, c *chain) bool { return c.last < first && !c.busy })
	return len(p.chains) < known
}

// Holds reports whether the stream is known to hold an event on the subject, or is about to.
func (p *Publisher) Holds(subject string) bool { return p.chains[subject] != nil }

// Publish sends an event, and reports whether it is new to the stream. It waits only while the
// previous event on its subject is unacknowledged, or too many are.
func (p *Publisher) Publish(ctx context.Context, event events.Event) (fresh bool, err error) {
	l, err := p.address(event)
	if err != nil {
		return false, fmt.Errorf("%w: %w", ErrUnpublishable, err)
	}
	if l.id != "" && p.stored[l.id] {
		delete(p.stored, l.id)
		return false, nil
	}
	for len(p.flights) >= maxInFlight || l.chain != nil && l.chain.busy {
		if err := p.landFirst(ctx); err != nil {
			return false, err
		}
	}
	p.send(l)
	return true, nil
}

func (p *Publisher) address(event events.Event) (*letter, error) {
	var err error
	if p.scratch, err = codec.Append(p.scratch[:0], event); err != nil {
		return nil, err
	}
	l := &letter{event: event, subject: event.Subject(), body: bytes.Clone(p.scratch)}
	if limit := int(p.outlet.conn.MaxPayload()) - headerRoom; len(l.body) > limit {
		return nil, fmt.Errorf("%d bytes on %s, and NATS takes %d: raise its max_payload", len(l.body), l.subject, limit)
	}
	kind, _ := Split(l.subject)
	l.feed = p.outlet.feedOf(kind)
	if replaces(kind) {
		l.chain = p.chainOf(l.subject)
	} else {
		sum := sha256.Sum256(l.body)
		l.id = hex.EncodeToString(sum[:16])
	}
	return l, nil
}

func (p *Publisher) send(l *letter) {
	clear(p.msg.Header)
	p.msg.Data = l.body
	if l.chain != nil {
		l.chain.busy = true
		p.msg.Subject = l.chain.intake
		p.msg.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(l.chain.last, 10))
	} else {
		p.msg.Subject = intakeOf(l.subject)
		p.msg.Header.Set(jetstream.MsgIDHeader, l.id)
	}
	f := &flight{letter: l, sent: time.Now(), done: make(chan struct{}), trouble: p.trouble}
	p.flights = append(p.flights, f)
	p.outlet.send(&p.msg, f)
}

// Tend takes note of acknowledgements, and waits only to repair what has failed or timed out.
func (p *Publisher) Tend(ctx context.Context) error {
	for len(p.flights) > 0 && (p.flights[0].finished() || time.Since(p.flights[0].sent) > requestTimeout) {
		if err := p.landFirst(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Settle returns once every event has been stored.
func (p *Publisher) Settle(ctx context.Context) error {
	for len(p.flights) > 0 {
		if err := p.landFirst(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close gives up on unacknowledged events.
func (p *Publisher) Close() {
	for _, f := range p.flights {
		p.outlet.abandon(f, context.Canceled)
	}
}

func (f *flight) finished() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

func (p *Publisher) await(ctx context.Context, f *flight) error {
	if f.finished() {
		return nil
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-f.done:
	case <-time.After(requestTimeout - time.Since(f.sent)):
		p.outlet.abandon(f, nats.ErrTimeout)
		<-f.done
	}
	return nil
}

func (p *Publisher) landFirst(ctx context.Context) error {
	first := p.flights[0]
	if err := p.await(ctx, first); err != nil {
		return err
	}
	if first.err != nil {
		return p.repair(ctx)
	}
	p.land(first.letter, first.seq)
	p.flights[0], p.flights = nil, p.flights[1:]
	return nil
}

func (p *Publisher) land(l *letter, seq uint64) {
	p.position = max(p.position, seq)
	if l.chain != nil {
		l.chain.last, l.chain.busy = seq, false
	}
}

// repair waits for every flight, and sends the failed ones again in order.
func (p *Publisher) repair(ctx context.Context) error {
	var failed []*letter
	cause := p.flights[0].err
	for _, f := range p.flights {
		if err := p.await(ctx, f); err != nil {
			return err
		}
		if f.err == nil {
			p.land(f.letter, f.seq)
		} else {
			failed = append(failed, f.letter)
		}
	}
	p.flights = nil
	for cause != nil {
		p.owner.Retrying(cause)
		if !hasCode(cause, jetstream.JSErrCodeStreamWrongLastSequence) {
			if err := Pause(ctx, retryPause); err != nil {
				return err
			}
		}
		failed, cause = p.relink(ctx, failed)
	}
	if err := p.owner.Confirm(ctx); err != nil {
		return err
	}
	for _, l := range failed {
		p.send(l)
	}
	return nil
}

// relink reads where each letter's subject stands, and drops those that were stored after all.
func (p *Publisher) relink(ctx context.Context, letters []*letter) ([]*letter, error) {
	var failure error
	letters = slices.DeleteFunc(letters, func(l *letter) bool {
		if l.chain == nil || failure != nil {
			return false
		}
		last, err := l.feed.stream.handle.GetLastMsgForSubject(ctx, l.subject)
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
			l.chain.last = 0
		case err != nil:
			failure = err
		case bytes.Equal(last.Data, l.body):
			p.land(l, last.Sequence)
			return true
		default:
			l.chain.last = last.Sequence
		}
		return false
	})
	return letters, failure
}
