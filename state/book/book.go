// Package book holds one market's quotes and curves, and applies the rules of ticks to them: late and
// repeated ticks, sources, wings that move with the ATM, and quote age.
//
// A book depends only on the ticks that it was given and their order, never on when it was read.
package book

import (
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Limits on one market, all well above real use. A node holds up to tick.MaxStrikes strikes.
const (
	MaxNodes   = 5000
	MaxSources = 64
	MaxQuotes  = 500_000
)

const (
	day   = int64(24 * time.Hour)
	never = math.MaxInt64
	// keepStale is how long a stale quote stays on show before the book forgets it.
	keepStale = 30 * day
)

// Settings are a market's choices about its quotes.
type Settings struct {
	// MaxAge is how long a quote stays fresh by the market's clock, not counting days on which the
	// market is closed. Zero keeps quotes fresh for ever.
	MaxAge time.Duration `yaml:"max_age"`
}

// DefaultSettings keeps yesterday's closing quotes fresh through today's close.
func DefaultSettings() Settings { return Settings{MaxAge: 30 * time.Hour} }

// Validate reports a bad value, starting with its key.
func (s Settings) Validate() error {
	if s.MaxAge < 0 || s.MaxAge > time.Duration(keepStale) {
		return errors.New("max_age must be between 0s (no limit) and 720h")
	}
	return nil
}

// Stamp marks the newest tick behind a result. Time is in nanoseconds since 1970.
type Stamp struct {
	Time int64
	Seq  uint64
}

// Join returns the stamp of a result that includes both.
func (s Stamp) Join(t Stamp) Stamp { return Stamp{max(s.Time, t.Time), max(s.Seq, t.Seq)} }

// UTC is the stamp's time.
func (s Stamp) UTC() time.Time { return time.Unix(0, s.Time).UTC() }

// Book is one market's quotes and curves. Its read methods may run concurrently, but not with writes.
type Book struct {
	conventions curve.Conventions
	maxAge      int64

	clock  int64
	curves curves
	nodes  map[period.Node]*Node

	sources    map[string]bool
	quotes     int
	nextExpiry int64

	changed       []*Node
	curvesChanged bool
	scratch       []entry
}

// New returns an empty book.
func New(conventions curve.Conventions, settings Settings) *Book {
	return &Book{
		conventions: conventions, maxAge: int64(settings.MaxAge), nextExpiry: never,
		nodes: map[period.Node]*Node{}, sources: map[string]bool{},
	}
}

// Clock is the newest tick time accepted, and the start of 1970 before any.
func (b *Book) Clock() time.Time { return time.Unix(0, b.clock).UTC() }

// Today is the valuation date.
func (b *Book) Today() curve.Date { return dateOf(b.clock) }

func dateOf(at int64) curve.Date { return curve.Date(at / day) }

// Nodes lists every node, by expiry and tenor.
func (b *Book) Nodes() []*Node {
	return slices.SortedFunc(maps.Values(b.nodes), func(m, n *Node) int { return m.Key.Compare(n.Key) })
}

// TakeChanges returns the nodes that changed since the last call, and whether the curves or the date
// did. The slice is valid until the next write.
func (b *Book) TakeChanges() (nodes []*Node, curvesChanged bool) {
	nodes, curvesChanged = b.changed, b.curvesChanged
	for _, node := range nodes {
		node.queued = false
	}
	b.changed, b.curvesChanged = b.changed[:0], false
	return nodes, curvesChanged
}

// Touch marks a node as changed by a tick.
func (b *Book) Touch(node *Node, stamp Stamp) {
	node.Stamp = node.Stamp.Join(stamp)
	if !node.queued {
		node.queued = true
		b.changed = append(b.changed, node)
	}
}

// advance moves the clock up to an accepted tick, rolling the date and ageing quotes on the way.
func (b *Book) advance(stamp Stamp) {
	if stamp.Time <= b.clock {
		return
	}
	rolled := dateOf(stamp.Time) != b.Today()
	b.clock = stamp.Time
	if rolled {
		b.forgetOldQuotes()
		b.curves.Stamp = b.curves.Stamp.Join(stamp)
		b.curves.set, b.curves.trouble = b.curves.bootstrap(b.conventions, b.Today())
		b.revalue()
	}
	if b.clock > b.nextExpiry {
		b.age(stamp)
	}
}

// age marks the nodes in which something has just gone stale.
func (b *Book) age(stamp Stamp) {
	b.nextExpiry = never
	for _, node := range b.nodes {
		if node.nextExpiry < b.clock {
			node.settleATM(b.clock, b.clock, false)
			node.findNextExpiry(b.clock)
			b.Touch(node, stamp)
		}
		b.nextExpiry = min(b.nextExpiry, node.nextExpiry)
	}
}

// expiry is the last moment at which a quote made at the given time is fresh.
func (b *Book) expiry(quoted int64) int64 {
	if b.maxAge == 0 {
		return never
	}
	deadline := quoted + b.maxAge
	for date := dateOf(quoted) + 1; date <= dateOf(deadline); date++ {
		if !b.conventions.IsBusinessDay(date) {
			deadline += day
		}
	}
	return deadline
}

// forgetOldQuotes keeps a feed whose strikes or sources come and go from ever filling the book.
func (b *Book) forgetOldQuotes() {
	clear(b.sources)
	b.quotes = 0
	for _, node := range b.nodes {
		node.Entries = slices.DeleteFunc(node.Entries, func(e entry) bool {
			return e.Expires < b.clock-keepStale || e.Removed && e.Time < b.clock-keepStale
		})
		maps.DeleteFunc(node.Replaced, func(_ string, r replacement) bool { return r.Wings < b.clock-keepStale })
		b.count(node)
	}
}

func (b *Book) count(node *Node) {
	b.quotes += len(node.Entries)
	for i := range node.Entries {
		b.sources[node.Entries[i].Source] = true
	}
	for source := range node.Replaced {
		b.sources[source] = true
	}
}
