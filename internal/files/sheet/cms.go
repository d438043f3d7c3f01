package sheet

import (
	"cmp"
	"errors"
	"regexp"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// CMS swaps and spread options are read from a sheet that holds nothing else: grids whose titles say CMS, with
// maturities or expiries down and swap rates across. Its titles must say what the numbers are.

const (
	cmsSwapTable = "CMS swap sheet"
	spreadTable  = "CMS spread option sheet"
	// maxCMSRows bounds a sheet that is held in memory.
	maxCMSRows = 2000
)

var (
	rateHeading = regexp.MustCompile(`(?i)^(?:cms[ _-]*(\d\d?) *y?|(\d\d?) *y(?: *cms)?)$`)
	// pairHeading is 10Y-2Y, CMS10-CMS2, 10Y/2Y or 2s10s.
	pairHeading = regexp.MustCompile(`(?i)^(?:(?:cms *)?(\d\d?) *y? *(?:-|–|/|vs?|less) *(?:cms *)?(\d\d?) *y?|(\d\d?)s(\d\d?)s)$`)
)

// cmsGrid is one such table.
type cmsGrid struct {
	*block
	// long and short are each column's tenors, and short is zero for a CMS swap. Column 0 has the rows' periods.
	long, short []period.Period
	data        []table.Row
}

// surveyCMS returns the grids of a sheet, or none unless it is made of them alone.
func surveyCMS(t *table.Table, options *datum.Options) (grids []*cmsGrid) {
	var titles []string
	rows := 0
	err := t.Scan(func(row table.Row) error {
		if isBlank(row) {
			return nil
		}
		rows++
		hasNumbers := slices.ContainsFunc(row.Cells[1:], isNumber)
		switch g := newCMSGrid(t.Place.At(row.Line), row, titles, options); {
		case rows > maxCMSRows:
			return ErrNoTable
		case g != nil:
			grids = append(grids, g)
			titles = nil
		case hasNumbers && len(grids) > 0 && len(titles) == 0 && isPeriod(row.Cell(0)):
			last := grids[len(grids)-1]
			row.Cells = slices.Clone(row.Cells)
			last.data = append(last.data, row)
		case hasNumbers && (isPeriod(row.Cell(0)) || looksLikeData(row.Cells)), len(titles) > maxTitleRows:
			return ErrNoTable
		default:
			titles = append(titles, joinCells(row))
		}
		return nil
	})
	if err != nil {
		return nil // The sheet is surveyed as any other, which reports an error in reading it.
	}
	for _, g := range grids[min(len(grids), 1):] {
		g.top = grids[0].block
	}
	return grids
}

func joinCells(row table.Row) (text string) {
	for _, cell := range row.Cells {
		text = lenient.Clean(text + " " + cell)
	}
	return text
}

// newCMSGrid reads a row as a grid's header, or returns nil.
func newCMSGrid(place datum.Place, row table.Row, titles []string, options *datum.Options) *cmsGrid {
	g := &cmsGrid{long: make([]period.Period, len(row.Cells)), short: make([]period.Period, len(row.Cells))}
	rates, pairs := 0, 0
	for i, name := range row.Cells[1:] {
		if found := rateHeading.FindStringSubmatch(name); found != nil {
			g.long[i+1], _ = period.Parse(found[1] + found[2] + "Y") // Zero years leave the column unread.
			rates++
		} else if found := pairHeading.FindStringSubmatch(name); found != nil {
			a, _ := period.Parse(found[1] + found[3] + "Y")
			b, _ := period.Parse(found[2] + found[4] + "Y")
			g.long[i+1], g.short[i+1] = period.Period{Months: max(a.Months, b.Months)}, period.Period{Months: min(a.Months, b.Months)}
			pairs++
		} else if name != "" {
			return nil
		}
	}
	if (rates == 0) == (pairs == 0) || isPeriod(row.Cell(0)) {
		return nil
	}
	g.block = newBlock(place, &header{names: slices.Clone(row.Cells), layout: cmsSwapTable}, options)
	g.holds = events.KindCMS
	g.titles = append(slices.Clone(titles), row.Cell(0))
	if pairs > 0 {
		g.layout, g.holds = spreadTable, events.KindSpread
	}
	w := g.words()
	isSwaps := w.has("swap swaps margin margins spread spreads") && !w.has(volWords+" "+capWords+" "+premiumWords+
		" swaption swaptions option options convexity adjustment adjustments correlation correlations")
	if !w.has("cms") && !wordsOf(joinCells(row)).has("cms") || pairs == 0 && !isSwaps || options.Product == datum.Swaption {
		return nil
	}
	return g
}

func (g *cmsGrid) words() (all words) {
	for _, text := range g.ownNames() {
		all = append(all, wordsOf(text)...)
	}
	return all
}

// reading returns what the titles say that the numbers are.
func (g *cmsGrid) reading() (said label, err error) {
	for _, text := range g.ownTitles() {
		said = said.or(labelOf(text))
	}
	w := g.words()
	said.unit = cmp.Or(said.volUnit, said.unit, said.rateUnit)
	switch {
	case namedIn(g.options.Skip, g.ownTitles()...):
		return said, errors.New("--skip names it")
	case said.measure == changes:
		return said, errors.New("it holds changes")
	case g.holds == events.KindCMS:
		said.quoteType = ""
	case w.has("correlation correlations corr"):
		said.quoteType = events.QuoteCorrelation
		said.unit = cmp.Or(said.unit, lenient.Decimal)
	case !w.has("atm atmf") || !w.has("single sl "+volWords):
		return said, errors.New("its title must say that it holds ATM normal vols, ATM single-look premiums or correlations")
	case w.has(premiumWords) && said.side == events.SideStraddle:
		said.quoteType = events.QuotePremium
	case w.has(volWords) && !w.has(premiumWords) && said.quoteType != events.QuoteLognormal:
		said.quoteType = events.QuoteNormal
	default:
		return said, errors.New("only normal vols, straddles' premiums and correlations are read for spread options")
	}
	if said.unit == "" {
		return said, errors.New("its title must give the unit, as in (bp)")
	}
	return said, nil
}

func (g *cmsGrid) read(add func(*datum.Datum) error) error {
	said, err := g.reading()
	g.trouble = cmp.Or(g.trouble, err)
	if g.trouble != nil {
		return nil
	}
	market, err := g.rowMarket(table.Row{}, g.moment.Time)
	if err != nil {
		g.trouble = err
		return nil
	}
	g.marketsRead = []string{market}
	g.span.Add(g.moment.Time)
	g.remarks = append(g.remarks, cmp.Or(string(said.quoteType), "spread")+" quotes in "+unitName(said.unit))
	for _, row := range g.data {
		g.rows++
		d := datum.Datum{Place: g.place.At(row.Line)}
		d.Series = datum.Series{Market: market, Product: g.holds, QuoteType: said.quoteType}
		if said.quoteType == events.QuotePremium {
			d.Side, d.PremiumPaid = said.side, said.paid
		}
		d.Time = g.options.TimeOf(g.moment, market)
		d.Part = parts[said.part]
		d.Node.Expiry, _ = lenient.ParsePeriod(row.Cell(0)) // The survey found it to be one.
		for i, long := range g.long {
			if long == (period.Period{}) || lenient.Missing(row.Cell(i)) {
				continue
			}
			n, err := lenient.ParseNumber(row.Cell(i))
			if err != nil {
				g.odd.add(d.Place.Errorf("%.40q is not a number", row.Cell(i)))
				continue
			}
			d.Node.Tenor = long
			d.Value = cmp.Or(n.Unit, said.unit).ToDecimal(n.Value)
			if g.holds == events.KindSpread {
				d.Against = g.short[i].String()
			}
			if err := add(&d); err != nil {
				return err
			}
		}
	}
	return nil
}
