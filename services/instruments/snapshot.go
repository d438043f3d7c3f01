package instruments

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
)

const snapshotVersion = 1

// snapshot follows the version in a gob stream.
type snapshot struct {
	// Events is savedEvents as JSON, since gob cannot tell a pointer to zero from none.
	Events []byte
	Nodes  []*node
}

type savedEvents struct {
	inputs
	// Settings are those that the results were worked out under.
	Settings string
	results
}

// Snapshot holds the inputs and the last results.
func (c *core) Snapshot() ([]byte, error) {
	c.takePending()
	saved, err := json.Marshal(savedEvents{inputs: c.inputs, Settings: fmt.Sprint(c.settings), results: c.results})
	var buffer bytes.Buffer
	encoder := gob.NewEncoder(&buffer)
	err = errors.Join(err, encoder.Encode(snapshotVersion), encoder.Encode(snapshot{saved, c.surface.sorted()}))
	if err != nil {
		return nil, fmt.Errorf("save the instruments of %s: %w", c.market, err)
	}
	return buffer.Bytes(), nil
}

// Restore loads a snapshot. Under other settings the next Flush works every result out again.
func (c *core) Restore(data []byte) error {
	state, saved, err := decodeSnapshot(data)
	if err != nil {
		return fmt.Errorf("restore the instruments of %s: %w", c.market, err)
	}
	if saved.Forwards != nil {
		c.takeForwards(saved.Forwards)
	}
	for _, n := range state.Nodes {
		c.surface.put(n)
	}
	c.inputs = saved.inputs
	c.results = saved.results
	c.hasQuotes = c.Quoted != nil
	if saved.Settings != fmt.Sprint(c.settings) {
		c.CapletsDue, c.ConvexityDue, c.SpreadsDue = true, true, true
	}
	return nil
}

func decodeSnapshot(data []byte) (state snapshot, saved savedEvents, err error) {
	decoder := gob.NewDecoder(bytes.NewReader(data))
	var version int
	if err := decoder.Decode(&version); err != nil {
		return state, saved, err
	}
	if version != snapshotVersion {
		return state, saved, fmt.Errorf("the snapshot has version %d, and this release reads version %d", version, snapshotVersion)
	}
	if err := decoder.Decode(&state); err != nil {
		return state, saved, err
	}
	err = json.Unmarshal(state.Events, &saved)
	return state, saved, err
}
