package lmm

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

// Version 2 added the marks and Partial, which read as zero from version 1, and dated expiries.
const snapshotVersion = 2

type snapshot struct {
	Version int `json:"version"`
	// Settings and Model are digests: of all settings, and of those that give Start its meaning.
	Settings string `json:"settings"`
	Model    string `json:"model"`

	Time     time.Time        `json:"time"`
	Seq      uint64           `json:"seq"`
	Forwards *events.Forwards `json:"forwards,omitempty"`
	Nodes    []storedNode     `json:"nodes"`
	History  pastMoves        `json:"history"`
	Start    storedStart      `json:"start"`
	Curve    curveMark        `json:"curve,omitzero"`
	Partial  bool             `json:"partial,omitempty"`
	Dirty    bool             `json:"dirty,omitempty"`
	Last     *events.LMM      `json:"last,omitempty"`
	Notice   *events.Notice   `json:"notice,omitempty"`
}

type storedNode struct {
	Expiry string  `json:"expiry"`
	Tenor  string  `json:"tenor"`
	Beta   float64 `json:"beta"`
	Mark   mark    `json:"mark,omitzero"`
	// Quotes are offset, vol and spread.
	Quotes [][3]float64 `json:"quotes"`
}

// storedStart is a calibrate.State under the names that snapshots give it.
type storedStart struct {
	Params    []float64 `json:"Params"`
	Humps     []float64 `json:"Humps"`
	Swaptions int       `json:"Swaptions"`
}

// Snapshot holds the inputs, the history and the last solution.
func (c *Core) Snapshot() ([]byte, error) {
	s := snapshot{
		Version: snapshotVersion, Time: c.time, Seq: c.seq, Forwards: c.forwards, History: c.history.pastMoves,
		Curve: c.curveMark, Partial: c.partial, Dirty: c.dirty, Last: c.last, Notice: c.notice,
	}
	s.Settings, s.Model = digests(c.settings)
	if c.calibrator != nil {
		s.Start = storedStart(c.calibrator.State())
	}
	for _, at := range slices.SortedFunc(maps.Keys(c.nodes), period.Node.Compare) {
		n := c.nodes[at]
		stored := storedNode{Expiry: at.Expiry.String(), Tenor: at.Tenor.String(), Beta: n.beta, Mark: n.mark}
		for _, q := range n.quotes {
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
	if s.Version < 1 || s.Version > snapshotVersion {
		return fmt.Errorf("restore the LMM of %s: the snapshot has version %d, and this release reads 1 to %d",
			c.market, s.Version, snapshotVersion)
	}
	c.time = s.Time
	c.seq = s.Seq
	c.history.pastMoves = s.History
	c.last = s.Last
	c.notice = s.Notice
	c.curveMark = s.Curve
	c.partial = s.Partial
	if s.Forwards != nil {
		c.setForwards(s.Forwards)
	}
	for _, stored := range s.Nodes {
		at, err := period.ParseNode(stored.Expiry, stored.Tenor)
		if err != nil {
			return fmt.Errorf("restore the LMM of %s: %w", c.market, err)
		}
		quotes := make([]smile.Quote, len(stored.Quotes))
		for i, q := range stored.Quotes {
			quotes[i] = smile.Quote{Offset: q[0], Vol: q[1], Spread: q[2]}
		}
		c.setNode(at, &node{quotes: quotes, beta: stored.Beta, mark: stored.Mark})
	}
	settings, model := digests(c.settings)
	if model == s.Model {
		c.calibrator.Restore(calibrate.State(s.Start))
		c.restoreBias()
	}
	c.dirty = s.Dirty || c.dirty && settings != s.Settings
	return nil
}
