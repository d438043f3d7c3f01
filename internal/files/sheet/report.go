package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
)

// report tells the user how the table was read, and what was left out.
func (b *block) report() {
	layout := b.layout
	if layout == grid && !b.strikes.wings {
		layout = "ATM grid"
	}
	facts := []string{fmt.Sprintf("%s of %s, for %s, %s", layout, datum.Counted(b.rows, "row"), strings.Join(b.marketsRead, " and "), b.span)}
	for _, g := range b.groups {
		facts = remember(facts, b.describe(g))
	}
	if len(b.curvesRead) > 0 {
		facts = append(facts, "used for "+strings.Join(b.curvesRead, " and "))
	}
	facts = append(facts, b.remarks...)
	if b.noZone {
		facts = append(facts, "times in UTC")
	}
	if b.empty > 0 {
		facts = append(facts, datum.Counted(b.empty, "cell")+" without a value")
	}
	b.options.Notef(b.place, "%s", strings.Join(slices.DeleteFunc(facts, func(fact string) bool { return fact == "" }), "; "))
	b.reportUnused()
	for _, name := range b.curvesPassed {
		b.options.Notef(b.place, "the curve %q is not used, as the flags name another", name)
	}
}

func (b *block) reportUnused() {
	unused := slices.Concat(b.unused, slices.DeleteFunc(slices.Clone(b.labels), func(c *column) bool { return !c.loose || c.spoke || c.name == "" }))
	slices.SortFunc(unused, func(x, y *column) int { return x.index - y.index })
	var titles []string
	for _, c := range unused {
		if c != b.keys[tenorKey] {
			titles = append(titles, c.title())
		}
	}
	if len(titles) == 1 {
		b.options.Notef(b.place, "column %s is not used", titles[0])
	} else if len(titles) > 1 {
		b.options.Notef(b.place, "columns %s are not used", strings.Join(titles, ", "))
	}
}

func (b *block) reportLeftOut() {
	switch {
	case b.lacksTenors():
		b.options.Notef(b.place, "left out, as %s", onePeriod)
		return
	case namedIn(b.options.Skip, b.ownTitles()...):
		b.options.Notef(b.place, "left out, as --skip names it")
		return
	}
	if b.caps != nil {
		b.caps.reportExtra()
	}
	for _, f := range b.foreigners {
		if f.what == capQuotes && b.caps != nil {
			continue
		}
		hint := ""
		if b.layout != capTable && (f.what == capQuotes && b.title.product == datum.Cap || f.what == string(b.title.measure) || f.what == b.title.product) {
			hint = " (--product swaption overrules the title)"
		}
		b.options.Notef(f.First, "left out %s: %s%s", datum.Counted(f.Count, "number"), f.what, hint)
	}
	b.reportOdd()
	b.zeros.Report(b.options, "took %s for no quote", "zero")
	b.past.Report(b.options, "skipped %s whose date is not after the curve's", "point")
	b.misdated.Report(b.options, "skipped %s whose year is not that of the others", "row")
}

func (b *block) describe(g *group) string {
	switch {
	case g.atm.count+g.wings.count == 0:
		return ""
	case g.rates == events.CurveDiscountFactor:
		return "discount factors"
	case g.prices:
		return "futures prices"
	case g.basis:
		return "the 3s6s basis in " + unitName(g.unit)
	case g.rates == events.CurveZero:
		return fmt.Sprintf("%s compounded zero rates in %s, %s", compoundings[cmp.Or(g.compounding, b.title.compounding)], unitName(g.unit), g.grounds)
	case g.curve && len(b.instruments) > 0:
		return fmt.Sprintf("rates in %s, %s, with %ss among them", unitName(g.unit), g.grounds, strings.Replace(strings.Join(b.instruments, "s and "), "fra", "FRA", 1))
	case g.curve:
		return fmt.Sprintf("par swap rates in %s, %s", unitName(g.unit), g.grounds)
	}
	text := strings.TrimSpace(string(g.side) + " " + g.String())
	if g.perDay || b.title.perDay {
		text += fmt.Sprintf(" a day (%d a year)", tradingDays)
	}
	text += ", " + g.grounds
	if g.wingsAreSpreads {
		text += ", with the wings as spreads over ATM"
	}
	return text
}

var compoundings = map[int]string{0: "continuously", 1: "annually", 2: "semi-annually", 4: "quarterly"}
