package dashboard

import (
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/state/latest"
)

const (
	// A market's LMM is drawn at most once in leastRest, and with a rest of restFactor times what
	// the drawing took, since repairing a correlation matrix can take long.
	leastRest  = time.Second
	restFactor = 20
	// patience is how long a request waits for a drawing before it makes do with the last.
	patience = 300 * time.Millisecond
)

// lmmCache shares each market's LMM drawing between all pages.
type lmmCache struct {
	mu       sync.Mutex
	drawings map[*latest.Market]*drawing
}

type drawing struct {
	detail  *lmmDetail
	version uint64
	busy    bool
	rested  time.Time
}

// get returns the newest drawing, or nil, with the version of the event that it shows.
func (c *lmmCache) get(market *latest.Market) (*lmmDetail, uint64) {
	entry := market.Newest(events.KindLMM)
	if entry == nil {
		return nil, 0
	}
	if done := c.refresh(market, entry); done != nil {
		select {
		case <-done:
		case <-time.After(patience):
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.drawings[market].detail, c.drawings[market].version
}

// refresh starts a drawing if one is due, and returns a channel that closes at its end.
func (c *lmmCache) refresh(market *latest.Market, entry *latest.Entry) <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.drawings == nil {
		c.drawings = map[*latest.Market]*drawing{}
	}
	d := c.drawings[market]
	if d == nil {
		d = &drawing{}
		c.drawings[market] = d
	}
	started := time.Now()
	if d.busy || d.version >= entry.Version || started.Before(d.rested) {
		return nil
	}
	d.busy = true
	done := make(chan struct{})
	go func() {
		defer close(done)
		var detail *lmmDetail
		if event := latest.As[events.LMM](entry); event != nil {
			detail = newLMMDetail(event)
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		*d = drawing{detail: detail, version: entry.Version, rested: time.Now().Add(max(leastRest, restFactor*time.Since(started)))}
	}()
	return done
}
