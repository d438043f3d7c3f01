package runner

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/volstream/volstream/internal/bus"
)

const (
	// With fewer cores than this, ticks and a long fit compete for them.
	ampleCores = 4
	// After working for slice while ticks were arriving, a heavy core stands aside for standAside.
	slice      = 200 * time.Microsecond
	standAside = 600 * time.Microsecond
)

// courteous is the context of a heavy core in a process that also serves ticks. Go has no thread
// priorities, but long fits ask their context often whether to stop, so this one makes them pause there.
type courteous struct {
	context.Context
	ticks *bus.Feed

	mu       sync.Mutex
	resumed  time.Time
	position uint64
}

func (s *shift) courteous(ctx context.Context) context.Context {
	ticks := s.crew.runner.ticks
	if !s.service.Heavy || ticks == nil || runtime.GOMAXPROCS(0) >= ampleCores {
		return ctx
	}
	return &courteous{Context: ctx, ticks: ticks, resumed: time.Now(), position: ticks.Position()}
}

// Err pauses first, if a slice is over and a tick has come since the last one.
func (c *courteous) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.resumed) >= slice {
		if position := c.ticks.Position(); position != c.position {
			c.position = position
			time.Sleep(standAside)
		}
		c.resumed = time.Now()
	}
	return c.Context.Err()
}
