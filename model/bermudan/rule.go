package bermudan

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/volstream/volstream/model/internal/lanes"
)

const (
	features = 9
	// The rule is learnt on half as many paths as give the value, within these numbers of blocks.
	leastLearning, mostLearning = 64, 512
	// leastVol keeps the features finite on a path whose forwards have all been absorbed.
	leastVol = 1e-5
)

// weights turn the features of a date into the value of holding on, per unit annuity.
type weights [features]float64

// describe gives a path's features. Each grows in proportion to the rates, as an option's value does, so the
// few paths whose vol has run away do not bend the fit as they would a polynomial. The roots are shaped as
// options on the next swap that expire soon and late.
func (d *date) describe(seen *sight, lane int) weights {
	annuity := float64(seen.annuity[lane])
	now, next := float64(seen.swap[lane])/annuity, float64(seen.next[lane])/annuity
	vol, slope := max(float64(seen.vol[lane]), leastVol), float64(seen.slope[lane])
	soon := math.Sqrt(next*next + vol*vol*d.years/2)
	late := math.Sqrt(next*next + vol*vol*2*d.left)
	const usualVol = 0.01
	return weights{usualVol, now, next, vol, slope, soon, late, slope * next / late, (now - next) * next / late}
}

// hedge is a rough delta of holding on, in the next date's swap. That swap's gains have no mean, so to
// subtract them leaves an estimate unbiased, and far less noisy.
func (d *date) hedge(seen *sight, lane int) float64 {
	next, vol := float64(seen.next[lane]/seen.annuity[lane]), max(float64(seen.vol[lane]), leastVol)
	return (1 + next/math.Sqrt(next*next+vol*vol*(d.years+d.left/2))) / 2
}

func (r *run) exercises(e int, seen *sight, lane int) bool {
	if !(seen.swap[lane] > 0) || e == len(r.dates)-1 {
		return seen.swap[lane] > 0
	}
	var holding float64
	for k, feature := range r.dates[e].describe(seen, lane) {
		holding += r.rule[e][k] * feature
	}
	// To hold on is worth at least the next swap, whatever the fit says.
	return float64(seen.swap[lane]) > max(holding*float64(seen.annuity[lane]), float64(seen.next[lane]))
}

// learn finds the rule backward from the last date, by regression on the paths that are in the money.
func (r *run) learn(ctx context.Context) error {
	dates, blocks := len(r.dates), min(max(r.blocks/2, leastLearning), mostLearning)
	sights := make([]sight, blocks*dates)
	err := r.each(ctx, learning, blocks, func() func(int) {
		s := newPaths(r.plan)
		return func(block int) {
			source := r.source(learning, block)
			s.reset()
			for e := range dates {
				s.advance(e, source)
				s.look(e, &sights[e*blocks+block])
			}
		}
	})
	r.rule = make([]weights, dates)
	// realised is what each path gets by holding on, less the gains of its hedges.
	realised := make([]float64, blocks*lanes.Width)
	for e := dates - 2; e >= 0 && err == nil; e-- {
		for path := range realised {
			block, lane := path/lanes.Width, path%lanes.Width
			seen, later := &sights[e*blocks+block], &sights[(e+1)*blocks+block]
			if r.exercises(e+1, later, lane) {
				realised[path] = float64(later.swap[lane])
			}
			realised[path] -= r.dates[e].hedge(seen, lane) * float64(later.swap[lane]-seen.next[lane])
		}
		err = r.fit(e, sights[e*blocks:][:blocks], realised)
	}
	return err
}

// fit weights a path by the inverse of its scale, which also favours those near the boundary.
func (r *run) fit(e int, sights []sight, realised []float64) error {
	const pathsPerFeature, typicalVol = 10, 0.005
	var sums [features + 1][features + 1]float64
	var count int
	for path, value := range realised {
		seen, lane := &sights[path/lanes.Width], path%lanes.Width
		if !(seen.swap[lane] > 0) {
			continue
		}
		count++
		described := r.dates[e].describe(seen, lane)
		var row [features + 1]float64
		copy(row[:], described[:])
		row[features] = value / float64(seen.annuity[lane])
		vol, now := float64(seen.vol[lane]), float64(seen.swap[lane]/seen.annuity[lane])
		weight := 1 / (typicalVol*typicalVol + vol*vol + now*now/4)
		for i, x := range row {
			for j := i; j < len(row); j++ {
				sums[i][j] += weight * x * row[j]
			}
		}
	}
	if count < pathsPerFeature*features {
		// Too few to fit: take holding on for an option on the next swap that expires soon.
		const next, soon = 2, 5
		r.rule[e][next] = 0.5
		r.rule[e][soon] = 0.5
		return nil
	}
	moments := mat.NewSymDense(features+1, nil)
	for i := range sums {
		for j := i; j < len(sums); j++ {
			moments.SetSym(i, j, sums[i][j])
		}
	}
	slopes, err := regress(moments, func(int) bool { return true })
	copy(r.rule[e][:], slopes)
	return err
}
