//go:build unix

package faults

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

var allServers = flag.Bool("all-servers", false, "test every NATS release that the docs name, and the loss of a node on each")

// It does not run in parallel, as a cluster is load enough.
func TestOlderServers(t *testing.T) {
	versions := []string{"2.10.27"}
	if *allServers {
		versions = append(versions, "2.11.17", "2.12.7", "2.12.15")
		t.Run("2.9.25", refusesTooOldAServer)
	}
	for _, version := range versions {
		t.Run(version, func(t *testing.T) {
			program := testenv.NATSRelease(t, version)
			t.Run("cluster", func(t *testing.T) {
				nodes, urls := startClusterOf(t, program)
				exerciseServer(t, urls, 3)
				if *allServers {
					loseLeader(t, nodes, urls)
				}
			})
			t.Run("single", func(t *testing.T) { exerciseServer(t, startNATSOf(t, program, "").url, 1) })
			if *allServers {
				t.Run("paused owner", func(t *testing.T) {
					_, urls := startClusterOf(t, program)
					pauseOwner(t, urls, "--stream-replicas", "3")
				})
			}
		})
	}
}

func refusesTooOldAServer(t *testing.T) {
	p := serve(t, "--nats", startNATSOf(t, testenv.NATSRelease(t, "2.9.25"), "").url)
	if code := p.exitCode(); code != 1 || !strings.Contains(p.log(), "is version 2.9.25, and volstream needs 2.10 or later") {
		t.Errorf("exit status %d, want 1 with the version needed", code)
	}
}

// exerciseServer opens what the first release stored, and then marks a market through a crash.
func exerciseServer(t *testing.T, urls string, replicas int) {
	p := openFixture(t, must(filepath.Glob(filepath.Join("testdata", "formats", "*.json")))(t)[0], urls, replicas)
	f, d := newFloor(2), newDesk(t, urls)
	d.send(f.cubes()...)
	d.sendDuring(f.ticks(300), 2, func(round int) {
		if round == 0 {
			p.crash()
		}
	})
	d.awaitSmiles(uninterrupted(t, f.made))
	f.checkWarm(d)
	d.checkNeverOlder()
	t.Logf("%g of %g events had to be sent again",
		p.awaitReady().metric("volstream_publish_retries_total"), p.metric("volstream_events_total"))
	p.terminate()
	checkFence(d)
	checkScans(d)
	checkShare(d)
}

// checkShare follows two of four markets, as a replica does, and must get every tick of those in order.
func checkShare(d *desk) {
	t := d.t
	ticks := must(bus.Open(t.Context(), d.conn, d.conn, bus.Limits{}))(t).Ticks
	ticks.SetMarkets(4)
	subs := []*bus.Subscription{
		ticks.Subscribe(bus.Filter{Market: "SHARE0"}, ticks.Position()), ticks.Subscribe(bus.Filter{Market: "SHARE1"}, ticks.Position()),
	}
	ctx, stop := context.WithCancel(t.Context())
	var following sync.WaitGroup
	following.Go(func() { _ = ticks.Follow(ctx) })
	defer following.Wait()
	defer stop()
	const count = 200
	for i := range count {
		must(d.conn.Request(fmt.Sprintf("vol.quote.SHARE%d.%dY.1Y", i%4, i%7), []byte(strconv.Itoa(i)), time.Minute))(t)
	}
	end := must(ticks.State(ctx))(t).LastSeq
	for next, sub := range subs {
		testenv.Eventually(t, func() error {
			for _, in := range must(sub.Next(ctx))(t).Inputs {
				if string(in.Body) != strconv.Itoa(next) {
					t.Fatalf("tick %s came in place of %d", in.Body, next)
				}
				next += 4
			}
			if next < count || sub.Position() < end {
				return fmt.Errorf("tick %d has not come, or the position %d is short of %d", next, sub.Position(), end)
			}
			return nil
		})
	}
}

// checkScans reads each tick back as soon as it is acknowledged, when a replica may not have it yet.
func checkScans(d *desk) {
	for i := range 40 {
		subject := "vol.curve.SCAN" + strconv.Itoa(i)
		must(d.conn.Request(subject, nil, time.Minute))(d.t)
		if found := must(d.bus.Ticks.Newest(d.t.Context(), bus.Filter{Market: "SCAN" + strconv.Itoa(i)}))(d.t); len(found) != 1 {
			d.t.Fatalf("a scan found %d ticks on %s", len(found), subject)
		}
	}
}

// checkFence has a deposed owner publish, with a lease that it still believes in until it asks.
func checkFence(d *desk) {
	t := d.t
	var deposed atomic.Bool
	errDeposed := errors.New("deposed")
	owner := func(lost *atomic.Bool) func(seqs ...uint64) error {
		p := must(d.bus.NewPublisher(t.Context(), bus.Owner{
			Outputs: bus.Filter{Market: "FENCE", Kinds: []events.Kind{events.KindDensity}},
			Found:   func(*services.Input) {}, Retrying: func(error) {},
			Confirm: func(context.Context) error {
				if lost.Load() {
					return errDeposed
				}
				return nil
			},
		}, 0))(t)
		return func(seqs ...uint64) error {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			for _, seq := range seqs {
				event := &events.Density{Kind: events.KindDensity, Market: "FENCE", Expiry: "1Y", Tenor: "1Y", Seq: seq}
				if _, err := p.Publish(ctx, event, must(p.Encode(event))(t)); err != nil {
					return err
				}
			}
			return p.Flush(ctx)
		}
	}
	plain := must(d.conn.SubscribeSync("vol.density.FENCE.>"))(t)
	old := owner(&deposed)
	if err := old(1, 2); err != nil {
		t.Fatal(err)
	}
	successor := owner(new(atomic.Bool))
	deposed.Store(true)
	if err := successor(10, 11); err != nil {
		t.Fatal(err)
	}
	if err := old(3); !errors.Is(err, errDeposed) {
		t.Errorf("the deposed owner got %v", err)
	}
	if err := successor(12); err != nil {
		t.Fatal(err)
	}
	var kept, heard []uint64
	for _, event := range stored[*events.Density](d, d.bus.Events, "vol.density.FENCE.>") {
		kept = append(kept, event.Seq)
		heard = append(heard, must(events.Decode(must(plain.NextMsg(time.Minute))(t).Data))(t).(*events.Density).Seq)
	}
	if want := []uint64{1, 2, 10, 11, 12}; !slices.Equal(kept, want) || !slices.Equal(heard, want) {
		t.Errorf("the stream kept %v and a plain subscriber heard %v, want %v", kept, heard, want)
	}
}

// loseLeader kills the node that leads the event stream, and times the marks against the elections.
func loseLeader(t *testing.T, nodes map[string]*natsServer, urls string) {
	p := serve(t, "smiles", "gateway", "--nats", urls).awaitReady()
	d, f := newDesk(t, urls), newFeed("EUR-ESTR-SIM", 9)
	d.send(f.cube()...)
	tick := f.atm("EUR-ESTR-SIM", "2Y", "5Y", 100*bp)
	d.send(tick)
	d.awaitSmile(tick)
	js := must(jetstream.New(d.conn))(t)
	leader := must(js.Stream(t.Context(), bus.EventStream))(t).CachedInfo().Cluster.Leader
	notices := must(d.conn.SubscribeSync("vol.notice.EUR-ESTR-SIM.stalled"))(t)
	smiles := must(d.conn.SubscribeSync("vol.smile.EUR-ESTR-SIM.2Y.5Y"))(t)

	killed := time.Now()
	nodes[leader].kill()
	var elected, told, resumed time.Duration
	for elected == 0 || resumed == 0 {
		if time.Since(killed) > time.Minute {
			t.Fatalf("after a minute: elected %s, resumed %s", elected, resumed)
		}
		tick := f.atm("EUR-ESTR-SIM", "2Y", "5Y", 100*bp)
		_ = d.conn.Publish(tick.Subject(), must(json.Marshal(tick))(t)) // The next one follows.
		if elected == 0 && haveLeaders(js, leader) {
			elected = time.Since(killed)
		}
		if waiting, _, _ := notices.Pending(); told == 0 && waiting > 0 {
			told = time.Since(killed)
		}
		if _, err := smiles.NextMsg(50 * time.Millisecond); err == nil && resumed == 0 {
			resumed = time.Since(killed)
		}
	}
	t.Logf("after the loss of a node: clients told at %.1f s, the streams had leaders at %.1f s, marks at %.1f s",
		told.Seconds(), elected.Seconds(), resumed.Seconds())
	p.awaitReady()
}

// haveLeaders reports whether the three streams that a mark needs are led by living nodes.
func haveLeaders(js jetstream.JetStream, dead string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	for _, name := range []string{bus.TickStream, bus.EventStream, "KV_" + bus.StateBucket} {
		stream, err := js.Stream(ctx, name)
		if err != nil || slices.Contains([]string{"", dead}, stream.CachedInfo().Cluster.Leader) {
			return false
		}
	}
	return true
}
