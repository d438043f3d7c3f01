//go:build unix

package faults

import (
	"testing"
	"time"
)

// restingHeap is what survives the next collection, in megabytes. The scrapes make the garbage that
// brings one on. It includes no NATS server, whose caches come and go.
func (p *process) restingHeap() float64 {
	collections := func() float64 { return p.metric("go_gc_duration_seconds_count") }
	// The first may have begun while the ticks were still being fitted.
	for before, began := collections(), time.Now(); collections() < before+2; {
		if time.Since(began) > time.Minute {
			p.t.Fatal("no collection came")
		}
	}
	return p.metric("go_gc_heap_live_bytes") / 1e6
}

// startMeasured leaves the collector as it is in production.
func startMeasured(t *testing.T) (*process, *desk) {
	t.Setenv("GOGC", "")
	server := startNATS(t, "")
	return serve(t, "--nats", server.url, "--tick-storage", "4MB", "--event-storage", "4MB").awaitReady(), newDesk(t, server.url)
}

func TestMemoryIsFlatOverASoak(t *testing.T) {
	p, d := startMeasured(t)
	f := newFloor(2)
	d.send(f.cubes()...)
	d.awaitSmiles(uninterrupted(t, f.made))
	var heaps, goroutines []float64
	for range 6 {
		for range 6 {
			d.send(f.ticks(500)...)
			f.checkWarm(d)
			f.made = nil
		}
		heaps, goroutines = append(heaps, p.restingHeap()), append(goroutines, p.metric("go_goroutines"))
	}
	t.Logf("after each 6,000 ticks: heap %.1f MB, goroutines %v", heaps, goroutines)
	// Keeping as little as 100 bytes of each tick would add 2 MB.
	if early, late := max(heaps[0], heaps[1]), min(heaps[4], heaps[5]); late > early+1.5 {
		t.Errorf("the heap grew from %.1f to %.1f MB", early, late)
	}
	if early, late := max(goroutines[0], goroutines[1]), min(goroutines[4], goroutines[5]); late > early+10 {
		t.Errorf("goroutines grew from %g to %g", early, late)
	}
	if size := must(d.bus.Events.State(t.Context()))(t); size.Bytes > 4e6 || size.FirstSeq == 1 {
		t.Errorf("the event stream holds %d bytes from message %d on", size.Bytes, size.FirstSeq)
	}
}

func TestMemoryGrowsLinearlyWithMarkets(t *testing.T) {
	p, d := startMeasured(t)
	all, heap, running := newFloor(50), map[int]float64{}, 0
	for _, markets := range []int{5, 20, 50} {
		f := &floor{names: all.names[running:markets], feeds: all.feeds[running:markets]}
		d.send(f.cubes()...)
		for _, name := range f.names {
			p.awaitCount("volstream_events_total", `kind="lmm"`, `market="`+name+`"`)
		}
		heap[markets], running = p.restingHeap(), markets
	}
	first, second := (heap[20]-heap[5])/15, (heap[50]-heap[20])/30
	t.Logf("heap %.1f MB with 5 markets; a market takes %.2f MB up to 20 and %.2f MB up to 50", heap[5], first, second)
	if second > 1.5*first {
		t.Error("later markets take more than earlier ones")
	}
}
