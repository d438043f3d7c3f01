package bus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, url string, limits Limits) *Bus {
	t.Helper()
	conn := testenv.Connect(t, url)
	b, err := Open(t.Context(), conn, conn, limits)
	check(t, err)
	return b
}

func follow(t *testing.T, stream *Stream) *Stream {
	t.Helper()
	var running sync.WaitGroup
	running.Go(func() {
		if err := stream.Follow(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	return stream
}

// sendTicks stores n ticks, on the subjects in turn.
func sendTicks(t *testing.T, b *Bus, n int, subjects ...string) {
	t.Helper()
	sender, err := NewTickSender(b.Conn)
	check(t, err)
	for i := range n {
		check(t, sender.Send(t.Context(), subjects[i%len(subjects)], []byte("{}")))
	}
	check(t, sender.Wait(t.Context()))
}

// readTo returns all that a sub gives until it has passed a sequence number.
func readTo(t *testing.T, c *Subscription, seq uint64) (all Batch) {
	t.Helper()
	for c.Position() < seq {
		batch, err := c.Next(t.Context())
		check(t, err)
		if len(batch.Inputs) > maxBatch {
			t.Fatalf("a batch of %d", len(batch.Inputs))
		}
		all.Inputs, all.Evicted = append(all.Inputs, batch.Inputs...), all.Evicted+batch.Evicted
		check(t, Pause(t.Context(), time.Millisecond))
	}
	return all
}

func seqs(inputs []*services.Input) []uint64 {
	var list []uint64
	for _, in := range inputs {
		list = append(list, in.Seq)
	}
	return list
}

func maxBytes(t *testing.T, s *Stream) int64 {
	t.Helper()
	info, err := s.handle.Info(t.Context())
	check(t, err)
	return info.Config.MaxBytes
}

func TestOpenChangesOnlyTheLimitsThatAreSet(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	open(t, url, Limits{TickBytes: 5 << 20, EventBytes: 6 << 20})
	b := open(t, url, Limits{EventBytes: 7 << 20})
	if ticks, events := maxBytes(t, b.Ticks), maxBytes(t, b.Events); ticks != 5<<20 || events != 7<<20 {
		t.Errorf("limits of %d and %d bytes", ticks, events)
	}
}

func TestOpenFitsASmallServer(t *testing.T) {
	const disk = 300 << 20
	url := testenv.NATS(t, func(o *server.Options) { o.JetStreamMaxStore = disk }).ClientURL()
	b := open(t, url, Limits{})
	if ticks, events := maxBytes(t, b.Ticks), maxBytes(t, b.Events); events != 2*ticks || ticks+events > disk || ticks+events < disk/3 {
		t.Errorf("limits of %d and %d bytes on a disk of %d", ticks, events, disk)
	}
	if _, err := Open(t.Context(), b.Conn, b.Conn, Limits{TickBytes: 2 * disk}); err == nil || !strings.Contains(err.Error(), "--tick-storage") {
		t.Errorf("a limit beyond the disk gave %v", err)
	}
}

func TestAnEventStreamOfTheFirstReleaseIsRaisedOnceAsFarAsThereIsRoom(t *testing.T) {
	for disk, want := range map[int64]int64{36 << 30: DefaultEventBytes, 12 << 30: 8 << 30, 4 << 30: baseEventBytes} {
		url := testenv.NATS(t, func(o *server.Options) { o.JetStreamMaxStore = disk }).ClientURL()
		js, err := jetstream.New(testenv.Connect(t, url))
		check(t, err)
		for _, l := range layouts(Limits{}) {
			check(t, l.apply(t.Context(), js, 1, 0))
		}
		if got := maxBytes(t, open(t, url, Limits{}).Events); got != want {
			t.Errorf("on a disk of %d the limit is %d, want %d", disk, got, want)
		}
		open(t, url, Limits{EventBytes: baseEventBytes})
		if got := maxBytes(t, open(t, url, Limits{}).Events); got != baseEventBytes {
			t.Errorf("a limit that was chosen became %d", got)
		}
	}
}

func TestOpenRefusesAStreamOfAnotherLayout(t *testing.T) {
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	js, err := jetstream.New(conn)
	check(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: TickStream, Metadata: map[string]string{layoutKey: "2"}})
	check(t, err)
	if _, err := Open(t.Context(), conn, conn, Limits{}); err == nil || Transient(err) || !strings.Contains(err.Error(), `layout is "2"`) {
		t.Errorf("got %v", err)
	}
}

func TestSubscriptionMissesNothingBetweenBacklogOverflowAndLive(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	subjects := []string{"vol.quote.A.1Y.1Y", "vol.curve.A", "vol.quote.A", "vol.quote.AB.1Y.1Y"}
	sendTicks(t, b, 40, subjects...)
	ticks := follow(t, b.Ticks)
	sub := ticks.Subscribe(Filter{Market: "A", Kinds: []events.Kind{events.KindQuote, events.KindCurve}}, 4)
	got := readTo(t, sub, 40).Inputs

	// More than a batch that fits in the queue, and then something that does not.
	const flood = 6000
	sendTicks(t, b, flood, subjects...)
	got = append(got, readTo(t, sub, 40+flood).Inputs...)
	for i := range 24 {
		_, err := b.Ticks.js.Publish(t.Context(), subjects[i%4], make([]byte, 512<<10))
		check(t, err)
	}
	testenv.Eventually(t, func() error {
		if !sub.Behind() {
			return errors.New("the queue has not overflowed")
		}
		return nil
	})
	got = append(got, readTo(t, sub, 64+flood).Inputs...)
	sendTicks(t, b, 16, subjects...)
	got = append(got, readTo(t, sub, 80+flood).Inputs...)

	var want []uint64
	for seq := uint64(5); seq <= 80+flood; seq++ {
		if seq%4 != 0 {
			want = append(want, seq)
		}
	}
	if fmt.Sprint(seqs(got)) != fmt.Sprint(want) {
		t.Errorf("got %d ticks, which are not the %d of the market in order", len(got), len(want))
	}
}

func TestAReplicaReceivesOnlyItsOwnMarketsAndMissesNoneOfThem(t *testing.T) {
	url := testenv.NATS(t).ClientURL()
	feed, b := open(t, url, Limits{}), open(t, url, Limits{})
	all := []string{"vol.curve.A", "vol.quote.B.1Y.1Y", "vol.quote.C.1Y.1Y", "vol.curve.D"}
	b.Ticks.SetMarkets(len(all))
	first := b.Ticks.Subscribe(Filter{Market: "A"}, 0)
	follow(t, b.Ticks)
	want := func(sub *Subscription, from, to uint64) {
		t.Helper()
		var numbers []uint64
		for seq := from; seq <= to; seq += uint64(len(all)) {
			numbers = append(numbers, seq)
		}
		if got := readTo(t, sub, to); !slices.Equal(seqs(got.Inputs), numbers) || got.Evicted > 0 {
			t.Fatalf("read %v with %d evicted, want %v", seqs(got.Inputs), got.Evicted, numbers)
		}
	}

	// The last tick is another market's, so only the stream's leader can move the position past it.
	sendTicks(t, feed, 2000, all...)
	want(first, 1, 2000)
	if received := b.Conn.Stats().InMsgs; received > 700 {
		t.Errorf("%d messages came for 500 ticks", received)
	}

	// A market is taken over while ticks come.
	var sending sync.WaitGroup
	sending.Go(func() { sendTicks(t, feed, 2000, all...) })
	second := b.Ticks.Subscribe(Filter{Market: "B"}, 0)
	sending.Wait()
	want(first, 2001, 4000)
	want(second, 2, 4000)

	// A reader of every market widens the consumer again.
	everything := b.Ticks.Subscribe(Filter{}, 4000)
	sendTicks(t, feed, 400, all...)
	want(first, 4001, 4400)
	if got := readTo(t, everything, 4400); len(got.Inputs) != 400 {
		t.Errorf("a reader of every market got %d of 400 ticks", len(got.Inputs))
	}
}

func TestNewestOnlySubscriptionSkips(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	subjects := []string{"vol.quote.A.1Y.1Y", "vol.curve.A", "vol.quote.A.2Y.1Y"}
	sendTicks(t, b, 30, subjects...)
	ticks := follow(t, b.Ticks)
	// A reader that keeps up with the deliveries has nothing to skip.
	awaitDelivery := func(seq uint64) {
		for ticks.Position() < seq {
			check(t, Pause(t.Context(), time.Millisecond))
		}
	}
	awaitDelivery(30)
	sub := ticks.Subscribe(Filter{Market: "A", NewestOnly: true}, 0)
	if got := fmt.Sprint(seqs(readTo(t, sub, 30).Inputs)); got != "[28 29 30]" {
		t.Errorf("from the stream: %s", got)
	}
	sendTicks(t, b, 10, subjects[:2]...)
	awaitDelivery(40)
	if got := fmt.Sprint(seqs(readTo(t, sub, 40).Inputs)); got != "[39 40]" {
		t.Errorf("from the queue: %s", got)
	}
}

func TestSubscriptionCountsWhatRetentionTook(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	sendTicks(t, b, 20, "vol.curve.A")
	check(t, b.Ticks.handle.Purge(t.Context(), jetstream.WithPurgeSequence(16)))
	if got := readTo(t, follow(t, b.Ticks).Subscribe(Filter{Market: "A"}, 3), 20); got.Evicted != 12 || len(got.Inputs) != 5 {
		t.Errorf("%d evicted and %d read, want 12 and 5", got.Evicted, len(got.Inputs))
	}
}

func TestResume(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	sendTicks(t, b, 20, "vol.curve.A")
	check(t, b.Ticks.handle.Purge(t.Context(), jetstream.WithPurgeSequence(6)))
	tenth, err := b.Ticks.StoredAt(t.Context(), 10)
	check(t, err)
	for name, c := range map[string]struct {
		mark    Bookmark
		want    uint64
		rewound bool
	}{
		"in place":                   {Bookmark{Seq: 10, Stored: tenth, Passed: 15}, 10, false},
		"evicted, but nothing lost":  {Bookmark{Seq: 2, Stored: tenth, Passed: 15}, 5, false},
		"evicted with others":        {Bookmark{Seq: 2, Stored: tenth, Passed: 3}, 3, false},
		"beyond the end":             {Bookmark{Seq: 30, Stored: tenth.Add(time.Hour), Passed: 30}, 20, true},
		"number given to a new tick": {Bookmark{Seq: 10, Stored: tenth.Add(-time.Hour), Passed: 10}, 5, true},
	} {
		if seq, rewound, err := b.Ticks.Resume(t.Context(), c.mark); seq != c.want || rewound != c.rewound || err != nil {
			t.Errorf("%s: %d, %t, %v; want %d, %t", name, seq, rewound, err, c.want, c.rewound)
		}
	}
}

func TestFollowReportsADeletedStream(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	ended := make(chan error)
	go func() { ended <- b.Ticks.Follow(ctx) }()
	check(t, b.Ticks.js.DeleteStream(ctx, TickStream))
	if err := <-ended; !errors.Is(err, ErrStreamReset) {
		t.Errorf("got %v", err)
	}
}

func TestPagesOverNATSHoldEveryTickInOrder(t *testing.T) {
	b := open(t, testenv.NATS(t).ClientURL(), Limits{})
	const ticks = 9
	for i := range ticks {
		_, err := b.Ticks.js.Publish(t.Context(), "vol.curve.A", bytes.Repeat([]byte{byte(i)}, 200<<10))
		check(t, err)
	}
	_, err := b.ServePages(t.Context())
	check(t, err)
	var got []byte
	for query, pages := (PageQuery{}), 0; len(got) < ticks && pages < ticks; pages++ {
		page, err := askPage(t.Context(), b.Conn, query)
		check(t, err)
		for _, tick := range page.Ticks {
			got = append(got, tick.Body[len(tick.Body)-1])
		}
		query.After = &page.Position
	}
	if !bytes.Equal(got, []byte{0, 1, 2, 3, 4, 5, 6, 7, 8}) {
		t.Errorf("got %v", got)
	}
	if _, err := askPage(t.Context(), b.Conn, PageQuery{Market: "A.>"}); err == nil {
		t.Error("a wildcard was taken for a market")
	}
}

func TestTickSenderSaysWhenNothingStoresTicks(t *testing.T) {
	t.Parallel()
	sender, err := NewTickSender(testenv.Connect(t, testenv.NATS(t).ClientURL()))
	check(t, err)
	if err := sender.Send(t.Context(), "vol.curve.A", make([]byte, 2<<20)); !errors.Is(err, ErrTickTooLarge) {
		t.Errorf("a tick of 2 MB gave %v", err)
	}
	if err := sender.Send(t.Context(), "vol.curve.A", []byte("{}")); err == nil || !strings.Contains(err.Error(), `start "volstream serve"`) {
		t.Errorf("got %v", err)
	}
}

func TestRedact(t *testing.T) {
	for urls, want := range map[string]string{
		"nats://a:4222":                     "nats://a:4222",
		"nats://me:p@ss@a:4222,tls://tok@b": "nats://a:4222,tls://b",
		"me:secret@a:4222":                  "a:4222",
		"nats://me:with,comma@a:4222":       "nats://a:4222",
	} {
		if got := Redact(urls); got != want {
			t.Errorf("Redact(%q) = %q, want %q", urls, got, want)
		}
	}
}
