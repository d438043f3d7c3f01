package bermudan

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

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

// estimate regresses the payoff on the controls, and corrects its mean for their errors. The swaps take
// up its slope, which leaves the Europeans to match its convexity, and so its vega.
func (r *run) estimate(europeans []European) (*Result, error) {
	dates, paths := len(r.dates), len(r.stops)
	width := 2*dates + 1
	// A row is each date's swap and European, less their known means, and then the payoff.
	known := make([]float64, width)
	for e := range dates {
		known[e] = r.swap(r.today, e)
		if len(europeans) > 0 {
			known[dates+e] = europeans[e].Value
		}
	}
	rows, moments := mat.NewDense(lanes.Width, width, nil), mat.NewSymDense(width, nil)
	means, inTheMoney := make([]float64, width), make([]int, dates)
	for block := range r.blocks {
		for lane := range lanes.Width {
			row := rows.RawRowView(lane)
			clear(row)
			for e := range dates {
				row[e] = float64(r.swaps[block*dates+e][lane])
				if row[e] > 0 {
					row[dates+e] = row[e]
					inTheMoney[e]++
				}
			}
			if stop := int(r.stops[block*lanes.Width+lane]); stop < dates {
				row[width-1] = row[stop]
			}
			floats.Sub(row, known)
			floats.AddScaled(means, 1/float64(paths), row)
		}
		moments.SymRankK(moments, 1/float64(paths), rows.T())
	}
	moments.SymRankOne(moments, -1, mat.NewVecDense(width, means))

	// An option that nearly always, or nearly never, ends in the money cannot be told from its swap or from nothing.
	const leastPaths = 30
	slopes, err := regress(moments, func(k int) bool {
		return k < dates || len(europeans) > 0 && min(inTheMoney[k-dates], paths-inTheMoney[k-dates]) >= leastPaths
	})
	if err != nil {
		return nil, err
	}
	r.linear, r.options = slopes[:dates], slopes[dates:]
	residual := mat.NewVecDense(width, append(floats.ScaleTo(make([]float64, width-1), -1, slopes), 1))
	return &Result{
		Value:   mat.Dot(residual, mat.NewVecDense(width, means)),
		StdErr:  math.Sqrt(max(mat.Inner(residual, moments, residual), 0) / float64(paths-width)),
		Weights: r.options, plan: r.plan,
	}, nil
}

// regress gives the least-squares weights of the last variable on those of the others that are wanted, from
// their moments. A slight ridge settles those that are alike.
func regress(moments *mat.SymDense, wanted func(k int) bool) ([]float64, error) {
	const ridge = 1e-7
	n := moments.SymmetricDim() - 1
	used := func(k int) bool { return wanted(k) && moments.At(k, k) > 0 }
	normal, target := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	scale := func(k int) float64 { return math.Sqrt(moments.At(k, k)) }
	for i := range n {
		normal.SetSym(i, i, 1+ridge)
		if !used(i) {
			continue
		}
		target.SetVec(i, moments.At(i, n)/scale(i))
		for j := range i {
			if used(j) {
				normal.SetSym(i, j, moments.At(i, j)/(scale(i)*scale(j)))
			}
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(normal) || cholesky.SolveVecTo(target, target) != nil {
		return nil, errors.New("the regression on the simulated paths has no solution")
	}
	slopes := target.RawVector().Data
	for k := range slopes {
		if used(k) {
			slopes[k] /= scale(k)
		}
	}
	return slopes, nil
}

func meanAndError(samples []float64) (mean, stdErr float64) {
	mean, deviation := stat.MeanStdDev(samples, nil)
	return mean, stat.StdErr(deviation, float64(len(samples)))
}
