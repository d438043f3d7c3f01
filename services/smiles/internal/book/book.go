// Package book holds one market's quotes, trades and curves, and marks each node's level from them.
//
// It applies the rules of ticks (late and repeated ticks, sources, wings that move with the ATM, age),
// screens out suspect ones, has the nodes that do not tick follow those that do, and carries out the
// desk's commands. A book depends only on the ticks and commands that it was given and their order,
// never on when it was read.
package book

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

// Limits on one market, all well above real use. A node holds up to tick.MaxStrikes strikes.
const (
	maxNodes   = 5000
	maxSources = 64
	maxQuotes  = 500_000
)

const (
	bp    = 1e-4
	day   = int64(24 * time.Hour)
	never = math.MaxInt64
)

// Stamp marks the newest tick behind a result. Time is in nanoseconds since 1970.
type Stamp struct {
	Time int64
	Seq  uint64
}

// Join returns the stamp of a result that includes both.
func (s Stamp) Join(t Stamp) Stamp { return Stamp{max(s.Time, t.Time), max(s.Seq, t.Seq)} }

// UTC is the stamp's time.
func (s Stamp) UTC() time.Time { return utc(s.Time) }

func utc(at int64) time.Time { return time.Unix(0, at).UTC() }

// Book is one market's quotes and curves. Read and Level may run concurrently on different nodes, but not with anything else.
type Book struct {
	conventions curve.Conventions
	settings    Settings
	calendar    calendar

	clock  int64
	closes time.Time
	curves curves
	// valuation counts the curves and dates that there have been, from one.
	valuation uint64
	// hasPrices is set once there has been a quote that needs a forward to give a vol.
	hasPrices bool
	nodes     map[period.Node]*Node
	marking

	// sources holds every name that counts toward the limit.
	sources    map[string]bool
	quotes     int
	nextExpiry int64

	// round holds the nodes whose newest quotes are as new as any, and roundStart the oldest of their times.
	round      []*Node
	roundStart int64
	// layout is nil from when a node comes or goes until it is next needed.
	layout *layout

	changes Changes
	scratch []entry
}

// marking is the stored state that lies outside the nodes and the curves.
type marking struct {
	Date curve.Date
	Leap leap
	// Skewed says that a feed's clock has been found to run fast today. Later times are then taken as now.
	Skewed bool
	// Newest is the stamp of the last tick or command that changed anything.
	Newest Stamp

	Levels *levels.Filter
	// Informed is the time of the newest level that was accepted from anywhere.
	Informed int64
	// Noise is the variance of a standing quote's logarithm about the truth, and Stir the recent mean
	// square of surprises, in units of what was expected.
	Noise, Stir float64
	// DayOpened is the clock when the date last rolled, and WholeDay says that most nodes were quoted
	// on the day before.
	DayOpened int64
	WholeDay  bool

	// Jump is the last one that the market confirmed.
	Jump marketJump

	Suspects []*suspect
	Serial   int
	Trades   []*trade
	// Heard is the time of each source's newest tick.
	Heard map[string]int64
	Muted []string
}

// Changes are what a book has to tell since it was last asked.
type Changes struct {
	// Nodes have new quotes or a new command, or have left.
	Nodes []*Node
	// Curves says that the curves or the date have changed, and with them every node.
	Curves bool
	// Levels says that the Level of any node may have changed.
	Levels bool
	// Screen says that a suspect, a pin, a trade or the standing of a source may have changed.
	Screen bool
}

// New returns an empty book for a market, whose name implies its time zone. The settings must be valid.
func New(market string, conventions curve.Conventions, settings Settings) *Book {
	return &Book{
		conventions: conventions, settings: settings, calendar: newCalendar(market, conventions, settings),
		marking: newMarking(), nextExpiry: never, valuation: 1,
		nodes: map[period.Node]*Node{}, sources: map[string]bool{},
	}
}

func newMarking() marking {
	return marking{Levels: levels.New(), Noise: leastNoise * leastNoise, Stir: 1, Heard: map[string]int64{}}
}

// Clock is the newest tick time accepted, and the start of 1970 before any.
func (b *Book) Clock() time.Time { return utc(b.clock) }

// Today is the valuation date.
func (b *Book) Today() curve.Date { return b.Date }

// Stamp is the market's clock, with the newest tick or command that changed anything.
func (b *Book) Stamp() Stamp { return Stamp{Time: b.clock, Seq: b.Newest.Seq} }

// Nodes lists every node, by expiry and tenor.
func (b *Book) Nodes() []*Node {
	return slices.SortedFunc(maps.Values(b.nodes), func(m, n *Node) int { return m.Key.Compare(n.Key) })
}

// TakeChanges returns what has changed since the last call, which must come before any Read or Level
// that follows a write. The slice of nodes is valid until the next write.
func (b *Book) TakeChanges() Changes {
	b.arrange()
	changes := b.changes
	for _, node := range changes.Nodes {
		node.queued = false
	}
	b.changes = Changes{Nodes: changes.Nodes[:0]}
	return changes
}

// Touch marks a node as changed by a tick.
func (b *Book) Touch(node *Node, stamp Stamp) {
	stamp.Time = min(stamp.Time, b.clock)
	node.Stamp = node.Stamp.Join(stamp)
	b.Newest = b.Newest.Join(stamp)
	b.changes.Levels = true
	if !node.queued {
		node.queued = true
		b.changes.Nodes = append(b.changes.Nodes, node)
	}
}

// age marks the nodes in which something has just gone stale.
func (b *Book) age(stamp Stamp) {
	b.nextExpiry = never
	for _, node := range b.nodes {
		if node.nextExpiry < b.clock {
			b.settle(node, b.clock, false)
			node.findNextExpiry(b.clock)
			b.Touch(node, stamp)
		}
		b.nextExpiry = min(b.nextExpiry, node.nextExpiry)
	}
}

// forgetOldQuotes keeps a feed whose nodes, strikes or sources come and go from ever filling the book.
// A node that loses its last quote leaves the surface, and a day later the book.
func (b *Book) forgetOldQuotes(stamp Stamp) {
	horizon := b.clock - int64(b.settings.ForgetAfter)
	clear(b.sources)
	b.quotes = 0
	for key, node := range b.nodes {
		if len(node.Entries)+len(node.Replaced)+len(node.suspects) == 0 && node.Pin == nil && node.QuoteTime < horizon && !node.queued {
			delete(b.nodes, key)
			continue
		}
		before := len(node.Entries)
		node.Entries = slices.DeleteFunc(node.Entries, func(e entry) bool {
			return e.Expires < horizon || e.Removed && e.Time < horizon
		})
		maps.DeleteFunc(node.Replaced, func(_ string, r replacement) bool { return r.Wings < horizon })
		if len(node.Entries) < before {
			b.settle(node, b.clock, false)
			b.Touch(node, stamp)
		}
		b.count(node)
	}
	maps.DeleteFunc(b.Heard, func(name string, at int64) bool { return at < horizon && !b.sources[name] })
	for name := range b.Heard {
		b.sources[name] = true
	}
}

func (b *Book) count(node *Node) {
	b.quotes += len(node.Entries)
	for i := range node.Entries {
		b.sources[node.Entries[i].Source] = true
		b.hasPrices = b.hasPrices || needsForward(node.Entries[i].Price.Type)
	}
	for source := range node.Replaced {
		b.sources[source] = true
	}
}
