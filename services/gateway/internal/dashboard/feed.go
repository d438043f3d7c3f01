package dashboard

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/latest"
)

const (
	sampleEvery   = 250 * time.Millisecond
	lookupTimeout = 250 * time.Millisecond
	// window is how far back the rate and the latencies look.
	window = 10 * time.Second
	// leastWindow is what it takes to speak of a rate.
	leastWindow = time.Second
)

type feedReading struct {
	Rate    *float64 `json:"rate,omitempty"`
	Median  *float64 `json:"median,omitempty"`
	Slowest *float64 `json:"slowest,omitempty"`
	Samples int      `json:"samples"`
}

// feedMeter measures the feed from the smiles alone, so it also works in a process of its own. All
// markets share one tick stream, so the growth of the smiles' seq is the tick rate. It samples
// only when it is read.
type feedMeter struct {
	store      *latest.Store
	tickStored func(context.Context, uint64) (time.Time, error)

	mu      sync.Mutex
	samples []feedSample // oldest first
}

type feedSample struct {
	at  time.Time
	seq uint64
	// latency is in milliseconds, and nil if no new tick had reached a smile.
	latency *float64
}

func (f *feedMeter) read(ctx context.Context, now time.Time) feedReading {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.samples = slices.DeleteFunc(f.samples, func(s feedSample) bool { return now.Sub(s.at) > window })
	if n := len(f.samples); n == 0 || now.Sub(f.samples[n-1].at) >= sampleEvery {
		f.takeSample(ctx, now)
	}
	var reading feedReading
	if len(f.samples) == 0 {
		return reading
	}
	first, last := f.samples[0], f.samples[len(f.samples)-1]
	if elapsed := last.at.Sub(first.at); elapsed >= leastWindow {
		reading.Rate = new(float64(last.seq-first.seq) / elapsed.Seconds())
	}
	var latencies []float64
	for _, sample := range f.samples {
		if sample.latency != nil {
			latencies = append(latencies, *sample.latency)
		}
	}
	if reading.Samples = len(latencies); reading.Samples > 0 {
		slices.Sort(latencies)
		reading.Median, reading.Slowest = &latencies[len(latencies)/2], &latencies[len(latencies)-1]
	}
	return reading
}

func (f *feedMeter) takeSample(ctx context.Context, now time.Time) {
	sample := feedSample{at: now}
	var published time.Time
	for _, market := range f.store.Markets() {
		entry := market.Newest(events.KindSmile)
		if smile := latest.As[events.Smile](entry); smile != nil && smile.Seq > sample.seq {
			sample.seq, published = smile.Seq, entry.Stored()
		}
	}
	switch n := len(f.samples); {
	case sample.seq == 0 && n == 0:
		return
	case n == 0:
		// A smile may be a repeat of an old one, so only one that moves seq on is timed.
	case sample.seq > f.samples[n-1].seq:
		sample.latency = f.latency(ctx, sample.seq, published)
	default:
		sample.seq = f.samples[n-1].seq
	}
	f.samples = append(f.samples, sample)
}

func (f *feedMeter) latency(ctx context.Context, seq uint64, published time.Time) *float64 {
	if f.tickStored == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	stored, err := f.tickStored(ctx, seq)
	// In a cluster the two streams may be stamped by clocks that disagree.
	if err != nil || published.Before(stored) {
		return nil
	}
	return new(float64(published.Sub(stored)) / float64(time.Millisecond))
}
