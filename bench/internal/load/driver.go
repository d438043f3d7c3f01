package load

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
)

const (
	// Flat out, ticks go in bursts, while fewer than backlog are unanswered.
	burst, backlog = 512, 8192
	patience       = time.Minute
)

// Driver is a feed and a plain subscriber, each with a connection of its own. It must be the only
// feed that the server has ever had, so that its count of ticks is their sequence number.
type Driver struct {
	feed, desk *link
	outgoing   []byte
	broken     chan error
	// progress is poked when no more than awaited ticks are unanswered.
	progress chan struct{}

	mu   sync.Mutex
	sent uint64
	// waiting holds the unanswered ticks in order, by the subject of their answer.
	waiting             map[string]*[]wait
	unanswered, awaited int
	result              Result
	// modelled holds the subjects that have had an LMM event.
	modelled map[string]bool
}

type wait struct {
	seq uint64
	due time.Time
}

// Result is what the subscriber saw of one run.
type Result struct {
	// Delays run from when each tick was due until the first event that includes it. They are sorted.
	Delays []time.Duration
	// Elapsed ends with the last answer.
	Elapsed      time.Duration
	Smiles, LMMs int
	// FitMicros holds fit.micros of each warm fit of a whole smile that answered a tick.
	FitMicros []float64
}

// Quantile is the delay that a fraction of the ticks stayed within.
func (r Result) Quantile(fraction float64) time.Duration {
	return r.Delays[int(fraction*float64(len(r.Delays)-1))]
}

// Rate is the ticks answered in a second.
func (r Result) Rate() float64 { return float64(len(r.Delays)) / r.Elapsed.Seconds() }

// noteFit leaves out a smile that has donors, as it may have had only its level fitted.
func (r *Result) noteFit(smile []byte) {
	before, rest, warm := bytes.Cut(smile, []byte(`"start":"warm","micros":`))
	digits, _, _ := bytes.Cut(rest, []byte("}"))
	if micros, err := strconv.ParseFloat(string(digits), 64); warm && err == nil && !bytes.Contains(before, []byte(`"donors"`)) {
		r.FitMicros = append(r.FitMicros, micros)
	}
}

// Connect returns once the subscriber is listening.
func Connect(url string) (d *Driver, err error) {
	d = &Driver{waiting: map[string]*[]wait{}, modelled: map[string]bool{}, progress: make(chan struct{}, 1), broken: make(chan error, 2)}
	if d.feed, err = dial(url); err != nil {
		return nil, err
	}
	if d.desk, err = dial(url, "vol.smile.>", "vol.forwards.>", "vol.lmm.>"); err != nil {
		return nil, errors.Join(err, d.feed.Close())
	}
	for _, l := range []*link{d.feed, d.desk} {
		go func() { d.broken <- l.listen(d.see) }()
	}
	return d, nil
}

// Close ends both connections.
func (d *Driver) Close() error { return errors.Join(d.feed.Close(), d.desk.Close()) }

func (d *Driver) see(subject, body []byte) {
	now := time.Now()
	_, rest, _ := bytes.Cut(body, []byte(`"seq":`))
	digits, _, _ := bytes.Cut(rest, []byte(","))
	seq, _ := strconv.ParseUint(string(digits), 10, 64) // Without one it answers nothing.

	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case bytes.HasPrefix(subject, []byte("vol.smile.")):
		d.result.Smiles++
		if waits := d.waiting[string(subject)]; waits != nil && len(*waits) > 0 {
			d.result.noteFit(body)
		}
	case bytes.HasPrefix(subject, []byte("vol.lmm.")):
		d.result.LMMs++
		d.modelled[string(subject)] = true
	}
	for waits := d.waiting[string(subject)]; waits != nil && len(*waits) > 0 && (*waits)[0].seq <= seq; {
		d.result.Delays = append(d.result.Delays, now.Sub((*waits)[0].due))
		*waits, d.unanswered = (*waits)[1:], d.unanswered-1
	}
	if d.unanswered <= d.awaited {
		select {
		case d.progress <- struct{}{}:
		default:
		}
	}
}

// Run sends ticks evenly at a rate, whatever the server does. At rate zero it sends as fast as the
// server answers. It returns once every tick has been answered.
func (d *Driver) Run(script []events.Event, perSecond int) (Result, error) {
	ticks, err := encode(script)
	if err != nil {
		return Result{}, err
	}
	// The driver's own collections would count against the server.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	d.mu.Lock()
	d.result = Result{Delays: make([]time.Duration, 0, len(ticks))}
	d.mu.Unlock()

	start, sent := time.Now(), 0
	for sent < len(ticks) {
		due, count := time.Now(), min(burst, len(ticks)-sent)
		if perSecond > 0 {
			due, count = start.Add(time.Duration(sent)*time.Second/time.Duration(perSecond)), 1
			sleepUntil(due)
		}
		err := d.send(ticks[sent:sent+count], due)
		if sent += count; err == nil && perSecond == 0 {
			err = d.await(backlog - burst)
		}
		if err != nil {
			return Result{}, err
		}
	}
	if err := d.await(0); err != nil {
		return Result{}, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.result.Elapsed = time.Since(start)
	slices.Sort(d.result.Delays)
	return d.result, nil
}

func (d *Driver) send(ticks []tick, due time.Time) error {
	d.mu.Lock()
	d.outgoing = d.outgoing[:0]
	for _, t := range ticks {
		if d.waiting[t.answer] == nil {
			d.waiting[t.answer] = new([]wait)
		}
		waits := d.waiting[t.answer]
		d.sent, d.unanswered, d.outgoing = d.sent+1, d.unanswered+1, append(d.outgoing, t.frame...)
		*waits = append(*waits, wait{d.sent, due})
	}
	d.mu.Unlock()
	_, err := d.feed.Write(d.outgoing)
	return err
}

// AwaitModels returns once so many markets have an LMM.
func (d *Driver) AwaitModels(markets int) error {
	for began := time.Now(); time.Since(began) < patience; time.Sleep(50 * time.Millisecond) {
		d.mu.Lock()
		modelled := len(d.modelled)
		d.mu.Unlock()
		if modelled >= markets {
			return nil
		}
	}
	return fmt.Errorf("some of the %d markets have no LMM after %s", markets, patience)
}

// await returns once at most so many ticks are unanswered.
func (d *Driver) await(most int) error {
	for deadline := time.After(patience); ; {
		d.mu.Lock()
		unanswered := d.unanswered
		d.awaited = most
		d.mu.Unlock()
		if unanswered <= most {
			return nil
		}
		select {
		case <-d.progress:
		case err := <-d.broken:
			return fmt.Errorf("lost the server: %w", err)
		case <-deadline:
			return fmt.Errorf("%d ticks have had no event after %s", unanswered, patience)
		}
	}
}
