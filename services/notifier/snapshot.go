package notifier

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const snapshotVersion = 1

type snapshot struct {
	Version   int                        `json:"version"`
	Receivers map[string]json.RawMessage `json:"receivers"`
}

func (c *marketCore) Snapshot() ([]byte, error) {
	saved := snapshot{Version: snapshotVersion, Receivers: map[string]json.RawMessage{}}
	for key, r := range c.receivers {
		state, err := r.save()
		if err != nil {
			return nil, err
		}
		saved.Receivers[key] = state
	}
	return json.Marshal(saved)
}

func (c *marketCore) Restore(data []byte) error {
	var saved snapshot
	if err := json.Unmarshal(data, &saved); err != nil {
		return fmt.Errorf("read the notifier's snapshot: %w", err)
	}
	if saved.Version != snapshotVersion {
		return fmt.Errorf("the notifier's snapshot has version %d, and this release reads version %d",
			saved.Version, snapshotVersion)
	}
	for key, r := range c.receivers {
		if err := saved.restore(key, r.queue); err != nil {
			return fmt.Errorf("read the notifier's snapshot of the %s: %w", key, err)
		}
	}
	return nil
}

// restore gives an Alertmanager that the snapshot does not know the alerts of those that it knows.
// That covers one that was added or has moved, and a snapshot with the bare key "alertmanager".
func (s snapshot) restore(key string, into queue) error {
	if state, known := s.Receivers[key]; known {
		return json.Unmarshal(state, into)
	}
	heir, ok := into.(*alertmanager)
	if !ok {
		return nil
	}
	for _, other := range slices.Sorted(maps.Keys(s.Receivers)) {
		if !strings.HasPrefix(other, alertmanagerName) {
			continue
		}
		var earlier alertmanager
		if err := json.Unmarshal(s.Receivers[other], &earlier); err != nil {
			return err
		}
		heir.inherit(&earlier)
	}
	return nil
}
