// Package lmm keeps a market's SABR-LMM calibrated to the quotes of its smiles.
package lmm

import (
	"context"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/services/core"
)

// Core is one market's calibration. It takes Forwards and Smile events, and gives LMM and Notice events.
type Core struct {
	market   string
	settings Settings
	pending  map[string]*core.Input
}

// New returns the core of a market. The settings must be valid.
func New(market string, settings Settings) *Core {
	return &Core{market: market, settings: settings, pending: map[string]*core.Input{}}
}

// Apply keeps the newest input of each subject.
func (c *Core) Apply(in *core.Input) { c.pending[in.Subject] = in }

// Flush publishes nothing until the calibration is connected.
func (c *Core) Flush(context.Context, time.Time) ([]events.Event, error) { return nil, nil }

// Snapshot returns the state.
func (c *Core) Snapshot() ([]byte, error) { return []byte(`{"version":1}`), nil }

// Restore loads a snapshot.
func (c *Core) Restore([]byte) error { return nil }
