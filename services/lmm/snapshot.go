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
)

// Version 2 added the marks and Partial, which read as zero from version 1, and dated expiries.
// Version 3 added caplets, spread options and the correction. Earlier ones kept a bias in Last, which is measured anew.
const snapshotVersion = 3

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

	Caplets    []instrument          `json:"caplets,omitempty"`
	Spreads    []instrument          `json:"spreads,omitempty"`
	Correction *calibrate.Correction `json:"correction,omitempty"`
}

type storedNode struct {
	Expiry string       `json:"expiry"`
	Tenor  string       `json:"tenor"`
	Beta   float64      `json:"beta"`
	Mark   mark         `json:"mark,omitzero"`
	Quotes storedQuotes `json:"quotes"`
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
		Caplets: c.caplets, Spreads: c.spreads, Correction: c.correction,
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
	c.caplets = s.Caplets
	c.spreads = s.Spreads
	if s.Forwards != nil {
		c.setForwards(s.Forwards)
	}
	for _, stored := range s.Nodes {
		at, err := period.ParseNode(stored.Expiry, stored.Tenor)
		if err != nil {
			return fmt.Errorf("restore the LMM of %s: %w", c.market, err)
		}
		c.setNode(at, &node{quotes: stored.Quotes.quotes(), beta: stored.Beta, mark: stored.Mark})
	}
	settings, model := digests(c.settings)
	if s.Version < 3 && model != s.Model {
		settings, model = digests(withFirstDefaults(c.settings))
		if model == s.Model { // the vol block has gained a parameter, which starts at its prior
			padded := calibrate.State(s.Start)
			padded.Params = append(slices.Clone(padded.Params), 0)
			c.calibrator.Restore(padded)
		}
	}
	if model == s.Model {
		c.calibrator.Restore(calibrate.State(s.Start))
		if c.settings.Simulation.Enabled && s.Correction != nil && s.Last != nil {
			c.correction = s.Correction
			c.simulation = s.Last.Simulation
		}
	}
	c.dirty = s.Dirty || c.dirty && settings != s.Settings
	return nil
}
