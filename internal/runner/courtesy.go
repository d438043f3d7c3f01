package runner

import (
	"context"
	"runtime"
	"sync"
	"time"
)

const (
	// With fewer cores than this, ticks and a long fit compete for them.
	ampleCores = 4
	// After working for slice while ticks were arriving, a heavy core stands aside for standAside.
	slice      = 200 * time.Microsecond
	standAside = 600 * time.Microsecond
)

// courteous is the context of a heavy core. Go has no thread
// priorities, but long fits ask their context often whether to stop, so this one makes them pause there.
type courteous struct {
	context.Context
	ticks func() uint64

	mu       sync.Mutex
	resumed  time.Time
	position uint64
}

func (s *shift) courteous(ctx context.Context) context.Context {
	if !s.service.Heavy {
		return ctx
	}
	return &courteous{Context: ctx, ticks: s.rivalTicks, resumed: time.Now(), position: s.rivalTicks()}
}

// rivalTicks counts the ticks that compete with this shift for the processor.
func (s *shift) rivalTicks() uint64 {
	if ticks := s.crew.runner.ticks; ticks != nil && runtime.GOMAXPROCS(0) < ampleCores {
		return ticks.Position()
	}
	return 0
}

// Err pauses first, if a slice is over and a tick has come since the last one.
func (c *courteous) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.resumed) >= slice {
		if position := c.ticks(); position != c.position {
			c.position = position
			time.Sleep(standAside)
		}
		c.resumed = time.Now()
	}
	return c.Context.Err()
}
