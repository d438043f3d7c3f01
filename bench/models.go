package main

import (
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv/smilecube"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

func modelSettings(name string) smile.Settings {
	settings := smile.DefaultSettings()
	settings.Model = name
	return settings
}

func benchModels(b *bench) error {
	header := "RMS error in bp (degraded nodes)"
	for _, cube := range b.cubes {
		header += "\t" + cube.name
	}
	rows := []string{header + "\tcold, first cube\twarm"}
	for _, name := range sabr.Names() {
		if name == "hagan_normal" { // the default, under its other name
			continue
		}
		row, cost := name, ""
		for i, cube := range b.cubes {
			passes := 1
			if model, _ := sabr.Lookup(name); i == 0 && !model.Domain().Integral {
				passes = passesPerRound
			}
			t, err := timeFits(modelSettings(name), cube.smiles, passes)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			row += fmt.Sprintf("\t%.2f (%d)", t.meanError()/bp, t.degraded)
			if i == 0 {
				count := float64(len(cube.smiles))
				cost = "\t" + duration(t.cold/count) + "\t" + duration(t.warm/count)
			}
		}
		rows = append(rows, row+cost)
	}
	return b.table(rows...)
}

// publishedCube is the number of smiles in the published calibration of the mixture.
const publishedCube = 513

func benchMixture(b *bench) error {
	rows := []string{fmt.Sprintf("quotes\tbeta\tall cold, %d cores\tone cold\tone warm\tRMS error", runtime.GOMAXPROCS(0))}
	var simulated []events.Event
	for market := simmarket.New(simmarket.Options{Seed: 1}); len(simulated) < 4*publishedCube; market.Advance(24 * time.Hour) {
		simulated = append(simulated, market.Cube()...)
	}
	sources := []cube{{name: "simulated", ticks: simulated}}
	if b.hasRealData() {
		ticks, err := b.readTicks("usd-sofr-2024-daily.jsonl.gz", 2*publishedCube)
		if err != nil {
			return err
		}
		sources = append(sources, cube{name: "usd-sofr-2024-daily", ticks: ticks})
	}
	for _, source := range sources {
		smiles, err := smilecube.Read(source.ticks)
		if err != nil {
			return err
		}
		if len(smiles) < publishedCube {
			return fmt.Errorf("%s has only %d smiles", source.name, len(smiles))
		}
		for _, beta := range []smile.Mode{smile.ModelDefault, smile.Fitted} {
			settings := modelSettings("mixture")
			settings.Beta.Mode = beta
			cells, err := mixtureCells(settings, smiles[:publishedCube])
			if err != nil {
				return err
			}
			rows = append(rows, fmt.Sprintf("%s\t%s\t%s", source.name, settings.Beta, cells))
		}
	}
	return b.table(rows...)
}

func mixtureCells(settings smile.Settings, smiles []smilecube.Smile) (string, error) {
	start := time.Now()
	if err := fitOnAllCores(settings, smiles); err != nil {
		return "", err
	}
	all := time.Since(start).Seconds()
	t, err := timeFits(settings, smiles, 1)
	count := float64(len(smiles))
	return fmt.Sprintf("%s\t%s\t%s\t%.2f bp", duration(all), duration(t.cold/count), duration(t.warm/count), t.meanError()/bp), err
}

func fitOnAllCores(settings smile.Settings, smiles []smilecube.Smile) error {
	var group errgroup.Group
	for share := range slices.Chunk(smiles, len(smiles)/runtime.GOMAXPROCS(0)+1) {
		group.Go(func() error {
			fitter, err := smile.NewFitter(settings)
			var result smile.Result
			for i := 0; err == nil && i < len(share); i++ {
				err = fitter.Fit(&share[i].Problem, &result)
			}
			return err
		})
	}
	return group.Wait()
}
