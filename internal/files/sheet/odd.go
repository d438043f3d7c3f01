package sheet

import (
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// oddRows are the rows of a table that could not be read, or not in full.
type oddRows struct {
	count int
	// causes are those of the first few, and skipped holds the Seq of each row of which nothing is read.
	causes  []error
	skipped map[int]bool
}

func (o *oddRows) add(cause error) {
	const named = 5
	if o.count++; o.count <= named {
		o.causes = append(o.causes, cause)
	}
}

// skip leaves out a whole row. Merged cells that begin in it still hold for the rows beneath.
func (b *block) skip(row table.Row, cause error) {
	b.odd.add(cause)
	b.odd.skipped[row.Seq] = true
	b.carry(row)
}

// checkOdd stops at a table with so many odd rows that it is the reading which is wrong.
func (b *block) checkOdd() error {
	const oneIn = 5
	switch {
	case b.odd.count == 0:
		return nil
	case b.odd.count > max(1, b.rows/oneIn):
		return fmt.Errorf("%w (%s of this table cannot be read; --skip TEXT leaves out those that begin with a text)", b.odd.causes[0], datum.Counted(b.odd.count, "row"))
	case len(b.groups) == 0 && len(b.foreigners) == 0:
		return b.odd.causes[0]
	}
	return nil
}

func (b *block) reportOdd() {
	if b.odd.count == 0 || b.options.Note == nil {
		return
	}
	for _, cause := range b.odd.causes {
		b.options.Note(cause.Error())
	}
	b.options.Notef(b.place, "skipped what could not be read in %s", datum.Counted(b.odd.count, "row"))
}

// explain says why a row that holds numbers is not data.
func (b *block) explain(row table.Row) error {
	switch key := b.rowKey(); {
	case key == nil:
	case key == b.keys[nodeKey]:
		return b.cellError(row, key, "is not a swaption such as 5Yx10Y")
	case key == b.keys[strikeKey]:
		return b.cellError(row, key, "is not a strike such as ATM, -50bp or 3.5%")
	case key == b.keys[dateKey]:
		return b.cellError(row, key, "is not a date such as 2024-08-05")
	case b.layout == curveTable:
		return b.cellError(row, key, "is not a period such as 3M or 10Y, a date, a FRA such as 6x12 or a future such as SFRU5 or JAN 26+1")
	case !isPeriod(row.Cell(key.index)):
		return b.cellError(row, key, "is not a period such as 3M or 10Y")
	}
	return b.place.At(row.Line).Errorf("this row does not fit the header on line %d", b.place.Line)
}

var roleNames = map[role]string{
	dateKey: "date", expiryKey: "expiry", expiryDateKey: "expiry", tenorKey: "tenor", maturityKey: "maturity", endDateKey: "maturity",
	cornerKey: "expiry", nodeKey: "swaption", strikeKey: "strike", forwardKey: "forward", shiftKey: "shift", labelColumn: "type",
	plainValues: "numbers", strikeValues: "numbers at a strike", periodValues: "numbers at a period", nodeValues: "numbers of a swaption",
}

// describeHeader says what a row that might have been a header has, and what it lacks.
func describeHeader(row, next table.Row) (text string, known int) {
	const shown = 8
	var seen []string
	has := map[role]bool{}
	for i, name := range row.Cells {
		r := columnOf(i, name).role
		meaning := "not known"
		if roleNames[r] != "" {
			meaning, has[r] = roleNames[r], true
		}
		if name != "" && len(seen) < shown {
			seen = append(seen, fmt.Sprintf("%.30q (%s)", name, meaning))
		}
	}
	if len(row.Cells) > shown {
		seen = append(seen, "more")
	}
	anyOf := func(roles ...role) bool { return slices.ContainsFunc(roles, func(r role) bool { return has[r] }) }
	var missing string
	switch {
	case len(row.Cells) == 1:
		missing = "commas, semicolons, tabs or bars between its cells"
	case !anyOf(expiryKey, expiryDateKey, tenorKey, maturityKey, endDateKey, cornerKey, nodeKey, periodValues, nodeValues):
		missing = "a column of expiries or tenors, as in Expiry,Tenor,-50,ATM,+50 or Expiry,1Y,2Y or Tenor,Rate"
	case !anyOf(plainValues, strikeValues, periodValues, nodeValues):
		missing = "a column of numbers, such as Vol, Premium, Rate, ATM or 10Y"
	case has[strikeValues] && anyOf(periodValues, nodeValues):
		missing = "one kind of heading over its numbers: it has both strikes and periods"
	default:
		missing = "a row beneath it that has a period such as 3M, and numbers"
		if next.Seq != row.Seq {
			missing += fmt.Sprintf(": line %d has %.60q", next.Line, strings.Join(next.Cells, " "))
		}
	}
	return fmt.Sprintf("the likeliest header has %s, and lacks %s", strings.Join(seen, ", "), missing), len(has)
}

// isTooLong reports whether a row's period is a number that cannot be of years, so that the others may not be.
func (b *block) isTooLong(row table.Row) bool {
	key := b.rowKey()
	if key == nil || key == b.keys[strikeKey] || key == b.keys[dateKey] || key.perYear != 0 {
		return false
	}
	n, err := lenient.ParseNumber(row.Cell(key.index))
	return err == nil && n.Value > period.MaxYears
}
