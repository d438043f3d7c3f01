package smiles

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// A follower is a node whose mark has changed without a tick of its own: its level has followed the market,
// its shape its donors, or its forward the curve. One tick can have hundreds, and each event costs as much as the
// tick's own, so they go out after it, as the driver allows, and no oftener than is worth it. What they say
// depends on the book alone.
const (
	// Followers are looked for once in sweepEvery, or offline once in each offlineSweep of market time.
	sweepEvery, offlineSweep = 100 * time.Millisecond, time.Second
	// Most sweeps look only at the nodes that the market has carried. One in each thoroughEvery looks at all.
	thoroughEvery = time.Second
	// One that has hardly moved waits until its last event is smallWait old, or until the ticks stop.
	smallWait = 2 * time.Second
	// Hardly is less than smallLevel in ATM vol and forward, and less than smallShape in rho, beta and relative nu.
	smallLevel, smallShape = 0.25 * bp, 0.02
	followStep             = smallLevel / 2
)

// urgency is the queue of followers that a node is in.
type urgency int

const (
	notQueued urgency = iota
	hardlyMoved
	moved
)

type followers struct {
	// changed says that there may be followers, and heard that a tick has come since they were last looked for.
	changed, heard bool
	// answering says that a tick has come since the last Flush.
	answering     bool
	moved, hardly []*node
	// refused says that the last ration had little room for those that have hardly moved.
	refused bool
	// due is when there is next something to do, on the wall clock, and swept when they were last looked
	// for. Offline that is on the market's clock.
	due, swept time.Time
	// thorough is when the next sweep of all nodes is due.
	thorough time.Time

	screenDue bool
	screened  time.Time
}

var unrationed = services.Ration{Events: math.MaxInt, Minor: math.MaxInt}

// SetRation implements services.Rationed.
func (c *core) SetRation(ration services.Ration) { c.ration = ration }

// follow publishes the followers whose turn has come, or all of them.
func (c *core) follow(now time.Time, all bool) {
	f := &c.followers
	switch {
	case all:
		c.sweep(now, true)
		c.drain(now, unrationed)
		c.publishScreen()
	case now.IsZero():
		c.followOffline()
		return
	case !f.answering && c.ration.Events > 0:
		if now.Sub(f.swept) >= sweepEvery {
			c.sweep(now, !f.heard)
		}
		c.drain(now, c.ration)
		f.refused = c.ration.Minor < c.ration.Events/2
		c.publishScreen()
	}
	switch {
	case len(f.moved) > 0 || len(f.hardly) > 0 && !f.refused:
		f.due = now
	case len(f.hardly) > 0 || f.changed || f.screenDue:
		f.due = latest(now, f.swept.Add(sweepEvery))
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
		if n.behind && n.queue == notQueued {
			c.enqueue(n, moved)
		}
	}
	c.drain(time.Time{}, unrationed)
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
	thorough := all || f.screenDue || !now.Before(f.thorough)
	if thorough {
		f.thorough = now.Add(thoroughEvery)
	}
	f.changed = !thorough
	newMoved, newHardly := len(f.moved), len(f.hardly)
	for n := range maps.Values(c.nodes) {
		if n.queue == moved || !n.hasFit && !n.behind {
			continue
		}
		drift := c.book.Drift(n.quoted)
		if !thorough && math.Abs(drift-n.drift)*n.shown.atm < followStep {
			continue
		}
		n.drift = drift
		level := c.book.Level(n.quoted, &n.view)
		switch {
		case level == n.level && !n.behind:
		case c.movedMuch(n, level):
			c.enqueue(n, moved)
		case all || now.Sub(n.publishedAt) >= smallWait:
			c.enqueue(n, hardlyMoved)
		default:
			f.changed = true
		}
	}
	// The shortest expiries go first, but behind those that were waiting already.
	slices.SortFunc(f.moved[newMoved:], byKey)
	slices.SortFunc(f.hardly[newHardly:], byKey)
	f.hardly = slices.DeleteFunc(f.hardly, func(n *node) bool { return n.queue != hardlyMoved })
}

func (c *core) enqueue(n *node, queue urgency) {
	switch f := &c.followers; {
	case n.queue >= queue:
		return
	case queue == moved:
		f.moved = append(f.moved, n)
	default:
		f.hardly = append(f.hardly, n)
	}
	n.queue = queue
}

func (c *core) movedMuch(n *node, level book.Level) bool {
	was := n.level
	move := math.Abs(level.Scale-was.Scale) * n.fit.ATM
	was.Scale, was.Error, was.Followed = level.Scale, level.Error, level.Followed
	if move >= smallLevel || was != level || n.latest == nil || !n.hasFit {
		return true
	}
	if !n.behind {
		return false
	}
	shown, fit := &n.shown, briefOf(&n.fit)
	if n.unread {
		fit.forward = c.book.Forward(n.quoted)
	}
	if fit.status != shown.status || max(math.Abs(fit.forward-shown.forward), math.Abs(fit.atm-shown.atm)) >= smallLevel ||
		differ(shown.shape, fit.shape) {
		return true
	}
	return n.outdated && (len(n.shares) == 0 || len(n.latest.Donors) == 0 || differ(n.lent, c.lentShape(n)))
}

func differ(from, to smile.Shape) bool {
	return max(math.Abs(to.Rho-from.Rho), math.Abs(to.Beta-from.Beta), math.Abs(to.Gamma-from.Gamma)) >= smallShape ||
		math.Abs(to.Nu-from.Nu) > smallShape*from.Nu
}

// brief is enough of a fit to tell whether a later one has moved much.
type brief struct {
	status       events.Status
	forward, atm float64
	shape        smile.Shape
}

func briefOf(fit *events.Smile) brief {
	p := &fit.Params
	return brief{fit.Status, fit.Forward, fit.ATM, smile.Shape{Beta: p.Beta, Rho: p.Rho, Nu: p.Nu, Gamma: p.Gamma}}
}

// drain publishes queued followers. One that has since ticked needs nothing.
func (c *core) drain(now time.Time, ration services.Ration) {
	f := &c.followers
	// Those that have hardly moved get an eighth of the ration even while others wait, so that none starves.
	hardly := min(len(f.hardly), ration.Minor, max(ration.Events-len(f.moved), ration.Events/8))
	much := min(len(f.moved), ration.Events-hardly)
	batch := slices.Concat(f.moved[:much], f.hardly[:hardly])
	f.moved, f.hardly = f.moved[much:], f.hardly[hardly:]
	slices.SortFunc(batch, byKey)
	c.refit(batch)
	c.forEach(batch, (*core).fitIfOutdated)
	for _, n := range batch {
		n.queue = notQueued
		followed := n.hasFit && c.book.Level(n.quoted, &n.view) != n.level
		if followed {
			n.stamp = n.stamp.Join(c.book.Stamp())
		}
		if (followed || n.behind) && c.nodes[n.key] == n {
			c.publishNode(n, now)
		}
	}
}
