package book

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Limits on a market's other instruments. They keep its events within a NATS message, and its fits quick.
const (
	maxInstruments     = 100 // of each product
	maxCapIndices      = 4
	maxInstrumentSlots = 2500
)

// Instruments holds the caps, CMS swaps and spread options of a book's market, under the book's own clock,
// sources and age limits. Like the book it depends only on the ticks and commands, in their order.
type Instruments struct {
	book        *Book
	conventions caplet.Conventions
	instrumentState
	// curves are those that the quotes were last measured against.
	curves *curve.Set
	// nextExpiry is when a quote next goes stale, and held is false only if no quote is held back.
	nextExpiry int64
	held       bool
}

// instrumentState is stored as JSON, by field name.
type instrumentState struct {
	Version int
	// List is in the order of compareTerms.
	List []*instrument
	// Serial numbers the quotes that are held back.
	Serial int
	// Stamp is that of the last change, and Changed says that Take has yet to give it.
	Stamp   Stamp
	Changed bool
	// Clock, Date and CurveStale are the book's when it was last followed.
	Clock      int64
	Date       curve.Date
	CurveStale bool
}

type instrument struct {
	Terms events.InstrumentTerms
	// Slots are sorted by strike, and then by source.
	Slots []*slot
	// Replaced is when each source last replaced all its strikes.
	Replaced map[string]int64
	// Seen holds the ids of the ticks of the newest time, which is Time.
	Time int64
	Seen []string
	// Move is how far its accepted quotes have gone since MovedAt, as a level measures it.
	Move    float64
	MovedAt int64
}

// slot is what one source has said of one strike.
type slot struct {
	Strike tick.Strike
	Source string
	// Time is that of the last quote or withdrawal that was let through. Quote is nil unless one stands.
	Time  int64
	Quote *measured
	Held  *heldQuote
}

// NewInstruments returns an empty set beside a book.
func NewInstruments(b *Book, conventions caplet.Conventions) *Instruments {
	return &Instruments{book: b, conventions: conventions, nextExpiry: never}
}

// Apply takes in a tick. With a *tick.LeftOutError it has taken the other quotes, and with any other nothing.
func (s *Instruments) Apply(t *tick.Instrument, seq uint64) error {
	b, at := s.book, t.Time.UnixNano()
	stamp := Stamp{Time: at, Seq: seq}
	s.Follow(seq)
	place, known := slices.BinarySearchFunc(s.List, s.usualTerms(t.Terms), func(n *instrument, terms events.InstrumentTerms) int {
		return compareTerms(n.Terms, terms)
	})
	n := &instrument{Terms: s.usualTerms(t.Terms), Replaced: map[string]int64{}}
	if known {
		n = s.List[place]
	}
	if t.ID != "" && at == n.Time && slices.Contains(n.Seen, t.Source+"\x00"+t.ID) {
		return nil
	}
	if err := s.checkRoom(n, known, t); err != nil {
		return err
	}
	quotes, leftOut := s.measureTick(n, t)
	if len(leftOut) > 0 && len(quotes)+len(t.Removed) == 0 {
		return leftOut[0]
	}
	if !known {
		s.List = slices.Insert(s.List, place, n)
	}
	b.hear(t.Source, at)
	n.remember(t, at)
	// A small step of the clock may be part of what is wrong with a tick that is held back whole.
	if believed := s.store(n, t, quotes); believed || at-b.clock > int64(tick.MaxAhead) {
		b.advance(stamp)
	}
	s.confirm(n)
	s.note(seq)
	s.Follow(seq)
	if len(leftOut) > 0 {
		return &tick.LeftOutError{Causes: leftOut}
	}
	return nil
}

// usualTerms gives a cap one name, however its tick spells the index.
func (s *Instruments) usualTerms(terms events.InstrumentTerms) events.InstrumentTerms {
	if terms.Index == "" {
		return terms
	}
	every, compounded := s.conventions.Resolve(s.book.conventions, codec.Period(terms.Index))
	usual, usuallyCompounded := s.conventions.Resolve(s.book.conventions, period.Period{})
	if every == usual && compounded == usuallyCompounded {
		terms.Index = ""
	}
	return terms
}

// family leaves out an instrument's length, along which its neighbours lie.
func family(terms events.InstrumentTerms) events.InstrumentTerms {
	terms.Maturity, terms.Expiry = "", ""
	return terms
}

func lengthOf(terms events.InstrumentTerms) period.Period {
	return codec.Period(cmp.Or(terms.Maturity, terms.Expiry))
}

func compareTerms(a, b events.InstrumentTerms) int {
	order := cmp.Compare(a.Product, b.Product)
	for _, pair := range [...][2]string{
		{a.Index, b.Index}, {a.Start, b.Start}, {a.Tenor, b.Tenor}, {a.Long, b.Long}, {a.Short, b.Short},
		{a.Maturity, b.Maturity}, {a.Expiry, b.Expiry},
	} {
		if order == 0 && pair[0] != pair[1] {
			order = codec.Period(pair[0]).Compare(codec.Period(pair[1]))
		}
	}
	return order
}

func (s *Instruments) checkRoom(n *instrument, known bool, t *tick.Instrument) error {
	b := s.book
	if !known && b.Leap.Seq == 0 && b.expiry(t.Time.UnixNano()) < b.clock-int64(b.settings.ForgetAfter) {
		return fmt.Errorf("time %s is too long before the market's clock, %s, for the quote to count: check its year",
			t.Time.Format(time.RFC3339), b.Clock().Format(time.RFC3339))
	}
	slots, alike := 0, 0
	indices := []string{n.Terms.Index}
	for _, other := range s.List {
		slots += len(other.Slots)
		if other.Terms.Product == n.Terms.Product {
			alike++
		}
		if !slices.Contains(indices, other.Terms.Index) {
			indices = append(indices, other.Terms.Index)
		}
	}
	for i := range t.Quotes {
		if _, found := n.find(tick.StrikeOf(&t.Quotes[i]), t.Source); !found {
			slots++
		}
	}
	for _, held := range n.Slots {
		if t.Replace && held.Source == t.Source && !namesStrike(t, held.Strike) {
			slots--
		}
	}
	switch {
	case !known && alike >= maxInstruments:
		return fmt.Errorf("the market already has %d instruments of kind %s, which is the limit", maxInstruments, n.Terms.Product)
	case !known && n.Terms.Index != "" && len(indices) > maxCapIndices:
		return fmt.Errorf("the market already has caps on %d indices, which is the limit", maxCapIndices)
	case slots > maxInstrumentSlots && len(t.Quotes) > 0:
		return fmt.Errorf("the market would hold %d quotes on caps, CMS swaps and spread options, above the limit of %d: "+
			"remove some, or send replace", slots, maxInstrumentSlots)
	}
	return b.checkSourceRoom(t.Source)
}

func namesStrike(t *tick.Instrument, strike tick.Strike) bool {
	return slices.ContainsFunc(t.Quotes, func(q events.InstrumentQuote) bool { return tick.StrikeOf(&q) == strike })
}

func (n *instrument) remember(t *tick.Instrument, at int64) {
	if at > n.Time {
		n.Time, n.Seen = at, nil
	}
	if t.ID != "" && at == n.Time {
		n.Seen = append(n.Seen[max(len(n.Seen)+1-maxSeenIDs, 0):], t.Source+"\x00"+t.ID)
	}
}

func (n *instrument) find(strike tick.Strike, source string) (int, bool) {
	return slices.BinarySearchFunc(n.Slots, strike, func(held *slot, strike tick.Strike) int {
		return cmp.Or(held.Strike.Compare(strike), cmp.Compare(held.Source, source))
	})
}

func (n *instrument) open(strike tick.Strike, source string) *slot {
	i, found := n.find(strike, source)
	if !found {
		n.Slots = slices.Insert(n.Slots, i, &slot{Strike: strike, Source: source})
	}
	return n.Slots[i]
}

// on lists every source's slot for a strike.
func (n *instrument) on(strike tick.Strike) []*slot {
	from, _ := n.find(strike, "")
	to := from
	for to < len(n.Slots) && n.Slots[to].Strike == strike {
		to++
	}
	return n.Slots[from:to]
}

// store applies a tick's withdrawals and screens its quotes. It reports whether anything was believed.
func (s *Instruments) store(n *instrument, t *tick.Instrument, quotes []*measured) (believed bool) {
	at := t.Time.UnixNano()
	if at < n.Replaced[t.Source] {
		return false
	}
	if t.Replace {
		n.Replaced[t.Source] = at
		n.Slots = slices.DeleteFunc(n.Slots, func(held *slot) bool {
			return held.Source == t.Source && held.Time <= at && !namesStrike(t, held.Strike)
		})
	}
	for _, strike := range t.Removed {
		// The empty slot stands against a late quote.
		if i, found := n.find(strike, t.Source); found && n.Slots[i].Time <= at {
			*n.Slots[i] = slot{Strike: strike, Source: t.Source, Time: at}
		}
	}
	return s.screen(n, quotes) || len(quotes) == 0
}

// admit makes quotes their sources' standing ones.
func (s *Instruments) admit(n *instrument, quotes []*measured) {
	var atmTime int64
	for _, q := range quotes {
		held := n.open(q.strike(), q.Source)
		if before := held.Quote; before != nil && before.Unit == q.Unit {
			q.Before = &before.Level
		}
		held.Quote = q
		held.Time = q.time()
		held.Held = nil
		q.Swaption = s.swaptionLevel(n, q)
		s.nextExpiry = min(s.nextExpiry, s.book.expiry(held.Time))
		if held.Strike.IsATM() {
			atmTime = held.Time
		}
	}
	atm, _ := s.atmVol(n)
	for _, held := range n.Slots {
		q := held.Quote
		if q != nil && (q.Anchor == 0 || atmTime != 0 && held.Time >= atmTime) {
			q.Anchor = atm
		}
	}
}

// note records a change.
func (s *Instruments) note(seq uint64) {
	b := s.book
	s.Stamp = Stamp{Time: b.clock, Seq: max(s.Stamp.Seq, seq)}
	s.Changed = true
	b.Newest.Seq = max(b.Newest.Seq, seq)
	wasHeld := s.held
	s.held = slices.ContainsFunc(s.List, (*instrument).holds)
	b.changes.Screen = b.changes.Screen || wasHeld || s.held || len(b.Heard) > 1
}

func (n *instrument) holds() bool {
	return slices.ContainsFunc(n.Slots, func(held *slot) bool { return held.Held != nil })
}
