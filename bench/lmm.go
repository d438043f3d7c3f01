package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/lmm"
	"github.com/volstream/volstream/services/smiles"
)

// lmmFeed is what the smile service gives the LMM for one cube.
type lmmFeed struct {
	forwards *events.Forwards
	smiles   []*events.Smile
}

func flushEvents(c services.Core, in ...events.Event) ([]events.Event, error) {
	for i, event := range in {
		c.Apply(&services.Input{Subject: event.Subject(), Seq: uint64(i + 1), Stored: time.Now(), Event: event})
	}
	return c.Flush(context.Background(), time.Time{})
}

func newLMMFeed(c cube) (feed lmmFeed, err error) {
	curve, ok := c.ticks[0].(*events.CurveTick)
	if !ok {
		return feed, fmt.Errorf("%s does not start with a curve", c.name)
	}
	fitter, err := smiles.New(curve.Market, smiles.DefaultSettings())
	if err != nil {
		return feed, err
	}
	out, err := flushEvents(fitter, c.ticks...)
	for _, event := range out {
		switch e := event.(type) {
		case *events.Forwards:
			feed.forwards = e
		case *events.Smile:
			feed.smiles = append(feed.smiles, e)
		}
	}
	return feed, err
}

// lmmRun is a core that has been calibrated to a feed.
type lmmRun struct {
	lmmFeed
	core   *lmm.Core
	cold   *events.LMM
	random *rand.Rand
}

func (f lmmFeed) calibrate(settings lmm.Settings) (r *lmmRun, err error) {
	r = &lmmRun{lmmFeed{f.forwards, slices.Clone(f.smiles)}, lmm.New(f.forwards.Market, settings), nil, rand.New(rand.NewPCG(1, 1))}
	all := []events.Event{f.forwards}
	for _, s := range f.smiles {
		all = append(all, s)
	}
	r.cold, err = r.send(all...)
	if err == nil && r.cold == nil {
		err = errors.New("the cube gave no model")
	}
	return r, err
}

// send returns nil if the events moved nothing that the model is fitted to.
func (r *lmmRun) send(in ...events.Event) (*events.LMM, error) {
	out, err := flushEvents(r.core, in...)
	for _, event := range out {
		if model, ok := event.(*events.LMM); ok {
			return model, err
		}
	}
	return nil, err
}

// move is up to 1 bp either way.
func (r *lmmRun) move() float64 { return (2*r.random.Float64() - 1) * bp }

// moveSmile moves a random node's quotes together, as a tick at the money does.
func (r *lmmRun) moveSmile() events.Event {
	i, move := r.random.IntN(len(r.smiles)), r.move()
	moved := *r.smiles[i]
	moved.Partial = false
	moved.Quotes = slices.Clone(moved.Quotes)
	for k := range moved.Quotes {
		moved.Quotes[k].Market += move
	}
	r.smiles[i] = &moved
	return &moved
}

func (r *lmmRun) moveCurve() events.Event {
	moved, move := *r.forwards, r.move()
	moved.Partial = false
	moved.Projection = slices.Clone(moved.Projection)
	for i, p := range moved.Projection {
		date, _ := time.Parse(time.DateOnly, p.Date)
		moved.Projection[i].DiscountFactor *= math.Exp(-move * date.Sub(moved.Time).Hours() / (24 * 365))
	}
	r.forwards = &moved
	return &moved
}

// warm returns the sorted seconds of so many refits, as their events report them.
func (r *lmmRun) warm(fits int, tick func() events.Event) (seconds []float64, err error) {
	for len(seconds) < fits && err == nil {
		var model *events.LMM
		if model, err = r.send(tick()); model != nil {
			seconds = append(seconds, model.Fit.Micros/1e6)
		}
	}
	slices.Sort(seconds)
	return seconds, err
}

func benchLMM(b *bench) error {
	rows := []string{"time (times QuantLib's)\tforwards\tQuantLib, cold smiles\twarm, median\twarm, p99\twarm, curve tick\tcold"}
	for _, cube := range b.cubes {
		row, err := b.lmmRow(cube)
		if err != nil {
			return fmt.Errorf("%s: %w", cube.name, err)
		}
		rows = append(rows, row)
	}
	return b.table(rows...)
}

func (b *bench) lmmRow(c cube) (string, error) {
	const fits = 300
	var peer timing
	if driver, err := b.quantLib(); err == nil {
		if peer, err = driver.time(sharedQuotes(c.smiles), rounds*passesPerRound); err != nil {
			return "", err
		}
	}
	feed, err := newLMMFeed(c)
	if err != nil {
		return "", err
	}
	var r *lmmRun
	cold := math.Inf(1)
	for range rounds {
		if r, err = feed.calibrate(lmm.DefaultSettings()); err != nil {
			return "", err
		}
		cold = min(cold, r.cold.Fit.Micros/1e6)
	}
	quotes, quoteErr := r.warm(fits, r.moveSmile)
	curves, curveErr := r.warm(fits, r.moveCurve)
	if err := errors.Join(quoteErr, curveErr); err != nil {
		return "", err
	}
	row := fmt.Sprintf("%s\t%d\t%s", c.name, len(r.cold.Grid.Forwards), duration(peer.cold))
	if peer.cold == 0 {
		row = fmt.Sprintf("%s\t%d\t-", c.name, len(r.cold.Grid.Forwards))
	}
	for _, seconds := range []float64{quotes[fits/2], quotes[fits*99/100], curves[fits/2], cold} {
		row += "\t" + duration(seconds)
		if peer.cold > 0 {
			row += fmt.Sprintf(" (%.3gx)", seconds/peer.cold)
		}
	}
	return row, nil
}

// lmmChoices are lmm sections of the configuration.
var lmmChoices = []string{
	"grid: 6M",
	"grid: 3M",
	"grid: 1Y",
	"approximation: projection",
	"calibration: staged",
	"calibration: staged, g: polynomial",
	"model: hagan_lesniewski",
	"model: hagan_lesniewski, calibration: staged",
	"model: mercurio_morini",
	"dynamics: free_boundary",
	"correlation: {rate: {form: lutz}}",
	"correlation: {rank: 6}",
	"correlation: {rate: {form: double_exponential}}",
	"correlation: {cross: {form: rebonato}}",
}

func benchLMMModels(b *bench) error {
	const fits = 15
	feed, err := newLMMFeed(b.cubes[0])
	if err != nil {
		return err
	}
	rows := []string{b.cubes[0].name + "\tRMS, ATM\tRMS, all\tcold\twarm, median\twarm, worst"}
	for _, choice := range lmmChoices {
		settings, err := config.Parse([]byte("defaults: {lmm: {" + choice + "}}"))
		if err != nil {
			return err
		}
		r, err := feed.calibrate(settings.Market(feed.forwards.Market).LMM)
		if err != nil {
			return fmt.Errorf("%s: %w", choice, err)
		}
		warm, err := r.warm(fits, r.moveSmile)
		if err != nil {
			return fmt.Errorf("%s: %w", choice, err)
		}
		fit := r.cold.Fit
		rows = append(rows, fmt.Sprintf("%s\t%.2f bp\t%.2f bp\t%s\t%s\t%s",
			choice, fit.ATMRMS/bp, fit.RMS/bp, duration(fit.Micros/1e6), duration(warm[fits/2]), duration(warm[fits-1])))
	}
	return b.table(rows...)
}
