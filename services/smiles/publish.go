package smiles

import (
	"reflect"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
)

// publish adds to the pending events all that the book's changes call for, in this order: the forwards, the
// nodes that changed, their followers, the screen and the notice. Unless all is set, followers may wait.
func (c *core) publish(now time.Time, all bool) {
	c.takeChanges()
	first := len(c.pending)
	if c.newCurves {
		c.publishForwards()
	}
	if all || c.whole {
		for _, n := range c.unreadNodes() {
			c.noteTicked(n)
		}
	}
	c.refit(c.ticked)
	slices.SortFunc(c.ticked, byKey)
	for _, n := range c.ticked {
		n.ticked = false
		c.publishNode(n, now)
	}
	c.ticked = c.ticked[:0]
	c.follow(now, all || c.whole)
	if c.whole {
		joinAsUpdate(c.pending[first:])
		c.whole = false
	}
	if forwards, ok := firstOf(c.pending[first:]).(*events.Forwards); ok {
		c.forwards = new(*forwards)
		c.forwards.Partial, c.forwards.Overtakes = false, false
	}
	c.publishInstruments(now, all)
	c.updateNotice()
	c.noteConventions()
}

// publishForwards starts an update of the whole cube, if the ration has room for that or more than the rates
// have changed. Otherwise the nodes follow.
func (c *core) publishForwards() {
	set, stamp := c.book.Curves()
	forwards := codec.Forwards(c.market, c.conventions, c.book.Today(), set)
	forwards.Time, forwards.Seq = stamp.UTC(), stamp.Seq
	c.addCaveats(forwards)
	forwards.Quotes = codec.QuotedCurves(c.book.CurveQuotes())
	for _, n := range c.nodes {
		if forwards.Overtakes = n.round < c.round; forwards.Overtakes {
			break
		}
	}
	if !forwards.Overtakes {
		c.round++
	}
	last := c.forwards
	c.whole = c.whole || c.ration.Events >= len(c.nodes) ||
		last == nil || len(last.Projection) == 0 || last.Date != forwards.Date || !slices.Equal(last.Caveats, forwards.Caveats)
	c.newCurves = false
	c.followers.swept, c.followers.thorough = time.Time{}, time.Time{}
	c.pending = append(c.pending, forwards)
}

// publishWhole publishes the market as it now stands, with no follower left behind.
func (c *core) publishWhole() { c.publish(time.Time{}, true) }

func byKey(m, n *node) int { return m.key.Compare(n.key) }

func firstOf(list []events.Event) events.Event {
	if len(list) == 0 {
		return nil
	}
	return list[0]
}

// joinAsUpdate marks every smile and forwards event but the last as partial. Each smile is replaced by
// a copy, so that the one which its node keeps can be published again on its own.
func joinAsUpdate(list []events.Event) {
	more := false
	for i, event := range slices.Backward(list) {
		switch e := event.(type) {
		case *events.Smile:
			if more {
				partial := *e
				partial.Partial = true
				list[i] = &partial
			}
			more = true
		case *events.Forwards:
			e.Partial, more = more, true
		}
	}
}

// publishNode adds a node's event, or its tombstone if it has left.
func (c *core) publishNode(n *node, now time.Time) {
	c.refitOutdated(n)
	c.noteWaiting(n)
	n.behind, n.round, n.publishedAt = false, c.round, now
	if !n.hasFit {
		if n.latest != nil {
			c.pending = append(c.pending, c.tombstone(n, n.goneReason()))
			c.followers.screenDue = true
		}
		if n.view.Gone {
			delete(c.nodes, n.key)
			delete(c.backbones, n.key)
		}
		n.latest = nil
		return
	}
	level := c.book.Level(n.quoted, &n.view)
	if level.Suspect != n.level.Suspect || level.Doubt != n.level.Doubt || level.OldCurve != n.level.OldCurve {
		c.followers.screenDue = true
	}
	n.level, n.shown = level, briefOf(&n.fit)
	n.latest = c.mark(n)
	c.pending = append(c.pending, n.latest)
}

const (
	// The screen is looked at this often in market time, since a source can die with no tick to say so.
	screenEvery = 10 * time.Second
	// It is published when no more than its times has changed, once they have moved by screenRefresh.
	screenRefresh = time.Minute
)

func (c *core) publishScreen() {
	f, clock := &c.followers, c.book.Clock()
	if clock.UnixNano() == 0 || !f.screenDue && clock.Sub(f.screened) < screenEvery {
		return
	}
	f.screenDue, f.screened = false, clock
	screen := c.book.Screen()
	screen.Suspects = append(screen.Suspects, c.instruments.Suspects()...)
	screen.Kind, screen.Market = events.KindScreen, c.market
	if last := c.screen; last != nil && !clock.Before(last.Time) && clock.Sub(last.Time) < screenRefresh &&
		reflect.DeepEqual(timeless(last), timeless(screen)) {
		return
	}
	c.screen = screen
	c.pending = append(c.pending, screen)
}

// timeless copies a screen without the times that every tick moves.
func timeless(s *events.Screen) events.Screen {
	bare := *s
	bare.Time, bare.Seq, bare.CurveTime = time.Time{}, 0, time.Time{}
	bare.Sources = slices.Clone(s.Sources)
	for i := range bare.Sources {
		bare.Sources[i].Time = time.Time{}
	}
	return bare
}
