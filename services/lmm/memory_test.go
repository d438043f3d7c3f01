package lmm_test

import (
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/lmm"
)

// BenchmarkFurtherMarket reports the heap that each corrected market keeps, beyond the first.
func BenchmarkFurtherMarket(b *testing.B) {
	ticks, err := files.Open([]string{testenv.Shared(b, "market/usd-sofr-2025-02-10.jsonl")}, files.Options{})
	if err != nil {
		b.Fatal(err)
	}
	var inputs []*services.Input
	engine := offline.New(config.Default(), offline.Options{NoLMM: true, NoAlerts: true})
	err = engine.Run(b.Context(), ticks.Next, func(batch []events.Event) error {
		for _, event := range batch {
			inputs = append(inputs, &services.Input{Subject: event.Subject(), Event: event})
		}
		return nil
	})
	if err := errors.Join(err, engine.Close(), ticks.Close()); err != nil {
		b.Fatal(err)
	}
	settings := lmm.DefaultSettings()
	settings.Simulation.Inline = true
	settings.Simulation.Paths = simulate.MinPaths
	var cores []*lmm.Core
	add := func() (heap float64) {
		c := lmm.New("USD-SOFR", settings)
		for _, in := range inputs {
			c.Apply(in)
		}
		if _, err := c.Flush(b.Context(), time.Time{}); err != nil {
			b.Fatal(err)
		}
		cores = append(cores, c)
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	first, last := add(), 0.0
	for b.Loop() {
		last = add()
	}
	b.ReportMetric((last-first)/float64(len(cores)-1)/1e6, "MB/market")
	runtime.KeepAlive(inputs)
	runtime.KeepAlive(cores)
}
