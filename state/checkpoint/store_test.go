package checkpoint

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/nats-io/nats.go/jetstream"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

func TestFormatRoundTripsAndNoticesAnyDamage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := &Checkpoint{
			Seq: rapid.Uint64().Draw(t, "seq"), Stored: time.Unix(0, rapid.Int64Min(0).Draw(t, "stored")).UTC(),
			Outbox: []json.RawMessage{[]byte(`{"kind":"alert"}`)}, Snapshot: rapid.SliceOf(rapid.Byte()).Draw(t, "snapshot"),
		}
		blob, err := encode(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(blob); err != nil || !cmp.Equal(got, want, cmpopts.EquateEmpty()) {
			t.Fatalf("got %+v, %v", got, err)
		}
		at := rapid.IntRange(0, len(blob)-1).Draw(t, "at")
		if _, err := decode(blob[:at]); err == nil {
			t.Fatal("a shortened checkpoint was read")
		}
		blob[at] ^= rapid.ByteMin(1).Draw(t, "bits")
		if _, err := decode(blob); err == nil || errors.Is(err, ErrNewer) {
			t.Fatalf("a damaged checkpoint gave %v", err)
		}
	})
}

type fixture struct {
	*testing.T
	bus *bus.Bus
}

func newFixture(t *testing.T) fixture {
	conn := testenv.Connect(t, testenv.NATS(t).ClientURL())
	b, err := bus.Open(t.Context(), conn, conn, bus.Limits{})
	f := fixture{t, b}
	f.check(err)
	return f
}

func (f fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// takeOver does what a new owner does. Its core refuses the snapshot "refused".
func (f fixture) takeOver() (*Store, *Checkpoint, []error) {
	f.Helper()
	s := New(f.bus.State, f.bus.StateLog, "smiles", "A")
	c, damage, err := s.Load(f.Context(), func(c *Checkpoint) error {
		if string(c.Snapshot) == "refused" {
			return errors.New("refused")
		}
		return nil
	})
	f.check(err)
	f.check(s.Claim(f.Context()))
	return s, c, damage
}

func TestAnEarlierOwnerCannotSave(t *testing.T) {
	f := newFixture(t)
	old, found, _ := f.takeOver()
	if found != nil {
		t.Fatalf("found %+v in an empty bucket", found)
	}
	f.check(old.Save(t.Context(), &Checkpoint{Seq: 1}))
	f.takeOver()
	if err := old.Save(t.Context(), &Checkpoint{Seq: 2}); !errors.Is(err, ErrSuperseded) {
		t.Errorf("got %v", err)
	}
	if _, found, _ := f.takeOver(); found.Seq != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestFallbackAndDeletion(t *testing.T) {
	f := newFixture(t)
	s, _, _ := f.takeOver()
	f.check(s.Save(t.Context(), &Checkpoint{Seq: 1}))
	f.check(s.Save(t.Context(), &Checkpoint{Seq: 2, Snapshot: []byte("refused")}))
	_, err := f.bus.State.PutString(t.Context(), s.Key(), "not a checkpoint at all")
	f.check(err)
	if _, found, damage := f.takeOver(); found.Seq != 1 || len(damage) != 2 {
		t.Errorf("found %+v after %v", found, damage)
	}
	f.check(f.bus.State.Delete(t.Context(), s.Key()))
	if _, found, damage := f.takeOver(); found != nil || damage != nil {
		t.Errorf("found %+v after %v, in spite of the deletion", found, damage)
	}
}

func TestLargeCheckpointsAreSplitAndTheirPartsRemoved(t *testing.T) {
	f := newFixture(t)
	s, _, _ := f.takeOver()
	random, snapshot := rand.NewChaCha8([32]byte{}), make([]byte, 1200<<10)
	for seq := range uint64(5) {
		_, _ = random.Read(snapshot)
		f.check(s.Save(t.Context(), &Checkpoint{Seq: seq, Snapshot: snapshot}))
	}
	info, err := f.bus.StateLog.Info(t.Context())
	f.check(err)
	if int(info.State.Bytes) > 5*len(snapshot)/2 {
		t.Errorf("the bucket holds %d bytes for snapshots of %d", info.State.Bytes, len(snapshot))
	}
	if found, _, err := s.Load(t.Context(), func(*Checkpoint) error { return nil }); err != nil || !bytes.Equal(found.Snapshot, snapshot) {
		t.Fatalf("the snapshot did not come back (%v)", err)
	}

	list, _ := parseList(s.head)
	part, err := f.bus.StateLog.GetMsg(t.Context(), list.Revisions[1])
	f.check(err)
	f.check(f.bus.StateLog.Purge(t.Context(), jetstream.WithPurgeSubject(part.Subject)))
	if _, found, damage := f.takeOver(); found.Seq != 3 || len(damage) != 1 {
		t.Errorf("without a part: found number %d after %v", found.Seq, damage)
	}
}
