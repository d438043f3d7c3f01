package bus

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/services"
)

// Outlet sends the events of all of a process's publishers, and matches the acknowledgements to
// them. One subscription takes these, so they are echoed to the feeds in the stream's order.
type Outlet struct {
	conn           *nats.Conn
	events, alerts *Feed
	inbox          string
	acks           *nats.Subscription

	mu      sync.Mutex
	serial  uint64
	waiting map[uint64]*flight
}

// flight is one attempt to store one event.
type flight struct {
	*letter
	serial uint64
	sent   time.Time
	// seq and err are set before done is closed.
	done chan struct{}
	seq  uint64
	err  error
	// trouble is poked on failure.
	trouble chan struct{}
}

// NewOutlet echoes what is stored to the feeds of the event and alert streams.
func (b *Bus) NewOutlet(events, alerts *Feed) (*Outlet, error) {
	o := &Outlet{conn: b.urgent, events: events, alerts: alerts, inbox: b.urgent.NewInbox() + ".", waiting: map[uint64]*flight{}}
	var err error
	o.acks, err = o.conn.Subscribe(o.inbox+"*", o.acknowledge)
	return o, err
}

// Close stops listening for acknowledgements.
func (o *Outlet) Close() {
	_ = o.acks.Unsubscribe() // It fails only if the connection has gone, which ends it too.
}

func (o *Outlet) send(msg *nats.Msg, f *flight) {
	o.mu.Lock()
	o.serial++
	f.serial = o.serial
	o.waiting[f.serial] = f
	o.mu.Unlock()
	msg.Reply = o.inbox + strconv.FormatUint(f.serial, 36)
	if err := o.conn.PublishMsg(msg); err != nil {
		o.abandon(f, err)
	}
}

// claim gives the caller the sole right to finish a flight, or returns nil.
func (o *Outlet) claim(serial uint64) *flight {
	o.mu.Lock()
	defer o.mu.Unlock()
	f := o.waiting[serial]
	delete(o.waiting, serial)
	return f
}

func (o *Outlet) abandon(f *flight, err error) {
	if o.claim(f.serial) != nil {
		f.finish(0, err)
	}
}

func (f *flight) finish(seq uint64, err error) {
	f.seq, f.err = seq, err
	close(f.done)
	if err != nil {
		Poke(f.trouble)
	}
}

func (o *Outlet) acknowledge(msg *nats.Msg) {
	serial, _ := strconv.ParseUint(msg.Subject[len(o.inbox):], 36, 64) // No flight has serial 0.
	f := o.claim(serial)
	if f == nil {
		return
	}
	seq, duplicate, err := parseAck(msg.Data)
	if err == nil && !duplicate {
		f.feed.echo(&services.Input{Subject: f.subject, Seq: seq, Stored: time.Now().UTC(), Body: f.body, Event: f.event})
	}
	f.finish(seq, err)
}

var errNoStream = errors.New("no stream takes the subject")

func parseAck(body []byte) (seq uint64, duplicate bool, err error) {
	if len(body) == 0 {
		return 0, false, errNoStream
	}
	// The usual answer, {"stream":"VOL_EVENTS","seq":7}, comes once per event and needs no decoder.
	if _, rest, found := bytes.Cut(body, []byte(`"seq":`)); found && bytes.HasPrefix(body, []byte(`{"stream"`)) {
		if seq, err := strconv.ParseUint(string(bytes.TrimSuffix(rest, []byte("}"))), 10, 64); err == nil {
			return seq, false, nil
		}
	}
	var ack struct {
		jetstream.PubAck
		Error *jetstream.APIError `json:"error"`
	}
	if err := json.Unmarshal(body, &ack); err != nil {
		return 0, false, err
	}
	if ack.Error != nil {
		return 0, false, ack.Error
	}
	return ack.Sequence, ack.Duplicate, nil
}
