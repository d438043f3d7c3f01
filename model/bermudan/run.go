package bermudan

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/internal/parallel"
)

// The stages of a run. Each has its own random numbers, but the Greeks retrace the paths of the value.
const (
	learning = iota
	valuing
	bounding
	differentiating
)

// run is one valuation.
type run struct {
	*plan
	Config
	blocks int
	rule   []weights
	// swaps has each path's swap value on each date, block by block. stops has the date of each path's
	// exercise, or the number of dates.
	swaps []lanes.Block
	stops []uint8
	// options and linear weight each date's controls: its European, and its swap.
	options, linear []float64
}

func newRun(p *plan, config Config) *run {
	return &run{plan: p, Config: config, blocks: (config.Paths + lanes.Width - 1) / lanes.Width}
}

// source gives each block of a stage its own stream, whichever core simulates it.
func (r *run) source(stage, block int) *rand.PCG {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], r.Seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(stage)<<32+uint64(block))
	mixed := rand.NewChaCha8(key)
	return rand.NewPCG(mixed.Uint64(), mixed.Uint64())
}

// each shares the tasks of a stage among workers, which newWorker makes.
func (r *run) each(ctx context.Context, stage, tasks int, newWorker func() func(task int)) error {
	stages := differentiating
	if r.Greeks {
		stages++
	}
	var (
		group    parallel.Group
		next     atomic.Int64
		progress sync.Mutex
		done     float64
	)
	for range min(r.Workers, tasks) {
		group.Go(func() {
			work := newWorker()
			for task := int(next.Add(1)) - 1; task < tasks && ctx.Err() == nil; task = int(next.Add(1)) - 1 {
				work(task)
				if r.Progress != nil {
					progress.Lock()
					done++
					r.Progress((float64(stage) + done/float64(tasks)) / float64(stages))
					progress.Unlock()
				}
				runtime.Gosched() // A server's smiles may be waiting for this core.
			}
		})
	}
	group.Wait()
	return ctx.Err()
}

// follow applies the rule to fresh paths.
func (r *run) follow(ctx context.Context) error {
	dates := len(r.dates)
	r.swaps = make([]lanes.Block, r.blocks*dates)
	r.stops = make([]uint8, r.blocks*lanes.Width)
	return r.each(ctx, valuing, r.blocks, func() func(int) {
		s, seen := newPaths(r.plan), new(sight)
		return func(block int) {
			source, stops := r.source(valuing, block), r.stops[block*lanes.Width:][:lanes.Width]
			s.reset()
			for e := range dates {
				s.advance(e, source)
				s.look(e, seen)
				r.swaps[block*dates+e] = seen.swap
				for lane, stop := range stops {
					if int(stop) == e && !r.exercises(e, seen, lane) {
						stops[lane]++
					}
				}
			}
		}
	})
}
