//go:build unix

package faults

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

const smilesCheckpoint = "checkpoint.smiles." + market

// stopped is a smile service that has calibrated some ticks, drained and ended, beside its server.
type stopped struct {
	*process
	desk  *desk
	feed  feed
	ticks []events.Event
}

func runAndStop(t *testing.T, args ...string) *stopped {
	t.Helper()
	server := startNATS(t, "")
	s := &stopped{process: serve(t, append([]string{"smiles", "--nats", server.url}, args...)...).awaitReady(), feed: newFeed(market, 4)}
	s.desk = newDesk(t, server.url)
	s.send(append(s.feed.cube(), s.feed.ticks(100)...))
	s.desk.awaitSmiles(uninterrupted(t, s.ticks))
	s.terminate()
	return s
}

func (s *stopped) send(ticks []events.Event) {
	s.desk.send(ticks...)
	s.ticks = append(s.ticks, ticks...)
}

func (s *stopped) rewriteCheckpoint(times int, change func([]byte)) {
	value := must(s.desk.bus.State.Get(s.t.Context(), smilesCheckpoint))(s.t).Value()
	change(value)
	for range times {
		must(s.desk.bus.State.Put(s.t.Context(), smilesCheckpoint, value))(s.t)
	}
}

func (s *stopped) resumeAndCompare() {
	s.t.Helper()
	s.start()
	s.awaitReady()
	s.send(s.feed.ticks(100))
	s.desk.awaitSmiles(uninterrupted(s.t, s.ticks))
}

func TestDamagedCheckpoints(t *testing.T) {
	t.Parallel()
	for name, damaged := range map[string]int{"the newest": 1, "all": 3} {
		t.Run(name, func(t *testing.T) {
			s := runAndStop(t)
			s.rewriteCheckpoint(damaged, func(value []byte) { value[len(value)/2] ^= 1 })
			s.resumeAndCompare()
			s.desk.checkNeverOlder()
			s.awaitLog(fmt.Sprintf(`cause="its checksum is wrong" earlier_found=%t`, damaged == 1))
			if count := s.metric("volstream_checkpoints_total", `result="damaged"`); count != float64(damaged) {
				t.Errorf("counted %g damaged checkpoints, want %d", count, damaged)
			}
		})
	}
}

func TestCheckpointOfANewerReleaseIsLeftAlone(t *testing.T) {
	t.Parallel()
	s := runAndStop(t)
	s.rewriteCheckpoint(1, func(value []byte) {
		value[8]++
		binary.BigEndian.PutUint32(value[4:], crc32.Checksum(value[8:], crc32.MakeTable(crc32.Castagnoli)))
	})
	before := must(s.desk.bus.State.Get(t.Context(), smilesCheckpoint))(t).Revision()
	s.start()
	if code := s.exitCode(); code != 1 || !strings.Contains(s.log(), "written by a newer volstream") {
		t.Errorf("exit status %d, want 1 with the cause", code)
	}
	if after := must(s.desk.bus.State.Get(t.Context(), smilesCheckpoint))(t).Revision(); after != before {
		t.Error("the checkpoint was overwritten")
	}
}

func TestCheckpointOlderThanRetention(t *testing.T) {
	t.Parallel()
	s := runAndStop(t, "--tick-storage", "1MB")
	taken := uint64(len(s.ticks))
	s.desk.send(slices.Repeat(s.feed.ticks(100), 50)...)
	lost := must(s.desk.bus.Ticks.State(t.Context()))(t).FirstSeq - 1 - taken
	s.start()
	s.awaitReady().awaitLog("removed input before it was read")
	if count := s.metric("volstream_dropped_total", `service="smiles"`, `reason="retention"`); lost == 0 || count != float64(lost) {
		t.Errorf("counted %g lost ticks, want %d", count, lost)
	}
	tick := s.feed.atm(market, "2Y", "5Y", 99*bp)
	s.desk.send(tick)
	if smile := s.desk.awaitSmile(tick); len(smile.Quotes) != 11 {
		t.Errorf("the book has %d strikes, want the checkpoint's 11", len(smile.Quotes))
	}
}

// A power loss can leave a checkpoint that is ahead of the tick stream, whose numbers are then used again.
func TestTickStreamBehindTheCheckpoint(t *testing.T) {
	t.Parallel()
	s := runAndStop(t)
	if err := must(jetstream.New(s.desk.conn))(t).DeleteStream(t.Context(), bus.TickStream); err != nil {
		t.Fatal(err)
	}
	must(bus.Open(t.Context(), s.desk.conn, s.desk.conn, bus.Limits{}))(t)
	s.send(s.feed.ticks(50))
	s.resumeAndCompare()
	s.awaitLog("as after a power loss")
	if strings.Contains(s.log(), "refused a tick") {
		t.Error("ticks were refused")
	}
}

func TestSecondProcessOnADataFolder(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	first := serve(t, "--data", data, "--nats-listen", "127.0.0.1:0").awaitReady()
	second := serve(t, "--data", data, "--nats-listen", "127.0.0.1:0")
	if code := second.exitCode(); code != 1 || !strings.Contains(second.log(), "in use by another volstream") {
		t.Errorf("exit status %d, want 1 with the cause", code)
	}
	must(first.get("/readyz"))(t)
}

func TestSIGTERMDrainsAndTheRestartIsWarm(t *testing.T) {
	t.Parallel()
	p, url := embedded(t)
	f, d := newFeed(market, 5), newDesk(t, url)
	ticks := f.cube()
	d.send(ticks...)
	d.awaitLMM(f.Now())
	ticks = append(ticks, f.ticks(3000)...)
	d.send(ticks[len(ticks)-3000:]...)
	p.terminate()
	if strings.Contains(p.log(), "not drained") {
		t.Error("the drain ran out of time")
	}

	p.start()
	p.awaitReady()
	checkGateway(t, p, uninterrupted(t, ticks))
	if repeated := p.metric("volstream_inputs_total", `service="smiles"`); repeated != 0 {
		t.Errorf("%g ticks were left over from before the drain", repeated)
	}
	d.awaitLMM(uninterrupted(t, ticks).smiles["vol.smile."+market+".1Y.1Y"].Time)
	tick := f.atm(market, "2Y", "5Y", 101*bp)
	d.send(tick)
	if smile, model := d.awaitSmile(tick), d.awaitLMM(tick.Time); smile.Fit.Start != events.StartWarm || model.Fit.Start != events.StartWarm {
		t.Errorf("after the restart the smile's start is %s and the LMM's %s", smile.Fit.Start, model.Fit.Start)
	}
}

func TestSIGTERMKeepsItsDeadlineWhenNATSHangs(t *testing.T) {
	t.Parallel()
	server := startNATS(t, "")
	p := serve(t, "--nats", server.url, "--drain-timeout", "300ms").awaitReady()
	server.signal(syscall.SIGSTOP)
	p.terminate()
	p.awaitLog("not drained within --drain-timeout")
}

func TestReload(t *testing.T) {
	t.Parallel()
	config := writeFile(t, "config.yaml", "")
	p, url := embedded(t, "smiles", "--config", config)
	f, d := newFeed(market, 6), newDesk(t, url)
	cube := f.cube()
	d.send(cube...)
	d.awaitSmiles(uninterrupted(t, cube))
	rewrite := func(text string) {
		if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	awaitBeta := func(beta float64) {
		t.Helper()
		testenv.Eventually(t, func() error {
			event, err := d.last("vol.smile." + market + ".2Y.5Y")
			if smile, _ := event.(*events.Smile); err == nil && (smile.Params.Beta != beta || len(smile.Quotes) != 11) {
				err = fmt.Errorf("beta is %g with %d quotes, want %g with 11", smile.Params.Beta, len(smile.Quotes), beta)
			}
			return err
		})
	}

	rewrite("defaults:\n  smile:\n    beta: 0.3\n")
	p.signal(syscall.SIGHUP)
	awaitBeta(0.3)

	rewrite("defaults:\n  smile:\n    betta: 0.9\n")
	p.awaitLog("line 3")
	tick := f.atm(market, "2Y", "5Y", 101*bp)
	d.send(tick)
	d.awaitSmile(tick)
	awaitBeta(0.3)

	rewrite("markets:\n  " + market + ":\n    smile:\n      beta: 0.7\n")
	awaitBeta(0.7)

	p.kill()
	rewrite("")
	p.start()
	awaitBeta(0.5)
}

func TestAQuietNodeOutlivesRetention(t *testing.T) {
	t.Parallel()
	_, url := embedded(t, "smiles", "--event-storage", "1MB")
	quiet, busy, d := newFeed(market, 7).cube(), newFeed("EUR-ESTR-SIM", 8), newDesk(t, url)
	d.send(quiet...)
	d.awaitSmiles(uninterrupted(t, quiet))
	for evicted := must(d.bus.Events.State(t.Context()))(t).LastSeq; must(d.bus.Events.State(t.Context()))(t).FirstSeq <= evicted; {
		busy.Advance(24 * time.Hour)
		d.send(busy.Cube()...)
	}
	d.awaitSmiles(uninterrupted(t, quiet))
}
