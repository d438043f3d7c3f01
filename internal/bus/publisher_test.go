package bus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

var errDeposed = errors.New("deposed")

// replica is one process's publisher, with a lease that the test controls.
type replica struct {
	*Publisher
	t     *testing.T
	bus   *Bus
	lease error
}

func newReplica(t *testing.T, url string) *replica {
	t.Helper()
	r := &replica{t: t, bus: open(t, url, Limits{})}
	follow(t, r.bus.Events)
	var err error
	r.Publisher, err = r.bus.NewPublisher(t.Context(), Owner{
		Outputs: Filter{Market: "A", Kinds: []events.Kind{events.KindSmile, events.KindReject}},
		Confirm: func(context.Context) error { return r.lease }, Found: func(*services.Input) {}, Retrying: func(error) {},
	}, 0)
	check(t, err)
	return r
}

func smile(expiry string, seq uint64) *events.Smile {
	return &events.Smile{Kind: events.KindSmile, Market: "A", Expiry: expiry, Tenor: "1Y", Seq: seq}
}

func (r *replica) publish(list ...events.Event) error {
	for _, event := range list {
		body, err := r.Encode(event)
		if err != nil {
			return err
		}
		if _, err := r.Publish(r.t.Context(), event, body); err != nil {
			return err
		}
	}
	return r.Flush(r.t.Context())
}

// storedSeqs lists the tick numbers in the stored smiles and rejects.
func (r *replica) storedSeqs() string {
	var list []uint64
	check(r.t, r.bus.Events.Since(r.t.Context(), "vol.>", time.Time{}, func(in *services.Input) error {
		event, err := in.Decode()
		switch e := event.(type) {
		case *events.Smile:
			list = append(list, e.Seq)
		case *events.Reject:
			list = append(list, e.Seq)
		}
		return err
	}))
	return fmt.Sprint(list)
}

func TestPublisherKeepsTheOrder(t *testing.T) {
	r := newReplica(t, testenv.NATS(t).ClientURL())
	var list []events.Event
	var want []uint64
	for seq := range uint64(2 * maxPending) {
		list, want = append(list, smile(fmt.Sprint(seq*seq%7, "Y"), seq)), append(want, seq)
	}
	check(t, r.publish(list...))
	if got := r.storedSeqs(); got != fmt.Sprint(want) {
		t.Errorf("stored %s", got)
	}
}

func TestADeposedOwnerIsNeitherStoredNorHeard(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	old := newReplica(t, url)
	plain, err := old.bus.Conn.SubscribeSync("vol.smile.>")
	check(t, err)
	check(t, old.publish(smile("1Y", 1), smile("2Y", 2)))

	successor := newReplica(t, url)
	old.lease = errDeposed
	check(t, successor.publish(smile("1Y", 10)))
	// It can still slip one in where its successor has not published, which then replaces it.
	check(t, old.publish(smile("2Y", 3)))
	if err := old.publish(smile("1Y", 4)); !errors.Is(err, errDeposed) {
		t.Errorf("the old owner got %v", err)
	}
	check(t, successor.publish(smile("2Y", 11)))

	if got := successor.storedSeqs(); got != "[1 2 10 3 11]" {
		t.Errorf("stored %s", got)
	}
	for _, want := range []uint64{1, 2, 10, 3, 11} {
		msg, err := plain.NextMsg(time.Minute)
		check(t, err)
		if event, err := events.Decode(msg.Data); err != nil || event.(*events.Smile).Seq != want || msg.Subject != event.Subject() {
			t.Fatalf("a plain subscriber heard %s on %s, want tick %d", msg.Data, msg.Subject, want)
		}
	}
}

func TestPublisherRepairsALostAcknowledgementAndAnEvictedSubject(t *testing.T) {
	r := newReplica(t, testenv.NATS(t).ClientURL())
	check(t, r.publish(smile("1Y", 1), smile("2Y", 2)))
	r.subjects["vol.smile.A.2Y.1Y"].lastSeq = 0
	check(t, r.bus.Events.handle.Purge(t.Context(), jetstream.WithPurgeSequence(2)))
	check(t, r.publish(smile("2Y", 2), smile("1Y", 3), smile("2Y", 4)))
	if got := r.storedSeqs(); got != "[2 3 4]" {
		t.Errorf("stored %s", got)
	}
}

func TestAnUpdateEndsLastEvenAfterARepair(t *testing.T) {
	r := newReplica(t, testenv.NATS(t).ClientURL())
	check(t, r.publish(smile("1Y", 1)))
	r.subjects["vol.smile.A.1Y.1Y"].lastSeq = 0 // so that the stream refuses the next one at first
	partial := smile("1Y", 2)
	partial.Partial = true
	check(t, r.publish(partial, smile("2Y", 3)))
	if got := r.storedSeqs(); got != "[1 2 3]" {
		t.Errorf("stored %s", got)
	}
}

func TestARejectIsStoredOnce(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	reject := func(seq uint64) *events.Reject { return &events.Reject{Kind: events.KindReject, Market: "A", Seq: seq} }
	check(t, newReplica(t, url).publish(reject(1), reject(2), reject(2)))
	successor := newReplica(t, url)
	// It is held back before it is sent, so this does not depend on the stream's duplicate window.
	body, err := successor.Encode(reject(1))
	check(t, err)
	if fresh, err := successor.Publish(t.Context(), reject(1), body); fresh || err != nil {
		t.Errorf("a stored reject was sent again (%v)", err)
	}
	check(t, successor.publish(reject(3)))
	if got := successor.storedSeqs(); got != "[1 2 3]" {
		t.Errorf("stored %s", got)
	}
}

func TestAnUnpublishableEventStopsNoOther(t *testing.T) {
	r := newReplica(t, testenv.NATS(t).ClientURL())
	undefined, huge := smile("1Y", 1), smile("1Y", 2)
	undefined.ATM, huge.Reason = math.NaN(), strings.Repeat("x", 1<<20)
	for _, event := range []events.Event{undefined, huge} {
		if err := r.publish(event); !errors.Is(err, ErrUnpublishable) {
			t.Errorf("got %v", err)
		}
	}
	check(t, r.publish(smile("1Y", 3)))
	if got := r.storedSeqs(); got != "[3]" {
		t.Errorf("stored %s", got)
	}
}

func TestFollowStopsReadingBackItsOwnEventsYetSeesOthers(t *testing.T) {
	t.Parallel()
	url := testenv.NATS(t).ClientURL()
	r := newReplica(t, url)
	sub := r.bus.Events.Subscribe(Filter{Market: "A"}, 0)
	count := uint64(0)
	untilEchoing := func() {
		testenv.Eventually(t, func() error {
			count++
			check(t, r.publish(smile("1Y", count)))
			if state, err := r.bus.Events.State(t.Context()); err != nil || state.Consumers > 0 {
				return fmt.Errorf("still reading (%w)", err)
			}
			return nil
		})
	}
	foreign := func() {
		count++
		_, err := r.bus.Events.js.Publish(t.Context(), eventIntake+"lmm.A", []byte("{}"))
		check(t, err)
	}

	untilEchoing()
	foreign() // found by polling
	got := readTo(t, sub, count).Inputs
	untilEchoing()
	foreign() // found by the gap before the next echo
	untilEchoing()
	got = append(got, readTo(t, sub, count).Inputs...)
	for i, in := range got {
		if in.Seq != uint64(i+1) || len(got) != int(count) {
			t.Fatalf("got %v, want 1 to %d", seqs(got), count)
		}
	}
}
