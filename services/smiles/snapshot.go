package smiles

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/state/book"
)

const snapshotVersion = 1

// snapshot follows the version in a gob stream. It keeps what cannot be worked out again: donors, errors
// and model vols come back from a warm refit.
type snapshot struct {
	Book      book.State
	Smiles    []savedSmile
	Backbones map[period.Node]*cube.Backbone
	// Forwards is the last Forwards event as JSON, to tell whether new conventions have changed it.
	Forwards []byte
	Notice   string
}

type savedSmile struct {
	Node                period.Node
	Stamp               book.Stamp
	Model               string
	Status              events.Status
	Params              events.SABR
	Alone               *sabr.Params
	Forward, Years, ATM float64
	// PutOff marks a borrower that has yet to follow its donors.
	PutOff bool
}

// Snapshot returns the book and the last parameters.
func (c *Core) Snapshot() ([]byte, error) {
	state := snapshot{Book: c.book.State(), Backbones: c.backbones, Notice: c.notice}
	for _, quoted := range state.Book.Nodes {
		if n := c.nodes[quoted.Key]; n != nil && n.latest != nil {
			last := n.latest
			state.Smiles = append(state.Smiles, savedSmile{
				Node: n.key, Stamp: n.stamp, Model: last.Model, Status: last.Status, Params: last.Params, Alone: n.alone,
				Forward: last.Forward, Years: last.Years, ATM: last.ATM, PutOff: !n.due.IsZero(),
			})
		}
	}
	var buffer bytes.Buffer
	var err error
	encoder := gob.NewEncoder(&buffer)
	if state.Forwards, err = json.Marshal(c.forwards); err == nil {
		err = encoder.Encode(snapshotVersion)
	}
	if err == nil {
		err = encoder.Encode(state)
	}
	if err != nil {
		return nil, fmt.Errorf("save the smiles of %s: %w", c.market, err)
	}
	return buffer.Bytes(), nil
}

// Restore loads a snapshot and refits it warm. What comes out differently, as under new settings, is
// published by the next Flush.
func (c *Core) Restore(data []byte) error {
	state, err := decodeSnapshot(data)
	if err != nil {
		return fmt.Errorf("restore the smiles of %s: %w", c.market, err)
	}
	c.book.Restore(state.Book)
	c.notice = state.Notice
	if c.backbones != nil && state.Backbones != nil {
		c.backbones = state.Backbones
	}
	for _, quoted := range state.Book.Nodes {
		c.nodeOf(quoted)
	}
	published := map[string]savedSmile{}
	for _, saved := range state.Smiles {
		n := c.nodes[saved.Node]
		if n == nil {
			return fmt.Errorf("restore the smiles of %s: %s has parameters but is not in the book", c.market, saved.Node)
		}
		n.stamp, n.alone = saved.Stamp, saved.Alone
		n.latest = &events.Smile{Model: saved.Model, Params: saved.Params, Forward: saved.Forward, Years: saved.Years, ATM: saved.ATM}
		published[n.label] = saved
	}
	refitted, err := c.Flush(context.Background(), time.Time{})
	c.pending = slices.DeleteFunc(refitted, func(event events.Event) bool {
		switch e := event.(type) {
		case *events.Forwards:
			body, err := json.Marshal(e)
			return err == nil && bytes.Equal(body, state.Forwards)
		case *events.Smile:
			return published[e.Expiry+"x"+e.Tenor].matches(e)
		default:
			return false
		}
	})
	return err
}

func decodeSnapshot(data []byte) (state snapshot, err error) {
	decoder := gob.NewDecoder(bytes.NewReader(data))
	var version int
	if err := decoder.Decode(&version); err != nil {
		return state, err
	}
	if version != snapshotVersion {
		return state, fmt.Errorf("the snapshot has version %d, and this release reads version %d", version, snapshotVersion)
	}
	err = decoder.Decode(&state)
	return state, err
}

// sameParameter is above the solver's tolerance, and far below a hundredth of a bp of vol.
const sameParameter = 1e-4

func (s savedSmile) matches(e *events.Smile) bool {
	was, is := s.Params, e.Params
	drift := max(math.Abs(is.Alpha/was.Alpha-1), math.Abs(is.Beta-was.Beta), math.Abs(is.Rho-was.Rho), math.Abs(is.Nu-was.Nu))
	return !s.PutOff && s.Model == e.Model && s.Status == e.Status && s.Forward == e.Forward && s.Years == e.Years &&
		is.Shift == was.Shift && drift < sameParameter
}
