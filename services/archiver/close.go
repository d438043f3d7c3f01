package archiver

import (
	"bytes"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/archive"
)

const (
	// grace lets the last ticks of a live day arrive.
	grace = 5 * time.Second
	// replayQuiet is how long a feed that sends a day after its close must be silent before that day is
	// taken to have ended.
	replayQuiet = time.Minute
)

// day is the business day that the market is in.
type day struct {
	// Closes is zero until a screen has said.
	Closes time.Time
	// Unsaved says that the market has changed since its close was last taken.
	Unsaved bool
	// Taken says that there is a close, though it may be taken again.
	Taken bool
	// Ended says that the market's clock has passed Closes, so that the close is final.
	Ended bool
}

func (d *day) follow(screen *events.Screen) {
	if screen != nil && !screen.Closes.Equal(d.Closes) {
		*d = day{Closes: screen.Closes, Unsaved: true, Ended: screen.Time.After(screen.Closes)}
	}
}

func (d *day) open() bool { return !d.Closes.IsZero() && !d.Ended }

// noteCommand keeps a pin of the next morning, which carries yesterday's clock, out of yesterday's close.
func (d *day) noteCommand(audit *events.Audit) {
	if d.Taken && audit.Refusal == nil && audit.Command.Action != events.ActionSnapshot {
		d.Unsaved = false
	}
}

// closeBefore takes the close if an update is the first from after the closing time, by either clock.
func (c *core) closeBefore(update []*services.Input) {
	c.closeIfQuiet(update[0].Stored) // as it would have been, had the update been read when it came
	late := func(in *services.Input) bool { return marketTime(in).After(c.Day.Closes) }
	if c.Day.open() && slices.ContainsFunc(update, late) {
		c.close(update[0].Stored)
		c.Day.Ended = true
	}
}

// closeIfQuiet takes the close by the wall clock. Ticks from before the closing time that come later
// still have it taken again.
func (c *core) closeIfQuiet(now time.Time) {
	if !c.Day.open() || now.Before(c.Day.Closes.Add(grace)) {
		return
	}
	live := c.Last.Stored.Before(c.Day.Closes.Add(grace))
	if live || now.Sub(c.Last.Stored) >= replayQuiet {
		c.close(now)
	}
}

func (c *core) close(now time.Time) {
	if !c.Day.Unsaved {
		return
	}
	c.Day.Unsaved = false
	s := c.assemble(archive.Info{Automatic: true}, c.Last, now)
	if s.Nodes == 0 {
		return
	}
	c.Day.Taken = true
	s.Name = "close-" + c.Day.Closes.In(tick.Zone(c.market)).Format(time.DateOnly)
	if s.Forwards != nil {
		s.Name = "close-" + s.Forwards.Date // The configuration may have given the market another zone.
	}
	c.keep(s)
}

// marketTime is the market's clock in an event, and zero for an audit, whose time is the desk's.
func marketTime(in *services.Input) (at time.Time) {
	if smile, ok := in.Event.(*events.Smile); ok {
		return smile.Time
	}
	switch kind, _ := services.Split(in.Subject); kind {
	case events.KindSmile: // There are too many to decode, and their first time is their own.
		_, rest, _ := bytes.Cut(in.Body, []byte(`"time":"`))
		text, _, _ := bytes.Cut(rest, []byte(`"`))
		_ = at.UnmarshalText(text) // It stays zero.
	case events.KindForwards:
		if forwards := as[events.Forwards](in); forwards != nil {
			at = forwards.Time
		}
	case events.KindScreen:
		if screen := as[events.Screen](in); screen != nil {
			at = screen.Time
		}
	}
	return at
}
