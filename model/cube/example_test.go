package cube_test

import (
	"fmt"
	"log"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
)

func ExampleCube() {
	tenYears := period.MustParse("10Y")
	var c cube.Cube
	for expiry, nu := range map[period.Period]float64{{Months: 12}: 0.5, {Months: 60}: 0.3} {
		params := sabr.Params{Alpha: 0.034, Beta: 0.5, Rho: -0.1, Nu: nu, Shift: 0.03}
		s, err := sabr.NewSmile(sabr.Default, params, 0.04, expiry.Years())
		if err != nil {
			log.Fatal(err)
		}
		if err := c.Set(period.Node{Expiry: expiry, Tenor: tenYears}, s); err != nil {
			log.Fatal(err)
		}
	}

	between, err := c.Smile(period.Node{Expiry: period.MustParse("2Y"), Tenor: tenYears}, nil)
	if err != nil {
		log.Fatal(err)
	}
	params, _ := between.Params()
	vol, err := between.NormalVol(0.05)
	fmt.Printf("nu %.2f, %.1f bp at 5%%, %v\n", params.Nu, vol*1e4, err)
	// Output: nu 0.45, 96.5 bp at 5%, <nil>
}

// A node with only an ATM quote takes its shape from the nodes around it.
func ExampleBorrow() {
	at := func(expiry string) period.Node {
		return period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse("10Y")}
	}
	shapes := map[period.Node]smile.Shape{
		at("1Y"): {Beta: 0.5, Rho: -0.2, Nu: 0.8},
		at("4Y"): {Beta: 0.5, Rho: 0, Nu: 0.2},
	}
	donors := cube.NewDonors([]period.Node{at("1Y"), at("4Y")})
	shape := cube.Borrow(at("2Y"), donors.Shares(at("2Y")), func(n period.Node) smile.Shape { return shapes[n] })
	fmt.Printf("rho %.2f, nu %.2f\n", shape.Rho, shape.Nu)
	// Output: rho -0.10, nu 0.40
}
