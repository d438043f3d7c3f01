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
		if h := headerOf(lower.Cells, first, s.options); h == nil || !h.named || h.layout == capTable && b.layout != capTable && lower.Cell(0) == "" {
			return nil, 0
		}
	}
	if n == 1 {
		return headerOf(lower.Cells, first, s.options), 1
	}
	upper := s.above[n-2]
	h := headerOf(withKeysFrom(upper, lower), first, s.options)
	if h == nil || h.layout == capTable {
		h = cmp.Or(headerOf(lower.Cells, first, s.options), h)
	}
	if h == nil || h.layout == capTable || h.hasTwins() || spansSides(upper) {
		if both := headerOf(joined(upper, lower), first, s.options); both != nil && len(upper.Cells) > 1 && (h == nil || both.layout != capTable) {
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

// spansSides reports whether a row heads groups of columns, as Collars and Strangles do.
func spansSides(row table.Row) bool {
	return len(slices.DeleteFunc(slices.Clone(row.Cells), func(cell string) bool { return labelOf(cell).side == "" })) > 1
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

// rowsBeneathHeader counts the subtitles and misspelled rows between a sound header and the first row that
// fits it. The numbers of such a row might otherwise pass for a header of strikes.
func (s *Sheet) rowsBeneathHeader(first table.Row) int {
	n := len(s.above)
	for i := n - 1; i >= 0 && n > 1; i-- {
		upper := s.above[i]
		if h := headerOf(upper.Cells, first, s.options); h != nil && h.named {
			if slices.ContainsFunc(s.above[i+1:], func(row table.Row) bool { return !h.couldHead(row) }) {
				return 0
			}
			return n - 1 - i
		}
		if !isLone(upper) && !slices.ContainsFunc(upper.Cells, isNumber) {
			break
		}
	}
	return 0
}

func isLone(row table.Row) bool { return len(row.Cells) == 1 }

func (h *header) couldHead(row table.Row) bool {
	key := h.rowKey()
	return isLone(row) || len(row.Cells) <= len(h.names) && key != nil && row.Cell(key.index) != "" && h.hasNumbers(row)
}
