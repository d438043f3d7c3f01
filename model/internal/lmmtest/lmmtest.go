// Package lmmtest gives the examples a model to start from, so that each can keep to its own subject.
package lmmtest

import (
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// Curves are flat at 4%.
func Curves() *curve.Set {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	today, _ := period.ParseDate("2025-02-10")
	flat := &curve.Quotes{Type: curve.Zero, Points: []curve.Point{{Tenor: period.MustParse("10Y"), Value: 0.04}}}
	curves, err := curve.Bootstrap(conventions, today, flat, nil)
	if err != nil {
		panic(err)
	}
	return curves
}

// Model has ten annual forwards, each of which is plain SABR with an alpha of 0.035, a beta of 0.5,
// a rho of -0.2 and a nu of 0.3.
func Model() *lmm.Model {
	const n = 10
	grid, err := lmm.NewGrid(Curves(), 12, n)
	if err != nil {
		panic(err)
	}
	ones := slices.Repeat([]float64{1}, n)
	m := lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: lmm.RebonatoWhite,
		Grid: grid, Shift: 0.03, G: lmm.Flat(0.035), H: lmm.Flat(0.3), K: ones, Xi: ones, F: ones, E: ones,
		Betas: slices.Repeat([]float64{0.5}, n), Skews: slices.Repeat([]float64{-0.2}, n),
		Correlation: correlation.DefaultStructure(),
	}
	return m.Clone()
}
