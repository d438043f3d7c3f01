package book

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

const (
	// A vol may differ by smileSlope times the distance between two strikes, measured from their forwards.
	smileSlope = 0.5
	// A new strike is judged by the nearest one within strikeReach, with otherStrike more room.
	strikeReach, otherStrike = 100 * bp, 0.15
	// A first quote may lie betweenRoom outside the range of the maturities on either side.
	betweenRoom = 0.25
	// A move beyond wildMove needs so many neighbours to bear it out.
	wildNeighbours = 4
	// One move bears out another if neither is less than likeShare of the other.
	likeShare = 0.3
)

// heldQuote is a quote that the screen has not let through. It is stored by field name.
type heldQuote struct {
	Quote *measured
	// Serial and Since stay the same while its source stands by the number.
	Serial int
	Since  int64
	// Expected is the market's level, and Limit the distance at which it would have passed. Swaption is the
	// swaptions' level when the market had that one, or zero.
	Expected, Limit, Swaption float64
	// Move is that of its whole tick, which tells a wrong strike from a new level.
	Move float64
	// Shown says that it marks its strike meanwhile.
	Shown bool
}

func (h *heldQuote) quote() *measured {
	if h == nil {
		return nil
	}
	return h.Quote
}

func (h *heldQuote) miss() float64 { return h.Quote.Level - h.Expected }

// votes sorts a strike's standing quotes into those that count, newest first, and those that the others outvote.
func (s *Instruments) votes(slots []*slot) (counted, outvoted []*measured) {
	b := s.book
	for _, held := range slots {
		if held.Quote != nil && !b.muted(held.Source) {
			counted = append(counted, held.Quote)
		}
	}
	if len(counted) < 2 {
		return counted, nil
	}
	slices.SortStableFunc(counted, func(p, q *measured) int { return q.Time.Compare(p.Time) })
	newest := counted[0].time()
	counted = slices.DeleteFunc(counted, func(q *measured) bool { return b.outlived(q.time(), newest) })
	if b.settings.Plain() {
		return counted, nil
	}
	// Between equals the newest wins, since it has passed the screen.
	best, most := counted[0], 0
	for _, q := range counted {
		support := 0
		for _, other := range counted {
			if s.agree(q, other) {
				support++
			}
		}
		if support > most {
			best, most = q, support
		}
	}
	counted = slices.DeleteFunc(counted, func(q *measured) bool {
		far := q.Unit == best.Unit && q.Unit != unitUnknown && !s.agree(q, best)
		if far {
			outvoted = append(outvoted, q)
		}
		return far
	})
	return counted, outvoted
}

func (s *Instruments) agree(p, q *measured) bool {
	return p.Unit == q.Unit && p.Unit != unitUnknown && math.Abs(p.Level-q.Level) <= s.book.settings.SuspectMove+p.slack()+q.slack()
}

// marks are the quotes that are published for a strike.
func (s *Instruments) marks(slots []*slot) []*measured {
	for _, held := range slots {
		if h := held.Held; h != nil && h.Shown {
			shown := *h.Quote
			shown.Unconfirmed = true
			return []*measured{&shown}
		}
	}
	counted, _ := s.votes(slots)
	return counted
}

// newestOn is the newest quote that counts on a strike, in a given unit, or nil.
func (s *Instruments) newestOn(n *instrument, strike tick.Strike, in unit) *measured {
	counted, _ := s.votes(n.on(strike))
	if i := slices.IndexFunc(counted, func(q *measured) bool { return q.Unit == in }); i >= 0 {
		return counted[i]
	}
	return nil
}

// screen lets quotes through or holds them back, and reports whether any was believed.
func (s *Instruments) screen(n *instrument, quotes []*measured) (believed bool) {
	var passed []*measured
	var doubted []*heldQuote
	var moves []float64
	for _, q := range quotes {
		own := n.open(q.strike(), q.Source)
		late := q.time() < own.Time || q.time() == own.Time && own.Quote != nil && own.Quote.repeats(q)
		resent := own.Held != nil && q.time() <= own.Held.Quote.time() && own.Held.Quote.repeats(q)
		if late || resent {
			continue
		}
		h := s.expect(n, q)
		if h != nil && s.newestOn(n, q.strike(), q.Unit) != nil {
			moves = append(moves, h.miss())
		}
		switch {
		case h == nil || s.passes(n, own, h):
			passed = append(passed, q)
		case !s.book.muted(q.Source):
			doubted = append(doubted, h)
		}
	}
	move := median(moves)
	for _, h := range doubted {
		h.Move = move
		believed = s.hold(n, h) || believed
	}
	if len(passed) > 0 {
		s.admit(n, passed)
		if len(doubted) == 0 && !s.book.muted(passed[0].Source) {
			n.moveBy(move, passed[0].time())
		}
	}
	return believed || len(passed) > 0
}

func (n *instrument) moveBy(move float64, at int64) {
	if at-n.MovedAt > witnessWindow {
		n.Move, n.MovedAt = 0, at
	}
	n.Move += move
}

// expect returns a quote with what the market expects of it, or nil if there is nothing to go by.
func (s *Instruments) expect(n *instrument, q *measured) *heldQuote {
	b := s.book
	if q.Unit == unitUnknown || b.settings.Plain() {
		return nil
	}
	h := &heldQuote{Quote: q, Since: q.time()}
	mark := s.newestOn(n, q.strike(), q.Unit)
	if mark == nil {
		mark = s.nearestStrike(n, q)
		h.Limit = otherStrike
	}
	if mark == nil {
		low, high, found := s.between(n, q)
		if !found {
			return nil
		}
		h.Expected = min(max(q.Level, low), high)
		h.Limit = betweenRoom
		return h
	}
	h.Expected = mark.Level
	h.Swaption = mark.Swaption
	days := b.calendar.marketDays(mark.time(), max(mark.time(), q.time()))
	h.Limit += b.limit(days*b.Levels.DailyVariance(levels.PlaceOf(n.likeSwaption()))) + q.slack()
	if q.Unit == unitVol && q.HasForward && mark.HasForward {
		h.Limit += smileSlope * math.Abs(q.Moneyness-mark.Moneyness) / mark.Value
	}
	// A wing that has moved with its ATM is expected where it is now published.
	atm, atmTime := s.atmVol(n)
	if q.Unit == unitVol && !mark.strike().IsATM() && mark.Anchor != 0 && atmTime > mark.time() {
		carried := math.Log(mark.Value + atm - mark.Anchor)
		if math.Abs(q.Level-carried) < math.Abs(h.miss()) {
			h.Expected = carried
		}
	}
	return h
}

func (s *Instruments) nearestStrike(n *instrument, q *measured) (nearest *measured) {
	distance := strikeReach
	for _, held := range n.Slots {
		other := held.Quote
		if other == nil || !other.HasForward || !q.HasForward || math.Abs(other.Moneyness-q.Moneyness) >= distance {
			continue
		}
		if mark := s.newestOn(n, held.Strike, q.Unit); mark != nil {
			nearest, distance = mark, math.Abs(other.Moneyness-q.Moneyness)
		}
	}
	return nearest
}

// between returns the range of levels of a quote's strike on the instruments on either side of its own.
func (s *Instruments) between(n *instrument, q *measured) (low, high float64, found bool) {
	i := slices.Index(s.List, n)
	if i < 1 || i+1 >= len(s.List) || family(s.List[i-1].Terms) != family(s.List[i+1].Terms) {
		return 0, 0, false
	}
	shorter, longer := s.newestOn(s.List[i-1], q.strike(), q.Unit), s.newestOn(s.List[i+1], q.strike(), q.Unit)
	if shorter == nil || longer == nil || s.book.stale(min(shorter.time(), longer.time())) {
		return 0, 0, false
	}
	return min(shorter.Level, longer.Level), max(shorter.Level, longer.Level), true
}

// passes reports whether a quote needs nothing more to confirm it.
func (s *Instruments) passes(n *instrument, own *slot, h *heldQuote) bool {
	q, near := h.Quote, s.book.settings.SuspectMove
	switch {
	case math.Abs(h.miss()) <= h.Limit || s.movedWithSwaptions(n, h):
		return true
	case s.isOpposed(n, h):
		return false
	case own.Quote != nil && own.Quote.Before != nil && math.Abs(q.Level-*own.Quote.Before) <= near:
		return true // The source undoes a wrong number that got through.
	case s.isAlone(n):
		return math.Abs(h.miss()) <= loneMove
	}
	low, high, found := s.between(n, q)
	outside := func(level float64) float64 { return max(low-level, level-high) }
	return found && outside(q.Level) <= near && outside(h.Expected) > betweenRoom
}

func (s *Instruments) movedWithSwaptions(n *instrument, h *heldQuote) bool {
	if h.Swaption == 0 {
		return false
	}
	now := s.swaptionLevel(n, h.Quote)
	return now != 0 && math.Abs(h.miss()-(now-h.Swaption)) <= h.Limit
}

// isOpposed reports whether other sources speak against a quote: two of them, or one that has quoted lately.
func (s *Instruments) isOpposed(n *instrument, h *heldQuote) bool {
	counted, _ := s.votes(n.on(h.Quote.strike()))
	rivals := slices.DeleteFunc(counted, func(q *measured) bool {
		return q.Source == h.Quote.Source || q.Unit != h.Quote.Unit || s.book.outlived(q.time(), max(h.Since, s.book.clock))
	})
	return len(rivals) > 1 || len(rivals) == 1 && rivals[0].time() >= h.Since-rivalWindow
}

// neighbours lists the other quoted instruments of a product, from the one most like n.
func (s *Instruments) neighbours(n *instrument) []*instrument {
	distances := map[*instrument]float64{}
	var others []*instrument
	for _, other := range s.List {
		quoted := slices.ContainsFunc(other.Slots, func(held *slot) bool { return held.Quote != nil })
		if other == n || other.Terms.Product != n.Terms.Product || !quoted {
			continue
		}
		others = append(others, other)
		distances[other] = math.Abs(math.Log(lengthOf(other.Terms).Years() / lengthOf(n.Terms).Years()))
		if family(other.Terms) != family(n.Terms) {
			distances[other]++
		}
	}
	slices.SortStableFunc(others, func(a, b *instrument) int { return cmp.Compare(distances[a], distances[b]) })
	return others
}

// isAlone reports whether there is no other instrument that could ever confirm a quote.
func (s *Instruments) isAlone(n *instrument) bool { return len(s.neighbours(n)) == 0 }

// hold keeps a quote until the market confirms it. Meanwhile a lone source's number marks its strike: at once
// if it is not far out, and otherwise when the source has stood by it, which hold reports.
func (s *Instruments) hold(n *instrument, h *heldQuote) (stood bool) {
	b, q := s.book, h.Quote
	own := n.open(q.strike(), q.Source)
	if earlier := own.Held; earlier != nil && s.agree(earlier.Quote, q) {
		h.Serial = earlier.Serial
		h.Since = min(earlier.Since, h.Since)
	} else {
		s.Serial++
		h.Serial = s.Serial
	}
	own.Held = h
	s.nextExpiry = min(s.nextExpiry, b.expiry(q.time()))
	stood = q.time()-h.Since >= int64(b.settings.StandFor)
	mark := s.newestOn(n, q.strike(), q.Unit)
	switch {
	case s.isOpposed(n, h):
	case stood && (s.isAlone(n) || mark != nil && b.stale(mark.time())):
		s.admit(n, []*measured{q}) // There is nothing left to doubt it by.
	default:
		h.Shown = stood || math.Abs(h.miss()) <= max(b.settings.HoldMove, holdFactor*h.Limit)
	}
	return stood
}

// release lets through the held quotes of an instrument that a test picks, and reports whether there were any.
func (s *Instruments) release(n *instrument, picks func(*slot) bool) bool {
	var quotes []*measured
	var last *heldQuote
	for _, held := range n.Slots {
		if held.Held != nil && picks(held) {
			last = held.Held
			quotes = append(quotes, last.Quote)
		}
	}
	if last == nil {
		return false
	}
	s.admit(n, quotes)
	n.moveBy(last.Move, last.Quote.time())
	return true
}

// confirm lets through what a tick on one instrument bears out: on that one by other sources, and on any by
// its neighbours.
func (s *Instruments) confirm(ticked *instrument) {
	s.release(ticked, func(held *slot) bool {
		if now := s.expect(ticked, held.Held.Quote); now == nil || math.Abs(now.miss()) <= now.Limit {
			return true
		}
		return slices.ContainsFunc(ticked.on(held.Strike), func(other *slot) bool {
			return other != held && other.Held != nil && s.agree(other.Held.Quote, held.Held.Quote)
		})
	})
	for again := true; again; {
		again = false
		for _, n := range s.List {
			if n.Terms.Product != ticked.Terms.Product || !n.holds() {
				continue
			}
			neighbours := s.neighbours(n)
			again = s.release(n, func(held *slot) bool { return s.isMarketMove(n, held.Held, neighbours) }) || again
		}
	}
}

// isMarketMove reports whether half of an instrument's nearest neighbours have lately moved as a held quote
// has. The further it has moved, the more are asked.
func (s *Instruments) isMarketMove(n *instrument, h *heldQuote, neighbours []*instrument) bool {
	if h.Move/h.miss() < likeShare || s.isOpposed(n, h) {
		return false
	}
	needed := 1
	switch size := math.Abs(h.Move); {
	case size > wildMove:
		needed = wildNeighbours
	case size > s.book.settings.HoldMove:
		needed = 2
	}
	needed = max(min(needed, len(neighbours)), 1)
	for _, other := range neighbours[:min(2*needed, len(neighbours))] {
		move, at := other.recentMove()
		share := move / h.Move
		if max(at-h.Quote.time(), h.Since-at) <= witnessWindow && share >= likeShare && share <= 1/likeShare {
			needed--
		}
	}
	return needed <= 0
}

// recentMove is that of a held tick, or else of those let through.
func (n *instrument) recentMove() (move float64, at int64) {
	for _, held := range n.Slots {
		if held.Held != nil {
			return held.Held.Move, held.Held.Quote.time()
		}
	}
	return n.Move, n.MovedAt
}

// confirmBySwaptions lets through the vols that the swaptions have come to bear out.
func (s *Instruments) confirmBySwaptions() (changed bool) {
	for _, n := range s.List {
		var now float64
		changed = s.release(n, func(held *slot) bool {
			h := held.Held
			if h.Swaption != 0 && now == 0 {
				now = s.swaptionLevel(n, h.Quote)
			}
			return h.Swaption != 0 && now != 0 && math.Abs(h.miss()-(now-h.Swaption)) <= h.Limit
		}) || changed
	}
	return changed
}
