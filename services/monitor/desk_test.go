package monitor_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/monitor"
)

const bp = 1e-4

// heard is an alert with the market's time when it came out.
type heard struct {
	*events.Alert
	at time.Time
}

type alertLog []heard

// raised returns the first event of each alert, of one rule or of all for "".
func (l alertLog) raised(rule string) alertLog {
	return slices.DeleteFunc(slices.Clone(l), func(h heard) bool { return h.Revision > 0 || rule != "" && h.Rule != rule })
}

func (l alertLog) String() string {
	var text strings.Builder
	for _, h := range l {
		fmt.Fprintf(&text, "\n%s %s %s/%d: %s", h.Time.Format(time.DateTime), h.Rule, h.State, h.Revision, h.Summary)
	}
	return text.String()
}

// desk drives a monitor, and keeps what it says.
type desk struct {
	tb       testing.TB
	settings monitor.Settings
	monitor  *monitor.Monitor
	log      alertLog
	clock    time.Time
	seq      uint64
	// wall is zero offline.
	wall time.Time
}

func newDesk(tb testing.TB) *desk {
	d := &desk{tb: tb, settings: monitor.DefaultSettings()}
	d.monitor = monitor.New("USD-SOFR", d.settings)
	return d
}

func (d *desk) apply(batch ...events.Event) {
	for _, event := range batch {
		if smile, ok := event.(*events.Smile); ok && smile.Time.After(d.clock) {
			d.clock = smile.Time
		}
		d.seq++
		d.monitor.Apply(&services.Input{Seq: d.seq, Stored: d.wall, Event: event})
	}
}

func (d *desk) flush() {
	out, err := d.monitor.Flush(d.tb.Context(), d.wall)
	if err != nil {
		d.tb.Fatal(err)
	}
	d.keep(out)
}

func (d *desk) finish() { d.keep(d.monitor.Finish()) }

func (d *desk) keep(out []events.Event) {
	for _, event := range out {
		if _, err := codec.Append(nil, event); err != nil {
			d.tb.Fatal(err)
		}
		d.log = append(d.log, heard{event.(*events.Alert), d.clock})
	}
}

func (d *desk) feed(batch ...events.Event) {
	d.apply(batch...)
	d.flush()
}

// wait lets wall time pass with the live runner's idle flushes.
func (d *desk) wait(wait, step time.Duration) {
	for end := d.wall.Add(wait); d.wall.Before(end); {
		d.wall = d.wall.Add(step)
		d.flush()
	}
}

func (d *desk) restart() {
	d.tb.Helper()
	snapshot, err := d.monitor.Snapshot()
	if err != nil {
		d.tb.Fatal(err)
	}
	d.monitor = monitor.New("USD-SOFR", d.settings)
	if err := d.monitor.Restore(snapshot); err != nil {
		d.tb.Fatal(err)
	}
}

// expect checks the rules and states heard since the last call, such as "fit_error firing".
func (d *desk) expect(want ...string) alertLog {
	d.tb.Helper()
	log := d.log
	d.log = nil
	var got []string
	for _, h := range log {
		got = append(got, h.Rule+" "+string(h.State))
	}
	if !slices.Equal(got, want) {
		d.tb.Fatalf("want %q, got:%v", want, log)
	}
	return log
}

// engine turns ticks into the events that a monitor is given.
type engine struct {
	tb       testing.TB
	pipeline *offline.Pipeline
}

// newEngine fits smiles alone, which is quick enough to do after every tick.
func newEngine(tb testing.TB) engine {
	return engineWith(tb, offline.Options{NoLMM: true, NoAlerts: true})
}

func engineWith(tb testing.TB, options offline.Options) engine {
	p := offline.New(config.Default(), options)
	tb.Cleanup(func() { _ = p.Close() })
	return engine{tb, p}
}

func (e engine) calibrate(ticks ...events.Event) []events.Event {
	for _, tick := range ticks {
		body, err := codec.Append(nil, tick)
		if err != nil {
			e.tb.Fatal(err)
		}
		if err := e.pipeline.Add(files.Tick{Subject: tick.Subject(), Market: strings.Split(tick.Subject(), ".")[2], Body: body}); err != nil {
			e.tb.Fatal(err)
		}
	}
	batch, err := e.pipeline.Flush(e.tb.Context())
	if err != nil {
		e.tb.Fatal(err)
	}
	return batch
}

func timeOf(tick events.Event) time.Time {
	if curve, ok := tick.(*events.CurveTick); ok {
		return curve.Time
	}
	return tick.(*events.QuoteTick).Time
}

// byTime splits ticks into the runs that share a time.
func byTime(ticks []events.Event) (runs [][]events.Event) {
	for i, tick := range ticks {
		if i == 0 || !timeOf(tick).Equal(timeOf(ticks[i-1])) {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], tick)
	}
	return runs
}
