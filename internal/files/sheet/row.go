package sheet

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// rowKey is the column that every row of data fills. It is nil for a curve that is laid out across.
func (h *header) rowKey() *column {
	return cmp.Or(h.keys[nodeKey], h.keys[tenorKey], h.rowPeriods(), h.keys[strikeKey], h.keys[dateKey])
}

// isData tells a row of data from a title, a footnote or another header.
func (h *header) isData(row table.Row) bool {
	if slices.ContainsFunc(h.values, func(c *column) bool { return !isNumber(row.Cell(c.index)) && isPeriod(row.Cell(c.index)) }) {
		return false
	}
	key := h.rowKey()
	if key == nil {
		return h.hasNumbers(row)
	}
	switch cell := row.Cell(key.index); key {
	case h.keys[nodeKey]:
		return isNode(cell)
	case h.keys[strikeKey]:
		_, ok := parseStrike(cell)
		return ok
	case h.keys[dateKey]:
		return isDate(cell)
	default:
		_, err := key.readPeriod(cell)
		return err == nil
	}
}

func (h *header) hasNumbers(row table.Row) bool {
	return slices.ContainsFunc(h.values, func(c *column) bool { return isNumber(row.Cell(c.index)) })
}

// readPeriod also reads a bare number: of years, unless the heading says months.
func (c *column) readPeriod(cell string) (period.Period, error) {
	p, err := lenient.ParsePeriod(cell)
	if err == nil {
		return p, nil
	}
	n, numberErr := lenient.ParseNumber(cell)
	months := n.Value
	if !c.months {
		months *= 12
	}
	const slack, longest = 0.05, 70 * 12
	if whole := math.Round(months); numberErr == nil && n.Unit == "" && whole >= 1 && whole <= longest && math.Abs(months-whole) < slack {
		return period.Period{Months: int(whole)}, nil
	}
	return p, err
}
