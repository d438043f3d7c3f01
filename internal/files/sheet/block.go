package sheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// block is one table: a header, the titles above it and the rows beneath.
type block struct {
	*header
	options             *datum.Options
	place               datum.Place // of the header
	firstLine, lastLine int
	titles, footnotes   []string
	// top is the sheet's first table, whose titles are those of the sheet, if this is a later one.
	top *block

	// What the first pass found.
	rows          int
	groups        []*group
	dates         *datum.Dates
	dateTexts     map[string]bool // the first few
	markets       map[string]bool // likewise
	strikes       strikeSurvey
	forwards      sample
	shifts        sample
	shortestRow   period.Period
	bareRows      bool
	marks         map[byte]bool // the decimal marks of numbers that leave no doubt
	empty         datum.Tally
	unknownLabels datum.Tally

	// What Settle decided.
	title      label
	transposed bool
	moment     lenient.Moment
	market     string
	ownStrike  *strike
	rateUnit   lenient.Unit // of forwards
	shiftUnit  lenient.Unit
	remarks    []string

	// What the second pass found.
	span         datum.Span
	noZone       bool
	zeros        datum.Tally
	marketsRead  []string
	curvesRead   []string
	curvesPassed []string

	carried map[role]string
	labelOf map[string]label
}

func newBlock(place datum.Place, h *header, titles []string, options *datum.Options) *block {
	return &block{
		header: h, options: options, place: place, titles: titles, dates: datum.NewDates(options),
		dateTexts: map[string]bool{}, markets: map[string]bool{}, marks: map[byte]bool{},
		carried: map[role]string{}, labelOf: map[string]label{},
	}
}

// key returns a row's cell in the column of a role. Where a sheet merges equal cells, or leaves
// them out, that is the last one above.
func (b *block) key(row table.Row, r role) string {
	c := b.keys[r]
	if c == nil {
		return ""
	}
	cell := row.Cell(c.index)
	if r == dateKey || r == expiryKey || r == marketKey || r == currencyKey || r == curveKey {
		cell = cmp.Or(cell, b.carried[r])
		b.carried[r] = cell
	}
	return cell
}

// rowLabel is what a row's Type, Unit and Side cells say.
func (b *block) rowLabel(row table.Row) (l label, understood bool) {
	understood = true
	for _, c := range b.labels {
		cell := row.Cell(c.index)
		said, ok := b.labelOf[cell]
		if !ok {
			said = labelOf(cmp.Or(abbreviations[strings.ToLower(cell)], cell))
			const maxRemembered = 1000
			if len(b.labelOf) < maxRemembered {
				b.labelOf[cell] = said
			}
		}
		understood = understood && (said != label{} || lenient.Missing(cell) || wordsOf(cell).has(harmlessWords))
		l = l.or(said)
	}
	return l, understood
}

var abbreviations = map[string]string{"n": "normal", "l": "lognormal", "p": "payer", "r": "receiver"}

const harmlessWords = "mid swaption swaptions swap swaps vol volatility atm smile rate ois irs deposit depo cash european quote curve"

// cell is one number and what its row, its column and its own suffix say about it.
type cell struct {
	lenient.Number
	column *column
	label  label
	strike strike
	curve  bool
}

// cells calls visit with each number of a row, and gap with each cell that has none.
func (b *block) cells(row table.Row, visit func(*cell) error, gap func()) error {
	rowLabel, _ := b.rowLabel(row)
	rowStrike := strike{relative: true}
	if c := b.keys[strikeKey]; c != nil && !b.isCurveRow(row, rowLabel) {
		var ok bool
		if rowStrike, ok = parseStrike(row.Cell(c.index)); !ok && b.hasNumbers(row) {
			return b.cellError(row, c, "is not a strike such as ATM, -50bp or 3.5%")
		}
	}
	for _, c := range b.values {
		text := row.Cell(c.index)
		if lenient.Missing(text) {
			gap()
			continue
		}
		n, err := lenient.ParseNumber(text)
		if err != nil {
			return b.cellError(row, c, "is not a number: correct it or leave it empty")
		}
		v := cell{Number: n, column: c, strike: rowStrike, curve: b.isCurveRow(row, rowLabel)}
		v.label = rowLabel.or(c.label)
		v.label.unit = cmp.Or(rowLabel.anyUnit(), c.valueUnit())
		if c.role == strikeValues {
			v.strike = c.strike
		}
		if err := visit(&v); err != nil {
			return err
		}
	}
	return nil
}

// valueUnit is the unit that a heading gives its numbers. In "-50 (bp)" it is that of the strike.
func (c *column) valueUnit() lenient.Unit {
	if c.role == strikeValues && !c.strike.isATM() {
		return c.label.volUnit
	}
	return c.label.anyUnit()
}

// isCurveRow also finds the curve points in a long table that holds them beside its quotes.
func (b *block) isCurveRow(row table.Row, rowLabel label) bool {
	expiry := b.keys[expiryKey]
	return b.layout == curveTable ||
		b.layout == longTable && expiry != nil && lenient.Missing(row.Cell(expiry.index)) &&
			(rowLabel.curveType != "" || rowLabel.role != "" || slices.ContainsFunc(b.labels, func(c *column) bool {
				return wordsOf(row.Cell(c.index)).has("curve rate swap")
			}))
}

func (b *block) cellError(row table.Row, c *column, problem string) error {
	return b.place.At(row.Line).Errorf("%.40q in column %s %s", row.Cell(c.index), c.title(), problem)
}

// title names a column as a spreadsheet does, and by its heading.
func (c *column) title() string {
	letters := ""
	for n := c.index + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	if c.name == "" {
		return letters
	}
	return letters + " (" + c.name + ")"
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
	case !isPeriod(row.Cell(key.index)):
		return b.cellError(row, key, "is not a period such as 3M or 10Y")
	}
	return b.place.At(row.Line).Errorf("this row does not fit the header on line %d", b.place.Line)
}

// survey takes in a row on the first pass.
func (b *block) survey(row table.Row) error {
	place := b.place.At(row.Line)
	b.rows++
	if slices.ContainsFunc(row.Cells[min(len(b.names), len(row.Cells)):], isNumber) {
		return place.Errorf("this row has %d cells but the header on line %d has %d: name every column, and save decimal commas with semicolons between the cells",
			len(row.Cells), b.place.Line, len(b.names))
	}
	if _, understood := b.rowLabel(row); !understood {
		b.unknownLabels.Add(place)
	}
	if err := b.surveyKeys(row); err != nil {
		return err
	}
	return b.cells(row, func(v *cell) error {
		if v.Mark != 0 && !v.MaybeThousands {
			b.marks[v.Mark] = true
		}
		if !v.curve {
			b.strikes.observe(v.strike)
		}
		b.groupOf(v, place).observe(v)
		return nil
	}, func() { b.empty.Add(place) })
}

func (b *block) surveyKeys(row table.Row) error {
	const few = 8
	if b.keys[dateKey] != nil {
		text := b.key(row, dateKey)
		if err := b.dates.Observe(b.place.At(row.Line), text); err != nil {
			return err
		}
		if len(b.dateTexts) < few {
			b.dateTexts[text] = true
		}
	}
	if name := b.key(row, marketKey); name != "" && len(b.markets) < few {
		b.markets[name] = true
	}
	for _, c := range []*column{b.keys[expiryKey], b.keys[tenorKey], b.keys[cornerKey]} {
		if c == nil {
			continue
		}
		p, err := c.readPeriod(row.Cell(c.index))
		b.bareRows = b.bareRows || err == nil && !c.months && isNumber(row.Cell(c.index))
		if err == nil && (b.shortestRow == period.Period{} || p.Compare(b.shortestRow) < 0) {
			b.shortestRow = p
		}
	}
	return cmp.Or(b.surveyRate(row, forwardKey, &b.forwards), b.surveyRate(row, shiftKey, &b.shifts))
}

func (b *block) surveyRate(row table.Row, r role, sizes *sample) error {
	text := b.key(row, r)
	if lenient.Missing(text) {
		return nil
	}
	n, err := lenient.ParseNumber(text)
	if err != nil {
		return b.cellError(row, b.keys[r], "is not a number: correct it or leave it empty")
	}
	if n.Unit == "" && n.Value != 0 {
		sizes.add(n.Value)
	}
	return nil
}
