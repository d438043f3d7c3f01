package book

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// How the nodes that tick move the filter, and how the filter moves the nodes that do not.
// Levels here are logarithms of ATM vol, so 0.01 is one percent of the vol.

const (
	// A quote is fresh for freshFor, in which only a move of the market beyond freshMove overtakes it.
	freshFor  = int64(30 * time.Second)
	freshMove = 0.015
	// A quote stays in the round while it is younger than roundShare of the ticking node's last one,
	// since most of what that tick reveals had then happened already. Under sameMoment it has all happened.
	roundShare, sameMoment = 0.9, 0.1

	// leastNoise is the deviation of a standing quote about the truth, until the feed shows more.
	leastNoise  = 0.001
	noiseMemory = 200
	// impliedNoise is that of a level read between strikes, and sourceBias that of one source against another.
	impliedNoise, sourceBias = 0.01, 0.003
	// ownVariance is the part of a node's moves that no other node shares, against the part that they do.
	ownVariance = 0.01

	// A surprise beyond surprising deviations is a jump, and not ordinary noise.
	surprising = 4.0
	// mostPinned bounds the work of a jump in a very large cube.
	mostPinned = 128

	stirMemory = 6
)

// statement is what one tick says of a node's level.
type statement struct {
	Source      string
	Time        int64
	Vol, Spread float64
	Implied     bool
}

// carry is a track's vol, moved with the market since it was quoted.
func (b *Book) carry(n *Node, t *track, exact bool) float64 {
	if t.InRound || b.settings.Plain() {
		return t.Vol
	}
	move := b.Levels.Move(n.place) - t.Move
	if !exact && b.clock-t.Time < freshFor && math.Abs(move) < freshMove {
		return t.Vol
	}
	return t.Vol * math.Exp(move)
}

// noiseOf is the variance of a standing quote about the truth.
func (b *Book) noiseOf(vol, spread float64, implied bool) float64 {
	// The truth is seldom near either end of a spread.
	deviation := spread / vol / 6
	if implied {
		deviation = max(deviation, impliedNoise)
	}
	return max(b.Noise, deviation*deviation)
}

// ownSince is the variance of the moves that a node has made alone since a track was quoted.
func (b *Book) ownSince(n *Node, t *track) float64 {
	return ownVariance * b.Levels.DailyVariance(n.place) * (b.Levels.Days() - t.Days)
}

// driftSince is the variance of the error that a track has gained since it was quoted.
func (b *Book) driftSince(n *Node, t *track) float64 {
	if b.settings.Plain() {
		return b.Levels.DailyVariance(n.place) * float64(max(b.clock-t.Time, 0)) / float64(day)
	}
	if t.InRound {
		return b.Levels.DailyVariance(n.place) * float64(max(b.clock-max(t.Time, b.Informed), 0)) / float64(day)
	}
	return max(b.Levels.Variance(n.place)-t.Variance, 0) + b.ownSince(n, t)
}

// retrack starts a source's track afresh from a statement. ownShare is as in track.
func (b *Book) retrack(n *Node, s statement, ownShare float64) {
	t := n.track(s.Source)
	if t == nil {
		n.Tracks = append(n.Tracks, track{Source: s.Source})
		slices.SortFunc(n.Tracks, func(t, u track) int { return cmp.Compare(t.Source, u.Source) })
		t = n.track(s.Source)
		t.Gap = math.Log(s.Vol) - b.Levels.Move(n.place)
	}
	t.Before, t.Told = t.Vol, false
	t.Time, t.Vol, t.Spread, t.Implied = s.Time, s.Vol, s.Spread, s.Implied
	t.Noise = b.noiseOf(s.Vol, s.Spread, s.Implied)
	t.InRound, t.OwnShare, t.Days = true, ownShare, b.Levels.Days()
	b.joinRound(n)
}

func (b *Book) joinRound(n *Node) {
	if len(b.round) == 0 {
		b.roundStart = never
	}
	for i := range n.Tracks {
		if t := &n.Tracks[i]; t.InRound {
			b.roundStart = min(b.roundStart, t.Time)
		}
	}
	if !n.inRound {
		n.inRound = true
		b.round = append(b.round, n)
	}
}

// endRound lets the quotes made before a time follow the market from now on.
func (b *Book) endRound(before int64) {
	if len(b.round) == 0 || b.roundStart >= before {
		return
	}
	b.roundStart = never
	b.round = slices.DeleteFunc(b.round, func(n *Node) bool {
		n.inRound = false
		for i := range n.Tracks {
			switch t := &n.Tracks[i]; {
			case !t.InRound:
			case t.Time < before:
				b.leaveRound(n, t)
			default:
				n.inRound = true
				b.roundStart = min(b.roundStart, t.Time)
			}
		}
		return !n.inRound
	})
}

func (b *Book) leaveRound(n *Node, t *track) {
	t.InRound = false
	t.Move, t.Days = b.Levels.Move(n.place), b.Levels.Days()
	t.Gap += t.OwnShare * (math.Log(t.Vol) - t.Move - t.Gap)
	// The time that has gone by since the quote is not yet known, though the filter counts it already.
	unseen := float64(max(b.clock-max(t.Time, b.Informed), 0)) / float64(day)
	t.Variance = max(b.Levels.Variance(n.place)-unseen*b.Levels.DailyVariance(n.place), 0)
	t.Days -= unseen
}

// lastHeard is the time of the newest level that a node has had, or zero.
func (n *Node) lastHeard() (at int64) {
	for i := range n.Tracks {
		at = max(at, n.Tracks[i].Time)
	}
	return at
}

// sameMomentFrom is the time from which other quotes are of one moment with the node's at a time.
func (n *Node) sameMomentFrom(at int64) int64 {
	return at - min(freshFor, int64(sameMoment*float64(at-n.lastHeard())))
}

// openRound makes way for a statement on a node, by ending the round of the quotes that it is news to.
func (b *Book) openRound(n *Node, at int64) {
	gap := at - n.lastHeard()
	b.endRound(at - min(freshFor, int64(roundShare*float64(gap))))
}

// evidence says how far a statement is borne out.
type evidence int

const (
	alone    evidence = iota // it has passed the screen on its own
	together                 // it is part of a jump that the filter has been told of
	ownOnly                  // it is right for its node, and says nothing of any other
)

// observe tells the filter of a statement, and puts it on its node's track.
func (b *Book) observe(n *Node, s statement, proof evidence) {
	surprise, own, known := b.surpriseOf(n, s)
	if !known || proof == ownOnly || b.stale(s.Time) {
		b.retrack(n, s, 1)
		return
	}
	daily := b.Levels.DailyVariance(n.place)
	noise := b.noiseOf(s.Vol, s.Spread, s.Implied) + daily*float64(max(b.clock-s.Time, 0))/float64(day)
	common := b.Levels.Variance(n.place)
	b.learnNoise(surprise, common+own, noise)
	b.stir(surprise, common, own+noise)
	ownShare := 0.0
	switch last := n.track(s.Source); {
	case proof == together || surprise*surprise <= surprising*surprising*(common+own+noise):
	case last != nil && math.Abs(math.Log(s.Vol/last.Vol)) < math.Abs(surprise)/4:
		// The node has stood still while the filter moved. It says so once, and the rest is its own affair:
		// a jump for each such tick would have two nodes pull the market to and fro for ever.
		ownShare = 1
	default:
		// One quote may be wrong, or wrong for all but its node, so the market goes two thirds of its way.
		b.jump(surprise*surprise/2/daily, n.sameMomentFrom(s.Time), n)
		if last == nil || !last.undoneBy(s.Vol) {
			noise += surprise * surprise / 4
		}
	}
	b.Levels.Observe(n.place, surprise, own+noise)
	b.retrack(n, s, max(ownShare, own/(own+noise)))
	n.track(s.Source).Told = true
}

// undoneBy reports whether a vol takes back most of a track's last move.
func (t *track) undoneBy(vol float64) bool {
	return t.Told && math.Abs(vol-t.Before) < math.Abs(t.Vol-t.Before)/3
}

// surpriseOf is how far a statement lies from what its source was expected to say, with the variance
// of the part of that which is the node's or the source's own.
func (b *Book) surpriseOf(n *Node, s statement) (surprise, own float64, known bool) {
	if t := n.track(s.Source); t != nil && t.Implied == s.Implied && !b.outlived(t.Time, n.lastHeard()) {
		if t.InRound {
			b.leaveRound(n, t)
		}
		gap := math.Log(s.Vol) - b.Levels.Move(n.place)
		for i := range n.Tracks {
			// A source that joins one which has quoted since, and lies far from its own past, brings no news.
			other := &n.Tracks[i]
			if other.Time > t.Time && math.Abs(gap-t.Gap) > surprising*sourceBias+math.Abs(gap-other.Gap) {
				t.Gap = other.Gap
			}
		}
		return gap - t.Gap, b.ownSince(n, t), true
	}
	agreed := b.agree(n, true)
	if agreed.vol == 0 {
		return 0, 0, false
	}
	surprise = math.Log(s.Vol / agreed.vol)
	own = sourceBias * sourceBias
	if s.Time-agreed.time < freshFor {
		// Beside another source's fresh quote, a difference is between the sources and not a move.
		own += surprise * surprise
	}
	n.Tracks = slices.DeleteFunc(n.Tracks, func(t track) bool { return t.Source == s.Source })
	return surprise, own, true
}

// jump widens the filter for a sudden move, which the quotes of the round since a time have not made.
func (b *Book) jump(days float64, since int64, mover *Node) {
	b.Levels.Jump(days)
	var still []*Node
	for _, n := range b.round {
		if n != mover && n.lastHeard() >= since {
			still = append(still, n)
		}
	}
	// The order of the round is not kept over a restart.
	slices.SortFunc(still, func(m, n *Node) int { return m.Key.Compare(n.Key) })
	for i := 0; i < len(still); i += 1 + len(still)/mostPinned {
		n := still[i]
		b.Levels.Observe(n.place, 0, b.Noise+ownVariance*days*b.Levels.DailyVariance(n.place))
	}
}

// learnNoise learns how much quotes jitter, from those that come too soon for the market to have moved.
func (b *Book) learnNoise(surprise, moved, noise float64) {
	if moved < noise {
		b.Noise += (min(surprise*surprise, surprising*surprising*(moved+noise)) - moved - b.Noise) / noiseMemory
		b.Noise = max(b.Noise, leastNoise*leastNoise)
	}
}

// stir learns how lively the market is just now, as far as a surprise is its move and not noise.
func (b *Book) stir(surprise, moved, noise float64) {
	ratio := min(surprise*surprise/(moved+noise), surprising*surprising)
	b.Stir += (ratio - b.Stir) * moved / (moved + noise) / stirMemory
}

// endDay has the filter learn from the day that is over.
func (b *Book) endDay() {
	const fewestNodes = 30
	quoted, live := 0, 0
	for _, n := range b.nodes {
		if n.live {
			live++
		}
		if n.live && n.lastHeard() > b.DayOpened {
			quoted++
		}
	}
	whole := quoted >= fewestNodes && 2*quoted > live
	b.Levels.EndDay(whole && b.WholeDay)
	b.WholeDay, b.DayOpened = whole, b.clock
}
