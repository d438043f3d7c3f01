package cms_test

import (
	"fmt"
	"log"
	"time"

	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// The convexity of the 10Y rate in five years, and an option on its spread over the 2Y rate.
func ExampleNewRate() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	quotes := &curve.Quotes{Type: curve.Par, Points: []curve.Point{{Tenor: period.MustParse("10Y"), Value: 0.04}}}
	curves, err := curve.Bootstrap(conventions, period.NewDate(2025, time.June, 2), quotes, nil)
	check(err)

	var surface cube.Cube
	var rates []cms.Rate
	for _, tenor := range []string{"10Y", "2Y"} {
		node, _ := period.ParseNode("5Y", tenor)
		swap := curves.Swap(node)
		smile, err := sabr.NewSmile("hagan", sabr.Params{Alpha: 0.035, Beta: 0.5, Nu: 0.3, Shift: 0.03}, swap.Forward, swap.Years)
		check(err)
		check(surface.Set(node, smile))
		rate, err := cms.NewRate(curves, &surface, cms.DefaultSettings(), node, swap.Start)
		check(err)
		rates = append(rates, rate)
	}
	convexity, err := rates[0].Convexity()
	check(err)
	spread, err := cms.NewSpread(rates[0], rates[1])
	check(err)
	const strike, correlation = 0.005, 0.8
	price := spread.Option(strike).Call(spread.TimeValue(strike, correlation))
	fmt.Printf("convexity %.1f bp; a spread caplet at 50 bp pays %.1f bp\n", 1e4*convexity, 1e4*price)
	// Output: convexity 28.1 bp; a spread caplet at 50 bp pays 45.7 bp
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
