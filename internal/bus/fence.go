package bus

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// Fencing keeps a deposed owner from publishing over its successor.
//
// An event that replaces its subject's last one, such as a smile, names that one's sequence number,
// so the stream refuses it once anybody else has published there. A publisher learns a number only
// from its own acknowledgements, or by reading it and then confirming that it is still the owner.
// Rejects, audits and alerts replace nothing, and are stored once by the hash of their bodies.
//
// A replicated stream on NATS 2.10 cannot check the number, because it looks at the subject before
// its transform. There the subject and the number make up the message's id instead, so that the stream
// takes one successor to each event and refuses others as duplicates. It remembers an id for
// fenceWindow, and a publisher confirms its lease every fenceRenewal so as never to be older than that.
const (
	// fenceWindow outlasts the eight minutes within which a server with the default ping_interval and
	// ping_max drops a paused client, and with it all that the client was about to send.
	fenceWindow  = 10 * time.Minute
	fenceRenewal = 10 * time.Second
)

var errFenced = errors.New("another event already follows the last one on its subject")

// subjectState is what a publisher knows of a subject whose events replace one another.
type subjectState struct {
	// intake is the subject that its events are sent on.
	intake  string
	lastSeq uint64
	pending bool
	// spentIDs counts the ids for lastSeq that the stream remembers but stored nothing under, as when
	// its leader changed in between.
	spentIDs int
}

func (s *subjectState) moveTo(seq uint64) {
	if seq != s.lastSeq {
		s.lastSeq = seq
		s.spentIDs = 0
	}
}

func replaces(kind events.Kind) bool {
	return kind != events.KindReject && kind != events.KindAlert && kind != events.KindAudit
}

func contentID(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:16])
}

// fencesByID reports whether a stream is replicated on NATS 2.10. While a cluster is being upgraded
// its leader may be older than the node at hand; from 2.11 on a leader puts its version in the metadata.
func fencesByID(conn *nats.Conn, config *jetstream.StreamConfig) bool {
	return config.Replicas > 1 && (config.Metadata["_nats.ver"] == "" || olderThan(conn, 11))
}

// NewPublisher reads what earlier owners published; of the events that replace nothing, those stored
// after since. The caller must confirm its lease after this, and before it publishes.
func (b *Bus) NewPublisher(ctx context.Context, owner Owner, since uint64) (*Publisher, error) {
	p := &Publisher{
		bus: b, stream: b.StreamOf(owner.Outputs.Kinds), owner: owner, position: since,
		subjects: map[string]*subjectState{}, stored: map[string]bool{}, failed: make(chan struct{}, 1),
		header: nats.Header{},
	}
	replacing := Filter{Market: owner.Outputs.Market}
	added := Filter{Market: owner.Outputs.Market}
	for _, kind := range owner.Outputs.Kinds {
		if replaces(kind) {
			replacing.Kinds = append(replacing.Kinds, kind)
		} else {
			added.Kinds = append(added.Kinds, kind)
		}
	}
	if len(added.Kinds) > 0 {
		config := added.after(since)
		config.HeadersOnly = true
		err := p.stream.scan(ctx, config, func(_ *services.Input, header nats.Header) error {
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
	found, err := p.stream.Newest(ctx, replacing)
	for _, in := range found {
		owner.Found(in)
		p.stateOf(in.Subject).moveTo(in.Seq)
	}
	return p, err
}

func intakeOf(subject string) string {
	if rest, isAlert := strings.CutPrefix(subject, "vol.alert."); isAlert {
		return alertIntake + rest
	}
	return eventIntake + strings.TrimPrefix(subject, "vol.")
}

func (p *Publisher) stateOf(subject string) *subjectState {
	if p.subjects[subject] == nil {
		p.subjects[subject] = &subjectState{intake: intakeOf(subject)}
	}
	return p.subjects[subject]
}

// fenced returns the message of an event, with the headers by which the stream may refuse it.
func (p *Publisher) fenced(e *pendingEvent) *nats.Msg {
	clear(p.header)
	msg := &nats.Msg{Data: e.body, Header: p.header}
	if e.state == nil {
		msg.Subject = intakeOf(e.subject)
		msg.Header.Set(jetstream.MsgIDHeader, contentID(e.body))
		return msg
	}
	e.state.pending = true
	msg.Subject = e.state.intake
	byID := p.stream.byID.Load()
	if byID && e.state.lastSeq > 0 {
		// A sequence number belongs to one subject, so it names that too.
		msg.Header.Set(jetstream.MsgIDHeader, fmt.Sprintf("after-%d-%d", e.state.lastSeq, e.state.spentIDs))
		return msg
	}
	msg.Header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(e.state.lastSeq, 10))
	if p.stream.Info().Config.Replicas > 1 && !byID {
		// Up to 2.12.7 a cluster would otherwise check the subject before its transform.
		msg.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, e.subject)
	}
	return msg
}

func (p *Publisher) renewFence(ctx context.Context) error {
	if !p.stream.byID.Load() || time.Since(p.confirmed) < fenceRenewal {
		return nil
	}
	p.confirmed = time.Now()
	return p.owner.Confirm(ctx)
}

// repair waits for every pending event, and sends the failed ones again in order, if the lease holds.
func (p *Publisher) repair(ctx context.Context) error {
	var failed []*pendingEvent
	for _, e := range p.pending {
		if p.await(ctx, e) != nil {
			failed = append(failed, e)
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	p.pending = nil
	p.owner.Retrying(failed[0].err)
	if failed[0].attempts > 1 {
		if err := Pause(ctx, retryPause); err != nil {
			return err
		}
	}
	var unstored []*pendingEvent
	for _, e := range failed {
		err := Retry(ctx, p.owner.Retrying, func() error {
			stored, err := p.reread(ctx, e)
			if err == nil && !stored {
				unstored = append(unstored, e)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := p.owner.Confirm(ctx); err != nil {
		return err
	}
	for _, e := range unstored {
		p.send(e)
	}
	return nil
}

// reread learns where a failed event's subject stands, and reports whether the event was stored after all.
func (p *Publisher) reread(ctx context.Context, e *pendingEvent) (stored bool, err error) {
	if e.state == nil {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	last, err := p.stream.handle.GetLastMsgForSubject(ctx, e.subject)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		e.state.moveTo(0)
	case err != nil:
		return false, err
	case bytes.Equal(last.Data, e.body):
		p.noteStored(e, last.Sequence)
		return true, nil
	case last.Sequence == e.state.lastSeq && errors.Is(e.err, errFenced):
		e.state.spentIDs++
	default:
		e.state.moveTo(last.Sequence)
	}
	return false, nil
}
