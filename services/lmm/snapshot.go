package lmm

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/period"
)

const snapshotVersion = 1

type snapshot struct {
	Version int `json:"version"`
	// Settings and Model are digests: of all settings, and of those that give Start its meaning.
	Settings string `json:"settings"`
	Model    string `json:"model"`

	Time     time.Time           `json:"time"`
	Seq      uint64              `json:"seq"`
	Forwards *events.Forwards    `json:"forwards,omitempty"`
	Nodes    []storedNode        `json:"nodes"`
	History  correlation.History `json:"history"`
	Start    calibrate.State     `json:"start"`
	Dirty    bool                `json:"dirty,omitempty"`
	Last     *events.LMM         `json:"last,omitempty"`
	Notice   *events.Notice      `json:"notice,omitempty"`
}

type storedNode struct {
	Expiry period.Period `json:"expiry"`
	Tenor  period.Period `json:"tenor"`
	Beta   float64       `json:"beta"`
	// Quotes are offset, vol and spread.
	Quotes [][3]float64 `json:"quotes"`
}

func (c *Core) digests() (settings, model string) {
	digest := func(value any) string {
		text, _ := json.Marshal(value) // only settings that Validate refuses can fail
		return fmt.Sprintf("%.8x", sha256.Sum256(text))
	}
	s := c.settings
	s.Workers = 0
	return digest(s), digest(s.Settings)
}

// Snapshot holds the inputs, the history and the last solution.
func (c *Core) Snapshot() ([]byte, error) {
	s := snapshot{
		Version: snapshotVersion, Time: c.time, Seq: c.seq, Forwards: c.forwards, History: c.history.History,
		Dirty: c.dirty, Last: c.last, Notice: c.notice,
	}
	if s.Settings, s.Model = c.digests(); c.calibrator != nil {
		s.Start = c.calibrator.State()
	}
	for _, at := range slices.SortedFunc(maps.Keys(c.nodes), period.Node.Compare) {
		stored := storedNode{Expiry: at.Expiry, Tenor: at.Tenor, Beta: c.nodes[at].beta}
		for _, q := range c.nodes[at].quotes {
			stored.Quotes = append(stored.Quotes, [3]float64{q.Offset, q.Vol, q.Spread})
		}
		s.Nodes = append(s.Nodes, stored)
	}
	return json.Marshal(s)
}

// Restore makes the next fit warm, unless the model's settings have changed.
func (c *Core) Restore(data []byte) error {
	if c.invalid != nil {
		return fmt.Errorf("restore the LMM of %s: %w", c.market, c.invalid)
	}
	var s snapshot
	if err := json.Unmarshal(data, &s); err != nil {
		return fmt.Errorf("restore the LMM of %s: %w", c.market, err)
	}
	if s.Version != snapshotVersion {
		return fmt.Errorf("restore the LMM of %s: the snapshot has version %d, and this release reads %d", c.market, s.Version, snapshotVersion)
	}
	c.time, c.seq, c.history.History, c.last, c.notice = s.Time, s.Seq, s.History, s.Last, s.Notice
	if s.Forwards != nil {
		c.setForwards(s.Forwards)
	}
	for _, stored := range s.Nodes {
		quotes := make([]calibrate.Quote, len(stored.Quotes))
		for i, q := range stored.Quotes {
			quotes[i] = calibrate.Quote{Offset: q[0], Vol: q[1], Spread: q[2]}
		}
		c.setNode(period.Node{Expiry: stored.Expiry, Tenor: stored.Tenor}, quotes, stored.Beta)
	}
	settings, model := c.digests()
	if model == s.Model {
		c.calibrator.Restore(s.Start)
		c.restoreBias()
	}
	c.dirty = s.Dirty || c.dirty && settings != s.Settings
	return nil
}
