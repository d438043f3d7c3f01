// Package latest keeps the newest event of each subject, with recent alerts and rejects, for many
// readers. Taking an event in costs a map write: bodies are decoded only when somebody looks.
package latest

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// maxRejectedMarkets bounds the markets known only by their rejects, which any typo in a feed adds to.
const maxRejectedMarkets = 100

// Store holds every market. Its zero value is empty, and it is safe for concurrent use.
type Store struct {
	version atomic.Uint64

	mu      sync.RWMutex
	markets map[string]*Market
}

// Apply takes in events of one market. A reader sees all of them or none. It skips ticks and kinds
// that it does not know.
func (s *Store) Apply(batch ...*services.Input) {
	var market *Market
	for _, in := range batch {
		kind, name, key := splitSubject(in.Subject)
		if !slices.Contains(keptKinds, kind) {
			continue
		}
		if market == nil {
			if kind == events.KindAudit && s.find(name) == nil {
				continue // A command makes no market.
			}
			market = s.open(name)
			market.mu.Lock()
			defer market.mu.Unlock()
		}
		// Versions are drawn under the lock, so that a reader who has seen one has seen all before it.
		market.put(kind, key, &Entry{Version: s.version.Add(1), input: *in})
	}
}

var keptKinds = []events.Kind{
	events.KindSmile, events.KindDensity, events.KindForwards, events.KindLMM, events.KindScreen,
	events.KindNotice, events.KindAlert, events.KindReject, events.KindAudit,
	events.KindCaplets, events.KindConvexity, events.KindSpreadVols,
}

// splitSubject reads vol.<kind>.<market>[.<key>].
func splitSubject(subject string) (kind events.Kind, market, key string) {
	rest, ours := strings.CutPrefix(subject, "vol.")
	word, rest, _ := strings.Cut(rest, ".")
	market, key, _ = strings.Cut(rest, ".")
	if !ours || market == "" {
		return "", "", ""
	}
	return events.Kind(word), market, key
}

func (s *Store) find(name string) *Market {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.markets[name]
}

func (s *Store) open(name string) *Market {
	if market := s.find(name); market != nil {
		return market
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.markets == nil {
		s.markets = map[string]*Market{}
	}
	if s.markets[name] == nil {
		s.forgetOldestRejected()
		s.markets[name] = newMarket(name)
	}
	return s.markets[name]
}

func (s *Store) forgetOldestRejected() {
	var oldest *Market
	count := 0
	for _, market := range s.markets {
		if !market.onlyRejected() {
			continue
		}
		count++
		if oldest == nil || market.Version() < oldest.Version() {
			oldest = market
		}
	}
	if count >= maxRejectedMarkets {
		delete(s.markets, oldest.Name)
	}
}

// Market finds a market by its name, in any letter case if there is no exact match, or returns nil.
func (s *Store) Market(name string) *Market {
	if market := s.find(name); market != nil && !market.removed.Load() {
		return market
	}
	for _, market := range s.Markets() {
		if strings.EqualFold(market.Name, name) {
			return market
		}
	}
	return nil
}

// Markets lists the markets by name, but for those that the desk has removed.
func (s *Store) Markets() []*Market {
	s.mu.RLock()
	defer s.mu.RUnlock()
	markets := slices.SortedFunc(maps.Values(s.markets), func(a, b *Market) int { return strings.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(markets, func(m *Market) bool { return m.removed.Load() })
}
