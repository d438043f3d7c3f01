package smiles

import (
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/state/book"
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
}

func read(in *services.Input) arrival {
	a := arrival{in: in, event: in.Event}
	if a.event == nil {
		a.event, a.err = tick.Decode(in.Body)
	}
	if a.err == nil {
		a.checked, a.err = tick.Check(in.Subject, a.event, in.Stored)
	}
	var usable bool
	a.time, usable = tick.Time(a.event, in.Stored)
	if !usable {
		a.time = in.Stored.UTC()
	}
	return a
}

// accept gives a tick to the book, or refuses it.
func (c *core) accept(a arrival) {
	if a.err == nil {
		a.err = c.applyTick(a)
	}
	if a.err != nil {
		c.reject(a, a.err)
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
	case *tick.Quote:
		t.Time = at
		if t.Trade {
			c.refit()
			err = c.book.ApplyTrade(t, seq, c.skew)
		} else {
			err = c.book.ApplyQuote(t, seq)
		}
	}
	if err == nil {
		c.observe(samples, book.Stamp{Time: at.UnixNano(), Seq: seq})
	}
	return err
}

// skew is a book.Skew, from the fits that refit has just made.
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

func (c *core) reject(a arrival, reason error) {
	body := a.in.Body
	c.pending = append(c.pending, &events.Reject{
		Kind: events.KindReject, Market: c.market, Time: a.time, Seq: a.in.Seq, TickSubject: a.in.Subject,
		Reason: reason.Error(), Tick: strings.ToValidUTF8(string(body[:min(len(body), maxEcho)]), ""),
	})
}
