//go:build unix

package faults

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

var (
	soak     = flag.Bool("soak", false, "run the soak of a simulated month, which takes many minutes")
	soakDays = flag.Int("soak-days", 22, "business days of the soak")
	soakNATS = flag.String("soak-nats", "", "run the soak on this NATS `version` from .tools, and not on the embedded one's")
)

const (
	soakMarkets = 16
	// Of those, so many quote the whole simulated cube, and the rest its corner.
	wholeCubes   = 2
	ticksPerDay  = 150
	killsPerDay  = 10
	tradingHours = 8
)

// month is the simulated markets of the soak.
type month struct{ markets []*simmarket.Market }

var firstOpen = time.Date(2025, 2, 10, 13, 0, 0, 0, time.UTC)

func newMonth() *month {
	m := new(month)
	for i := range soakMarkets {
		// A corner gets about one in twenty of its market's ticks.
		rate := 20 * ticksPerDay / (tradingHours * time.Hour).Seconds()
		if i < wholeCubes {
			rate /= 20
		}
		m.markets = append(m.markets, simmarket.New(simmarket.Options{
			Market: fmt.Sprintf("USD-SOFR-%02d", i), Seed: uint64(100 + i), Start: firstOpen, TicksPerSecond: rate,
			CurveEvery: 20 * time.Minute, ShockEvery: 20 * time.Hour, BadQuoteEvery: 2 * time.Hour,
		}))
	}
	return m
}

// day returns each market's opening cube and session, interleaved by time.
func (m *month) day(open time.Time) []events.Event {
	type timed struct {
		at   time.Time
		tick events.Event
	}
	var all []timed
	for i, market := range m.markets {
		market.Advance(max(0, open.Sub(market.Now())))
		add := func(tick events.Event) {
			if i < wholeCubes || !outsideCorner(tick) {
				all = append(all, timed{market.Now(), tick})
			}
		}
		for _, tick := range market.Cube() {
			add(tick)
		}
		for market.Now().Sub(open) < tradingHours*time.Hour {
			add(market.Next())
		}
	}
	slices.SortStableFunc(all, func(a, b timed) int { return a.at.Compare(b.at) })
	ticks := make([]events.Event, len(all))
	for i := range all {
		ticks[i] = all[i].tick
	}
	return ticks
}

// TestMonthSoak runs three replicas of every service on a three-node cluster. Two of the replicas are
// killed at random moments, and a NATS node every other day. The third runs throughout, to show its memory.
func TestMonthSoak(t *testing.T) {
	if !*soak {
		t.Skip("run make soak")
	}
	program := "natsd"
	if *soakNATS != "" {
		program = testenv.NATSRelease(t, *soakNATS)
	}
	nodes, urls := startClusterOf(t, program)
	var replicas []*process
	for range 3 {
		// The event stream is small enough to fill, so that retention is at work for most of the run.
		replicas = append(replicas, serve(t, "--nats", urls, "--stream-replicas", "3", "--event-storage", "256MiB").awaitReady())
	}
	d, m := newDesk(t, urls), newMonth()
	sent := map[string]bool{}
	kills, nodeKills := 0, 0
	open := firstOpen
	for day := 1; day <= *soakDays; day++ {
		ticks := m.day(open)
		for _, tick := range ticks {
			sent[string(must(json.Marshal(tick))(t))] = true
		}
		nodeRound := rand.N(killsPerDay)
		d.sendDuring(ticks, killsPerDay, func(round int) {
			victim := replicas[1+rand.N(2)]
			if round%5 == 0 {
				victim.awaitReady() // So some kills hit an owner at work; the rest may hit one that is restoring.
			}
			victim.crash()
			kills++
			if round == nodeRound && day%2 == 1 {
				awaitWholeCluster(d)
				slices.Collect(maps.Values(nodes))[rand.N(len(nodes))].crash()
				nodeKills++
			}
		})
		if day%5 == 0 || day == 1 || day == *soakDays {
			reportSoak(d, replicas[0], nodes, day)
		}
		open = open.AddDate(0, 0, 1)
		if open.Weekday() == time.Saturday {
			open = open.AddDate(0, 0, 2)
		}
	}
	t.Logf("%d ticks, %d kills of a replica and %d of a NATS node", len(sent), kills, nodeKills)
	for _, p := range replicas {
		p.awaitReady()
	}
	compareWithOffline(d, sent)
	d.checkNeverOlder()
	for _, p := range replicas {
		if dropped := p.metric("volstream_dropped_total"); dropped > 0 {
			t.Errorf("a replica dropped %g messages", dropped)
		}
	}
}

// awaitWholeCluster waits until every stream has three current copies, so that one more loss leaves a majority.
func awaitWholeCluster(d *desk) {
	js := must(jetstream.New(d.conn))(d.t)
	for _, name := range []string{bus.TickStream, bus.EventStream, bus.AlertStream, "KV_" + bus.StateBucket} {
		testenv.Eventually(d.t, func() error {
			stream, err := js.Stream(d.t.Context(), name)
			if err != nil {
				return err
			}
			cluster := stream.CachedInfo().Cluster
			if cluster.Leader == "" || slices.ContainsFunc(cluster.Replicas, func(p *jetstream.PeerInfo) bool { return !p.Current }) {
				return fmt.Errorf("%s lacks a current copy", name)
			}
			return nil
		})
	}
}

func reportSoak(d *desk, survivor *process, nodes map[string]*natsServer, day int) {
	var disk int64
	_ = filepath.WalkDir(nodes["n0"].store, func(_ string, entry fs.DirEntry, err error) error { // Files come and go.
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				disk += info.Size()
			}
		}
		return nil
	})
	var state *jetstream.StreamInfo
	testenv.Eventually(d.t, func() (err error) {
		state, err = d.bus.StateLog.Info(d.t.Context())
		return err
	})
	d.t.Logf("day %2d, at %s: the surviving replica has %.0f MB resident, %.0f MB of live heap and %.0f goroutines; "+
		"a node has %d MB on disk, with %.0f MB of ticks, %.0f MB of events and %.1f MB of state", day, time.Now().Format(time.TimeOnly),
		survivor.metric("process_resident_memory_bytes")/1e6, survivor.metric("go_gc_heap_live_bytes")/1e6,
		survivor.metric("go_goroutines"), disk/1e6, survivor.metric("volstream_stream_bytes", bus.TickStream)/1e6,
		survivor.metric("volstream_stream_bytes", bus.EventStream)/1e6, float64(state.State.Bytes)/1e6)
}

// compareWithOffline wants every tick stored, and the final marks of the file driver on the stored ticks.
func compareWithOffline(d *desk, sent map[string]bool) {
	t := d.t
	var ticks []files.Tick
	testenv.Eventually(t, func() error {
		ticks = nil
		return d.bus.Ticks.Since(t.Context(), "", time.Time{}, func(in *services.Input) error {
			_, market := services.Split(in.Subject)
			ticks = append(ticks, files.Tick{Subject: in.Subject, Market: market, Body: in.Body})
			return nil
		})
	})
	run := offline.New(config.Default(), offline.Options{NoLMM: true, NoAlerts: true})
	defer func() { _ = run.Close() }()
	want := outcome{smiles: map[string]*events.Smile{}}
	next := 0
	read := func() (files.Tick, error) {
		if next == len(ticks) {
			return files.Tick{}, io.EOF
		}
		tick := ticks[next]
		next++
		delete(sent, string(tick.Body))
		tick.Time = firstOpen.Add(time.Duration(next)) // Each tick is a batch of its own.
		return tick, nil
	}
	err := run.Run(t.Context(), read, func(batch []events.Event) error {
		for _, event := range batch {
			if smile, ok := event.(*events.Smile); ok {
				want.smiles[smile.Subject()] = smile
			}
		}
		return nil
	})
	if err != nil || len(sent) > 0 {
		t.Fatalf("%d acknowledged ticks are not in the stream (%v)", len(sent), err)
	}
	// Every mark is looked at, so that a failure says how far the runs differ.
	var atm, wings float64
	deadline := time.Now().Add(time.Minute)
	for subject, w := range want.smiles {
		got, err := d.sameSmile(subject, w)
		for ; err != nil && time.Now().Before(deadline); got, err = d.sameSmile(subject, w) {
			time.Sleep(100 * time.Millisecond)
		}
		if err != nil {
			t.Error(err)
		}
		if got == nil || len(got.Quotes) != len(w.Quotes) {
			continue
		}
		atm = max(atm, math.Abs(got.ATM-w.ATM))
		for i := range w.Quotes {
			wings = max(wings, math.Abs(got.Quotes[i].Model-w.Quotes[i].Model))
		}
	}
	t.Logf("%d stored ticks; the %d final marks differ from an uninterrupted run's by at most %.2g bp at the money and %.2g bp at any quote",
		len(ticks), len(want.smiles), atm/bp, wings/bp)
}

// sameSmile returns the last stored smile of a subject, and how it differs from the one wanted.
func (d *desk) sameSmile(subject string, want *events.Smile) (*events.Smile, error) {
	event, err := d.last(subject)
	if err != nil {
		return nil, err
	}
	got := event.(*events.Smile)
	if got.Status != want.Status {
		return got, fmt.Errorf("%s is %s, want %s", subject, got.Status, want.Status)
	}
	return got, differ(got, want)
}
