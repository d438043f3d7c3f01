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

// Apply takes in one event. It skips ticks and kinds that it does not know.
func (s *Store) Apply(in *services.Input) {
	kind, name, key := splitSubject(in.Subject)
	switch kind {
	case events.KindSmile, events.KindDensity, events.KindForwards, events.KindLMM,
		events.KindNotice, events.KindAlert, events.KindReject:
		s.open(name).put(kind, key, &Entry{input: *in}, &s.version)
	}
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

func (s *Store) open(name string) *Market {
	s.mu.RLock()
	market := s.markets[name]
	s.mu.RUnlock()
	if market != nil {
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
	s.mu.RLock()
	market := s.markets[name]
	s.mu.RUnlock()
	if market != nil {
		return market
	}
	for _, market := range s.Markets() {
		if strings.EqualFold(market.Name, name) {
			return market
		}
	}
	return nil
}

// Markets lists the markets by name.
func (s *Store) Markets() []*Market {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.SortedFunc(maps.Values(s.markets), func(a, b *Market) int { return strings.Compare(a.Name, b.Name) })
}
