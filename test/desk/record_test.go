package desk

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/state/archive"
)

type cube struct {
	Forwards *events.Forwards
	Smiles   []*events.Smile
}

func TestSnapshotsAndClosesOutliveKillsAndTheStreams(t *testing.T) {
	t.Parallel()
	s := serve(t)
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	await(s, "GET ~/lmm", func(events.LMM) bool { return true })

	// Nothing waits between these, so that the close and the snapshot fall inside the engine's batches.
	sendCube(t, c, morning.Add(time.Hour), 0.0101)
	_, err := c.Command(t.Context(), events.Command{Market: market, Action: events.ActionSnapshot, Name: "eleven"})
	s.check(err)
	sendCube(t, c, morning.Add(2*time.Hour), 0.0102)
	sendCube(t, c, morning.Add(24*time.Hour), 0.0103)
	s.kill()
	s.start()

	await(s, "GET ~/smiles", allAt(0.0103))
	await(s, "GET ~/smiles?snapshot=eleven", allAt(0.0101))
	await(s, "GET ~/smiles?snapshot=close-2025-02-10", allAt(0.0102))
	s.wantVol("expiry=2Y&tenor=2Y&at=2025-02-10T11:30", 0.0101)
	s.wantError("GET ~/smiles?at=2025-02-09", 404, "beyond the reach of history")
	if info := fetch[archive.Info](s, `PUT ~/snapshots/now {"reason":"why"}`); info.Nodes != nodes || info.Reason != "why" {
		t.Errorf("stored %+v", info)
	}
	await(s, "GET ~/snapshots/now", func(info archive.Info) bool { return info.LMMExact })
	s.control("snapshots USD-SOFR", `(?s)now .* exact +local +why.*close-2025-02-10 .*eleven`)
	s.control("delete-snapshot USD-SOFR eleven", "deleted")
	_, kept := s.ask("GET ~/cube?snapshot=now")

	conn, _ := s.connect()
	js, err := jetstream.New(conn)
	s.check(err)
	for _, name := range []string{bus.TickStream, bus.EventStream} {
		stream, err := js.Stream(t.Context(), name)
		s.check(err)
		s.check(stream.Purge(t.Context()))
	}
	s.kill()
	s.start()
	if _, again := s.ask("GET ~/cube?snapshot=now"); !bytes.Equal(again, kept) {
		t.Errorf("the snapshot has changed: %.200s", again)
	}
	fetch[events.LMM](s, "GET ~/lmm?snapshot=now")
	s.wantVol("expiry=2Y&tenor=2Y&snapshot=close-2025-02-10", 0.0102)
	s.wantError("GET ~/cube?snapshot=eleven", 404, "no snapshot")
	s.control("audit USD-SOFR", `(?s)delete_snapshot.*snapshot.*snapshot`)
}

func TestACommandDoesNotChangeThePast(t *testing.T) {
	t.Parallel()
	s := serve(t)
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	await(s, "GET ~/smiles", allAt(0.01))
	pinned := fetch[events.Audit](s, `PUT ~/pins/2Y/2Y {"atm":0.0099}`)
	fetch[events.Audit](s, "DELETE ~/smiles/1Y/1Y")
	await(s, "GET ~/audit", func(audits []events.Audit) bool { return len(audits) == 2 })

	if smiles := fetch[[]*events.Smile](s, "GET ~/smiles?at=2025-02-10"); !allAt(0.01)(smiles) {
		t.Errorf("that day now ends with %+v", smiles)
	}
	s.wantVol("expiry=2Y&tenor=2Y&at="+pinned.Time.Format(time.RFC3339Nano), 0.0099)
	// A replay that goes on after the command has it.
	_, err := c.PublishQuote(t.Context(), quoteTick("1Y", "2Y", morning.Add(time.Hour), 0.01))
	s.check(err)
	await(s, "GET ~/vol?expiry=2Y&tenor=2Y&at=2025-02-10", func(a events.VolAnswer) bool { return near(a.NormalVol, 0.0099) })
}

func TestThePastIsServedWhereNATSHasNoRoomForTheArchive(t *testing.T) {
	t.Parallel()
	const stateBucket, streams = 512 << 20, 3 << 20
	full := testenv.NATS(t, func(o *natsserver.Options) { o.JetStreamMaxStore = stateBucket + streams })
	s := serve(t, "--nats", full.ClientURL(), "--tick-storage", "1MiB", "--event-storage", "1MiB", "--alert-storage", "1MiB")
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	await(s, "GET ~/smiles", allAt(0.01))
	sendCube(t, c, morning.Add(24*time.Hour), 0.0101)
	await(s, "GET ~/smiles", allAt(0.0101))
	s.wantError("GET ~/snapshots", 503, "give NATS more storage")
	s.wantVol("expiry=2Y&tenor=2Y&at=2025-02-10", 0.01)

	pinned := fetch[events.Audit](s, `PUT ~/pins/2Y/2Y {"atm":0.0099}`)
	for range 2 {
		s.wantError("GET ~/smiles?at=2025-02-11", 503, "a later command")
		s.wantVol("expiry=2Y&tenor=2Y&at="+pinned.Time.Format(time.RFC3339Nano), 0.0099)
		s.kill()
		s.start()
	}
}

func TestADeskRecordsTicksWithNoErrorInItsLog(t *testing.T) {
	for _, user := range []string{"VOLSTREAM", "FEED", "DESK"} {
		t.Setenv("NATS_"+user+"_PASSWORD", "secret")
	}
	url := testenv.NATS(t, func(o *natsserver.Options) {
		if err := o.ProcessConfigFile(filepath.Join(testenv.Root(t), "deploy", "nats", "accounts.conf")); err != nil {
			t.Fatal(err)
		}
	}).ClientURL()
	s := serve(t, "--nats", url, "--nats-user", "volstream", "--nats-password", "secret")
	_, c := s.connect(nats.UserInfo("feed", "secret"))
	sendCube(t, c, morning, 0.01)

	file := filepath.Join(t.TempDir(), "ticks.jsonl")
	output, err := command("record", file, "--follow=false", "--nats", url, "--nats-user", "desk", "--nats-password", "secret").CombinedOutput()
	if want := fmt.Sprintf("ticks recorded: %d\n", nodes+1); err != nil || string(output) != want {
		t.Errorf("it printed %q (%v), want %q", output, err, want)
	}
}

func TestReplicasShareSnapshotsAndCommands(t *testing.T) {
	t.Parallel()
	url := testenv.NATS(t).ClientURL()
	engine, first, second := serve(t, "smiles", "--nats", url), serve(t, "gateway", "--nats", url), serve(t, "gateway", "--nats", url)
	_, c := engine.connect()
	sendCube(t, c, morning, 0.01)
	for i, s := range []*server{first, second} {
		await(s, "GET ~/smiles", func(smiles []any) bool { return len(smiles) == nodes })
		fetch[events.Audit](s, fmt.Sprintf(`PUT ~/pins/1Y/1Y {"atm":0.009%d}`, i))
		s.wantVol("expiry=1Y&tenor=1Y", 0.009+0.0001*float64(i))
		fetch[archive.Info](s, fmt.Sprint("PUT ~/snapshots/by-", i))
	}
	first.wantVol("expiry=1Y&tenor=1Y&snapshot=by-1", 0.0091)
	second.wantVol("expiry=1Y&tenor=1Y&snapshot=by-0", 0.009)
}

func TestNoReaderSeesHalfAnUpdate(t *testing.T) {
	s := serve(t, "smiles", "gateway")
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	await(s, "GET ~/smiles", allAt(0.01))
	surface, err := c.Follow(t.Context(), market)
	s.check(err)
	defer surface.Close()

	levels := func(smiles []*events.Smile, err error) (vols []float64, _ error) {
		for _, smile := range smiles {
			vols = append(vols, smile.ATM)
		}
		return vols, err
	}
	ofCube := func(query string) ([]float64, error) {
		cube, err := try[cube](s, "GET ~/cube"+query)
		if err == nil && !cube.Forwards.Time.Equal(cube.Smiles[0].Time) {
			err = fmt.Errorf("curves of %s with smiles of %s", cube.Forwards.Time, cube.Smiles[0].Time)
		}
		return levels(cube.Smiles, err)
	}
	readers := map[string]func() ([]float64, error){
		"/cube":             func() ([]float64, error) { return ofCube("") },
		"/smiles":           func() ([]float64, error) { return levels(try[[]*events.Smile](s, "GET ~/smiles")) },
		"the local surface": func() ([]float64, error) { return levels(surface.Smiles(), nil) },
		"a snapshot": func() ([]float64, error) {
			if _, err := try[archive.Info](s, "PUT ~/snapshots/any"); err != nil {
				return nil, err
			}
			return ofCube("?snapshot=any")
		},
		"a batch over NATS": func() (vols []float64, err error) {
			results, err := c.Batch(t.Context(), market, []events.VolQuery{{Expiry: "1Y", Tenor: "1Y"}, {Expiry: "4Y", Tenor: "4Y"}})
			for _, result := range results {
				vols = append(vols, result.NormalVol)
			}
			return vols, err
		},
	}
	var running sync.WaitGroup
	var done atomic.Bool
	defer running.Wait()
	defer done.Store(true)
	for name, read := range readers {
		running.Go(func() {
			reads := 0
			for ; !done.Load(); reads++ {
				if vols, err := read(); err != nil || !near(slices.Min(vols), slices.Max(vols)) {
					t.Errorf("%s gives %v, %v", name, vols, err)
					return
				}
				time.Sleep(2 * time.Millisecond)
			}
			t.Logf("%s: %d whole reads", name, reads)
		})
	}
	const updates = 40
	for i := 1; i <= updates; i++ {
		sendCube(t, c, morning.Add(time.Duration(i)*time.Second), 0.01+0.00001*float64(i))
	}
	await(s, "GET ~/smiles", allAt(0.01+0.00001*updates))
}
