//go:build unix

package faults

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/state/checkpoint"
)

const takeoverLimit = 10 * time.Second

// floor is several markets, with every tick made so far.
type floor struct {
	names []string
	feeds []feed
	made  []events.Event
}

func newFloor(markets int) *floor {
	f := new(floor)
	for i := range markets {
		f.names = append(f.names, fmt.Sprintf("USD-SOFR-%02d", i))
		f.feeds = append(f.feeds, newFeed(f.names[i], uint64(i)))
	}
	return f
}

func (f *floor) each(ticks func(name string, f feed) []events.Event) []events.Event {
	before := len(f.made)
	for i, feed := range f.feeds {
		f.made = append(f.made, ticks(f.names[i], feed)...)
	}
	return f.made[before:]
}

func (f *floor) cubes() []events.Event {
	return f.each(func(_ string, f feed) []events.Event { return f.cube() })
}

func (f *floor) ticks(perMarket int) []events.Event {
	before := len(f.made)
	for range perMarket {
		f.each(func(_ string, f feed) []events.Event { return f.ticks(1) })
	}
	return f.made[before:]
}

// checkWarm sends every market an ATM tick, and wants it fitted warm beside the wings of the book.
func (f *floor) checkWarm(d *desk) {
	d.t.Helper()
	ticks := f.each(func(name string, f feed) []events.Event { return []events.Event{f.atm(name, "2Y", "5Y", 101*bp)} })
	d.send(ticks...)
	for _, tick := range ticks {
		if smile := d.awaitSmile(tick.(*events.QuoteTick)); smile.Fit.Start != events.StartWarm || len(smile.Quotes) != 11 {
			d.t.Errorf("%s has a %s fit of %d quotes, want a warm one of 11", smile.Subject(), smile.Fit.Start, len(smile.Quotes))
		}
	}
}

// awaitCheckpoints waits until every market has a checkpoint with fitted parameters in it.
func (f *floor) awaitCheckpoints(d *desk) {
	d.t.Helper()
	for _, name := range f.names {
		store := checkpoint.New(d.bus.State, d.bus.StateLog, "smiles", name)
		cubeEnd := 1 + slices.IndexFunc(f.made, func(tick events.Event) bool { return tick.Subject() == "vol.quote."+name+".3Y.5Y" })
		testenv.Eventually(d.t, func() error {
			saved, _, err := store.Load(d.t.Context(), func(*checkpoint.Checkpoint) error { return nil })
			if err == nil && (saved == nil || saved.Seq < uint64(cubeEnd)) {
				err = fmt.Errorf("%s has no checkpoint of its cube", name)
			}
			return err
		})
	}
}

func awaitShares(t *testing.T, replicas []*process, want []float64, services ...string) {
	t.Helper()
	for _, service := range services {
		testenv.Eventually(t, func() error {
			var shares []float64
			for _, p := range replicas {
				shares = append(shares, p.metric("volstream_markets_owned", `service="`+service+`"`))
			}
			if slices.Sort(shares); !slices.Equal(shares, want) {
				return fmt.Errorf("the replicas of %s own %v markets, want %v", service, shares, want)
			}
			return nil
		})
	}
}

// It does not run in parallel: six processes are load enough for a test with a deadline.
func TestThreeReplicasOnACluster(t *testing.T) {
	nodes, urls := startClusterOf(t, "natsd")
	var replicas []*process
	for range 3 {
		replicas = append(replicas, serve(t, "--nats", urls, "--stream-replicas", "3"))
	}
	for _, p := range replicas {
		p.awaitReady()
	}
	f, d := newFloor(20), newDesk(t, urls)
	d.send(f.cubes()...)
	awaitShares(t, replicas, []float64{6, 7, 7}, "smiles", "lmm", "density", "monitor")
	d.send(f.ticks(10)...)
	f.awaitCheckpoints(d)

	killed := time.Now()
	replicas[0].kill()
	f.checkWarm(d)
	if took := time.Since(killed); took > takeoverLimit {
		t.Errorf("the killed replica's markets resumed after %s", took)
	}
	t.Logf("all markets resumed %s after the kill", time.Since(killed).Round(time.Millisecond))
	awaitShares(t, replicas[1:], []float64{10, 10}, "smiles", "lmm", "density", "monitor")

	d.sendDuring(f.ticks(15), 1, func(int) { replicas[0].start() })
	awaitShares(t, replicas, []float64{6, 7, 7}, "smiles", "lmm", "density", "monitor")
	f.checkWarm(d)

	leader := must(must(jetstream.New(d.conn))(t).Stream(t.Context(), bus.EventStream))(t).CachedInfo().Cluster.Leader
	d.sendDuring(f.ticks(30), 1, func(int) {
		killed = time.Now()
		nodes[leader].kill()
	})
	f.checkWarm(d)
	t.Logf("all markets resumed %s after the loss of a NATS node", time.Since(killed).Round(time.Millisecond))
	d.awaitSmiles(uninterrupted(t, f.made))
	d.checkNeverOlder()
	for _, p := range replicas {
		p.awaitReady()
	}
}

func TestAPausedOwnerCannotPublishOverItsSuccessor(t *testing.T) {
	t.Parallel()
	pauseOwner(t, startNATS(t, "").url)
}

func pauseOwner(t *testing.T, urls string, flags ...string) {
	args := append([]string{"smiles", "--nats", urls}, flags...)
	old := serve(t, args...).awaitReady()
	f, d := newFloor(1), newDesk(t, urls)
	plain := d.listen("vol.smile.>")
	d.send(f.cubes()...)
	d.awaitSmiles(uninterrupted(t, f.made))
	f.awaitCheckpoints(d)
	successor := serve(t, args...).awaitReady()

	// The old owner stops with ticks in hand and in its socket, which are stale when it wakes.
	var paused time.Time
	d.sendDuring(f.ticks(300), 1, func(int) {
		paused = time.Now()
		old.signal(syscall.SIGSTOP)
	})
	f.checkWarm(d)
	if took := time.Since(paused); took > takeoverLimit {
		t.Errorf("the paused owner's market resumed after %s", took)
	}
	t.Logf("the market resumed %s after the pause", time.Since(paused).Round(time.Millisecond))
	d.sendDuring(f.ticks(200), 1, func(int) { old.signal(syscall.SIGCONT) })
	old.awaitLog("another replica has taken over")
	awaitShares(t, []*process{old, successor}, []float64{0, 1}, "smiles")
	f.checkWarm(d)

	d.awaitSmiles(uninterrupted(t, f.made))
	d.checkNeverOlder()
	testenv.Eventually(t, func() error {
		heard, kept := plain.heard(), stored[*events.Smile](d, d.bus.Events, "vol.smile.>")
		if !slices.EqualFunc(heard, kept, func(a, b *events.Smile) bool { return a.Subject() == b.Subject() && a.Seq == b.Seq }) {
			return fmt.Errorf("a plain subscriber heard %d smiles, which are not the %d that the stream accepted", len(heard), len(kept))
		}
		return nil
	})
}
