package smiles

import (
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// Caps, CMS swaps and spread options are only screened here, since that depends on the order of the ticks.
// The instruments service fits them. Their one event holds them all, so it goes out this often at most.
const instrumentsEvery = 100 * time.Millisecond

// instruments are the quotes on everything but swaptions.
type instruments struct {
	*book.Instruments
	latest *events.Instruments
	// next is the earliest time for another event, on the wall clock.
	next time.Time
}

// publishInstruments comes after the smiles of a Flush. Unless all is set it may wait for a later one.
func (c *core) publishInstruments(now time.Time, all bool) {
	s := &c.instruments
	if !s.Waiting() || !all && !now.IsZero() && now.Before(s.next) {
		return
	}
	if !now.IsZero() {
		s.next = now.Add(instrumentsEvery)
	}
	c.takeInstruments()
	if s.latest != nil {
		c.pending = append(c.pending, s.latest)
	}
}

func (c *core) takeInstruments() {
	event := c.instruments.Take()
	if event != nil {
		event.Kind, event.Market = events.KindInstruments, c.market
	}
	c.instruments.latest = event
}

// Due is when a Flush will have followers or instruments to publish, even if no tick comes, or zero.
func (c *core) Due() time.Time {
	due, s := c.followers.due, &c.instruments
	if s.Waiting() && !s.next.IsZero() && (due.IsZero() || s.next.Before(due)) {
		return s.next
	}
	return due
}

// restoreInstruments has them published again, since other settings may count other quotes.
func (c *core) restoreInstruments(saved []byte) error {
	if err := c.instruments.Restore(saved); err != nil {
		return err
	}
	c.takeInstruments()
	if latest := c.instruments.latest; latest != nil {
		c.pending = append(c.pending, latest)
	}
	return nil
}

// withdrawInstruments tells their readers that the market has gone.
func (c *core) withdrawInstruments(stamp book.Stamp) {
	if c.instruments.latest != nil {
		c.pending = append(c.pending, &events.Instruments{
			Kind: events.KindInstruments, Market: c.market, Time: stamp.UTC(), Seq: stamp.Seq, Quotes: []events.InstrumentQuote{},
		})
	}
}

// resolve accepts or dismisses a suspect of any type.
func (c *core) resolve(id string, accept bool, seq uint64) (events.Suspect, error) {
	if c.instruments.Owns(id) {
		return c.instruments.Resolve(id, accept, seq)
	}
	return c.book.Resolve(id, accept, seq)
}

func (c *core) mute(source string, muted bool, seq uint64) error {
	if err := c.book.Mute(source, muted, seq); err != nil {
		return err
	}
	c.instruments.Muted(seq)
	return nil
}
