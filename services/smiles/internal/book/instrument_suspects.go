package book

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
)

// instrumentSuspect is one source's doubted quotes on one instrument: those held back, or else those outvoted.
type instrumentSuspect struct {
	events.Suspect
	instrument *instrument
	slots      []*slot
}

// Suspects lists the doubted quotes for the screen.
func (s *Instruments) Suspects() (listed []events.Suspect) {
	for _, suspect := range s.suspects() {
		listed = append(listed, suspect.Suspect)
	}
	return listed
}

func (s *Instruments) suspects() (listed []instrumentSuspect) {
	for _, n := range s.List {
		var sources []string
		for _, held := range n.Slots {
			if !slices.Contains(sources, held.Source) {
				sources = append(sources, held.Source)
			}
		}
		slices.Sort(sources)
		for _, source := range sources {
			suspect := s.heldFrom(n, source)
			if suspect.slots == nil && len(sources) > 1 {
				suspect = s.outvotedFrom(n, source)
			}
			if suspect.slots != nil {
				listed = append(listed, suspect)
			}
		}
	}
	return listed
}

func (s *Instruments) heldFrom(n *instrument, source string) instrumentSuspect {
	var slots []*slot
	var worst *heldQuote
	serial, since, shown := 0, int64(never), true
	for _, held := range n.Slots {
		h := held.Held
		if h == nil || held.Source != source {
			continue
		}
		slots = append(slots, held)
		serial = max(serial, h.Serial)
		since = min(since, h.Since)
		shown = shown && h.Shown
		if worst == nil || math.Abs(h.miss()) > math.Abs(worst.miss()) {
			worst = h
		}
	}
	if worst == nil {
		return instrumentSuspect{}
	}
	state, outcome := events.SuspectHeld, "is held back: the market implies %s"
	if shown {
		state, outcome = events.SuspectUnconfirmed, "is used, but nothing confirms it: the market implies %s"
	}
	suspect := describeQuote(n, slots, worst, outcome)
	suspect.ID = fmt.Sprintf("%s-%d", n.Terms.Product, serial)
	suspect.State = state
	suspect.Since = utc(since)
	return suspect
}

func (s *Instruments) outvotedFrom(n *instrument, source string) instrumentSuspect {
	var slots []*slot
	var worst *heldQuote
	for _, held := range n.Slots {
		if held.Source != source {
			continue
		}
		counted, outvoted := s.votes(n.on(held.Strike))
		if !slices.Contains(outvoted, held.Quote) || held.Time < counted[0].time()-rivalWindow {
			continue
		}
		slots = append(slots, held)
		h := &heldQuote{Quote: held.Quote, Limit: s.book.settings.SuspectMove}
		h.Expected = s.newestOn(n, held.Strike, held.Quote.Unit).Level
		if worst == nil || math.Abs(h.miss()) > math.Abs(worst.miss()) {
			worst = h
		}
	}
	if worst == nil {
		return instrumentSuspect{}
	}
	suspect := describeQuote(n, slots, worst, "is outvoted by sources at %s")
	sum := fnv.New64a()
	fmt.Fprint(sum, n.Terms, source)
	suspect.ID = fmt.Sprintf("%s-x%x", n.Terms.Product, sum.Sum64())
	suspect.State = events.SuspectOutvoted
	return suspect
}

// describeQuote words a suspect by its worst quote. outcome has a verb for the expected value.
func describeQuote(n *instrument, slots []*slot, worst *heldQuote, outcome string) instrumentSuspect {
	q, terms := worst.Quote, n.Terms
	expected := q.Unit.value(worst.Expected)
	show := func(value float64) string {
		if q.Unit == unitCorrelation {
			return fmt.Sprintf("%.3f", value)
		}
		return fmt.Sprintf("%.1f bp", value/bp)
	}
	var where string
	switch strike := q.strike(); {
	case q.Unit == unitSpread:
	case strike.Absolute:
		where = fmt.Sprintf(" at %.2f%%", 100*strike.Level)
	case strike.IsATM():
		where = " at the money"
	default:
		where = fmt.Sprintf(" at %+.0f bp", strike.Level/bp)
	}
	reason := fmt.Sprintf("the %s of %s%s on the %s%s ", q.Unit, show(q.Value), fromSource(q.Source), terms.Name(), where) +
		fmt.Sprintf(outcome, show(expected))
	if len(slots) > 1 {
		reason += fmt.Sprintf(" (%d strikes in all)", len(slots))
	}
	return instrumentSuspect{instrument: n, slots: slots, Suspect: events.Suspect{
		Type: events.SuspectType(terms.Product), Instrument: terms.Name(), Expiry: terms.Expiry,
		Tenor: cmp.Or(terms.Tenor, terms.Long, terms.Maturity), Source: q.Source, Since: q.Time, Time: q.Time,
		Value: q.Value, Expected: expected, Limit: math.Abs(q.Unit.value(worst.Expected+worst.Limit) - expected), Reason: reason,
	}}
}

// Owns reports whether an ID has the form of one of these suspects', and not of a swaption's.
func (s *Instruments) Owns(id string) bool {
	product, _, _ := strings.Cut(id, "-")
	return slices.Contains([]events.Kind{events.KindCap, events.KindCMS, events.KindSpread}, events.Kind(product))
}

// Resolve accepts or dismisses a suspect, and returns what it was. To accept one withdraws the quotes that
// disagree with it.
func (s *Instruments) Resolve(id string, accept bool, seq uint64) (events.Suspect, error) {
	listed := s.suspects()
	i := slices.IndexFunc(listed, func(suspect instrumentSuspect) bool { return suspect.ID == id })
	if i < 0 {
		return events.Suspect{}, fmt.Errorf("%w suspect %q: it may have been confirmed, corrected or withdrawn", ErrAbsent, id)
	}
	n, slots := listed[i].instrument, listed[i].slots
	if accept {
		s.release(n, func(held *slot) bool { return slices.Contains(slots, held) })
	}
	for _, held := range slots {
		switch {
		case accept:
			for _, other := range n.on(held.Strike) {
				if other != held && other.Quote != nil && other.Quote.Unit == held.Quote.Unit && !s.agree(other.Quote, held.Quote) {
					other.Quote = nil
				}
			}
		case held.Held != nil:
			held.Held = nil
		default:
			held.Quote = nil
		}
	}
	s.note(seq)
	s.book.commandStamp(seq)
	return listed[i].Suspect, nil
}
