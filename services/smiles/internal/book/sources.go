package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

func (b *Book) checkSourceRoom(name string) error {
	if !b.sources[name] && len(b.sources) >= maxSources {
		return fmt.Errorf("source %q is new, and the market already has %d sources, which is the limit", name, maxSources)
	}
	return nil
}

// hear notes a tick from a source.
func (b *Book) hear(name string, at int64) {
	last, known := b.Heard[name]
	if !known || at-last > leapSize {
		b.sources[name], b.changes.Screen = true, true
	}
	b.Heard[name] = max(last, at)
}

func (b *Book) muted(name string) bool { return slices.Contains(b.Muted, name) }

// track is the level that one source last gave a node, with what is needed to move it with the market.
type track struct {
	Source      string
	Time        int64
	Vol, Spread float64
	// Noise is the variance of its logarithm about the truth when it was quoted.
	Noise float64
	// Before is the vol that it gave last time, or zero.
	Before float64
	// Told says that the filter was told of the move from Before.
	Told bool
	// Implied marks a level that was read between strikes, on a node with no ATM quote.
	Implied bool

	// InRound is set while the quote is as new as any, so that the filter has nothing to add to it.
	// Move, Variance and Days are the filter's when that ended.
	InRound              bool
	Move, Variance, Days float64
	// Gap is the usual logarithm of Vol less the filter's move. OwnShare is how much of the last surprise
	// belongs to this node and source alone, and so joins Gap when the round ends.
	Gap, OwnShare float64
}

func (n *Node) track(source string) *track {
	for i := range n.Tracks {
		if n.Tracks[i].Source == source {
			return &n.Tracks[i]
		}
	}
	return nil
}

// syncTracks gives every ATM quote a track, and drops the tracks whose quotes have gone. A level that
// arrives this way, such as a premium that has waited for its curve, tells the market nothing.
func (b *Book) syncTracks(n *Node) {
	atms := n.atmEntries()
	n.Tracks = slices.DeleteFunc(n.Tracks, func(t track) bool {
		quotes := atms
		if t.Implied {
			quotes = n.Entries
		}
		return !slices.ContainsFunc(quotes, func(e entry) bool { return e.Source == t.Source && e.usable() })
	})
	for i := range atms {
		e := &atms[i]
		t := n.track(e.Source)
		if e.usable() && (t == nil || t.Time <= e.Time && (t.Vol != e.Vol || t.Time != e.Time || t.Spread != e.Spread)) {
			b.retrack(n, statement{Source: e.Source, Time: e.Time, Vol: e.Vol, Spread: e.Spread}, 1)
		}
	}
}

// agreement is what a node's sources say together.
type agreement struct {
	// vol is zero if no source has given a level. quoted is the same before it moved with the market.
	vol, quoted, spread float64
	// noise and drift are variances in the logarithm of vol: that of the quotes, and that gained since.
	noise, drift float64
	// time is that of the newest quote that counts.
	time    int64
	implied bool
	// counted and outvoted have a bit for each track.
	counted, outvoted uint64
}

// vote is one track's part in an agreement.
type vote struct {
	track *track
	index int
	vol   float64
}

// agree finds the consensus of a node's sources, each moved with the market since it quoted. Sources
// that others have outlived are left out, and so are those that more others disagree with. The rest are
// weighted by their spreads and their ages. With exact, even the least move of a fresh quote counts.
func (b *Book) agree(n *Node, exact bool) (a agreement) {
	var room [4]vote
	votes := b.votes(n, room[:0], exact)
	if len(votes) == 0 {
		return a
	}
	if len(votes) > 1 && !b.settings.Plain() {
		votes, a.outvoted = b.majority(votes)
	}
	var widest, total float64
	for _, v := range votes {
		widest = max(widest, v.track.Spread)
		a.time = max(a.time, v.track.Time)
		a.counted |= 1 << v.index
	}
	a.implied = votes[0].track.Implied
	if len(votes) == 1 {
		t := votes[0].track
		a.vol, a.quoted, a.spread = votes[0].vol, t.Vol, t.Spread
		a.noise, a.drift = t.Noise, b.driftSince(n, t)
		return a
	}
	var squares float64
	a.noise, a.drift = math.Inf(1), math.Inf(1)
	for _, v := range votes {
		spread := cmp.Or(v.track.Spread, widest)
		weight := b.weigh(n, v.vol, spread, a.time-v.track.Time)
		total += weight
		a.vol += weight * v.vol
		a.quoted += weight * v.track.Vol
		a.spread += weight * spread
		squares += weight * v.vol * v.vol
		a.noise, a.drift = min(a.noise, v.track.Noise), min(a.drift, b.driftSince(n, v.track))
	}
	a.vol, a.quoted, a.spread = a.vol/total, a.quoted/total, a.spread/total
	// Sources that differ are as uncertain as they are apart.
	a.noise += max(squares/total/(a.vol*a.vol)-1, 0)
	return a
}

// votes lists the tracks that are new enough to count beside the newest.
func (b *Book) votes(n *Node, votes []vote, exact bool) []vote {
	var newest *track
	for i := range n.Tracks {
		if t := &n.Tracks[i]; (newest == nil || t.Time > newest.Time) && !b.muted(t.Source) {
			newest = t
		}
	}
	for i := range n.Tracks {
		t := &n.Tracks[i]
		if t == newest || newest != nil && !b.muted(t.Source) && t.Implied == newest.Implied && !b.outlived(t.Time, newest.Time) {
			votes = append(votes, vote{t, i, b.carry(n, t, exact)})
		}
	}
	return votes
}

// outlived reports whether a quote is too old to count beside another source's newer one.
func (b *Book) outlived(quoted, newest int64) bool {
	if limit := int64(b.settings.SourceMaxAge); !b.settings.Plain() && limit != 0 && newest-quoted > limit {
		return true
	}
	return b.stale(quoted) && !b.stale(newest)
}

func (b *Book) stale(quoted int64) bool {
	return b.calendar.exceeds(quoted, b.clock, b.settings.MaxAge)
}

// majority keeps the votes near the one that most others are near. Between equals the newest wins,
// since it has passed the screen.
func (b *Book) majority(votes []vote) (kept []vote, outvoted uint64) {
	var best vote
	most := 0
	for _, v := range votes {
		support := 0
		for _, w := range votes {
			if b.near(v, w) {
				support++
			}
		}
		if support > most || support == most && v.track.Time > best.track.Time {
			best, most = v, support
		}
	}
	kept = slices.DeleteFunc(votes, func(v vote) bool {
		far := !b.near(best, v)
		if far {
			outvoted |= 1 << v.index
		}
		return far
	})
	return kept, outvoted
}

func (b *Book) near(v, w vote) bool {
	return math.Abs(v.vol-w.vol) <= b.settings.SuspectMove*max(v.vol, w.vol)+(v.track.Spread+w.track.Spread)/2
}

const (
	// minSpread keeps the weights finite.
	minSpread = 1e-7
	// midSpread is the spread that bare mids are taken to have, where their age is set against it.
	midSpread = 1 * bp
	// spreadVariance is that of the truth, if it is anywhere within a spread of one.
	spreadVariance = 1.0 / 12
)

// weigh is one over the variance of a quote that is older than the newest beside it by some time.
func (b *Book) weigh(n *Node, vol, spread float64, older int64) float64 {
	spread = max(cmp.Or(spread, midSpread), minSpread)
	variance := spreadVariance * spread * spread
	if older > 0 && !b.settings.Plain() {
		variance += vol * vol * b.Levels.DailyVariance(n.place) * float64(older) / float64(day)
	}
	return 1 / variance
}
