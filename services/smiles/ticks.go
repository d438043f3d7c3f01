package smiles

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// maxEcho is how much of a refused body its reject repeats.
const maxEcho = 512

// arrival is a tick that has been read and checked on its own. It has either checked or err.
type arrival struct {
	in      *services.Input
	event   events.Event
	time    time.Time
	checked any
	err     error
	// leftOut are the faults of the quotes that checked does without, and unknown the fields that were passed over.
	leftOut []error
	unknown []string
}

func read(in *services.Input) arrival {
	a := arrival{in: in, event: in.Event}
	if a.event == nil {
		a.event, a.unknown, a.err = tick.Read(in.Body)
	}
	if a.err == nil {
		var err error
		a.checked, err = tick.Check(in.Subject, a.event, in.Stored)
		a.note(err)
	}
	var usable bool
	a.time, usable = tick.Time(a.event, in.Stored)
	if !usable {
		a.time = in.Stored.UTC()
	}
	return a
}

// note records an error, as the fault of some quotes alone or of the whole tick.
func (a *arrival) note(err error) {
	if some, ok := errors.AsType[*tick.LeftOutError](err); ok {
		a.leftOut = append(a.leftOut, some.Causes...)
	} else {
		a.err = err
	}
}

// accept gives a tick to the book, or refuses it in whole or in part.
func (c *core) accept(a arrival) {
	if a.err == nil {
		a.note(c.applyTick(a))
	}
	if a.err != nil {
		c.reject(a, a.err)
		return
	}
	if len(a.leftOut) > 0 {
		reason := fmt.Errorf("%w (the tick's other quotes were applied)", &tick.LeftOutError{Causes: a.leftOut})
		c.reject(a, reason).Partial = true
	}
	if len(a.unknown) > 0 {
		c.noteUnknownFields(a)
	}
}

func (c *core) applyTick(a arrival) (err error) {
	seq := a.in.Seq
	at := c.book.Arrive(a.time, a.in.Stored, seq)
	if c.book.Ends(at) && !c.gate.inUpdate {
		// However far behind the service is, each day's close is fitted and reaches the history.
		c.publishWhole()
	}
	samples := c.samplesBefore(at)
	switch t := a.checked.(type) {
	case *tick.Curve:
		t.Time = at
		err = c.book.ApplyCurve(t, seq)
	case *tick.Instrument:
		t.Time = at
		err = c.instruments.Apply(t, seq)
	case *tick.Quote:
		t.Time = at
		if t.Trade {
			c.refitAll()
			err = c.book.ApplyTrade(t, seq, c.skew)
		} else {
			err = c.book.ApplyQuote(t, seq)
		}
	}
	c.instruments.Follow(seq)
	if _, partly := errors.AsType[*tick.LeftOutError](err); err == nil || partly {
		c.observe(samples, book.Stamp{Time: at.UnixNano(), Seq: seq})
	}
	return err
}

// skew is a book.Skew, from the fits that refitAll has just made.
func (c *core) skew(quoted *book.Node, offset float64) (float64, bool) {
	n := c.nodes[quoted.Key]
	if n == nil {
		return 0, false
	}
	c.refitOutdated(n)
	if !n.hasFit {
		return 0, false
	}
	vol, err := smileOf(&n.fit).NormalVol(n.fit.Forward + offset)
	return vol - n.fit.ATM, err == nil
}

func (c *core) reject(a arrival, reason error) *events.Reject {
	body := a.in.Body
	reject := &events.Reject{
		Kind: events.KindReject, Market: c.market, Time: a.time, Seq: a.in.Seq, TickSubject: a.in.Subject,
		Reason: reason.Error(), Tick: strings.ToValidUTF8(string(body[:min(len(body), maxEcho)]), ""),
	}
	c.pending = append(c.pending, reject)
	return reject
}
