package book

import (
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

const (
	// Suspects can confirm one another if they are no further apart in time than this.
	witnessWindow = int64(time.Hour)
	// A suspect is passed over once passingNodes have been quoted well after it.
	passingNodes = 3
	// They must have moved the same way, and neither by more than sizeRatio times the other, after
	// allowing for how much more short expiries move.
	sizeRatio = 2.5
	// Nodes within nearby of a suspect, as a levels.Place measures it, always have their say.
	nearby = 0.16
	// Neighbours bear out a move if one makes mostOfMove of it, and one in the other direction someOfMove.
	mostOfMove, someOfMove = 0.5, 0.15
	// Beyond wildMove it takes manyWitnesses, and beyond HoldMove three, where otherwise two will do.
	wildMove, manyWitnesses = 0.4, 8
	// A trade needs rareWitnesses for a move beyond rareMove times an ordinary day's.
	rareMove, rareWitnesses = 8, 3
)

// marketJump is a sudden move of the whole market: when it can have begun, when it was confirmed, and
// its size at one node.
type marketJump struct {
	Began, Time int64
	Move        float64
}

// alike reports whether two moves, at places with given daily variances, could be the same one.
func alike(move, variance, other, otherVariance float64) bool {
	plain := other / move
	scaled := plain * math.Sqrt(variance/otherVariance)
	return max(plain, scaled) >= 1/sizeRatio && min(plain, scaled) <= sizeRatio
}

// catchesUp reports whether a node's first quote since the market jumped makes the same move.
func (b *Book) catchesUp(n *Node, said statement) bool {
	j, last := &b.Jump, n.track(said.Source)
	return last != nil && last.Time < j.Time && said.Time >= j.Began && said.Time-j.Time <= freshFor &&
		math.Abs(math.Log(said.Vol/last.Vol)-j.Move) <= b.settings.SuspectMove
}

// expected is the level that the market now implies where a suspect is, or zero.
func (b *Book) expected(s *suspect) float64 {
	if s.node != nil {
		return b.agree(s.node, true).vol
	}
	vol, _ := b.surfaceAt(s.Node)
	return vol
}

// miss is the logarithm of a suspect's level over the market's. It is NaN for a curve point, and where
// the market has no level.
func (b *Book) miss(s *suspect) float64 {
	if s.Point != nil {
		return math.NaN()
	}
	if vol := b.expected(s); vol != 0 {
		return math.Log(s.Value / vol)
	}
	return math.NaN()
}

// rejudge lets through the suspects that the market has come to meet, or that their neighbours bear out.
func (b *Book) rejudge(stamp Stamp) {
	for i := 0; i < len(b.Suspects); i++ {
		switch s := b.Suspects[i]; {
		case math.Abs(b.miss(s)) <= s.Limit:
			b.release(s, alone, stamp)
		case s.node != nil && b.isLocalMove(s):
			b.release(s, ownOnly, stamp)
		default:
			continue
		}
		i = -1
	}
}

// isLocalMove reports whether a suspect's move goes on in a neighbour, both in expiry and in tenor.
// A part of the market can move alone, but a row or a column that does is a broken feed.
func (b *Book) isLocalMove(s *suspect) bool {
	b.arrange()
	own := math.Log(s.Value / b.agree(s.node, true).quoted)
	if math.Abs(own) > wildMove {
		return false
	}
	var shares [4]float64
	for i, n := range s.node.adjacent {
		if n == nil || n.track(s.Source) == nil {
			continue
		}
		t := n.track(s.Source)
		from, to, at := t.Before, t.Vol, t.Time
		if w := n.suspectFrom(s.Source); w != nil {
			from, to, at = t.Vol, w.Value, w.Time
		}
		if from != 0 && max(at-s.Time, s.Time-at) <= freshFor {
			shares[i] = math.Log(to/from) / own
		}
	}
	inExpiry, inTenor := max(shares[0], shares[1]), max(shares[2], shares[3])
	return max(inExpiry, inTenor) >= mostOfMove && min(inExpiry, inTenor) >= someOfMove && b.rivals(s.node, s.Source, s.Since) == 0
}

// release lets a suspect quote or trade into the book.
func (b *Book) release(s *suspect, proof evidence, stamp Stamp) {
	b.dropSuspect(s, stamp)
	if s.node == nil {
		b.acceptTrade(s, proof, stamp)
		return
	}
	b.accept(s.node, s.Tick, s.Entries, s.Statement, proof, stamp)
}

// confirm looks for others that bear out a new suspect, and if there are enough lets them all through.
func (b *Book) confirm(s *suspect, stamp Stamp) {
	group := b.witnesses(s)
	switch {
	case b.isJump(s, group):
		b.releaseJump(group, stamp)
	case s.node != nil:
		// Sources that agree on a node prove its level, but not that the rest of the market has moved.
		group = slices.DeleteFunc(group, func(w *suspect) bool {
			return w.node != s.node || math.Abs(math.Log(w.Value/s.Value)) > b.settings.SuspectMove
		})
		if len(group) > 1 {
			b.releaseSources(group, stamp)
		}
	}
	b.rejudge(stamp)
}

// witnesses lists the recent suspects that have moved as one has, itself among them, oldest first.
func (b *Book) witnesses(s *suspect) (group []*suspect) {
	own := b.miss(s)
	for _, w := range b.Suspects {
		// Once the market has gone on being quoted without it, a suspect is no sign of a jump.
		passedOver := w != s && b.Informed > w.Since+freshFor && b.quotedSince(w.Since+freshFor) >= passingNodes
		if passedOver && w.Node != s.Node || max(w.Time-s.Time, s.Time-w.Time) > witnessWindow {
			continue
		}
		if w == s || alike(own, b.Levels.DailyVariance(s.place), b.miss(w), b.Levels.DailyVariance(w.place)) {
			group = append(group, w)
		}
	}
	return group
}

// isJump reports whether a group of suspects is the market moving. It must be large enough for the size
// of the move, not be one source against others, and outnumber the nodes that have since been quoted
// around it without moving.
func (b *Book) isJump(s *suspect, group []*suspect) bool {
	needed := 2
	switch miss := math.Abs(b.miss(s)); {
	case miss > wildMove:
		needed = manyWitnesses
	case miss > max(b.settings.HoldMove, holdFactor*s.Limit):
		needed = 3
	}
	nodes := b.arrange().byPlace
	needed = max(min(needed, (len(nodes)+1)/2), 2)

	since, radius := s.Time, math.Inf(1)
	var voices []*suspect
	for _, w := range group {
		if slices.ContainsFunc(voices, w.repeats) {
			continue
		}
		voices = append(voices, w)
		since = min(since, w.began())
		if w != s {
			radius = min(radius, s.place.Distance(w.place))
		}
	}
	if len(voices) < needed || b.lacksProof(voices) || b.isOneAgainstOthers(group) {
		return false
	}
	radius = max(radius, nearby)
	if !slices.ContainsFunc(voices, func(w *suspect) bool { return w.node != nil }) {
		// A feed that misreads its premiums has any number of trades that agree. So trades alone prove no wild
		// move, and none that standing quotes anywhere have since denied, or are about to show for themselves.
		if math.Abs(b.miss(s)) > wildMove || b.quotedSince(since) >= len(voices) || b.streaming(s.Time) {
			return false
		}
	}
	balance := 0
	for _, w := range voices {
		if s.place.Distance(w.place) <= radius {
			balance++
		}
	}
	for _, n := range nodes {
		spoke := n.lastHeard() >= since || len(n.suspects) > 0 && n.suspects[0].Time >= since
		agrees := slices.ContainsFunc(n.suspects, func(w *suspect) bool { return slices.Contains(group, w) })
		if spoke && !agrees && s.place.Distance(n.place) <= radius {
			balance--
		}
	}
	return balance > 0
}

// isOneAgainstOthers reports whether a group's quotes are all from one source, which others contradict.
func (b *Book) isOneAgainstOthers(group []*suspect) bool {
	quotes := slices.DeleteFunc(slices.Clone(group), func(w *suspect) bool { return w.node == nil })
	return !slices.ContainsFunc(quotes, func(w *suspect) bool { return w.Source != quotes[0].Source }) &&
		slices.ContainsFunc(quotes, func(w *suspect) bool { return b.rivals(w.node, w.Source, w.Since) > 0 })
}

// quotedSince counts the nodes whose standing quotes have passed the screen since a time.
func (b *Book) quotedSince(since int64) (count int) {
	for _, n := range b.arrange().byPlace {
		if n.lastHeard() >= since {
			count++
		}
	}
	return count
}

// streaming reports whether several nodes have been quoted again just before a time.
func (b *Book) streaming(at int64) bool {
	count := 0
	for _, n := range b.arrange().byPlace {
		if slices.ContainsFunc(n.Tracks, func(t track) bool { return t.Before != 0 && at-t.Time < freshFor }) {
			count++
		}
	}
	return count >= passingNodes
}

// lacksProof reports whether a trade that shows a rare move has too little beside it. One way of misreading
// a deal gives the same wrong level each time that it is done, so a repeat counts for half.
func (b *Book) lacksProof(voices []*suspect) bool {
	var proof float64
	rare := false
	for i, w := range voices {
		miss := b.miss(w)
		rare = rare || w.node == nil && b.isRare(miss, w.place)
		switch {
		case miss*miss < surprising*surprising*w.Noise:
		case slices.ContainsFunc(voices[:i], func(v *suspect) bool { return v.Node == w.Node && v.Source == w.Source }):
			proof += 0.5
		default:
			proof++
		}
	}
	return rare && proof < rareWitnesses
}

func (b *Book) isRare(move float64, at levels.Place) bool {
	return move*move > rareMove*rareMove*b.Levels.DailyVariance(at)
}

// began is the time from which other quotes would have shown a suspect's move, if it were the market's.
func (s *suspect) began() int64 {
	if s.node == nil {
		return s.Time
	}
	return s.node.sameMomentFrom(s.Time)
}

// repeats reports whether two suspects are one voice: quotes on one node, or one deal reported twice.
func (s *suspect) repeats(w *suspect) bool {
	return s.Node == w.Node && s.Type == w.Type && (s.Type == events.SuspectQuote || s.Time == w.Time)
}

// releaseJump tells the filter that the market jumped just before the first of a group, and lets them through.
func (b *Book) releaseJump(group []*suspect, stamp Stamp) {
	move := b.miss(group[0])
	var days float64
	var first, last int64 = never, 0
	for _, s := range group {
		miss := b.miss(s)
		days = max(days, miss*miss/b.Levels.DailyVariance(s.place))
		first, last = min(first, s.began()), max(last, s.Time)
	}
	b.advance(Stamp{Time: last, Seq: stamp.Seq})
	b.endRound(first)
	// Trades close together prove their own corner of the market, but not that the rest has moved.
	if slices.ContainsFunc(group, func(s *suspect) bool { return s.node != nil || s.place.Distance(group[0].place) > 2*nearby }) {
		b.jump(days, first, nil)
		b.Jump = marketJump{Began: first, Time: last, Move: move}
	}
	for _, s := range group {
		if slices.Contains(b.Suspects, s) {
			b.release(s, together, stamp)
		}
	}
}

// releaseSources lets through quotes on one node. The rest of the market follows only a move that one
// of them might have made alone.
func (b *Book) releaseSources(group []*suspect, stamp Stamp) {
	proof := alone
	if math.Abs(b.miss(group[0])) > b.settings.HoldMove {
		proof = ownOnly
	}
	for _, s := range group {
		b.release(s, proof, stamp)
		proof = ownOnly
	}
}
