package curve_test

import (
	"fmt"
	"log"
	"time"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// A SOFR curve from a deposit, a future and three swaps, and the swap under a 5Yx5Y swaption.
func ExampleBootstrap() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	september := period.Period{Date: period.NewDate(2025, time.September, 1)}
	quotes := &curve.Quotes{Type: curve.Par, Points: []curve.Point{
		{Value: 0.0433, Terms: curve.Terms{Instrument: curve.OvernightDeposit}},
		{Tenor: period.MustParse("3M"), Value: 0.0405, Terms: curve.Terms{Instrument: curve.Future, Start: september, ContractMonth: true}},
		{Tenor: period.MustParse("2Y"), Value: 0.0370},
		{Tenor: period.MustParse("5Y"), Value: 0.0375},
		{Tenor: period.MustParse("10Y"), Value: 0.0395},
	}}
	set, err := curve.Bootstrap(conventions, period.NewDate(2025, time.June, 2), quotes, nil)
	if err != nil {
		log.Fatal(err)
	}
	swap := set.Swap(period.Node{Expiry: period.MustParse("5Y"), Tenor: period.MustParse("5Y")})
	fmt.Printf("exercise %s, forward %.3f%%, annuity %.3f\n", swap.Exercise, 100*swap.Forward, swap.Annuity)
	// Output: exercise 2030-06-03, forward 4.194%, annuity 3.719
}

func ExampleConventions_Rolling() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	node, _ := period.ParseNode("2026-06-02", "10Y")
	for _, today := range []curve.Date{period.NewDate(2025, time.June, 2), period.NewDate(2026, time.April, 1)} {
		rolling, _ := conventions.Rolling(today, node)
		fmt.Println(today, rolling)
	}
	// Output:
	// 2025-06-02 1Yx10Y
	// 2026-04-01 62Dx10Y
}
