// Package parallel runs goroutines whose panics reach the goroutine that waits for them. Left alone,
// such a panic ends the process whatever its caller recovers, and every other market with it.
package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Group is a sync.WaitGroup that carries a panic over to Wait. The zero value is ready.
type Group struct {
	running sync.WaitGroup
	first   atomic.Pointer[error]
}

// Go runs work in a goroutine of its own.
func (g *Group) Go(work func()) {
	g.running.Go(func() {
		defer func() {
			if value := recover(); value != nil {
				fault := fmt.Errorf("%v\n\nin a worker's %s", value, debug.Stack())
				g.first.CompareAndSwap(nil, &fault)
			}
		}()
		work()
	})
}

// Wait waits for every goroutine, and then panics if one did, with its value and its stack. Defer it,
// so that no goroutine outlives a panic of the caller's own.
func (g *Group) Wait() {
	g.running.Wait()
	if fault := g.first.Load(); fault != nil {
		panic(*fault)
	}
}
