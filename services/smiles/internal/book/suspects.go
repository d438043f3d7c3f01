package book

import (
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

const (
	// maxSuspects bounds the work of judging them again. Beyond it the oldest is dropped.
	maxSuspects = 1000
	// A held trade can be confirmed for this long. Nobody stands by a trade, so after that it is history.
	tradeWait = int64(2 * time.Hour)
)

// suspect is a tick, or a curve's point, that the screen has not let through.
type suspect struct {
	ID   int
	Type events.SuspectType
	// Node is the swaption, with a period for its expiry if it is a trade's.
	Node   period.Node
	Source string
	// Since is when its source first sent the number, and Time when it last did.
	Since, Time int64
	// Value is its ATM vol or rate, and Expected the market's when it came. Limit is the distance at which
	// it would have passed: a logarithm for a vol.
	Value, Expected, Limit float64
	// Shown is the level that it has put on its own node, or zero.
	Shown float64

	// A quote has Tick, with Entries made from it and what it says of the level. A trade has Trade, its
	// serial number, and the variance of its level. A curve's has Point.
	Tick      *tick.Quote
	Entries   []entry
	Statement statement
	Trade     int
	Noise     float64
	Point     *curveSuspect

	place levels.Place
	node  *Node
}

// link works out what is not stored, and lists a quote's suspect on its node.
func (b *Book) link(s *suspect) {
	switch s.Type {
	case events.SuspectQuote:
		s.node = b.nodes[s.Node]
		s.place = s.node.place
		s.node.suspects = append(s.node.suspects, s)
	case events.SuspectTrade:
		s.place = levels.PlaceOf(s.Node)
	}
}

func (b *Book) addSuspect(s *suspect, stamp Stamp) {
	if len(b.Suspects) >= maxSuspects {
		b.dropSuspect(b.Suspects[0], stamp)
	}
	if s.ID == 0 {
		b.Serial++
		s.ID = b.Serial
	}
	b.Suspects = append(b.Suspects, s)
	b.link(s)
	b.noteSuspect(s, stamp)
}

func (b *Book) dropSuspect(s *suspect, stamp Stamp) {
	b.dropSuspects(stamp, func(other *suspect) bool { return other == s })
}

func (b *Book) dropSuspects(stamp Stamp, matches func(*suspect) bool) {
	b.Suspects = slices.DeleteFunc(b.Suspects, func(s *suspect) bool {
		if !matches(s) {
			return false
		}
		if s.node != nil {
			s.node.suspects = slices.DeleteFunc(s.node.suspects, func(other *suspect) bool { return other == s })
		}
		b.noteSuspect(s, stamp)
		return true
	})
}

// noteSuspect has the screen published, and the node too: clients wait for an event with their tick's number.
func (b *Book) noteSuspect(s *suspect, stamp Stamp) {
	b.changes.Screen = true
	b.Newest.Seq = max(b.Newest.Seq, stamp.Seq)
	if s.node != nil {
		b.Touch(s.node, stamp)
	}
}

// expireSuspects drops the trades that nothing confirmed in time, and the quotes that would have gone stale.
func (b *Book) expireSuspects(stamp Stamp) {
	if len(b.Suspects) == 0 {
		return
	}
	b.dropSuspects(stamp, func(s *suspect) bool {
		return s.Type == events.SuspectTrade && b.clock-s.Time > tradeWait || s.Type == events.SuspectQuote && b.stale(s.Time)
	})
}

func (n *Node) suspectFrom(source string) *suspect {
	for _, s := range n.suspects {
		if s.Source == source {
			return s
		}
	}
	return nil
}

// doubt says why a level that a suspect has put on its node cannot be trusted.
func (s *suspect) doubt() string {
	return fmt.Sprintf("its ATM quote of %.1f bp%s is far from the market's %.1f bp, and nothing else confirms it",
		s.Shown/bp, fromSource(s.Source), s.Expected/bp)
}

func fromSource(name string) string {
	if name == "" {
		return ""
	}
	return fmt.Sprintf(" from %q", name)
}
