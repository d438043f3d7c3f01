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
	heapCheck     = 250 * time.Millisecond
)

// paceCollector gives the heap room to grow in proportion to what a collection costs, unless GOGC
// is set. The default, doubling it, suits neither extreme: a small heap is collected so often that
// ticks wait, and a large one is mostly the NATS server's last ten seconds of messages, which hold
// no pointers and cost nothing to mark.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	percent := 100
	defer debug.SetGCPercent(percent)
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	for checks := time.Tick(heapCheck); ; {
		select {
		case <-ctx.Done():
			return
		case <-checks:
		}
		metrics.Read(samples)
		// Each change stops the world for a moment, so small ones are not made.
		if want := growthPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()); 5*want < 4*percent || 4*want > 5*percent {
			percent = want
			debug.SetGCPercent(percent)
		}
	}
}

func growthPercent(live, scanned uint64) int {
	return int(min(max(100*max(leastHeadroom, scanned)/max(live, 1), 15), 300))
}
