package sheet

import (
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
	if b.empty.Count > 0 {
		facts = append(facts, datum.Counted(b.empty.Count, "cell")+" without a value")
	}
	b.options.Notef(b.place, "%s", strings.Join(slices.DeleteFunc(facts, func(fact string) bool { return fact == "" }), "; "))
	for _, c := range b.unused {
		b.options.Notef(b.place, "column %s is not used", c.title())
	}
	for _, name := range b.curvesPassed {
		b.options.Notef(b.place, "the curve %q is not used, as the flags name another", name)
	}
	b.zeros.Report(b.options, "took %s for no quote", "zero")
	b.unknownLabels.Report(b.options, "read %s with a type that is not known as if it had none", "row")
}

func (b *block) describe(g *group) string {
	switch {
	case g.atm.count+g.wings.count == 0:
		return ""
	case g.rates == events.CurveDiscountFactor:
		return "discount factors"
	case g.rates == events.CurveZero && (g.annual || b.title.annual):
		return fmt.Sprintf("annually compounded zero rates in %s, %s", unitName(g.unit), g.grounds)
	case g.rates == events.CurveZero:
		return fmt.Sprintf("continuously compounded zero rates in %s, %s", unitName(g.unit), g.grounds)
	case g.curve:
		return fmt.Sprintf("par swap rates in %s, %s", unitName(g.unit), g.grounds)
	}
	text := g.String()
	if g.perDay || b.title.perDay {
		text += fmt.Sprintf(" a day (%d a year)", tradingDays)
	}
	text += ", " + g.grounds
	if g.wingsAreSpreads {
		text += ", with the wings as spreads over ATM"
	}
	return text
}
