package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/volstream/volstream/bench/load"
)

const (
	liveRate = 5000
	// A run outlasts the ten seconds for which NATS keeps messages in memory, and holds several checkpoints.
	liveSeconds   = 15
	warmUpSeconds = 3
	liveRounds    = 3
	floodTicks    = 1_000_000
)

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

// try starts a program afresh, gives it the whole cubes and some seconds of ticks, and then measures.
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
	if _, err := s.Run(script.Opening(), 0); err != nil {
		return o, err
	}
	if _, err := s.Run(script.Next(warmUpSeconds*liveRate, 0), liveRate); err != nil {
		return o, err
	}
	ticks, before := script.Next(t.ticks, t.curveEvery), s.cpu()
	o.Result, err = s.Run(ticks, t.rate)
	o.cpu, o.peakMB = s.cpu()-before, s.peakMB()
	return o, err
}

// outcomes are one server's rounds of a trial.
type outcomes []outcome

func (all outcomes) median(figure func(outcome) float64) float64 {
	sorted := slices.SortedFunc(slices.Values(all), func(a, b outcome) int { return cmp.Compare(figure(a), figure(b)) })
	return figure(sorted[len(sorted)/2])
}

// duel has the floor and volstream take turns.
func (b *bench) duel(t trial, rounds int) (floor, ours outcomes, err error) {
	for range rounds {
		f, err := b.try(floorProgram, t)
		if err != nil {
			return nil, nil, err
		}
		o, err := b.try(volstreamProgram, t)
		if err != nil {
			return nil, nil, err
		}
		floor, ours = append(floor, f), append(ours, o)
	}
	return floor, ours, nil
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

func (f figure) cells(floor, ours outcomes) string {
	base, value := floor.median(f.of), ours.median(f.of)
	if base == 0 {
		return f.format(value) + "\t-\t-"
	}
	return fmt.Sprintf("%s\t%s\t%.2fx", f.format(value), f.format(base), value/base)
}

func (b *bench) compare(t trial, figures ...figure) error {
	floor, ours, err := b.duel(t, liveRounds)
	if err != nil {
		return err
	}
	rows := []string{b.cubes[0].name + "\tvolstream\tfloor\tratio"}
	for _, f := range figures {
		rows = append(rows, f.name+"\t"+f.cells(floor, ours))
	}
	return b.table(rows...)
}

func benchLatency(b *bench) error {
	return b.compare(trial{markets: 1, rate: liveRate, ticks: liveRate * liveSeconds},
		medianDelay, delay("delay, p90", 0.9), tailDelay, delay("delay, p99.9", 0.999), cpuPerTick, smileRate, lmmRate, peakMemory)
}

func benchCurves(b *bench) error {
	return b.compare(trial{markets: 1, rate: liveRate, ticks: liveRate * liveSeconds, curveEvery: liveRate}, medianDelay, tailDelay)
}

func benchIntake(b *bench) error {
	return b.compare(trial{markets: 1, ticks: floodTicks}, tickRate, medianDelay, cpuPerTick, smileRate, lmmRate, peakMemory)
}

func benchMarkets(b *bench) error {
	rows := []string{"markets\tpeak memory\tdelay, median\tfloor\tratio\tp99\tfloor\tratio\tCPU a tick\tLMM events a second"}
	for _, markets := range []int{5, 25, 50} {
		floor, ours, err := b.duel(trial{markets: markets, rate: liveRate, ticks: liveRate * liveSeconds}, 1)
		if err != nil {
			return err
		}
		own := func(f figure) string { return f.format(ours.median(f.of)) }
		rows = append(rows, fmt.Sprintf("%d\t%s\t%s\t%s\t%s\t%s",
			markets, own(peakMemory), medianDelay.cells(floor, ours), tailDelay.cells(floor, ours), own(cpuPerTick), own(lmmRate)))
	}
	return b.table(rows...)
}
