package sheet

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/table"
)

// findGap returns the empty column that has a whole header on each side of it, or 0.
func (s *Sheet) findGap(first table.Row) int {
	if len(s.above) == 0 {
		return 0
	}
	names := s.above[len(s.above)-1].Cells
	for i, name := range names {
		if i == 0 || name != "" || names[i-1] == "" || first.Cell(i) != "" {
			continue
		}
		if headerOf(names[:i], first, s.options) == nil {
			continue
		}
		right := append(make([]string, i), names[i:]...)
		if h := headerOf(right, first.Columns(i, math.MaxInt), s.options); h != nil && h.named && h.rowKey() != nil {
			return i
		}
	}
	return 0
}

// findHeader returns the header that ends the rows above, and how many rows it takes.
func (s *Sheet) findHeader(first table.Row) (*header, int) {
	n := len(s.above)
	onlyTitles := !slices.ContainsFunc(s.above, func(row table.Row) bool { return len(row.Cells) > 1 })
	if len(s.blocks) == 0 && onlyTitles && isCurvePoint(first) {
		return headerOf([]string{"Tenor", "Value"}, first, s.options), 0 // a curve may go without one
	}
	if n == 0 || isCurvePoint(s.above[n-1]) {
		return nil, 0
	}
	lower := s.above[n-1]
	if b := s.last(); b != nil && b.hasNumbers(lower) && !slices.Equal(b.names, lower.Cells) {
		// This may be a row of data with a misspelled period, which must not pass for a header.
		if h := headerOf(lower.Cells, first, s.options); h == nil || !h.named {
			return nil, 0
		}
	}
	if n == 1 {
		return headerOf(lower.Cells, first, s.options), 1
	}
	upper := s.above[n-2]
	h := cmp.Or(headerOf(withKeysFrom(upper, lower), first, s.options), headerOf(lower.Cells, first, s.options))
	if h == nil || h.hasTwins() {
		if both := headerOf(joined(upper, lower), first, s.options); both != nil && len(upper.Cells) > 1 {
			return both, 2
		}
	}
	return h, 1
}

func isCurvePoint(row table.Row) bool {
	return len(row.Cells) == 2 && isPeriod(row.Cells[0]) && isNumber(row.Cells[1])
}

// withKeysFrom fills the gaps in a header with the names that stand above them in merged cells.
func withKeysFrom(upper, lower table.Row) []string {
	names := slices.Clone(lower.Cells)
	for i, name := range names {
		if above := upper.Cell(i); name == "" && len(upper.Cells) > 1 && columnOf(i, above).role.isKey() {
			names[i] = above
		}
	}
	return names
}

// joined makes one header of two rows, in which an upper cell spans the empty ones after it.
func joined(upper, lower table.Row) []string {
	names := make([]string, max(len(upper.Cells), len(lower.Cells)))
	group := ""
	for i := range names {
		below := lower.Cell(i)
		if upper.Cell(i) != "" || below == "" {
			group = upper.Cell(i)
		}
		if unitWords[strings.ToLower(below)] != "" {
			below = "(" + below + ")"
		}
		names[i] = strings.TrimSpace(group + " " + below)
	}
	return names
}

// hasTwins reports whether two columns of numbers have one name, as under headings that span them.
func (h *header) hasTwins() bool {
	for i, c := range h.values {
		if slices.ContainsFunc(h.values[:i], func(other *column) bool { return other.name == c.name }) {
			return true
		}
	}
	return false
}

// misspelledRow refuses a row of data that stands between a sound header and the first row that fits
// it. Its numbers might otherwise pass for a header of strikes.
func (s *Sheet) misspelledRow(first table.Row) error {
	n := len(s.above)
	if n < 2 {
		return nil
	}
	if h := headerOf(s.above[n-1].Cells, first, s.options); h != nil && h.named {
		return nil
	}
	for i := n - 2; i >= 0; i-- {
		upper, lower := s.above[i], s.above[i+1]
		if h := headerOf(upper.Cells, first, s.options); h != nil && h.named {
			b, key := newBlock(s.table.Place.At(upper.Line), h, nil, s.options), h.rowKey()
			if len(upper.Cells) >= len(lower.Cells) && key != nil && lower.Cell(key.index) != "" && b.hasNumbers(lower) {
				return b.explain(lower)
			}
			break
		}
		if !slices.ContainsFunc(upper.Cells, isNumber) {
			break
		}
	}
	return nil
}
