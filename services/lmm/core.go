// Package lmm keeps a market's SABR-LMM calibrated to the quotes of its smiles.
package lmm

import (
	"context"
	"errors"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm/calibrate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/internal/newest"
)

const noticeTopic = "lmm"

// Core is one market's calibration. It takes Forwards, Smile, Screen, Caplets and SpreadVols events,
// and gives LMM and Notice events.
type Core struct {
	market     string
	settings   Settings
	calibrator *calibrate.Calibrator
	// invalid is why the settings allow no calibrator.
	invalid error

	pending newest.Queue

	// time and seq are those of the newest input.
	time     time.Time
	seq      uint64
	forwards *events.Forwards
	curves   *curve.Set
	// badCurves is why forwards could not be read.
	badCurves        error
	nodes            map[period.Node]*node
	caplets, spreads []instrument
	curveMark        curveMark
	history          history
	// partial is set while the inputs hold only part of an update, which no fit may see.
	partial bool

	correction *calibrate.Correction
	simulation *events.LMMSimulation
	background background
	budget     services.Budget

	// dirty is set when something that the fit depends on has changed.
	dirty bool
	// result is the last good fit since New or Restore, or nil, and problem is what it was fitted to.
	result  *calibrate.Result
	problem *calibrate.Problem
	last    *events.LMM
	notice  *events.Notice
}

// New returns the core of a market. With invalid settings it gives only a Notice that says so.
func New(market string, settings Settings) *Core {
	c := &Core{market: market, settings: settings, nodes: map[period.Node]*node{}}
	c.invalid = settings.Validate()
	if c.invalid == nil {
		c.calibrator, c.invalid = calibrate.New(settings.Settings)
	}
	return c
}

// forget starts afresh, once the desk has removed the market.
func (c *Core) forget() {
	c.stopSimulation()
	notice, budget := c.notice, c.budget
	*c = *New(c.market, c.settings)
	c.notice, c.budget = notice, budget
}

// Apply keeps the newest input of each subject, undecoded.
func (c *Core) Apply(in *services.Input) {
	c.pending.Put(in)
}

// Flush refits if the inputs have moved anything that the model depends on.
func (c *Core) Flush(ctx context.Context, now time.Time) ([]events.Event, error) {
	if c.invalid != nil {
		c.pending = newest.Queue{}
		return c.announce("the settings are invalid: " + c.invalid.Error()), nil
	}
	c.takePending()
	c.takeSimulation(now)
	defer c.startSimulation(now)
	if !c.dirty || c.partial {
		return nil, nil
	}
	started := time.Now()
	err := c.fit(ctx)
	if err == nil && c.settings.Simulation.Inline {
		err = c.simulateInline(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	}
	c.dirty = false
	if err != nil {
		return c.hold(err), nil
	}
	event := c.describe(c.result)
	event.Fit.Micros = float64(time.Since(started)) / float64(time.Microsecond)
	c.last = event
	return append(c.announce(""), event), nil
}

func (c *Core) fit(ctx context.Context) error {
	if c.badCurves != nil {
		return c.badCurves
	}
	in := &calibrate.Problem{Curves: c.curves, Swaptions: make([]calibrate.Swaption, 0, len(c.nodes)), Correction: c.correction}
	c.addInstruments(in)
	in.RateHistory, in.VolHistory = c.history.estimates(c.settings.History)
	for at, n := range c.nodes {
		if len(n.selected) == 0 {
			continue
		}
		in.Swaptions = append(in.Swaptions, calibrate.Swaption{Node: at, Quotes: n.selected, Beta: n.beta})
	}
	result, err := c.calibrator.Fit(ctx, in)
	if err != nil {
		return err
	}
	if liveCores.Load() > fewMarkets {
		c.calibrator.Shrink()
	}
	c.result = result
	c.problem = in
	return nil
}

// hold says why there is no new model: in a Notice if data is missing or there never was a model, and
// by publishing the last good one as held.
func (c *Core) hold(cause error) (out []events.Event) {
	reason := cause.Error()
	if missing := new(calibrate.NoDataError); c.last == nil || errors.As(cause, &missing) {
		out = c.announce("no SABR-LMM: " + reason)
	} else {
		out = c.announce("")
	}
	if c.last == nil || c.last.Status == events.StatusHeld && c.last.Reason == reason {
		return out
	}
	held := *c.last
	held.Inputs = aged(held.Inputs, c.time.Sub(held.Time))
	held.Time = c.time
	held.Seq = c.seq
	held.Status = events.StatusHeld
	held.Reason = reason
	held.Fit.Moved = []string{}
	held.Fit.Iterations = 0
	held.Fit.Micros = 0
	c.last = &held
	return append(out, c.last)
}

// announce gives a Notice if the message is news.
func (c *Core) announce(message string) []events.Event {
	if c.notice == nil && message == "" || c.notice != nil && c.notice.Message == message {
		return nil
	}
	c.notice = &events.Notice{Kind: events.KindNotice, Market: c.market, Time: c.time, Topic: noticeTopic, Message: message}
	return []events.Event{c.notice}
}

// Latest returns the newest event of each subject that the core has published, also after Restore.
func (c *Core) Latest() (out []events.Event) {
	if c.notice != nil {
		out = append(out, c.notice)
	}
	if c.last != nil {
		out = append(out, c.last)
	}
	return out
}
