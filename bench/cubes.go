package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv/smilecube"
)

const bp = 1e-4

var realCubes = []string{"usd-sofr-2025-02-10", "eur-2025-02-10", "usd-2019-12-30", "eur-2016-02-29"}

// cube is one snapshot of a market.
type cube struct {
	name   string
	ticks  []events.Event
	smiles []smilecube.Smile // of the nodes that have wings
}

func (c cube) curves() (curves []*events.CurveTick) {
	for _, tick := range c.ticks {
		if curve, ok := tick.(*events.CurveTick); ok {
			curves = append(curves, curve)
		}
	}
	return curves
}

// hasRealData reports whether the real cubes are at hand.
func (b *bench) hasRealData() bool {
	_, err := os.Stat(filepath.Join(b.shared, "market"))
	return err == nil
}

func (b *bench) loadCubes() error {
	if !b.hasRealData() {
		fmt.Fprintf(b.out, "There is no %s, so the cubes are simulated.\n", filepath.Join(b.shared, "market"))
		return errors.Join(
			b.addCube("simulated", simmarket.New(simmarket.Options{Seed: 1}).Cube()),
			b.addCube("simulated-negative", simmarket.New(simmarket.Options{Seed: 2, RateLevel: 0.003}).Cube()))
	}
	for _, name := range realCubes {
		ticks, err := b.readTicks(name+".jsonl", -1)
		if err != nil {
			return err
		}
		if err := b.addCube(name, ticks); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) addCube(name string, ticks []events.Event) error {
	smiles, err := smilecube.Read(ticks)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	b.cubes = append(b.cubes, cube{name, ticks, smiles})
	return nil
}

// readTicks reads a file of real data, up to a limit unless that is negative.
func (b *bench) readTicks(name string, limit int) ([]events.Event, error) {
	file, err := files.Open([]string{filepath.Join(b.shared, "market", name)}, files.Options{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	var ticks []events.Event
	for len(ticks) != limit {
		line, err := file.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		tick, err := events.Decode(line.Body)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", line.Place, err)
		}
		ticks = append(ticks, tick)
	}
	return ticks, nil
}
