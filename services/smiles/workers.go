package smiles

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

// worker is one goroutine's fitter and scratch space.
type worker struct {
	fitter  *smile.Fitter
	problem smile.Problem
	result  smile.Result
	start   sabr.Params
	// fitted gives, for each quote of the view, its place in the problem or -1.
	fitted []int
}

func newWorkers(settings smile.Settings) ([]*worker, error) {
	workers := make([]*worker, min(runtime.GOMAXPROCS(0), maxWorkers))
	for i := range workers {
		fitter, err := smile.NewFitter(settings)
		if err != nil {
			return nil, err
		}
		workers[i] = &worker{fitter: fitter}
	}
	return workers, nil
}

const (
	maxWorkers = 8
	// nodesPerWorker is the least work that repays waking another goroutine, for a closed-form model.
	nodesPerWorker = 48
)

// forEach runs a fit on every node, on several cores if there is enough to do.
func (c *core) forEach(nodes []*node, fit func(*core, *worker, *node)) {
	share := nodesPerWorker
	if c.workers[0].fitter.Model().Domain().Integral {
		share = 1
	}
	count := min(len(c.workers), len(nodes)/share)
	if count < 2 {
		for _, n := range nodes {
			c.guard(fit, c.workers[0], n)
		}
		return
	}
	var next atomic.Int64
	var group sync.WaitGroup
	work := func(w *worker) {
		for i := int(next.Add(1)) - 1; i < len(nodes); i = int(next.Add(1)) - 1 {
			c.guard(fit, w, nodes[i])
		}
	}
	for _, w := range c.workers[1:count] {
		group.Go(func() { work(w) })
	}
	work(c.workers[0])
	group.Wait()
}

// guard keeps a fault in one node's fit from stopping the rest of the market.
func (c *core) guard(fit func(*core, *worker, *node), w *worker, n *node) {
	defer func() {
		if fault := recover(); fault != nil {
			c.hold(n, fmt.Sprintf("the fit failed on a fault in volstream, which is worth reporting: %v", fault))
		}
	}()
	fit(c, w, n)
}
