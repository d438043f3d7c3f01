package app

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	leastHeadroom = 24 << 20
	// A busy process may let its heap reach busyHeap, or grow by as much as a collection must scan, so as
	// to collect only once in busyCycle. A quiet one lets it grow by a quarter of that.
	busyHeap  = 128 << 20
	busyCycle = 1500 * time.Millisecond
	heapCheck = 250 * time.Millisecond
)

// sizeHeap gives the heap room to grow in proportion to what collections cost, unless GOGC
// is set. The default, doubling it, suits neither extreme: a small heap is collected so often that
// ticks wait, and a large one is mostly the NATS server's last ten seconds of messages, which hold
// no pointers and cost nothing to mark.
func sizeHeap(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	percent := 100
	defer debug.SetGCPercent(percent)
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	var allocated uint64
	for checks := time.Tick(heapCheck); ; {
		select {
		case <-ctx.Done():
			return
		case <-checks:
		}
		metrics.Read(samples)
		perCycle := (samples[2].Value.Uint64() - allocated) * uint64(busyCycle/heapCheck)
		allocated = samples[2].Value.Uint64()
		// Each change stops the world for a moment, so small ones are not made.
		want := growthPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64(), perCycle)
		if 5*want < 4*percent || 4*want > 5*percent {
			percent = want
			debug.SetGCPercent(percent)
		}
	}
}

func growthPercent(live, scanned, perCycle uint64) int {
	headroom := max(leastHeadroom, scanned/4, min(perCycle, max(scanned, busyHeap-min(live, busyHeap))))
	return int(min(max(100*headroom/max(live, 1), 15), 400))
}
