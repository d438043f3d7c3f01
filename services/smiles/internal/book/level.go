package book

import (
	"math"

	"github.com/volstream/volstream/events"
)

const (
	// A followed mark moves in steps of followStep, and an error bar by factors of errorStep. So each
	// depends on the book alone, and yet changes only when it has moved enough to matter.
	followStep = 0.1 * bp
	errorStep  = 1.25
	leastError = 0.1 * bp
	// calmShare of a followed mark's variance stays, however still the market has lately been, and stirShare
	// goes with its liveliness. They sum to less than 1 because the filter's variance is set by the wild days.
	calmShare, stirShare = 0.1, 0.6
)

// Level is where a node's smile stands now, against the quotes that Read gives. It is comparable, and
// the node needs a new event when it has changed.
type Level struct {
	// Scale multiplies the ATM vol of the node's quotes.
	Scale float64
	// Error is one deviation of the ATM vol. It is zero if the node has no level that could follow the market.
	Error    float64
	Followed bool
	// Quoted is the time of the newest quote behind the level.
	Quoted int64
	// Stale says that this is past its age limit, and Idle that so is every level in the market.
	Stale, Idle bool
	// OldWings and OldCurve say that those are past their own limits.
	OldWings, OldCurve bool
	// Suspect says that a quote is held back or outvoted, and Doubt why the level itself is unconfirmed.
	Suspect bool
	Doubt   string
	// Bounded says that a one-sided quote holds the level, and Ignored why one does not.
	Bounded bool
	Ignored string
	// Pin is nil unless the desk has pinned the node.
	Pin *events.Pin

	sources uint64
}

// Level returns a node's. view must be what Read last gave for it.
func (b *Book) Level(n *Node, view *View) Level {
	agreed := b.agree(n, false)
	level := Level{Scale: 1, Quoted: n.QuoteTime, Suspect: agreed.outvoted != 0, sources: agreed.counted}
	if n.Pin != nil {
		level.Pin = n.Pin.terms
	}
	vol := agreed.quoted
	if agreed.vol != 0 && n.Settled != 0 {
		if steps := math.Round((agreed.vol - agreed.quoted) / followStep); steps != 0 {
			vol += steps * followStep
			level.Followed = true
		}
		level.Quoted = agreed.time
		level.Error = b.errorBar(vol, agreed)
	}
	for _, s := range n.suspects {
		level.Suspect = true
		if s.Shown != 0 {
			level.Doubt = s.doubt()
			level.Error = roundError(math.Abs(s.Shown - vol))
			level.Quoted, level.Followed, vol = s.Time, false, s.Shown
			break
		}
	}
	if level.Doubt == "" {
		level.Doubt = b.spikeDoubt(n, agreed)
	}
	if n.Settled != 0 && vol != 0 {
		vol = b.bound(&level, view.atmBounds, vol)
		level.Scale = vol / n.Settled
	}
	level.Stale = b.stale(level.Quoted)
	level.Idle = level.Stale && (b.settings.Plain() || agreed.vol == 0 || b.stale(b.Informed))
	level.OldWings = view.WingTime != 0 && !b.settings.Plain() && b.stale(view.WingTime) &&
		b.calendar.exceeds(view.WingTime, b.clock, b.settings.WingMaxAge)
	level.OldCurve = b.oldCurve(view.CurveTime)
	return level
}

// Drift is the logarithm of how far the market has carried a node, from an arbitrary start. It costs far less than Level.
func (b *Book) Drift(n *Node) float64 { return b.Levels.Move(n.place) }

func (b *Book) oldCurve(quoted int64) bool {
	return quoted != 0 && !b.settings.Plain() && b.calendar.exceeds(quoted, b.clock, b.settings.CurveMaxAge)
}

// errorBar scales what the market may have done unseen by how lively it has just been seen to be.
func (b *Book) errorBar(vol float64, agreed agreement) float64 {
	variance := agreed.noise
	if vol != agreed.quoted || b.clock-agreed.time >= freshFor {
		variance += (calmShare + stirShare*b.Stir) * agreed.drift
	}
	return roundError(vol * math.Sqrt(variance))
}

func roundError(err float64) float64 {
	steps := math.Round(math.Log(max(err, leastError)/leastError) / math.Log(errorStep))
	// Three digits are all that an error bar can mean.
	return math.Round(leastError*math.Pow(errorStep, steps)*1e7) / 1e7
}

// SourcesOf names the contributors behind a node's present level.
func (b *Book) SourcesOf(n *Node, level Level) (names []string) {
	for _, s := range n.suspects {
		if s.Shown != 0 && s.Source != "" {
			return []string{s.Source}
		}
	}
	for i := range n.Tracks {
		if name := n.Tracks[i].Source; level.sources&(1<<i) != 0 && name != "" {
			names = append(names, name)
		}
	}
	return names
}
