package smiles

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// The first version has no marking, gate, commands or screen. Its fields all keep their names and meanings.
const snapshotVersion = 2

// snapshot follows the version in a gob stream. It keeps what cannot be worked out again: donors, errors
// and model vols come back from a warm refit.
type snapshot struct {
	Book      book.State
	Smiles    []savedSmile
	Backbones map[period.Node]*backbone
	// Forwards and Screen are the last such events as JSON, to tell whether they still stand.
	Forwards, Screen []byte
	Notice           string
	Gate             gate
	Commands         []string
	Told             told
	// Instruments is empty in a market that has had only swaptions, and has a version of its own.
	Instruments []byte
}

// savedSmile is a node's last event, in brief.
type savedSmile struct {
	Node                period.Node
	Stamp               book.Stamp
	Model               string
	Status              events.Status
	Params              events.SABR
	Alone               *sabr.Params
	Forward, Years, ATM float64
	Mark                events.Mark
	// Fit is the parameters before they were moved to the mark, if they were.
	Fit *events.SABR
	// PutOff marks a borrower that has yet to follow its donors.
	PutOff bool
}

// Snapshot returns the book and the last parameters.
func (c *core) Snapshot() ([]byte, error) {
	state := snapshot{Book: c.book.State(), Backbones: c.backbones, Notice: c.notice, Gate: c.gate, Commands: c.commands}
	state.Told = c.told
	for _, quoted := range state.Book.Nodes {
		n := c.nodes[quoted.Key]
		if n == nil || n.latest == nil {
			continue
		}
		last := n.latest
		saved := savedSmile{
			Node: n.key, Stamp: n.stamp, Model: last.Model, Status: last.Status, Params: last.Params, Alone: n.alone,
			Forward: last.Forward, Years: last.Years, ATM: last.ATM, Mark: last.Mark, PutOff: n.behind,
		}
		if n.fit.Params != last.Params {
			saved.Fit = &n.fit.Params
		}
		state.Smiles = append(state.Smiles, saved)
	}
	var badForwards, badScreen, badInstruments error
	state.Instruments, badInstruments = c.instruments.Save()
	state.Forwards, badForwards = json.Marshal(c.forwards)
	state.Screen, badScreen = json.Marshal(c.screen)
	var buffer bytes.Buffer
	encoder := gob.NewEncoder(&buffer)
	if err := errors.Join(badForwards, badScreen, badInstruments, encoder.Encode(snapshotVersion), encoder.Encode(state)); err != nil {
		return nil, fmt.Errorf("save the smiles of %s: %w", c.market, err)
	}
	return buffer.Bytes(), nil
}

// Restore loads a snapshot and refits it warm. What comes out differently, as under new settings or for a
// follower that was waiting, is published by the next Flush.
func (c *core) Restore(data []byte) error {
	state, err := decodeSnapshot(data)
	if err != nil {
		return fmt.Errorf("restore the smiles of %s: %w", c.market, err)
	}
	c.book.Restore(state.Book)
	c.notice, c.gate, c.commands = state.Notice, state.Gate, state.Commands
	c.told = state.Told
	if err := c.restoreInstruments(state.Instruments); err != nil {
		return fmt.Errorf("restore the smiles of %s: %w", c.market, err)
	}
	c.findTimedPins()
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
		c.restoreNode(n, saved)
		published[n.label] = saved
	}
	c.publishWhole()
	c.pending = slices.DeleteFunc(c.pending, func(event events.Event) bool {
		switch e := event.(type) {
		case *events.Forwards:
			body, err := json.Marshal(c.forwards)
			return err == nil && bytes.Equal(body, state.Forwards)
		case *events.Screen:
			var last events.Screen
			return json.Unmarshal(state.Screen, &last) == nil && reflect.DeepEqual(timeless(&last), timeless(e))
		case *events.Smile:
			return published[e.Expiry+"x"+e.Tenor].matches(e)
		default:
			return false
		}
	})
	closeUpdate(c.pending)
	return nil
}

func (c *core) restoreNode(n *node, saved savedSmile) {
	n.stamp, n.alone = saved.Stamp, saved.Alone
	n.fit = c.newFit(n, saved.Status, "")
	n.fit.Model, n.fit.Params, n.fit.Forward, n.fit.Years, n.fit.ATM = saved.Model, saved.Params, saved.Forward, saved.Years, saved.ATM
	n.latest, n.hasFit = new(n.fit), true
	if saved.Fit != nil {
		n.fit.Params = *saved.Fit
	}
}

// closeUpdate makes the last smile or forwards event end the update.
func closeUpdate(list []events.Event) {
	for _, event := range slices.Backward(list) {
		switch e := event.(type) {
		case *events.Smile:
			e.Partial = false
			return
		case *events.Forwards:
			e.Partial = false
			return
		}
	}
}

func decodeSnapshot(data []byte) (state snapshot, err error) {
	decoder := gob.NewDecoder(bytes.NewReader(data))
	var version int
	if err := decoder.Decode(&version); err != nil {
		return state, err
	}
	if version < 1 || version > snapshotVersion {
		return state, fmt.Errorf("the snapshot has version %d, and this release reads up to version %d", version, snapshotVersion)
	}
	err = decoder.Decode(&state)
	return state, err
}

// sameParameter is above the solver's tolerance, and far below a hundredth of a bp of vol.
const sameParameter = 1e-4

func (s savedSmile) matches(e *events.Smile) bool {
	was, is := s.Params, e.Params
	drift := max(math.Abs(is.Alpha/was.Alpha-1), math.Abs(is.Beta-was.Beta), math.Abs(is.Rho-was.Rho), math.Abs(is.Nu-was.Nu))
	drift = max(drift, math.Abs(is.Gamma-was.Gamma), math.Abs(is.NuRatio-was.NuRatio), math.Abs(is.P-was.P))
	m, n := s.Mark, e.Mark
	sameMark := m.Basis == n.Basis && math.Abs(m.Error-n.Error) < sameParameter*bp && slices.Equal(m.Sources, n.Sources) &&
		m.Stale == n.Stale && m.Suspect == n.Suspect && m.Unconfirmed == n.Unconfirmed && math.Abs(m.MarketATM-n.MarketATM) < sameParameter*bp
	return !s.PutOff && !e.Removed && s.Model == e.Model && s.Status == e.Status && s.Forward == e.Forward && s.Years == e.Years &&
		is.Shift == was.Shift && drift < sameParameter && sameMark
}
