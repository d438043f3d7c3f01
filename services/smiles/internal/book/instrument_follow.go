package book

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
)

// Follow must come after each tick that the book takes. It costs next to nothing unless the date or the
// curves have changed, a quote has gone stale or one is held back.
func (s *Instruments) Follow(seq uint64) {
	b := s.book
	changed := false
	if len(s.List) > 0 {
		if b.clock < s.Clock {
			s.rewind()
		}
		if b.Date != s.Date {
			s.forget()
		}
		curveStale := b.curves.Quoted != 0 && b.oldCurve(b.curves.Quoted)
		changed = b.clock < s.Clock || b.Date != s.Date || b.clock > s.nextExpiry || curveStale != s.CurveStale
		s.CurveStale = curveStale
		if changed {
			s.age()
		}
		if b.curves.set != s.curves && s.remeasure() {
			changed = true
		}
		if s.held && s.confirmBySwaptions() {
			changed = true
		}
	}
	s.Clock = b.clock
	s.Date = b.Date
	s.curves = b.curves.set
	if changed {
		s.note(seq)
	}
}

// rewind takes what was stamped after the clock, which the book has put back, to be of its time.
func (s *Instruments) rewind() {
	clock := s.book.clock
	pull := func(q *measured) {
		if q != nil && q.time() > clock {
			q.Time = utc(clock)
		}
	}
	for _, n := range s.List {
		n.Time = min(n.Time, clock)
		n.MovedAt = min(n.MovedAt, clock)
		for source, at := range n.Replaced {
			n.Replaced[source] = min(at, clock)
		}
		for _, held := range n.Slots {
			held.Time = min(held.Time, clock)
			pull(held.Quote)
			if held.Held != nil {
				held.Held.Since = min(held.Held.Since, clock)
				pull(held.Held.Quote)
			}
		}
	}
}

// forget drops what has long been stale, as the book does for swaptions.
func (s *Instruments) forget() {
	b := s.book
	horizon := b.clock - int64(b.settings.ForgetAfter)
	s.List = slices.DeleteFunc(s.List, func(n *instrument) bool {
		n.Slots = slices.DeleteFunc(n.Slots, func(held *slot) bool {
			return held.Held == nil && (held.Quote == nil && held.Time < horizon || b.expiry(held.Time) < horizon)
		})
		maps.DeleteFunc(n.Replaced, func(_ string, at int64) bool { return at < horizon })
		return len(n.Slots)+len(n.Replaced) == 0
	})
}

// age drops the held quotes that would have gone stale, and finds when anything next does.
func (s *Instruments) age() {
	b := s.book
	s.nextExpiry = never
	watch := func(deadline int64) {
		if deadline >= b.clock {
			s.nextExpiry = min(s.nextExpiry, deadline)
		}
	}
	for _, n := range s.List {
		for _, held := range n.Slots {
			if held.Held != nil && b.stale(held.Held.Quote.time()) {
				held.Held = nil
			}
			if held.Held != nil {
				watch(b.expiry(held.Held.Quote.time()))
			}
			if held.Quote != nil {
				watch(b.expiry(held.Time))
				watch(b.calendar.deadline(held.Time, b.settings.WingMaxAge))
			}
		}
	}
}

// Muted must come after the book has muted or unmuted a source.
func (s *Instruments) Muted(seq uint64) {
	if len(s.List) == 0 {
		return
	}
	for _, n := range s.List {
		for _, held := range n.Slots {
			if s.book.muted(held.Source) {
				held.Held = nil
			}
		}
	}
	for _, n := range s.List {
		s.confirm(n)
	}
	s.note(seq)
}

// Waiting reports whether Take has something to give.
func (s *Instruments) Waiting() bool { return s.Changed }

// Take returns the quotes that count, and is nil in a market that never had any. The caller gives the event
// its kind and market.
func (s *Instruments) Take() *events.Instruments {
	s.Changed = false
	if s.Stamp.Seq == 0 {
		return nil
	}
	out := &events.Instruments{Time: s.Stamp.UTC(), Seq: s.Stamp.Seq, CurveStale: s.CurveStale, Quotes: []events.InstrumentQuote{}}
	for _, n := range s.List {
		atm, atmTime := s.atmVol(n)
		for i := 0; i < len(n.Slots); {
			slots := n.on(n.Slots[i].Strike)
			i += len(slots)
			for _, q := range s.marks(slots) {
				out.Quotes = append(out.Quotes, s.published(n, q, atm, atmTime))
			}
		}
	}
	return out
}

// published gives a cap's quote as the vol that it meant when it came, since a premium dates as rates move.
func (s *Instruments) published(n *instrument, q *measured, atm float64, atmTime int64) events.InstrumentQuote {
	b, out := s.book, q.InstrumentQuote
	out.InstrumentTerms = n.Terms
	switch {
	case q.Unit != unitVol:
	case n.Terms.Product == string(events.KindCap):
		out = events.InstrumentQuote{
			InstrumentTerms: n.Terms, Strike: q.Strike, Offset: q.Offset, Type: events.QuoteNormal, Mid: q.Value, Spread: q.Width,
			Source: q.Source, Time: q.Time, Unconfirmed: q.Unconfirmed,
		}
	case q.Type == events.QuotePremium && q.Strike != nil:
		out.Forward = new(*q.Strike - q.Moneyness)
	}
	out.Stale = b.stale(q.time())
	if q.Unit == unitVol && !q.strike().IsATM() && q.Anchor != 0 && atmTime > q.time() && !b.settings.Plain() {
		out.Moved = atm - q.Anchor
		out.Stale = out.Stale && (b.stale(atmTime) || b.calendar.exceeds(q.time(), b.clock, b.settings.WingMaxAge))
	}
	return out
}

// atmVol is the mean of an instrument's ATM vols with the time of the newest, or zeros.
func (s *Instruments) atmVol(n *instrument) (vol float64, at int64) {
	var count float64
	for _, q := range s.marks(n.on(atmStrike)) {
		if q.Unit == unitVol {
			count++
			vol += (q.Value - vol) / count
			at = max(at, q.time())
		}
	}
	return vol, at
}

const instrumentsVersion = 1

// Save returns all that is held, or nil in a market that never had such a quote.
func (s *Instruments) Save() ([]byte, error) {
	if s.Stamp.Seq == 0 {
		return nil, nil
	}
	s.Version = instrumentsVersion
	return json.Marshal(s.instrumentState)
}

// Restore loads what Save returned, after the book has been restored.
func (s *Instruments) Restore(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if err := json.Unmarshal(data, &s.instrumentState); err != nil {
		return fmt.Errorf("read the caps, CMS swaps and spread options: %w", err)
	}
	if s.Version != instrumentsVersion {
		return fmt.Errorf("the caps, CMS swaps and spread options have version %d, and this release reads version %d",
			s.Version, instrumentsVersion)
	}
	s.curves = s.book.curves.set
	s.age()
	s.held = slices.ContainsFunc(s.List, (*instrument).holds)
	return nil
}
