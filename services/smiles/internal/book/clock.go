package book

import (
	"time"

	"github.com/volstream/volstream/model/curve"
)

const (
	// A tick that moves the clock by more than leapSize may have the wrong time.
	leapSize = int64(2 * time.Minute)
	// The clock goes back once so many ticks have gone on from where it was, and none from where it leapt to.
	leapDoubts = 3
	// One is enough where they are so far apart that the year must be wrong.
	wrongYear = 100 * day
	// clockSlack is how far a sound feed's clock may be from this one's.
	clockSlack = int64(10 * time.Second)
	// A time of exactly midnight in UTC, after a pause this long, is a date that was written as a time.
	dateOnlyPause = int64(6 * time.Hour)
)

// leap is a long advance of the clock that rests on one tick alone.
type leap struct {
	// Seq is that tick's, and zero when the clock is not in doubt.
	Seq uint64
	// From and Date are the clock and the date before it.
	From   int64
	Date   curve.Date
	Doubts int
}

// Ends reports whether a tick of a given time comes after the day's close, or on a later date.
func (b *Book) Ends(at time.Time) bool {
	closes := b.closes.UnixNano()
	return b.clock != 0 && (b.clock <= closes && closes < at.UnixNano() || b.dateAt(at.UnixNano()) != b.Date)
}

// dateAt is the valuation date that the book will have once it accepts a tick of a given time.
func (b *Book) dateAt(at int64) curve.Date {
	switch {
	case at <= b.clock || at < b.closes.UnixNano() && b.clock != 0:
		return b.Date
	case at%day == 0 && at-b.clock >= dateOnlyPause:
		return max(b.Date, curve.Date(at/day))
	}
	return max(b.Date, b.calendar.businessDate(at))
}

// sameDay reports whether two times fall on one business date.
func (b *Book) sameDay(at, other int64) bool {
	return at == other || b.calendar.businessDate(at) == b.calendar.businessDate(other)
}

// expiry is the last moment at which a quote made at the given time is fresh.
func (b *Book) expiry(quoted int64) int64 { return b.calendar.deadline(quoted, b.settings.MaxAge) }

// advance moves the clock up to an accepted tick, rolling the date and ageing quotes on the way.
func (b *Book) advance(stamp Stamp) {
	if stamp.Time <= b.clock {
		return
	}
	if stamp.Time-b.clock > leapSize {
		b.Leap = leap{Seq: stamp.Seq, From: b.clock, Date: b.Date}
		b.changes.Screen = true
	}
	date := b.dateAt(stamp.Time)
	if date != b.Date {
		b.endDay()
	}
	if b.clock != 0 {
		b.Levels.Advance(b.calendar.marketDays(b.clock, stamp.Time))
	}
	b.clock = stamp.Time
	b.Newest = b.Newest.Join(stamp)
	b.changes.Levels = true
	if date != b.Date {
		b.forgetOldQuotes(stamp)
		b.setDate(date, stamp)
	}
	if b.clock > b.nextExpiry {
		b.age(stamp)
	}
	b.expireSuspects(stamp)
}

func (b *Book) setDate(date curve.Date, stamp Stamp) {
	b.Date, b.Skewed, b.closes = date, false, b.calendar.closing(date)
	b.curves.Stamp = b.curves.Stamp.Join(stamp)
	b.curves.set, b.curves.trouble = b.curves.bootstrap(b.conventions, date)
	b.revalue()
	b.rollDatedNodes(stamp)
	b.changes.Screen = true
}

// Arrive must come before each tick. It sets the tick's time against the wall clock at which it arrived
// and against the market's, puts that back if it has run ahead, and returns the time to give the tick.
func (b *Book) Arrive(at, arrived time.Time, seq uint64) time.Time {
	stamp := Stamp{Time: at.UnixNano(), Seq: seq}
	wall := arrived.UnixNano()
	switch {
	case stamp.Time > wall+clockSlack && b.Skewed:
		return arrived
	case b.clock > wall+clockSlack && max(stamp.Time-wall, wall-stamp.Time) <= clockSlack:
		// The tick is on time, so whatever took the clock into the future was not.
		b.Leap = leap{}
		b.rewind(stamp)
		b.Skewed = true
	default:
		b.weighLeap(stamp)
	}
	return at
}

// weighLeap puts the clock back if, after a leap, the market is going on from where it was.
func (b *Book) weighLeap(stamp Stamp) {
	l := &b.Leap
	switch behind := b.clock - stamp.Time; {
	case l.Seq == 0 || stamp.Time < l.From:
	case behind <= leapSize:
		*l = leap{}
	default:
		l.Doubts++
		if l.Doubts >= leapDoubts || behind > wrongYear {
			b.rewind(stamp)
		}
	}
}

// rewind puts the clock back to a tick's time. What was stamped later is taken to be of that time, so
// that it neither blocks newer ticks nor outlives them.
func (b *Book) rewind(to Stamp) {
	pull := func(times ...*int64) {
		for _, at := range times {
			*at = min(*at, to.Time)
		}
	}
	b.clock, b.Date, b.closes = 0, b.Leap.Date, time.Time{}
	date := b.dateAt(to.Time)
	b.clock, b.Leap = to.Time, leap{}
	pull(&b.Newest.Time, &b.Informed, &b.DayOpened, &b.roundStart, &b.Jump.Began, &b.Jump.Time)
	b.curves.eachTime(pull)
	for _, node := range b.nodes {
		node.eachTime(pull)
		b.reckon(node)
	}
	for _, s := range b.Suspects {
		pull(&s.Since, &s.Time)
	}
	for name, at := range b.Heard {
		b.Heard[name] = min(at, to.Time)
	}
	b.setDate(date, to)
}

// reckon works out again all that follows from the times of a node's quotes.
func (b *Book) reckon(node *Node) {
	b.renewExpiries(node)
	b.settle(node, b.clock, false)
}

func (b *Book) renewExpiries(node *Node) {
	for i := range node.Entries {
		node.Entries[i].Expires = b.expiry(node.Entries[i].Time)
	}
	node.Forward.Expires = b.expiry(node.Forward.Time)
	node.findNextExpiry(b.clock)
	b.nextExpiry = min(b.nextExpiry, node.nextExpiry)
}
