package calibrate

import (
	"runtime"
	"sync"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/dense"
	"github.com/volstream/volstream/model/internal/swaprate"
)

// workspace is the scratch space of a fit. It is several times what a calibrator must keep between fits, so
// calibrators take turns with it. Whatever it caches is checked against the model before it is used.
type workspace struct {
	pricer  swaprate.Pricer
	tangent swaprate.Tangent
	workers []worker
	gauge   corr.Gauge
	// joints are indexed by jointSlot.
	joints                    [jointSlots]jointCache
	weighed, transposed, band dense.Matrix
}

// A jointSlot keeps the models of one fit from overwriting each other's matrices.
type jointSlot int

const (
	plainSlot jointSlot = iota
	correctedSlot
	stubSlot
	jointSlots
)

// spareWorkspaces is a stack, so that a lone market always finds its own matrices again. A sync.Pool would
// lose them to the collector, and to other processors.
var spareWorkspaces struct {
	sync.Mutex
	stack []*workspace
}

func takeWorkspace() *workspace {
	spare := &spareWorkspaces
	spare.Lock()
	defer spare.Unlock()
	last := len(spare.stack) - 1
	if last < 0 {
		return new(workspace)
	}
	w := spare.stack[last]
	spare.stack[last] = nil
	spare.stack = spare.stack[:last]
	return w
}

// release must not be deferred: a panic can leave a cache half written.
func (w *workspace) release() {
	spare := &spareWorkspaces
	spare.Lock()
	defer spare.Unlock()
	if len(spare.stack) < min(runtime.GOMAXPROCS(0), maxWorkers) {
		spare.stack = append(spare.stack, w)
	}
}
