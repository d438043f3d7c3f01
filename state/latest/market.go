package latest

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/period"
)

// How many past events a market keeps. Open alerts are all kept.
const (
	maxResolved = 500
	maxRejects  = 200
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
	// incomplete is set while the last smile or forwards event is not the end of its update.
	incomplete bool

	// cut is the version of the last event that took a node or the whole market away.
	cut uint64
	// removed hides the market. removedAt is the place in the stream of the screen that said so, and
	// removedTick that among the ticks of the command.
	removed                atomic.Bool
	removedAt, removedTick uint64
}

func newMarket(name string) *Market {
	return &Market{
		Name:    name,
		single:  map[events.Kind]*Entry{},
		notices: map[string]*Entry{},
		firing:  map[string]*Entry{},
	}
}

// put needs the lock.
func (m *Market) put(kind events.Kind, key string, entry *Entry) {
	if !m.admit(kind, key, entry) {
		return
	}
	m.single[kind] = entry
	switch kind {
	case events.KindSmile:
		m.smiles.put(key, entry)
		m.incomplete = update.Partial(&entry.input)
	case events.KindForwards:
		m.incomplete = update.Partial(&entry.input)
	case events.KindDensity:
		m.density.put(key, entry)
	case events.KindNotice:
		m.notices[key] = entry
	case events.KindReject:
		m.rejects = appendBounded(m.rejects, entry, maxRejects)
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
	m.resolved = appendBounded(m.resolved, entry, maxResolved)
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
	return len(m.single) > 0 && m.cut == 0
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
	if len(kinds) == 0 {
		version = max(version, m.cut)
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

// Cube returns the smiles and the forwards, or nil, of one moment.
func (m *Market) Cube() (smiles []*Entry, forwards *Entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.smiles.list(), m.single[events.KindForwards]
}

// NodeEntries are what is known of one node.
type NodeEntries struct {
	Node  period.Node
	Smile *Entry
	// Base is of the last smile of the day before, in UTC, or else of the first that the store saw.
	Base Base
	// Density is nil until the smile has been checked.
	Density *Entry
}

// NodesSince lists the nodes that have an entry newer than a version.
func (m *Market) NodesSince(version uint64) []NodeEntries {
	m.mu.Lock()
	defer m.mu.Unlock()
	var changed []NodeEntries
	for _, c := range m.smiles.sorted {
		if density := m.density.get(c.node); c.entry.Version > version || density != nil && density.Version > version {
			changed = append(changed, NodeEntries{Node: c.node, Smile: c.entry, Base: c.base, Density: density})
		}
	}
	return changed
}

// Densities lists the newest density check of each node, by expiry and then tenor.
func (m *Market) Densities() []*Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	var checks []*Entry
	for _, c := range m.smiles.sorted { // A removed node's check may come after its removal.
		if check := m.density.get(c.node); check != nil {
			checks = append(checks, check)
		}
	}
	return checks
}

// Smile is a node's newest smile, or nil.
func (m *Market) Smile(node period.Node) *Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.smiles.get(node)
}

// Waiting says, by topic, why a result is missing.
func (m *Market) Waiting() map[string]string {
	m.mu.Lock()
	notices, incomplete := maps.Clone(m.notices), m.incomplete
	m.mu.Unlock()
	waiting := map[string]string{}
	if incomplete {
		waiting["update"] = "the smile service has not finished an update, so old and new nodes may be mixed"
	}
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
