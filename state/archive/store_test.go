package archive

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 0, time.UTC)

func newStore(t *testing.T, bytes int64) *Store {
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	js, err := jetstream.New(conn)
	_, busErr := bus.Open(t.Context(), conn, conn, bus.Limits{ArchiveBytes: bytes})
	check(t, errors.Join(err, busErr))
	return New(js, bus.ArchiveBucket)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// snapshotAt has one smile, whose Seq tells it from the others.
func snapshotAt(name string, seq uint64) *Snapshot {
	return &Snapshot{
		Info:    Info{Market: "USD", Name: name, Time: noon, Seq: seq, Taken: noon, Nodes: 1},
		Content: Content{Smiles: []*events.Smile{{Kind: events.KindSmile, Expiry: "1Y", Tenor: "2Y", Seq: seq, ATM: 0.0099}}},
		Origin:  Origin{Seq: seq, Stored: noon},
	}
}

// held is the Seq of the smile under a name, or zero.
func held(t *testing.T, store *Store, name string) uint64 {
	t.Helper()
	snapshot, err := store.Get(t.Context(), "USD", name)
	if errors.Is(err, ErrNotFound) {
		return 0
	}
	check(t, err)
	return snapshot.Smiles[0].Seq
}

func TestWritingAgainAfterACrashUndoesNothing(t *testing.T) {
	store := newStore(t, 0)
	const name = "a.b *> é"
	put := func(s *Snapshot, want uint64) {
		t.Helper()
		check(t, store.Put(t.Context(), s))
		if got := held(t, store, name); got != want {
			t.Errorf("it holds %d, want %d", got, want)
		}
	}
	put(snapshotAt(name, 1), 1)
	put(snapshotAt(name, 2), 2)
	put(snapshotAt(name, 1), 2)
	automatic := snapshotAt(name, 3)
	automatic.Automatic = true
	put(automatic, 2)
	check(t, store.Delete(t.Context(), "USD", name))
	put(snapshotAt(name, 2), 0)
	afresh := snapshotAt(name, 1) // from a stream that was started again
	afresh.Origin.Stored = noon.Add(time.Hour)
	put(afresh, 1)
	if infos, err := store.List(t.Context(), "USD"); err != nil || len(infos) != 1 {
		t.Errorf("listed %v, %v", infos, err)
	}
	if infos, err := store.List(t.Context(), "*"); err != nil || len(infos) != 0 {
		t.Errorf("a wildcard listed %v, %v", infos, err)
	}
}

func TestAFullArchiveDropsNothingAndTakesMoreAfterADeletion(t *testing.T) {
	store := newStore(t, 2<<20)
	large := func(name string, seq uint64) *Snapshot {
		s := snapshotAt(name, seq)
		var noise strings.Builder
		for noise.Len() < 2<<20 {
			noise.WriteString(rand.Text())
		}
		s.Smiles[0].Reason = noise.String()
		return s
	}
	check(t, store.Put(t.Context(), large("first", 1)))
	second := large("second", 2)
	if err := store.Put(t.Context(), second); err == nil || !strings.Contains(err.Error(), "--archive-storage") {
		t.Errorf("a full archive says %v", err)
	}
	if held(t, store, "first") != 1 || held(t, store, "second") != 0 {
		t.Error("the failure changed what is held")
	}
	check(t, store.Delete(t.Context(), "USD", "first"))
	check(t, store.Put(t.Context(), second))
	if got, err := store.Get(t.Context(), "USD", "second"); err != nil || !cmp.Equal(got, second) {
		t.Errorf("a snapshot of several parts does not come back whole: %v", err)
	}
}

// The fixture is every key of a bucket in format 1.
func TestFormatOneOpens(t *testing.T) {
	store := newStore(t, 0)
	b, err := store.open(t.Context())
	check(t, err)
	text, err := os.ReadFile("testdata/format1.json")
	check(t, err)
	var values map[string][]byte
	check(t, json.Unmarshal(text, &values))
	for key, value := range values {
		_, err := b.Put(t.Context(), key, value)
		check(t, err)
	}
	got, err := store.Get(t.Context(), "USD", "close-2025-02-10")
	check(t, err)
	if diff := cmp.Diff(fixtureSnapshot(), got); diff != "" {
		t.Error(diff)
	}
	check(t, store.Record(t.Context(), fixtureAudit())) // a repeat
	audits, err := store.Audits(t.Context(), "USD", noon, noon, 9)
	if diff := cmp.Diff([]*events.Audit{fixtureAudit()}, audits); err != nil || diff != "" {
		t.Error(diff, err)
	}

	_, err = b.Put(t.Context(), "snapshot.USD.later", []byte(`{"version":2}`))
	check(t, err)
	if _, err := store.Get(t.Context(), "USD", "later"); err == nil || !strings.Contains(err.Error(), "format is 2") {
		t.Errorf("a later format gives %v", err)
	}
}

func fixtureSnapshot() *Snapshot {
	s := snapshotAt("close-2025-02-10", 7)
	s.Automatic = true
	s.LMMExact = true
	s.LMMTime = noon
	s.Forwards = &events.Forwards{Date: "2025-02-10", Projection: []events.Pillar{{Date: "2026-02-10", DiscountFactor: 0.96}}}
	s.LMM = &events.LMM{Time: noon, Seq: 7, Beta: 0.5}
	s.Screen = &events.Screen{Closes: noon}
	return s
}

func fixtureAudit() *events.Audit {
	command := events.Command{ID: "a", User: "local", Action: events.ActionMute, Source: "broker"}
	return &events.Audit{Kind: events.KindAudit, Market: "USD", Time: noon, Seq: 6, Command: command, Summary: "muted broker"}
}
