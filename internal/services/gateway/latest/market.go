package latest

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/model/period"
)

// How many past events a market keeps. Open alerts are all kept.
const (
	MaxResolved = 500
	MaxRejects  = 200
)

// Market is one market's newest events.
type Market struct {
	Name string

	mu       sync.Mutex
	single   map[events.Kind]*Entry // the newest of each kind
	smiles   grid
	density  grid
	notices  map[string]*Entry
	firing   map[string]*Entry // by the alert's ID
	resolved []*Entry          // oldest first
	rejects  []*Entry          // oldest first
}

func newMarket(name string) *Market {
	return &Market{
		Name:    name,
		single:  map[events.Kind]*Entry{},
		notices: map[string]*Entry{},
		firing:  map[string]*Entry{},
	}
}

func (m *Market) put(kind events.Kind, key string, entry *Entry, clock *atomic.Uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	// Versions are drawn under the lock, so that a reader who has seen one has seen all before it.
	entry.Version = clock.Add(1)
	m.single[kind] = entry
	switch kind {
	case events.KindSmile:
		m.smiles.put(key, entry)
	case events.KindDensity:
		m.density.put(key, entry)
	case events.KindNotice:
		m.notices[key] = entry
	case events.KindReject:
		m.rejects = appendBounded(m.rejects, entry, MaxRejects)
	case events.KindAlert:
		m.putAlert(entry)
	}
}

func (m *Market) putAlert(entry *Entry) {
	alert := As[events.Alert](entry)
	if alert == nil {
		return
	}
	m.resolved = slices.DeleteFunc(m.resolved, func(e *Entry) bool { return As[events.Alert](e).ID == alert.ID })
	if alert.State == events.AlertFiring {
		m.firing[alert.ID] = entry
		return
	}
	delete(m.firing, alert.ID)
	m.resolved = appendBounded(m.resolved, entry, MaxResolved)
}

func appendBounded(entries []*Entry, entry *Entry, limit int) []*Entry {
	if len(entries) >= limit {
		entries = entries[1:]
	}
	return append(entries, entry)
}

func (m *Market) onlyRejected() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for kind := range m.single {
		if kind != events.KindReject && kind != events.KindAlert {
			return false
		}
	}
	return len(m.single) > 0
}

// Version is that of the newest entry of the given kinds, or of any kind if none is given.
func (m *Market) Version(kinds ...events.Kind) (version uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for kind, entry := range m.single {
		if len(kinds) == 0 || slices.Contains(kinds, kind) {
			version = max(version, entry.Version)
		}
	}
	return version
}

// Newest is the last entry of a kind, or nil.
func (m *Market) Newest(kind events.Kind) *Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.single[kind]
}

// Clock is the latest market time among the newest events, and zero before the first.
func (m *Market) Clock() (clock time.Time) {
	advance := func(to time.Time) {
		if to.After(clock) {
			clock = to
		}
	}
	for _, entry := range m.Smiles() {
		if smile := As[events.Smile](entry); smile != nil {
			advance(smile.Time)
		}
	}
	if forwards := As[events.Forwards](m.Newest(events.KindForwards)); forwards != nil {
		advance(forwards.Time)
	}
	return clock
}

// Smiles lists the newest smile of each node, by expiry and then tenor.
func (m *Market) Smiles() []*Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.smiles.list()
}

// Densities lists the newest density check of each node, by expiry and then tenor.
func (m *Market) Densities() []*Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.density.list()
}

// Smile is a node's newest smile, or nil.
func (m *Market) Smile(node period.Node) *Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.smiles.get(node)
}

// Density is a node's newest density check, or nil.
func (m *Market) Density(node period.Node) *Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.density.get(node)
}

// Waiting says, by topic, why a result is missing.
func (m *Market) Waiting() map[string]string {
	m.mu.Lock()
	notices := maps.Clone(m.notices)
	m.mu.Unlock()
	waiting := map[string]string{}
	for topic, entry := range notices {
		if notice := As[events.Notice](entry); notice != nil && notice.Message != "" {
			waiting[topic] = notice.Message
		}
	}
	return waiting
}

// Alerts lists the open alerts and the recently resolved ones, each newest first.
func (m *Market) Alerts() (firing, resolved []*Entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return newestFirst(slices.Collect(maps.Values(m.firing))), newestFirst(slices.Clone(m.resolved))
}

// Rejects lists the recent rejects, newest first.
func (m *Market) Rejects() []*Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return newestFirst(slices.Clone(m.rejects))
}

func newestFirst(entries []*Entry) []*Entry {
	slices.SortFunc(entries, func(a, b *Entry) int { return cmp.Compare(b.Version, a.Version) })
	return entries
}

// grid holds an entry for each node, in the nodes' order.
type grid struct {
	byKey  map[string]*cell // by "<expiry>.<tenor>", to spare a known node the parsing
	sorted []*cell
}

type cell struct {
	node  period.Node
	entry *Entry
}

func (g *grid) put(key string, entry *Entry) {
	if known := g.byKey[key]; known != nil {
		known.entry = entry
		return
	}
	expiry, tenor, _ := strings.Cut(key, ".")
	node, err := period.ParseNode(expiry, tenor)
	if err != nil {
		return
	}
	if g.byKey == nil {
		g.byKey = map[string]*cell{}
	}
	at, found := g.search(node)
	if !found {
		g.sorted = slices.Insert(g.sorted, at, &cell{node: node})
	}
	g.sorted[at].entry = entry
	g.byKey[key] = g.sorted[at]
}

func (g *grid) search(node period.Node) (int, bool) {
	return slices.BinarySearchFunc(g.sorted, node, func(c *cell, n period.Node) int { return c.node.Compare(n) })
}

func (g *grid) get(node period.Node) *Entry {
	if at, found := g.search(node); found {
		return g.sorted[at].entry
	}
	return nil
}

func (g *grid) list() []*Entry {
	entries := make([]*Entry, len(g.sorted))
	for i, c := range g.sorted {
		entries[i] = c.entry
	}
	return entries
}
