package smiles

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/model/sabr"
)

// Every tick of a donor nudges its shape, and refreshing its borrowers each time more than doubles
// the events. So under load a borrower follows a nudge with its own next tick, or else a little later.
const (
	// The load is high once all markets together have had busyTicks more than calmRate a second allows.
	calmRate, busyTicks = 1000, 500
	// Nothing waits in a market that has had no tick for this long.
	lull = 100 * time.Millisecond
)

// patience says how long borrowers may wait while their donor has moved by less than so much in
// rho, beta and relative nu. They follow a larger move at once.
var patience = [...]struct {
	move float64
	wait time.Duration
}{{0.004, time.Second}, {0.02, 100 * time.Millisecond}}

// followers puts off the refits of borrowers.
type followers struct {
	// seq is the newest tick's. It counts those of other markets too.
	seq, checkedSeq uint64
	// excess is the ticks beyond the calm rate, as of the last Flush that followed a tick.
	excess float64
	ticked time.Time
	// queues hold the borrowers that were put off, by patience and soonest first. Some have been refitted since.
	queues [len(patience)][]putOff
}

type putOff struct {
	node *node
	due  time.Time
}

func (p putOff) stands() bool { return p.node.due.Equal(p.due) }

// busy is false without a wall clock, so that what is calibrated offline never waits.
func (f *followers) busy(now time.Time) bool {
	if now.IsZero() {
		return false
	}
	if f.seq > f.checkedSeq {
		f.excess += float64(f.seq-f.checkedSeq) - calmRate*now.Sub(f.ticked).Seconds()
		f.excess, f.ticked = min(max(f.excess, 0), 2*busyTicks), now
	}
	f.checkedSeq = f.seq
	return f.excess > busyTicks && now.Sub(f.ticked) < lull
}

// follow marks the borrowers of the nodes that were refitted, and those whose wait is over.
func (c *Core) follow(donors []*node, now time.Time) {
	f := &c.followers
	busy := f.busy(now)
	for _, donor := range donors {
		class := donor.sizeOfMove(busy)
		for _, n := range donor.borrowers {
			if class == len(patience) {
				c.mark(n)
			} else if due := now.Add(patience[class].wait); !n.dirty && (n.due.IsZero() || due.Before(n.due)) {
				n.due, f.queues[class] = due, append(f.queues[class], putOff{n, due})
			}
		}
	}
	for class, queue := range f.queues {
		for ; len(queue) > 0 && (!busy || !queue[0].stands() || !queue[0].due.After(now)); queue = queue[1:] {
			if queue[0].stands() {
				c.mark(queue[0].node)
			}
		}
		f.queues[class] = queue
	}
}

// sizeOfMove returns the first patience that a donor's move is within, or their number if there is none.
func (n *node) sizeOfMove(busy bool) (class int) {
	if n.alone == nil {
		return len(patience)
	}
	for i, p := range patience {
		if !busy || !within(n.followed[i], *n.alone, p.move) {
			class = i + 1
		}
	}
	for i := range class {
		n.followed[i] = *n.alone
	}
	return class
}

func within(from, to sabr.Params, move float64) bool {
	return max(math.Abs(to.Rho-from.Rho), math.Abs(to.Beta-from.Beta)) < move && math.Abs(to.Nu-from.Nu) <= move*from.Nu
}

// Due is when a Flush will have events that were put off, even if no tick comes. It is zero if there are none.
func (c *Core) Due() (due time.Time) {
	f := &c.followers
	for _, queue := range f.queues {
		if i := slices.IndexFunc(queue, putOff.stands); i >= 0 {
			if due.IsZero() {
				due = f.ticked.Add(lull)
			}
			if queue[i].due.Before(due) {
				due = queue[i].due
			}
		}
	}
	return due
}
