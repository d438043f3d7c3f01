package sheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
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
	if h.continuesRow(row) {
		return true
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
		t, ok := h.term(row, key, cell)
		return ok && (t.date == "" && t.instrument == "" || h.hasNumbers(row)) // a date alone is a title
	}
}

// continuesRow finds a grid's second row for one expiry, as where a terminal puts a row of strikes under each of vols.
func (h *header) continuesRow(row table.Row) bool {
	return h.layout == grid && row.Cell(h.rowPeriods().index) == "" && h.hasNumbers(row) &&
		slices.ContainsFunc(h.labels, func(c *column) bool { return c.labelOfCell(row.Cell(c.index)).measure != "" })
}

func (h *header) hasNumbers(row table.Row) bool {
	return slices.ContainsFunc(h.values, func(c *column) bool { return isNumber(row.Cell(c.index)) })
}

// term reads a cell of one of the columns of periods.
func (h *header) term(row table.Row, c *column, cell string) (term, bool) {
	if unit := h.keys[periodUnitKey]; unit != nil && isNumber(cell) && !isDate(cell) {
		cell += row.Cell(unit.index)
	}
	expiry := h.keys[expiryKey]
	if h.layout == curveTable || h.layout == longTable && expiry != nil && lenient.Missing(row.Cell(expiry.index)) {
		return c.pillarOf(cell)
	}
	return c.termOf(cell)
}

// rowLabel is what a row's cells of text say about its numbers.
type rowLabel struct {
	label
	strike *strike
	// skipped is set by a cell that --skip names.
	skipped bool
	// puzzle is a column such as Type whose cell is not understood.
	puzzle *column
}

func (b *block) labelOfRow(row table.Row) (l rowLabel) {
	const maxRemembered = 1000
	for _, c := range b.labels {
		cell := row.Cell(c.index)
		said, ok := c.remembered[cell]
		if !ok {
			said = c.labelOfCell(cell)
			said.skipped = namedIn(b.options.Skip, cell)
			if len(c.remembered) < maxRemembered {
				c.remembered[cell] = said
			}
		}
		if said == (rowLabel{}) {
			continue
		}
		c.spoke = true
		l = rowLabel{l.or(said.label), cmp.Or(l.strike, said.strike), l.skipped || said.skipped, cmp.Or(l.puzzle, said.puzzle)}
	}
	return l
}

var abbreviations = map[string]string{"n": "normal", "l": "lognormal", "p": "payer", "r": "receiver", "c": "call"}

const harmlessWords = "swap swaps atm atmf otm smile rate european vanilla curve px last close implied market absolute option yield value"

func (c *column) labelOfCell(cell string) (l rowLabel) {
	const longest = 5 // words: more make a remark
	if lenient.Missing(cell) || c.loose && (len(lenient.Words(cell)) > longest || !c.words.has(productWords) && strings.ContainsAny(cell, "0123456789")) {
		return l
	}
	// Some cells mean something only under their heading: Forward, under "Premium paid".
	lower := strings.ToLower(cell)
	switch under := labelOf(c.name + " " + cell); {
	case c.words.are(tradeWords) && among(lower, "true yes y x 1"):
		l.deal = traded
	case c.words.are(tradeWords) && among(lower, "false no n 0"):
		l.deal = standing
	case c.words.has("paid payment "+premiumWords) && labelOf("premium "+cell).paid != "":
		l.paid = labelOf("premium " + cell).paid
	case c.words.has(settlementWords):
		l.settlement = labelOf(cell).settlement
	case c.words.has("compounding") && (under.compounding != 0 || strings.HasPrefix(lower, "cont")):
		return rowLabel{label: label{compounding: under.compounding}}
	case wordsOf(cell).are("strike strikes"):
		l.measure = forwards
	case c.loose:
		l.label = labelOf(cell)
	default:
		l.label = labelOf(cmp.Or(abbreviations[lower], cell))
	}
	if k, ok := parseStrike(coordinateIn(cell)); ok && !isNumber(cell) && (k.relative || l.pairs) {
		l.strike = &k
	}
	if l == (rowLabel{}) && !c.loose && !wordsOf(cell).has(harmlessWords) && datum.IndexIn(cell) == (datum.Index{}) {
		l.puzzle = c
	}
	return l
}
