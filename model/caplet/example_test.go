package caplet_test

import (
	"fmt"
	"log"
	"time"

	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// Caplet smiles from the flat vols of SOFR caps, and the price of a cap that is not quoted.
func ExampleFit() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	rates := &curve.Quotes{Type: curve.Par, Points: []curve.Point{{Tenor: period.MustParse("10Y"), Value: 0.04}}}
	curves, err := curve.Bootstrap(conventions, period.NewDate(2025, time.June, 2), rates, nil)
	if err != nil {
		log.Fatal(err)
	}
	capOf := func(maturity string) caplet.Cap {
		c, err := caplet.New(curves, caplet.Conventions{}, caplet.Terms{Maturity: period.MustParse(maturity)})
		if err != nil {
			log.Fatal(err)
		}
		return c
	}
	var problem caplet.Problem
	for _, row := range []struct {
		maturity string
		vols     [3]float64
	}{{"2Y", [3]float64{0.0101, 0.0095, 0.0104}}, {"5Y", [3]float64{0.0098, 0.0097, 0.0107}}} {
		for i, strike := range []float64{0.03, 0.04, 0.05} {
			problem.Quotes = append(problem.Quotes, caplet.Quote{Cap: capOf(row.maturity), Strike: strike, Vol: row.vols[i]})
		}
	}
	fit, err := caplet.Fit(caplet.DefaultSettings(), problem)
	if err != nil {
		log.Fatal(err)
	}
	price, _, err := fit.Surface.Price(capOf("3Y"), 0.045)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("error %.1f bp; a 3Y cap at 4.5%% costs %.0f bp\n", 1e4*fit.RMS, 1e4*price)
	// Output: error 0.1 bp; a 3Y cap at 4.5% costs 66 bp
}
