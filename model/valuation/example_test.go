package valuation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/model/valuation"
)

func Example() {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	today, _ := period.ParseDate("2025-02-10")
	quotes := &curve.Quotes{Type: curve.Par, Points: []curve.Point{
		{Tenor: period.MustParse("1Y"), Value: 0.0425}, {Tenor: period.MustParse("7Y"), Value: 0.0405},
	}}
	curves, err := curve.Bootstrap(conventions, today, quotes, nil)
	if err != nil {
		log.Fatal(err)
	}
	node, _ := period.ParseNode("1Y", "5Y")
	swap := curves.Swap(node)
	fit, err := smile.Fit(smile.DefaultSettings(), smile.Problem{Forward: swap.Forward, Years: swap.Years, Quotes: []smile.Quote{
		{Offset: -0.01, Vol: 0.0097}, {Offset: 0, Vol: 0.0096}, {Offset: 0.01, Vol: 0.0103},
	}})
	if err != nil {
		log.Fatal(err)
	}

	market := valuation.Market{
		Curves: curves, Quotes: valuation.CurveQuotes{Projection: quotes},
		Smiles: []valuation.Smile{{Node: node, Smile: fit.Smile()}},
	}
	book, err := valuation.Value(context.Background(), market, []valuation.Trade{
		{Product: valuation.Swaption, Side: valuation.Payer, Expiry: node.Expiry, Tenor: node.Tenor, FromATM: true, Notional: 10e6},
		{Product: valuation.Cap, Strike: 0.04, Notional: 10e6},
	}, valuation.Config{})
	if err != nil {
		log.Fatal(err)
	}
	payer := book.Trades[0]
	fmt.Printf("value %.0f, vega %.0f on %s\n", payer.Value, payer.Vega[0].Value, payer.Vega[0].Node)
	for _, delta := range payer.Delta {
		fmt.Printf("delta %.0f on %s\n", delta.Value, delta.Quote.Point)
	}
	fmt.Println(book.Trades[1].Err)
	// Output:
	// value 165453, vega 1723 on 1Yx5Y
	// delta -409 on 1Y
	// delta 2450 on 7Y
	// a cap needs a tenor, such as 5Y
}
