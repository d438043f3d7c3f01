package lmm_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

// A model can be written down by hand, as well as calibrated.
func ExampleModel() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	today, _ := period.ParseDate("2025-02-10")
	flat := &curve.Quotes{Type: curve.Zero, Points: []curve.Point{{Tenor: period.MustParse("10Y"), Value: 0.04}}}
	curves, err := curve.Bootstrap(conventions, today, flat, nil)
	if err != nil {
		log.Fatal(err)
	}
	const forwards = 10
	grid, err := lmm.NewGrid(curves, 12, forwards)
	if err != nil {
		log.Fatal(err)
	}
	each := func(value float64) []float64 { return slices.Repeat([]float64{value}, forwards) }
	m := &lmm.Model{
		Name: lmm.Rebonato, Dynamics: lmm.Shifted, Approximation: lmm.RebonatoWhite, Grid: grid,
		Shift: 0.03, Betas: each(0.5), Skews: each(-0.2), Correlation: correlation.DefaultStructure(),
		G: lmm.Hump{A: 0.01, B: 0.006, C: 0.3, D: 0.026}, H: lmm.Flat(0.3),
		K: each(1), Xi: each(1), F: each(1), E: each(1),
	}
	if err := m.Validate(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the 5Y forward is %.2f%%, with a normal vol today of %.0f bp\n",
		100*m.Forwards[5], 1e4*m.Vol(5, 0)*m.C(5, m.Forwards[5]))
	// Output: the 5Y forward is 4.02%, with a normal vol today of 93 bp
}
