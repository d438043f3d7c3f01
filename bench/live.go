package main

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/bench/internal/load"
)

const (
	liveRate      = 3000
	warmUpSeconds = 3
	floodTicks    = 1_000_000
)

// liveOptions say what the sections that run servers measure, and for how long.
type liveOptions struct {
	binaries        []string
	seconds, rounds int
	markets, curves int
}

func liveFlags() *liveOptions {
	o := new(liveOptions)
	flag.Func("binary", "measure this volstream `file` instead of the source; repeat it to compare several",
		func(path string) error {
			o.binaries = append(o.binaries, path)
			return nil
		})
	// The default outlasts the ten seconds for which NATS keeps messages in memory, and holds several checkpoints.
	flag.IntVar(&o.seconds, "seconds", 15, "length of a round of ticks")
	flag.IntVar(&o.rounds, "rounds", 3, "rounds for each server, of which the median counts")
	flag.IntVar(&o.markets, "markets", 1, "markets over which latency, curves and intake spread their ticks")
	flag.IntVar(&o.curves, "curves", 10, "curve ticks a second, over all markets, where a section has them")
	return o
}

// trial is a number of ticks at a rate, spread over some copies of the first cube. Rate zero is flat out.
type trial struct{ markets, rate, ticks, curveEvery int }

// outcome is what one server made of a trial.
type outcome struct {
	load.Result
	cpu    time.Duration
	peakMB float64
}

func (b *bench) script(markets int) (*load.Script, error) {
	feed, err := newLMMFeed(b.cubes[0])
	return load.NewScript(b.cubes[0].curves(), feed.smiles, markets), err
}

// warmUp sends the whole cubes, waits for so many LMMs, and sends some seconds of ticks.
func (s *server) warmUp(script *load.Script, models int) error {
	if _, err := s.Run(script.Opening(), 0); err != nil {
		return err
	}
	if err := s.AwaitModels(models); err != nil {
		return err
	}
	_, err := s.Run(script.Next(warmUpSeconds*liveRate, 0), liveRate)
	return err
}

// try starts a program afresh, warms it up, and then measures.
func (b *bench) try(p program, t trial) (o outcome, err error) {
	script, err := b.script(t.markets)
	if err != nil {
		return o, err
	}
	s, err := p.start()
	if err != nil {
		return o, err
	}
	defer s.stop()
	models := t.markets
	if p.source == floorProgram.source {
		models = 0
	}
	if err := s.warmUp(script, models); err != nil {
		return o, err
	}
	ticks := script.Next(t.ticks, t.curveEvery)
	before := s.cpu()
	o.Result, err = s.Run(ticks, t.rate)
	o.cpu = s.cpu() - before
	o.peakMB = s.peakMB()
	return o, err
}

// outcomes are one server's rounds of a trial.
type outcomes []outcome

func (all outcomes) median(figure func(outcome) float64) float64 {
	sorted := slices.SortedFunc(slices.Values(all), func(a, b outcome) int { return cmp.Compare(figure(a), figure(b)) })
	return figure(sorted[len(sorted)/2])
}

// takeTurns returns the outcomes of each program, the floor's first. Taking turns evens out the
// machine's changes of speed.
func (b *bench) takeTurns(t trial, rounds int) ([]outcomes, error) {
	programs := b.programs()
	all := make([]outcomes, len(programs))
	for range max(rounds, 1) {
		for i, p := range programs {
			o, err := b.try(p, t)
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], o)
		}
	}
	return all, nil
}

// figure is one row of a comparison.
type figure struct {
	name   string
	of     func(outcome) float64
	format func(float64) string
}

func delay(name string, fraction float64) figure {
	return figure{name, func(o outcome) float64 { return o.Quantile(fraction).Seconds() }, duration}
}

func decimals(format string) func(float64) string {
	return func(value float64) string { return fmt.Sprintf(format, value) }
}

var (
	medianDelay = delay("delay, median", 0.5)
	tailDelay   = delay("delay, p99", 0.99)
	tickRate    = figure{"ticks a second", outcome.Rate, decimals("%.0f")}
	cpuPerTick  = figure{"CPU a tick", func(o outcome) float64 { return o.cpu.Seconds() / float64(len(o.Delays)) }, duration}
	smileRate   = figure{"smile events a tick", func(o outcome) float64 { return float64(o.Smiles) / float64(len(o.Delays)) }, decimals("%.2f")}
	lmmRate     = figure{"LMM events a second", func(o outcome) float64 { return float64(o.LMMs) / o.Elapsed.Seconds() }, decimals("%.1f")}
	peakMemory  = figure{"peak memory", func(o outcome) float64 { return o.peakMB }, decimals("%.0f MB")}
)

// row gives the floor's figure, and then each other program's with its ratio to the floor.
func (f figure) row(all []outcomes) string {
	floor := all[0].median(f.of)
	row := f.name + "\t" + f.format(floor)
	for _, rounds := range all[1:] {
		value := rounds.median(f.of)
		row += "\t" + f.format(value)
		if floor != 0 {
			row += fmt.Sprintf(" (%.2fx)", value/floor)
		}
	}
	return row
}

func (b *bench) compare(t trial, rounds int, figures ...figure) ([]outcomes, error) {
	all, err := b.takeTurns(t, rounds)
	if err != nil {
		return nil, err
	}
	rows := []string{fmt.Sprintf("%d x %s", t.markets, b.cubes[0].name)}
	if t.curveEvery > 0 {
		rows[0] += ", with curves"
	}
	for _, p := range b.programs() {
		rows[0] += "\t" + p.name
	}
	for _, f := range figures {
		rows = append(rows, f.row(all))
	}
	return all, b.table(rows...)
}

func (b *bench) steadyTrial() trial {
	return trial{markets: max(b.live.markets, 1), rate: liveRate, ticks: liveRate * max(b.live.seconds, 1)}
}

func (b *bench) curveEvery() int { return max(liveRate/max(b.live.curves, 1), 1) }

var steadyFigures = []figure{
	medianDelay, delay("delay, p90", 0.9), tailDelay, delay("delay, p99.9", 0.999), cpuPerTick, smileRate, lmmRate, peakMemory,
}

func benchLatency(b *bench) error {
	_, err := b.compare(b.steadyTrial(), b.live.rounds, steadyFigures...)
	return err
}

func benchCurves(b *bench) error {
	t := b.steadyTrial()
	t.curveEvery = b.curveEvery()
	_, err := b.compare(t, b.live.rounds, steadyFigures...)
	return err
}

func benchIntake(b *bench) error {
	t := trial{markets: max(b.live.markets, 1), ticks: floodTicks}
	_, err := b.compare(t, b.live.rounds, tickRate, medianDelay, cpuPerTick, smileRate, lmmRate, peakMemory)
	return err
}

func benchMarkets(b *bench) error {
	const fewer, more = 25, 50
	t, peaks := b.steadyTrial(), map[int][]outcomes{}
	for _, t.curveEvery = range []int{b.curveEvery(), 0} {
		for _, t.markets = range []int{fewer, more} {
			all, err := b.compare(t, b.live.rounds, medianDelay, tailDelay, cpuPerTick, smileRate, lmmRate, peakMemory)
			if err != nil {
				return err
			}
			peaks[t.markets] = all
		}
	}
	for i, p := range b.programs()[1:] {
		further := (peaks[more][i+1].median(peakMemory.of) - peaks[fewer][i+1].median(peakMemory.of)) / (more - fewer)
		fmt.Fprintf(b.out, "%s: %.1f MB for a further market\n", p.name, further)
	}
	return nil
}
