package smiles

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/internal/model/sabr"
)

// Every tick of a donor nudges its shape, and refreshing its borrowers each time more than doubles
// the events. So in a busy market a borrower follows a nudge with its own next tick, or else a little later.
const (
	// A market is busy once it has had busyTicks more than calmRate a second allows.
	calmRate, busyTicks = 1000, 500
	// longestPutOff is how long a borrower may then wait.
	longestPutOff = 100 * time.Millisecond
	// A donor that has moved this far, in rho or beta or the logarithm of nu, is followed at once.
	nudge = 0.02
)

// followers puts off the refits of borrowers while a market is busy.
type followers struct {
	// excess is the ticks beyond the calm rate, as of checked.
	excess  float64
	checked time.Time
	// queue holds the borrowers that were put off, soonest first. Some have been refitted since.
	queue []putOff
}

type putOff struct {
	node *node
	due  time.Time
}

// busy is false without a wall clock, so that what is calibrated offline never waits.
func (f *followers) busy(now time.Time) bool {
	if now.IsZero() {
		return false
	}
	f.excess = min(max(f.excess-calmRate*now.Sub(f.checked).Seconds(), 0), 2*busyTicks)
	f.checked = now
	return f.excess > busyTicks
}

// follow marks the borrowers of the nodes that were refitted, and those whose wait is over.
func (c *Core) follow(donors []*node, now time.Time) {
	f := &c.followers
	busy := f.busy(now)
	for _, donor := range donors {
		wait := busy && donor.alone != nil && isNudge(donor.followed, *donor.alone)
		if !wait && donor.alone != nil {
			donor.followed = *donor.alone
		}
		for _, n := range donor.borrowers {
			switch {
			case !wait:
				c.mark(n)
			case !n.dirty && n.due.IsZero():
				n.due = now.Add(longestPutOff)
				f.queue = append(f.queue, putOff{n, n.due})
			}
		}
	}
	for len(f.queue) > 0 {
		if first := f.queue[0]; first.stands() {
			if busy && first.due.After(now) {
				break
			}
			c.mark(first.node)
		}
		f.queue = f.queue[1:]
	}
}

func (p putOff) stands() bool { return p.node.due.Equal(p.due) }

func isNudge(from, to sabr.Params) bool {
	return max(math.Abs(to.Rho-from.Rho), math.Abs(to.Beta-from.Beta)) < nudge && math.Abs(to.Nu-from.Nu) <= nudge*from.Nu
}

// Due is when a Flush will next have events that were put off, or zero if there are none.
func (c *Core) Due() time.Time {
	if i := slices.IndexFunc(c.followers.queue, putOff.stands); i >= 0 {
		return c.followers.queue[i].due
	}
	return time.Time{}
}
