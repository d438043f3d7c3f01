package archiver

import (
	"context"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/archive"
)

const market = "JPY-TONA"

// closes is 15:00 in Tokyo.
var closes = time.Date(2025, 2, 10, 6, 0, 0, 0, time.UTC)

// desk drives a core, which it restores from a checkpoint after every event, and is its store.
type desk struct {
	t    *testing.T
	core *core
	// now is the wall clock.
	now       time.Time
	seq       uint64
	snapshots map[string]archive.Snapshot
	audits    int
	failure   error
}

func newDesk(t *testing.T, now time.Time) *desk {
	d := &desk{t: t, now: now, snapshots: map[string]archive.Snapshot{}}
	d.core = newCore(market, d)
	return d
}

func (d *desk) Put(_ context.Context, s *archive.Snapshot) error {
	if d.failure == nil {
		d.snapshots[s.Name] = *s
	}
	return d.failure
}

func (d *desk) Get(_ context.Context, _, name string) (*archive.Snapshot, error) {
	return new(d.snapshots[name]), nil
}

func (d *desk) Record(context.Context, *events.Audit) error {
	d.audits++
	return nil
}

func (d *desk) apply(event events.Event) {
	d.seq++
	body, _ := codec.Append(nil, event)
	d.core.Apply(&services.Input{Subject: event.Subject(), Seq: d.seq, Stored: d.now, Body: body})
}

func (d *desk) send(sent ...events.Event) {
	for _, event := range sent {
		d.apply(event)
		d.wait(0)
	}
}

func (d *desk) wait(length time.Duration) {
	d.now = d.now.Add(length)
	_, flushErr := d.core.Flush(d.t.Context(), d.now)
	saved, err := d.core.Snapshot()
	d.core = newCore(market, d)
	if err = errors.Join(flushErr, err, d.core.Restore(saved)); err != nil {
		d.t.Fatal(err)
	}
}

// want checks a snapshot by the Seq of each of its smiles. None means that there is no snapshot.
func (d *desk) want(name string, seqs ...uint64) archive.Snapshot {
	d.t.Helper()
	s := d.snapshots[name]
	if len(s.Smiles) != len(seqs) {
		d.t.Fatalf("%s has %d smiles, want %d", name, len(s.Smiles), len(seqs))
	}
	for i, smile := range s.Smiles {
		if smile.Seq != seqs[i] {
			d.t.Errorf("%s has %s at %d, want %d", name, smile.Expiry, smile.Seq, seqs[i])
		}
	}
	return s
}

// smile is stamped some minutes after the close.
func smile(expiry string, seq uint64, minutes time.Duration) *events.Smile {
	at := closes.Add(minutes * time.Minute)
	return &events.Smile{Kind: events.KindSmile, Market: market, Expiry: expiry, Tenor: "5Y", Seq: seq, Time: at}
}

func partial(s *events.Smile) *events.Smile {
	s.Partial = true
	return s
}

func screen(closes time.Time) *events.Screen {
	return &events.Screen{Kind: events.KindScreen, Market: market, Time: closes.Add(-time.Hour), Closes: closes}
}

func lmm(seq uint64) *events.LMM { return &events.LMM{Kind: events.KindLMM, Market: market, Seq: seq} }

func snapshot(name string) *events.Audit {
	return &events.Audit{Kind: events.KindAudit, Market: market, Command: events.Command{Action: events.ActionSnapshot, Name: name}}
}

const today = "close-2025-02-10"

func TestAReplayClosesByTheMarketsClock(t *testing.T) {
	d := newDesk(t, closes.AddDate(1, 0, 0))
	d.send(smile("10Y", 1, -60), screen(closes), smile("2Y", 2, 0))
	d.wait(replayQuiet / 2)
	d.want(today)
	d.send(partial(smile("2Y", 3, 0)), smile("10Y", 4, 1), smile("2Y", 5, 2))
	d.wait(time.Hour)
	d.want(today, 2, 1)

	d.send(smile("2Y", 6, 23*60), screen(closes.AddDate(0, 0, 1)))
	d.wait(replayQuiet) // The file has ended.
	d.want("close-2025-02-11", 6, 4)
}

func TestAQuietMarketClosesByTheWallClock(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Second))
	d.send(smile("2Y", 1, -1), screen(closes))
	d.wait(grace)
	d.want(today)
	d.wait(time.Second)
	d.want(today, 1)
	d.send(smile("2Y", 2, 0), smile("2Y", 3, 1)) // One is late, and the other is after the close.
	d.wait(time.Hour)
	d.want(today, 2)
}

func TestASnapshotGetsTheClosestLMMThatKnowsNoLaterTick(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Hour))
	d.send(smile("2Y", 1, -60), lmm(1), smile("2Y", 2, -60), snapshot("a"), smile("2Y", 3, -60), snapshot("b"))
	if a := d.want("a", 2); a.LMM.Seq != 1 || a.LMMExact {
		t.Errorf("at first a has the LMM of %d", a.LMM.Seq)
	}
	d.send(lmm(2), smile("2Y", 4, -60), lmm(4))
	if a, b := d.want("a", 2), d.want("b", 3); a.LMM.Seq != 2 || !a.LMMExact || b.LMM.Seq != 2 || b.LMMExact {
		t.Errorf("a has the LMM of %d, and b that of %d", a.LMM.Seq, b.LMM.Seq)
	}
}

func TestWhatWasRemovedRefusedOrMissed(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Hour))
	gone, refused := smile("2Y", 3, -60), snapshot("refused")
	gone.Removed = true
	refused.Refusal = &events.Refusal{Code: events.CodeBadQuery}
	d.send(smile("2Y", 1, -60), smile("5Y", 2, -60), screen(closes), gone, refused)
	d.core.Missed()
	d.send(snapshot("a"), smile("5Y", 4, -60), snapshot("b"))
	if !d.want("a", 2).Incomplete || d.want("b", 4).Incomplete {
		t.Error("a alone should be incomplete")
	}
	d.send(&events.Screen{Kind: events.KindScreen, Market: market, Removed: true})
	d.wait(2 * time.Hour)
	if len(d.snapshots) != 2 || d.audits != 3 {
		t.Errorf("%d snapshots and %d audits are stored", len(d.snapshots), d.audits)
	}
}

func TestAFailedWriteIsMadeAgain(t *testing.T) {
	d := newDesk(t, closes)
	d.failure = errors.New("full")
	for _, event := range []events.Event{smile("2Y", 1, -60), snapshot("a"), smile("2Y", 2, -60)} {
		d.apply(event)
	}
	if _, err := d.core.Flush(t.Context(), d.now); err == nil {
		t.Error("the failure is not reported")
	}
	d.failure = nil
	d.wait(0)
	d.want("a", 1)
}

// The fixture has 2Y at 1 with its screen, and the start of an update with 2Y at 2.
func TestCheckpointFormatOneOpens(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Hour))
	saved, err := os.ReadFile("testdata/checkpoint1.gob")
	if err = errors.Join(err, d.core.Restore(saved)); err != nil {
		t.Fatal(err)
	}
	d.send(smile("5Y", 3, -60), smile("5Y", 4, 1))
	d.want(today, 2, 3)
}

func TestAPinOfTheNextMorningIsNotInTheClose(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Hour))
	d.send(smile("2Y", 1, -60), screen(closes))
	d.now = closes.Add(15 * time.Hour) // The archiver was not running at the close.
	pin := snapshot("")
	pin.Command.Action = events.ActionPin
	d.send(smile("2Y", 2, -60), pin)
	d.wait(time.Hour)
	d.send(smile("2Y", 3, 17*60))
	d.want(today, 1)
}

func TestABacklogIsNotTakenForAQuietFeed(t *testing.T) {
	d := newDesk(t, closes.Add(-time.Hour))
	d.apply(smile("2Y", 1, -60))
	d.apply(screen(closes))
	d.wait(2 * time.Hour)
	d.want(today)
}
