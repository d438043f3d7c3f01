package smiles

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/state/book"
)

// A follower is a node whose mark has changed without a tick of its own: its level has followed the market,
// or its shape its donors. One tick can have hundreds, and each event costs as much as the tick's own, so they
// go out after it, a few at a time, and no oftener than is worth it. What they say depends on the book alone.
const (
	// Followers are looked for once in sweepEvery, or offline once in each offlineSweep of market time.
	sweepEvery, offlineSweep = 100 * time.Millisecond, time.Second
	// One that has hardly moved waits until its last event is smallWait old, or until the ticks stop.
	smallWait = 2 * time.Second
	// Hardly is less than smallLevel in ATM vol, and less than smallShape in rho, beta and relative nu.
	smallLevel, smallShape = 0.25 * bp, 0.02

	// A Flush of its own publishes up to idleBatch. One that answers a tick takes none, unless they have
	// been kept waiting for starved; it then takes busyBatch.
	idleBatch, busyBatch = 32, 4
	starved              = 20 * time.Millisecond
)

type followers struct {
	// changed says that there may be followers, and heard that a tick has come since they were last looked for.
	changed, heard bool
	queue          []*node
	// due is when there is next something to do, on the wall clock, and swept when they were last looked
	// for. Offline that is on the market's clock.
	due, swept time.Time

	screenDue bool
	screened  time.Time
}

// follow publishes the followers whose turn has come, or all of them. busy says that a tick is being answered.
func (c *core) follow(now time.Time, busy, all bool) {
	f := &c.followers
	if now.IsZero() && !all {
		c.followOffline()
		return
	}
	batch := math.MaxInt
	switch {
	case all:
		c.sweep(now, true)
	case f.due.IsZero() && (f.changed || f.screenDue):
		f.due = latest(now, f.swept.Add(sweepEvery))
		if busy || f.due.After(now) {
			return
		}
		fallthrough
	case !f.due.IsZero() && !busy && !f.due.After(now):
		batch = idleBatch
	case !f.due.IsZero() && now.Sub(f.due) >= starved:
		batch = busyBatch
	default:
		return
	}
	if len(f.queue) == 0 && !all {
		c.sweep(now, !f.heard)
	}
	c.drain(now, batch)
	c.publishScreen()
	switch {
	case len(f.queue) > 0:
		if !busy {
			f.due = now
		}
	case f.changed:
		f.due = f.swept.Add(sweepEvery)
	default:
		f.due = time.Time{}
	}
}

// followOffline has no ticks to hurry for, and puts off only the search for levels that have moved.
func (c *core) followOffline() {
	f, clock := &c.followers, c.book.Clock()
	if clock.Sub(f.swept).Abs() >= offlineSweep {
		c.sweep(clock, true)
	}
	for n := range maps.Values(c.nodes) {
		if n.behind {
			c.enqueue(n)
		}
	}
	c.drain(time.Time{}, math.MaxInt)
	c.publishScreen()
	f.due = time.Time{}
	if f.changed {
		f.due = f.swept.Add(sweepEvery)
	}
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// sweep queues the nodes whose last event no longer stands: all of them, or those that have moved enough.
func (c *core) sweep(now time.Time, all bool) {
	f := &c.followers
	changed := f.changed
	f.changed, f.heard, f.swept = false, false, now
	if !changed {
		return
	}
	for n := range maps.Values(c.nodes) {
		if n.queued || !n.hasFit && !n.behind {
			continue
		}
		level := c.book.Level(n.quoted, &n.view)
		switch {
		case level == n.level && !n.behind:
		case all || now.Sub(n.publishedAt) >= smallWait || c.movedMuch(n, level):
			c.enqueue(n)
		default:
			f.changed = true
		}
	}
}

func (c *core) enqueue(n *node) {
	if !n.queued {
		n.queued = true
		c.followers.queue = append(c.followers.queue, n)
	}
}

func (c *core) movedMuch(n *node, level book.Level) bool {
	was := n.level
	move := math.Abs(level.Scale-was.Scale) * n.fit.ATM
	was.Scale, was.Error, was.Followed = level.Scale, level.Error, level.Followed
	if move >= smallLevel || was != level || n.latest == nil {
		return true
	}
	if !n.behind {
		return false
	}
	if len(n.shares) == 0 || len(n.latest.Donors) == 0 {
		return true
	}
	from, to := n.lent, c.lentShape(n)
	return max(math.Abs(to.Rho-from.Rho), math.Abs(to.Beta-from.Beta), math.Abs(to.Gamma-from.Gamma)) >= smallShape || math.Abs(to.Nu-from.Nu) > smallShape*from.Nu
}

// drain publishes queued followers, the shortest expiries first. One that has since ticked needs nothing.
func (c *core) drain(now time.Time, most int) {
	f := &c.followers
	slices.SortFunc(f.queue, byKey)
	batch := f.queue[:min(most, len(f.queue))]
	f.queue = f.queue[len(batch):]
	c.forEach(batch, (*core).fitIfOutdated)
	for _, n := range batch {
		n.queued = false
		moved := n.hasFit && c.book.Level(n.quoted, &n.view) != n.level
		if moved {
			n.stamp = n.stamp.Join(c.book.Stamp())
		}
		if (moved || n.behind) && c.nodes[n.key] == n {
			c.publishNode(n, now)
		}
	}
}
