package main

import (
	"context"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strconv"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/valuation"
	"github.com/volstream/volstream/services/lmm"
)

//go:embed quantlib/value.py
var valueScript string

const europeans = 10_000

func benchValue(b *bench) error {
	rows := []string{"cube\t1Yx10Y Bermudan\tstandard error\tgap to upper\twith Greeks\tratio\t10,000 Europeans with Greeks"}
	for _, c := range b.cubes[:2] {
		market, err := marketOf(c)
		if err != nil {
			return err
		}
		var book *valuation.Book
		timed := func(trades []valuation.Trade, options valuation.Config) float64 {
			return fastest(3, func(int) {
				if err != nil {
					return
				}
				book, err = valuation.Value(context.Background(), market, trades, options)
				for i := 0; err == nil && i < len(trades); i++ {
					err = book.Trades[i].Err
				}
			})
		}
		many := timed(datedEuropeans(market.Curves.Today()), valuation.Config{})
		bermudan := []valuation.Trade{{
			Product: valuation.Bermudan, Side: valuation.Payer, Expiry: period.MustParse("1Y"), Tenor: period.MustParse("10Y"),
			FromATM: true, Notional: 1,
		}}
		alone, greeks := timed(bermudan, valuation.Config{NoGreeks: true}), timed(bermudan, valuation.Config{})
		if err != nil {
			return err
		}
		r := book.Total
		rows = append(rows, fmt.Sprintf("%s\t%s\t%.2f%%\t%.2f%%\t%s\t%.1f\t%s", c.name, duration(alone),
			100*r.StdErr/r.Value, 100*(r.Upper/r.Value-1), duration(greeks), greeks/alone, duration(many)))
	}
	return b.table(append(rows, quantLibValues())...)
}

func marketOf(c cube) (valuation.Market, error) {
	feed, err := newLMMFeed(c)
	if err != nil {
		return valuation.Market{}, err
	}
	run, err := feed.calibrate(lmm.DefaultSettings())
	if err != nil {
		return valuation.Market{}, err
	}
	batch := []events.Event{feed.forwards, run.cold}
	for _, smile := range feed.smiles {
		batch = append(batch, smile)
	}
	return client.MarketOf(batch...)
}

// datedEuropeans expire on any day of ten years, so that few share a smile.
func datedEuropeans(today curve.Date) []valuation.Trade {
	random, trades := rand.New(rand.NewPCG(1, 1)), make([]valuation.Trade, europeans)
	for i := range trades {
		trades[i] = valuation.Trade{
			Product: valuation.Swaption, Side: valuation.Payer, Expiry: period.Period{Date: today + curve.Date(7+random.IntN(3650))},
			Tenor: period.Period{Months: 12 * (1 + random.IntN(30))}, Strike: 0.02 * (random.Float64() - 0.5), FromATM: true, Notional: 1,
		}
	}
	return trades
}

// quantLibValues is the peer's row, or says why there is none.
func quantLibValues() string {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		var bermudan, book float64
		output, _ := exec.Command(python, "-c", valueScript, strconv.Itoa(europeans)).Output() // A failure prints no times.
		if _, err := fmt.Sscan(string(output), &bermudan, &book); err == nil {
			return fmt.Sprintf("QuantLib, one core\t%s (Hull-White)\t\t\t\t\t%s (flat vol, no delta)", duration(bermudan), duration(book))
		}
	}
	return "QuantLib's Python module is missing (on Debian: apt install quantlib-python)"
}
