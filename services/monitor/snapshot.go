package monitor

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// snapshotVersion is a snapshot's first byte. The rest is a gob, far smaller and quicker than
// JSON, which tolerates fields that are added or removed but not ones that are renamed.
const snapshotVersion = 1

type snapshot struct {
	Settings Settings
	State    state
	// Unread are the labels of the nodes that wait to be judged, in order.
	Unread []string
	Rules  map[string]ruleState
}

// Snapshot implements services.Core.
func (m *core) Snapshot() ([]byte, error) {
	saved := snapshot{Settings: m.settings, State: m.state, Rules: map[string]ruleState{}}
	for _, n := range m.unread {
		saved.Unread = append(saved.Unread, n.Label)
	}
	for _, r := range m.rules {
		saved.Rules[r.name] = r.ruleState
	}
	data := bytes.NewBuffer([]byte{snapshotVersion})
	if err := gob.NewEncoder(data).Encode(saved); err != nil {
		return nil, fmt.Errorf("write the monitor's snapshot: %w", err)
	}
	return data.Bytes(), nil
}

// Restore implements services.Core. Under new settings every node is judged again, and the alerts of a
// rule that is now disabled resolve.
func (m *core) Restore(data []byte) error {
	if len(data) == 0 {
		return errors.New("the monitor's snapshot is empty")
	}
	if data[0] != snapshotVersion {
		return fmt.Errorf("the monitor's snapshot has version %d, and this release reads version %d", data[0], snapshotVersion)
	}
	var saved snapshot
	if err := gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&saved); err != nil {
		return fmt.Errorf("read the monitor's snapshot: %w", err)
	}
	for name, state := range saved.Rules {
		if !state.consistent() {
			return fmt.Errorf("the monitor's snapshot is damaged: a %s condition fires without an alert", name)
		}
	}
	m.state = saved.State
	for _, n := range m.Nodes {
		n.Unread = false
		m.byKey[keyOf(n.Label)] = n
	}
	for _, label := range saved.Unread {
		if n := m.byKey[keyOf(label)]; n != nil {
			m.markUnread(n)
		}
	}
	if !reflect.DeepEqual(saved.Settings, m.settings) {
		m.LMM.Unread = m.LMM.Reading.At != 0
		for _, n := range m.Nodes {
			m.markUnread(n)
		}
	}
	for _, r := range m.rules {
		r.restore(saved.Rules[r.name])
	}
	return nil
}

func keyOf(label string) nodeKey {
	expiry, tenor, _ := strings.Cut(label, "x")
	return nodeKey{expiry, tenor}
}

func (s *ruleState) consistent() bool {
	return !slices.ContainsFunc(s.Conditions, func(c *condition) bool {
		return c.Phase == firing && !slices.ContainsFunc(s.Alerts, func(a *alert) bool { return a.Serial == c.Alert })
	})
}

func (r *rule) restore(saved ruleState) {
	resolved := r.Resolved
	maps.Copy(resolved, saved.Resolved)
	r.ruleState, r.unsettled = saved, true
	r.Resolved = resolved
	if r.disabled {
		r.Conditions = nil
		for _, a := range r.Alerts {
			a.ChangedAt = a.Since
		}
	}
	for _, c := range r.Conditions {
		r.bySubject[c.Subject] = c
	}
}
