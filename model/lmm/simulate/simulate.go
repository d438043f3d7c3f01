// Package simulate prices swaptions and CMS spread options in a SABR-LMM by Monte Carlo simulation, which shows what the
// model's swaption approximations leave out.
package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/volstream/volstream/model/internal/lanes"
	"github.com/volstream/volstream/model/internal/parallel"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// Measure names the numeraire.
type Measure string

// The measures.
const (
	// Spot rolls over the bond that matures at the next reset.
	Spot Measure = "spot"
	// Terminal holds the bond that matures when the longest swap ends. Over decades its deflators
	// have heavy tails, so it is far noisier.
	Terminal Measure = "terminal"
)

// The limits of a Config.
const (
	MinPaths        = 1000
	MaxPaths        = 100_000_000
	maxStepsPerYear = 365
)

// Config says how to simulate. Start from DefaultConfig.
type Config struct {
	// Paths is rounded up to whole blocks, and counts both of an antithetic pair.
	Paths int
	// Seed, with the other fields apart from Workers, fixes the result to the last bit.
	Seed    uint64
	Measure Measure
	// StepsPerYear is the least number of time steps. The first two years have more.
	StepsPerYear int
	// Rank, if not zero, keeps that many factors in place of the model's own choice.
	Rank                 int
	Antithetic, Controls bool
	// Workers is the number of cores to use, or zero for all.
	Workers int
	// Progress, if not nil, is called on the caller's goroutine as paths are done. The simulation
	// soon waits for it, so it can also set the pace.
	Progress func(done, total int)
}

// DefaultConfig gives standard errors of a few tenths of a basis point on a typical cube.
func DefaultConfig() Config {
	return Config{Paths: 100_000, Seed: 1, Measure: Spot, StepsPerYear: 6, Antithetic: true, Controls: true}
}

// Validate reports the first bad value, starting with its name.
func (c Config) Validate() error {
	switch {
	case c.Paths < MinPaths || c.Paths > MaxPaths:
		return fmt.Errorf("paths: %d is not between %d and %d", c.Paths, MinPaths, MaxPaths)
	case c.Measure != Spot && c.Measure != Terminal:
		return fmt.Errorf("measure: %.40q is not %s or %s", c.Measure, Spot, Terminal)
	case c.StepsPerYear < 1 || c.StepsPerYear > maxStepsPerYear:
		return fmt.Errorf("steps: %d is not between 1 and %d a year", c.StepsPerYear, maxStepsPerYear)
	case c.Rank < 0:
		return fmt.Errorf("rank: %d is negative", c.Rank)
	case c.Workers < 0:
		return fmt.Errorf("workers: %d is negative", c.Workers)
	}
	return nil
}

func (c Config) sideCount() int {
	if c.Antithetic {
		return 2
	}
	return 1
}

func (c Config) blockPaths() int { return c.sideCount() * lanes.Width }

func (c Config) blocks() int { return (c.Paths + c.blockPaths() - 1) / c.blockPaths() }

// Swaption is a node to price, with its strikes as offsets from its forward. Its expiry and its tenor
// must be whole periods of the model's grid.
type Swaption struct {
	Node    period.Node
	Offsets []float64
	// Short, if not zero, makes it a CMS spread option: on the node's swap rate less that of this tenor, paid at
	// the expiry. Its strikes lie Convexity above the offsets, and its vols are around the simulated mean.
	Short     period.Period
	Convexity float64
}

// Estimate is a simulated value with its standard error.
type Estimate struct{ Value, StdErr float64 }

// Result is what the paths say of one swaption.
type Result struct {
	// Vols has a normal vol for each offset. It is zero where too few paths ended in the money.
	Vols []Estimate
	// Annuity and Forward come from plain means of deflated values at expiry. The model is free of
	// arbitrage, so they should be today's. For a spread option they are the discount factor and the
	// mean of the spread.
	Annuity, Forward Estimate
	// Sound is false if Annuity is clearly not today's, or if a few paths carry it. The steps were then
	// too long or the tail too heavy for the standard errors to hold.
	Sound bool
}

// Price simulates the model and returns a result for each swaption. All share the same paths, so a
// whole cube costs little more than its longest swaption.
func Price(ctx context.Context, m *lmm.Model, swaptions []Swaption, config Config) ([]Result, error) {
	spans, err := check(m, swaptions, config)
	if err != nil || len(swaptions) == 0 {
		return nil, err
	}
	p, err := newPlan(m, config, spans)
	if err != nil {
		return nil, err
	}
	contracts := p.newContracts(swaptions, spans)
	totals, err := p.simulate(ctx, contracts)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(contracts))
	for i := range contracts {
		results[i] = totals[i].result(&contracts[i], p)
	}
	return results, nil
}

// check returns the forwards that each swaption depends on.
func check(m *lmm.Model, swaptions []Swaption, config Config) ([]lmm.Span, error) {
	if err := cmp.Or(config.Validate(), m.Validate()); err != nil {
		return nil, err
	}
	if m.Dynamics == lmm.FreeBoundary && slices.Max(m.Betas) >= 0.5 {
		return nil, fmt.Errorf("free-boundary dynamics need a beta below 0.5, not %g", slices.Max(m.Betas))
	}
	spans := make([]lmm.Span, len(swaptions))
	for i, s := range swaptions {
		span, err := m.Span(s.Node)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(s.Offsets, func(offset float64) bool { return !(math.Abs(offset) <= 1) }) {
			return nil, fmt.Errorf("%s has a strike more than 100%% from the money", s.Node)
		}
		if s.Short != (period.Period{}) {
			short, err := m.Span(period.Node{Expiry: s.Node.Expiry, Tenor: s.Short})
			if err != nil {
				return nil, err
			}
			span.End = max(span.End, short.End)
		}
		spans[i] = span
	}
	return spans, nil
}

// job is one block of paths, with room for its tallies.
type job struct {
	block   int
	tallies []tally
	done    chan struct{}
}

// simulate hands blocks to the workers and adds up their tallies in order, so that rounding does
// not depend on who finished first.
func (p *plan) simulate(ctx context.Context, contracts []contract) ([]tally, error) {
	blocks, workers := p.blocks(), runtime.GOMAXPROCS(0)
	if p.Workers > 0 {
		workers = min(workers, p.Workers)
	}
	// With a few jobs to spare, one slow worker does not hold up the rest.
	ring := make([]job, min(4*workers-3, blocks))
	queue := make(chan *job, len(ring))
	ctx, stop := context.WithCancel(ctx)
	var running parallel.Group
	defer running.Wait()
	defer close(queue)
	defer stop()
	for range min(workers, blocks) {
		running.Go(func() {
			defer stop() // a worker ends early only by a panic, which Wait passes on
			w := newWorker(p, contracts)
			for j := range queue {
				if ctx.Err() == nil {
					w.simulate(blockSource(p.Seed, j.block), j.tallies)
				}
				j.done <- struct{}{}
			}
		})
	}
	for i := range ring {
		ring[i] = job{i, newTallies(contracts), make(chan struct{}, 1)}
		queue <- &ring[i]
	}

	totals := newTallies(contracts)
	for block := range blocks {
		j := &ring[block%len(ring)]
		select {
		case <-j.done:
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for i := range totals {
			totals[i].add(&j.tallies[i])
		}
		if p.Progress != nil {
			p.Progress((block+1)*p.blockPaths(), blocks*p.blockPaths())
		}
		j.block += len(ring)
		if j.block < blocks {
			queue <- j
		}
	}
	return totals, nil
}
