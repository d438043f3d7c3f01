//go:build ignore

// Generate writes the simulated samples: go run samples/generate.go
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
)

var (
	expiries = []string{"6M", "1Y", "2Y", "5Y", "10Y"}
	tenors   = []string{"2Y", "5Y", "7Y", "10Y"}
	offsets  = []float64{-200, -100, -50, 0, 50, 100, 200}
)

// cube is one day's close, in bp and percent, rounded as a desk would keep it.
type cube struct {
	date  string
	curve []events.CurvePoint
	nodes []node
}

type node struct {
	expiry, tenor string
	vols          map[float64]float64
}

func closeOf(market *simmarket.Market) cube {
	c := cube{date: market.Now().Format(time.DateOnly)}
	for _, event := range market.Cube() {
		switch tick := event.(type) {
		case *events.CurveTick:
			for _, p := range tick.Points {
				c.curve = append(c.curve, events.CurvePoint{Tenor: p.Tenor, Value: math.Round(p.Value*1e5) / 1e3})
			}
		case *events.QuoteTick:
			if slices.Contains(expiries, tick.Expiry) && slices.Contains(tenors, tick.Tenor) {
				c.nodes = append(c.nodes, nodeOf(tick))
			}
		}
	}
	return c
}

func nodeOf(tick *events.QuoteTick) node {
	n := node{tick.Expiry, tick.Tenor, map[float64]float64{}}
	for _, q := range tick.Quotes {
		if q.Mid == nil {
			q.Mid = new((*q.Bid + *q.Ask) / 2)
		}
		if offset := math.Round(*q.Offset * 1e4); slices.Contains(offsets, offset) {
			n.vols[offset] = math.Round(*q.Mid*1e6) / 100
		}
	}
	return n
}

func (c cube) each(visit func(n node, offset, vol float64)) {
	for _, n := range c.nodes {
		for _, offset := range offsets {
			if vol, quoted := n.vols[offset]; quoted {
				visit(n, offset, vol)
			}
		}
	}
}

type rows [][]string

func (c cube) titled(title string, header ...string) rows {
	return rows{{"Simulated " + title}, {"Market", "USD-SOFR-SIM"}, {"Date", c.date}, {}, header}
}

func (c cube) smileRows(lead ...string) (r rows) {
	for _, n := range c.nodes {
		row := append(slices.Clone(lead), n.expiry, n.tenor)
		for _, offset := range offsets {
			row = append(row, strings.TrimPrefix(fmt.Sprintf("%.2f", n.vols[offset]), "0.00"))
		}
		r = append(r, row)
	}
	return r
}

var smileHeader = strings.Fields("Expiry Tenor -200 -100 -50 ATM +50 +100 +200")

func (c cube) smileSheet() rows {
	return append(c.titled("normal vols (bp) by strike offset (bp)", smileHeader...), c.smileRows()...)
}

func (c cube) grid() rows {
	r := c.titled("ATM normal vols (bp)", append([]string{"Expiry"}, tenors...)...)
	for row := range slices.Chunk(c.nodes, len(tenors)) {
		cells := []string{row[0].expiry}
		for _, n := range row {
			cells = append(cells, fmt.Sprintf("%.2f", n.vols[0]))
		}
		r = append(r, cells)
	}
	return r
}

func (c cube) longTable() rows {
	r := c.titled("normal vols", "Swaption", "Offset (bp)", "Bid (bp)", "Ask (bp)")
	c.each(func(n node, offset, vol float64) {
		r = append(r, []string{n.expiry + "x" + n.tenor, fmt.Sprint(offset), fmt.Sprintf("%.2f", vol-0.5), fmt.Sprintf("%.2f", vol+0.5)})
	})
	return r
}

func (c cube) curveTable() rows {
	r := c.titled("par swap rates", "Tenor", "Rate (%)")
	for _, p := range c.curve {
		r = append(r, []string{p.Tenor, fmt.Sprintf("%.3f", p.Value)})
	}
	return r
}

// history holds two tables, one below the other.
func history(days []cube) rows {
	r := rows{{"Simulated normal vols (bp)"}, {"Market", "USD-SOFR-SIM"}, {}, append([]string{"Date"}, smileHeader...)}
	for _, c := range days {
		r = append(r, c.smileRows(c.date)...)
	}
	header := []string{"Date"}
	for _, p := range days[0].curve {
		header = append(header, p.Tenor)
	}
	r = append(r, nil, []string{"Simulated par swap rates (%)"}, header)
	for _, c := range days {
		row := []string{c.date}
		for _, p := range c.curve {
			row = append(row, fmt.Sprintf("%.3f", p.Value))
		}
		r = append(r, row)
	}
	return r
}

func (c cube) ore() rows {
	r := rows{{"# Simulated market data in the format of the Open Source Risk Engine"}}
	for _, p := range c.curve {
		r = append(r, []string{c.date, "IR_SWAP/RATE/USD/SOFR/2D/1D/" + p.Tenor, fmt.Sprintf("%.5f", p.Value/100)})
	}
	c.each(func(n node, offset, vol float64) {
		strike := "ATM"
		if offset != 0 {
			strike = fmt.Sprint("Smile/", offset/1e4)
		}
		r = append(r, []string{c.date, "SWAPTION/RATE_NVOL/USD/SOFR/" + n.expiry + "/" + n.tenor + "/" + strike, fmt.Sprintf("%.6f", vol/1e4)})
	})
	return r
}

func (c cube) ticks() (r rows) {
	at, err := time.Parse(time.RFC3339, c.date+"T16:00:00Z")
	check(err)
	add := func(tick events.Event) {
		line, err := json.Marshal(tick)
		check(err)
		r = append(r, []string{string(line)})
	}
	curve := &events.CurveTick{Kind: events.KindCurve, Market: "USD-SOFR-SIM", Time: at, Type: events.CurvePar}
	for _, p := range c.curve {
		curve.Points = append(curve.Points, events.CurvePoint{Tenor: p.Tenor, Value: math.Round(p.Value*1e3) / 1e5})
	}
	add(curve)
	for _, n := range c.nodes {
		tick := &events.QuoteTick{Kind: events.KindQuote, Market: curve.Market, Expiry: n.expiry, Tenor: n.tenor, Time: at, Type: events.QuoteNormal}
		cube{nodes: []node{n}}.each(func(_ node, offset, vol float64) {
			tick.Quotes = append(tick.Quotes, events.Quote{Offset: new(offset / 1e4), Mid: new(math.Round(vol*100) / 1e6)})
		})
		add(tick)
	}
	return r
}

func writeText(name, separator string, r rows) {
	var text strings.Builder
	for _, row := range r {
		text.WriteString(strings.Join(row, separator) + "\n")
	}
	check(os.WriteFile(filepath.Join("samples", name), []byte(text.String()), 0o644))
}

func writeWorkbook(c cube) {
	book := excelize.NewFile()
	check(book.SetSheetName("Sheet1", "Smiles"))
	_, err := book.NewSheet("Curve")
	check(err)
	for sheet, r := range map[string]rows{"Smiles": c.smileSheet(), "Curve": c.curveTable()} {
		for i, row := range r {
			cells := make([]any, len(row))
			for j, cell := range row {
				cells[j] = cell
				if number, err := strconv.ParseFloat(cell, 64); err == nil {
					cells[j] = number
				}
			}
			check(book.SetSheetRow(sheet, fmt.Sprint("A", i+1), &cells))
		}
	}
	check(book.SetDocProps(&excelize.DocProperties{Title: "Simulated swaption vols", Creator: "volstream"}))
	check(book.SaveAs(filepath.Join("samples", "workbook.xlsx")))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	market := simmarket.New(simmarket.Options{Seed: 1})
	var days []cube
	for range 5 {
		days = append(days, closeOf(market))
		market.Advance(24 * time.Hour)
	}
	first := days[0]
	writeText("smile-sheet.csv", ",", first.smileSheet())
	writeText("atm-grid.csv", ",", first.grid())
	writeText("long-table.tsv", "\t", first.longTable())
	writeText("curve.csv", ",", first.curveTable())
	writeText("history.csv", ",", history(days))
	writeText("ore.txt", " ", first.ore())
	writeText("ticks.jsonl", "", first.ticks())
	writeWorkbook(first)
}
