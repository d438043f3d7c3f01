//go:build unix

package faults

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

// desk is a user's end: it sends ticks, and reads what the streams hold.
type desk struct {
	t    *testing.T
	conn *nats.Conn
	bus  *bus.Bus
}

// newDesk needs volstream to have been ready.
func newDesk(t *testing.T, urls string) *desk {
	t.Helper()
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	d := &desk{t: t, conn: testenv.Connect(t, urls, nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond), nats.ReconnectBufSize(-1), quiet)}
	testenv.Eventually(t, func() (err error) {
		d.bus, err = bus.Open(t.Context(), d.conn, d.conn, bus.Limits{})
		return err
	})
	return d
}

// sendPaced returns once JetStream has acknowledged every tick.
func (d *desk) sendPaced(ctx context.Context, ticks []events.Event, gap time.Duration) error {
	sender, err := bus.NewTickSender(d.conn)
	if err != nil {
		return err
	}
	for _, tick := range ticks {
		body, err := json.Marshal(tick)
		if err != nil {
			return err
		}
		if err := sender.Send(ctx, tick.Subject(), body); err != nil {
			return err
		}
		time.Sleep(gap)
	}
	return sender.Wait(ctx)
}

func (d *desk) send(ticks ...events.Event) {
	d.t.Helper()
	testenv.Eventually(d.t, func() error { return d.sendPaced(d.t.Context(), ticks, 0) })
}

// sendDuring spreads the ticks over some rounds, and has a fault strike at a random moment of each.
func (d *desk) sendDuring(ticks []events.Event, rounds int, fault func(round int)) {
	d.t.Helper()
	const gap = 2 * time.Millisecond
	round := 0
	for part := range slices.Chunk(ticks, (len(ticks)+rounds-1)/rounds) {
		sent := make(chan error, 1)
		go func() { sent <- d.sendPaced(d.t.Context(), part, gap) }()
		time.Sleep(randomDuration(time.Duration(len(part)) * gap))
		fault(round)
		if err := <-sent; err != nil {
			d.t.Logf("sending again: %v", err)
			d.send(part...)
		}
		round++
	}
}

// stored returns the events that a stream holds on a subject, in order.
func stored[E events.Event](d *desk, stream *bus.Stream, subject string) []E {
	d.t.Helper()
	var all []E
	testenv.Eventually(d.t, func() error {
		all = nil
		return stream.Since(d.t.Context(), subject, time.Time{}, func(in *services.Input) error {
			event, err := events.Decode(in.Body)
			if err == nil {
				all = append(all, event.(E))
			}
			return err
		})
	})
	return all
}

func (d *desk) last(subject string) (events.Event, error) {
	ctx, cancel := context.WithTimeout(d.t.Context(), 2*time.Second)
	defer cancel()
	stream, err := must(jetstream.New(d.conn))(d.t).Stream(ctx, bus.EventStream)
	if err != nil {
		return nil, err
	}
	msg, err := stream.GetLastMsgForSubject(ctx, subject)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", subject, err)
	}
	return events.Decode(msg.Data)
}

func (d *desk) awaitSmiles(want outcome) {
	d.t.Helper()
	for subject, smile := range want.smiles {
		testenv.Eventually(d.t, func() error {
			got, err := d.last(subject)
			if err != nil {
				return err
			}
			return differ(got.(*events.Smile), smile)
		})
	}
}

// awaitSmile returns the smile that includes a tick.
func (d *desk) awaitSmile(tick *events.QuoteTick) *events.Smile {
	d.t.Helper()
	var smile *events.Smile
	testenv.Eventually(d.t, func() error {
		event, err := d.last("vol.smile." + tick.Market + "." + tick.Expiry + "." + tick.Tenor)
		if err != nil {
			return err
		}
		if smile = event.(*events.Smile); !smile.QuoteTime.Equal(tick.Time) {
			return fmt.Errorf("%s has quotes of %s, want %s", smile.Subject(), smile.QuoteTime, tick.Time)
		}
		return nil
	})
	return smile
}

// awaitLMM returns an LMM that includes the ticks up to a time.
func (d *desk) awaitLMM(since time.Time) *events.LMM {
	d.t.Helper()
	var model *events.LMM
	testenv.Eventually(d.t, func() error {
		event, err := d.last("vol.lmm." + market)
		if err != nil {
			return err
		}
		if model = event.(*events.LMM); model.Time.Before(since) {
			return fmt.Errorf("the LMM is of %s, want %s", model.Time, since)
		}
		return nil
	})
	return model
}

// checkNeverOlder fails if any node's stored smiles ever went back to an earlier tick.
func (d *desk) checkNeverOlder() {
	d.t.Helper()
	newest := map[string]uint64{}
	for _, smile := range stored[*events.Smile](d, d.bus.Events, "vol.smile.>") {
		if smile.Seq < newest[smile.Subject()] {
			d.t.Fatalf("%s went back from tick %d to %d", smile.Subject(), newest[smile.Subject()], smile.Seq)
		}
		newest[smile.Subject()] = smile.Seq
	}
}

// checkRejects wants one reject for each stored bad tick. A sender may have stored one twice.
func (d *desk) checkRejects(want outcome) {
	d.t.Helper()
	var bad []uint64
	for _, subject := range slices.Compact(slices.Sorted(slices.Values(want.rejects))) {
		err := d.bus.Ticks.Since(d.t.Context(), subject, time.Time{}, func(in *services.Input) error {
			event, err := events.Decode(in.Body)
			if err == nil && *event.(*events.QuoteTick).Quotes[0].Offset == 0 && event.(*events.QuoteTick).Quotes[0].Mid != nil {
				bad = append(bad, in.Seq)
			}
			return err
		})
		if err != nil {
			d.t.Fatal(err)
		}
	}
	var refused []uint64
	for _, reject := range stored[*events.Reject](d, d.bus.Events, "vol.reject.>") {
		refused = append(refused, reject.Seq)
	}
	slices.Sort(bad)
	slices.Sort(refused)
	if len(bad) < len(want.rejects) || !slices.Equal(refused, bad) {
		d.t.Errorf("rejects of ticks %v, want %v", refused, bad)
	}
}

func alertKey(a *events.Alert) string { return fmt.Sprintf("%s %s %d", a.ID, a.State, a.Revision) }

// checkAlerts wants each jump to have fired once, and no alert event to be stored twice.
func (d *desk) checkAlerts(jumps []string) []*events.Alert {
	d.t.Helper()
	var alerts []*events.Alert
	testenv.Eventually(d.t, func() error {
		alerts = stored[*events.Alert](d, d.bus.Alerts, "vol.alert.>")
		var fired []string
		for _, a := range alerts {
			if a.Rule == "atm_jump" && a.State == events.AlertFiring && a.Revision == 0 {
				fired = append(fired, a.Expiry+"x"+a.Tenor)
			}
		}
		if slices.Sort(fired); !slices.Equal(fired, jumps) {
			return fmt.Errorf("jumps fired at %v, want %v", fired, jumps)
		}
		return nil
	})
	seen := map[string]bool{}
	for _, a := range alerts {
		if seen[alertKey(a)] {
			d.t.Errorf("published twice: %+v", a)
		}
		seen[alertKey(a)] = true
	}
	return alerts
}

// listener is a plain subscriber, which knows nothing of JetStream.
type listener struct {
	mu     sync.Mutex
	smiles []*events.Smile
}

func (d *desk) listen(subject string) *listener {
	l := new(listener)
	must(d.conn.Subscribe(subject, func(msg *nats.Msg) {
		if event, err := events.Decode(msg.Data); err == nil {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.smiles = append(l.smiles, event.(*events.Smile))
		}
	}))(d.t)
	if err := d.conn.Flush(); err != nil {
		d.t.Fatal(err)
	}
	return l
}

func (l *listener) heard() []*events.Smile {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.smiles)
}

// embedded starts volstream with its own NATS server, and returns the server's URL too.
func embedded(t *testing.T, args ...string) (*process, string) {
	t.Helper()
	address := freeAddress(t)
	return serve(t, append([]string{"--data", t.TempDir(), "--nats-listen", address}, args...)...).awaitReady(), "nats://" + address
}
