package smiles

import (
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
)

// The gate keeps ticks from the book until they are complete: those of an update until all have come, and
// one that is far ahead of the market's clock until others bear out its time.

const (
	// An update is given up once another tick is updateWait newer than its newest, or to make room.
	updateWait                 = time.Minute
	maxUpdates, maxUpdateTicks = 8, 10_000
	maxUpdateBytes             = 32 << 20

	// A tick more than longLeap ahead of the clock needs one more like it, and beyond yearLeap two.
	longLeap, yearLeap = 7 * 24 * time.Hour, 100 * 24 * time.Hour
	// One that is within recent of the wall clock needs none.
	recent = 24 * time.Hour
)

// gate is stored by field name.
type gate struct {
	Updates []*update
	// Applied holds the hashes of the last update's ticks, sorted, to know a resend.
	Applied []uint64
	Leap    []heldTick

	inUpdate bool
}

type update struct {
	events.Update
	Ticks  []heldTick
	Hashes []uint64
	Newest time.Time
	Bytes  int
}

// heldTick is a tick as it came.
type heldTick struct {
	Subject      string
	Seq          uint64
	Stored, Time time.Time
	Body         []byte
}

func holdTick(a arrival) heldTick {
	body := a.in.Body
	if body == nil {
		body, _ = codec.Append(nil, a.event) // An event that cannot be written is refused when it is read again.
	}
	return heldTick{Subject: a.in.Subject, Seq: a.in.Seq, Stored: a.in.Stored, Time: a.time, Body: body}
}

func (t heldTick) read() arrival {
	return read(&services.Input{Subject: t.Subject, Seq: t.Seq, Stored: t.Stored, Body: t.Body})
}

func (t heldTick) hash() uint64 {
	sum := fnv.New64a()
	_, _ = sum.Write([]byte(t.Subject)) // A hash never fails.
	_, _ = sum.Write(t.Body)
	return sum.Sum64()
}

func updateOf(event events.Event) events.Update {
	switch t := event.(type) {
	case *events.QuoteTick:
		return t.Update
	case *events.CurveTick:
		return t.Update
	case *events.CapTick:
		return t.Update
	case *events.CMSTick:
		return t.Update
	case *events.SpreadTick:
		return t.Update
	}
	return events.Update{}
}

// admit takes in a tick.
func (c *core) admit(in *services.Input) {
	a := read(in)
	set := updateOf(a.event)
	if a.err == nil && len(c.gate.Updates) > 0 && a.time.Sub(c.gate.Updates[0].Newest) < longLeap {
		c.giveUpUpdates(func(u *update) bool { return u.ID != set.ID && a.time.Sub(u.Newest) > updateWait })
	}
	switch {
	case set == events.Update{}:
		c.checkLeap(a)
	case set.ID == "" || len(set.ID) > tick.MaxLabel || set.Size < 1 || set.Size > maxUpdateTicks:
		c.reject(a, fmt.Errorf("an update needs an id of up to %d bytes, and a size from 1 to %d", tick.MaxLabel, maxUpdateTicks))
	default:
		c.gather(set, a)
	}
}

// gather adds a tick to its update, and applies the update once it is whole. A bad tick counts toward that.
func (c *core) gather(set events.Update, a arrival) {
	g, held := &c.gate, holdTick(a)
	hash := held.hash()
	i := slices.IndexFunc(g.Updates, func(u *update) bool { return u.ID == set.ID })
	if _, applied := slices.BinarySearch(g.Applied, hash); applied || i >= 0 && slices.Contains(g.Updates[i].Hashes, hash) {
		return
	}
	if i < 0 {
		if len(g.Updates) == maxUpdates {
			oldest := g.Updates[0]
			c.giveUpUpdates(func(u *update) bool { return u == oldest })
		}
		i = len(g.Updates)
		g.Updates = append(g.Updates, &update{Update: set})
	}
	u := g.Updates[i]
	u.Ticks, u.Hashes = append(u.Ticks, held), append(u.Hashes, hash)
	u.Bytes += len(held.Body)
	if a.err == nil && a.time.After(u.Newest) {
		u.Newest = a.time
	}
	switch {
	case len(u.Ticks) >= u.Size:
		g.Updates = slices.Delete(g.Updates, i, i+1)
		c.applyUpdate(u)
	case u.Bytes > maxUpdateBytes:
		c.giveUpUpdates(func(other *update) bool { return other == u })
	}
}

func (c *core) applyUpdate(u *update) {
	if c.book.Ends(u.Ticks[0].Time) {
		c.publishWhole()
	}
	c.gate.inUpdate = true
	for _, held := range u.Ticks {
		c.checkLeap(held.read())
	}
	c.gate.inUpdate = false
	slices.Sort(u.Hashes)
	c.gate.Applied = u.Hashes
	c.whole = true
}

func (c *core) giveUpUpdates(matches func(*update) bool) {
	c.gate.Updates = slices.DeleteFunc(c.gate.Updates, func(u *update) bool {
		if !matches(u) {
			return false
		}
		c.reject(u.Ticks[len(u.Ticks)-1].read(), fmt.Errorf(
			"the update %.40q was given up with %d of its %d ticks, and none was applied: send it again, whole", u.ID, len(u.Ticks), u.Size))
		return true
	})
}

// checkLeap passes a tick on, unless it would take the market's clock far ahead on its own word.
func (c *core) checkLeap(a arrival) {
	g, clock := &c.gate, c.book.Clock()
	ahead := a.time.Sub(clock)
	leaps := clock.UnixNano() != 0 && ahead > longLeap
	if a.err != nil || !leaps && len(g.Leap) == 0 {
		c.accept(a)
		return
	}
	held := holdTick(a)
	if slices.ContainsFunc(g.Leap, func(t heldTick) bool { return t.hash() == held.hash() }) {
		return
	}
	if len(g.Leap) > 0 && (!leaps || g.Leap[0].Time.Sub(a.time) > longLeap) {
		c.refuseLeap("and the next tick went on from there")
	}
	needed := 2
	if ahead > yearLeap {
		needed = 3
	}
	if leaps && len(g.Leap)+1 < needed && a.in.Stored.Sub(a.time) > recent {
		g.Leap = append(g.Leap, held)
		return
	}
	c.acceptLeap()
	c.accept(a)
}

func (c *core) acceptLeap() {
	for _, held := range c.gate.Leap {
		c.accept(held.read())
	}
	c.gate.Leap = nil
}

func (c *core) refuseLeap(why string) {
	for _, held := range c.gate.Leap {
		c.reject(held.read(), errors.New(c.describeLeap(held)+", "+why+": check its date"))
	}
	c.gate.Leap = nil
}

func (c *core) describeLeap(t heldTick) string {
	clock := c.book.Clock()
	return fmt.Sprintf("time %s is %.0f days ahead of the market's clock, %s",
		t.Time.Format(time.RFC3339), t.Time.Sub(clock).Hours()/24, clock.Format(time.RFC3339))
}

// closeGate is for the end of the input. A last tick that is weeks ahead is then believed, but not a year.
func (c *core) closeGate() {
	c.giveUpUpdates(func(*update) bool { return true })
	if leap := c.gate.Leap; len(leap) > 0 && leap[0].Time.Sub(c.book.Clock()) > yearLeap {
		c.refuseLeap("and too few others bear it out")
	}
	c.acceptLeap()
}

// gateNotice says what the gate is waiting for. An update on its way is no news.
func (c *core) gateNotice() string {
	if len(c.gate.Leap) == 0 {
		return ""
	}
	return "a tick waits for another to bear out its date, since its " + c.describeLeap(c.gate.Leap[0])
}
