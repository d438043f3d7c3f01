package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/volstream/volstream/internal/testenv/smilecube"
	"github.com/volstream/volstream/model/smile"
)

// quoteMove is how far one quote of each smile moves before a warm fit.
const quoteMove = 0.25 * bp

// timing is the cost of fitting a set of smiles on one core.
type timing struct {
	cold, warm  float64   // seconds for the whole set, in the fastest pass
	errors      []float64 // each smile's RMS error after a cold fit
	allocations float64   // per warm fit
	degraded    int
}

// keepFastest merges another measurement of the same work.
func (t *timing) keepFastest(other timing) {
	if t.errors != nil {
		other.cold, other.warm = min(t.cold, other.cold), min(t.warm, other.warm)
	}
	*t = other
}

func (t *timing) meanError() (mean float64) {
	for _, e := range t.errors {
		mean += e / float64(len(t.errors))
	}
	return mean
}

// timeFits fits every smile cold, in several passes; then warm, each time after moving one quote.
func timeFits(settings smile.Settings, smiles []smilecube.Smile, passes int) (t timing, err error) {
	fitter, err := smile.NewFitter(settings)
	if err != nil {
		return t, err
	}
	smiles, results := slices.Clone(smiles), make([]smile.Result, len(smiles))
	fit := func(i int) {
		if failure := fitter.Fit(&smiles[i].Problem, &results[i]); failure != nil {
			err = fmt.Errorf("%s: %w", &smiles[i], failure)
		}
	}
	t.cold = fastest(passes, func(int) {
		for i := range smiles {
			fit(i)
		}
	})
	for i := range smiles {
		smiles[i].Start, smiles[i].Quotes = &results[i].Params, slices.Clone(smiles[i].Quotes)
		if t.errors = append(t.errors, results[i].RMS); results[i].Trouble != "" {
			t.degraded++
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	t.warm = fastest(passes, func(pass int) {
		move := quoteMove * float64(1-pass%2*2)
		for i := range smiles {
			quotes := smiles[i].Quotes
			quotes[(i+pass/2)%len(quotes)].Vol += move
			fit(i)
		}
	})
	runtime.ReadMemStats(&after)
	t.allocations = float64(after.Mallocs-before.Mallocs) / float64(passes*len(smiles))
	return t, err
}

// fastest gives the seconds of the quickest pass, which is the one least disturbed by the machine.
func fastest(passes int, pass func(int)) float64 {
	least := math.Inf(1)
	for p := range passes {
		start := time.Now()
		pass(p)
		least = min(least, time.Since(start).Seconds())
	}
	return least
}
