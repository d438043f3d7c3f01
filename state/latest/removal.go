package latest

import (
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
)

// LastRemoval is the version at which a node, or the whole market, was last taken away. A reader
// of changes who is older than that must start afresh.
func (m *Market) LastRemoval() uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.cut
}

// admit carries out removals, and reports whether an entry is one to keep. It needs the lock.
func (m *Market) admit(kind events.Kind, key string, entry *Entry) bool {
	switch kind {
	case events.KindAudit:
		m.noteAudit(As[events.Audit](entry))
		return false
	case events.KindAlert:
		return true
	case events.KindLMM:
		return !m.removed.Load() && !m.outlived(entry)
	case events.KindDensity, events.KindNotice, events.KindCaplets, events.KindConvexity, events.KindSpreadVols:
		// Their services may not have seen the removal yet.
		return !m.removed.Load()
	case events.KindSmile:
		if update.Removes(&entry.input) {
			m.removeNode(key, entry)
			return false
		}
	case events.KindScreen:
		if update.Removes(&entry.input) {
			m.removeAll(entry)
			return false
		}
	}
	if m.removed.Load() {
		// Rejects are read apart from the other events, so an old one may come after the removal.
		if entry.input.Seq != 0 && entry.input.Seq < m.removedAt {
			return false
		}
		m.removed.Store(false)
	}
	return true
}

func (m *Market) removeNode(key string, tombstone *Entry) {
	m.smiles.remove(key)
	m.density.remove(key)
	m.cut = tombstone.Version
	m.incomplete = update.Partial(&tombstone.input)
	if newest := m.single[events.KindSmile]; newest == nil || newest.input.Subject != tombstone.input.Subject {
		return
	}
	delete(m.single, events.KindSmile)
	for _, c := range m.smiles.sorted {
		if newest := m.single[events.KindSmile]; newest == nil || c.entry.Version > newest.Version {
			m.single[events.KindSmile] = c.entry
		}
	}
}

func (m *Market) removeAll(screen *Entry) {
	clear(m.single)
	clear(m.notices)
	clear(m.firing)
	m.smiles, m.density = grid{}, grid{}
	m.resolved, m.rejects = nil, nil
	m.incomplete = false
	m.cut = screen.Version
	m.removedAt = screen.input.Seq
	m.removed.Store(true)
}

// noteAudit keeps the LMM of a removed market from being served for a new one of the same name.
func (m *Market) noteAudit(audit *events.Audit) {
	if audit == nil || audit.Command.Action != events.ActionRemoveMarket || audit.Refusal != nil {
		return
	}
	m.removedTick = audit.Seq
	if m.outlived(m.single[events.KindLMM]) {
		delete(m.single, events.KindLMM)
	}
}

func (m *Market) outlived(entry *Entry) bool {
	if m.removedTick == 0 {
		return false
	}
	lmm := As[events.LMM](entry)
	return lmm != nil && lmm.Seq < m.removedTick
}
