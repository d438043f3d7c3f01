package sheet

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// block is one table: a header, the titles above it and the rows beneath.
type block struct {
	*header
	options           *datum.Options
	place             datum.Place // of the header
	firstRow, lastRow int         // by Seq
	// titles ends with those beneath the header, of which there are subtitles.
	titles, footnotes []string
	subtitles         int
	// top is the sheet's first table, whose titles are those of the sheet, if this is a later one.
	top *block

	// What the titles say: title gains the footnotes after the first pass. maybeStrike is a number in a name that may be an offset.
	title, titleAbove         label
	ownStrike, maybeStrike    *strike
	strikeName, puzzlingTitle string

	// What the first pass found.
	rows           int
	odd            oddRows
	groups         []*group
	foreigners     []foreigners
	dates, pillars *datum.Dates
	dateTexts      map[string]bool // the first few
	soundDate      string          // the last, which most rows repeat
	markets        map[string]bool // the first few
	strikes        strikeSurvey
	forwards       sample
	shifts         sample
	shortestRow    period.Period
	bareRows       bool
	datedRows      bool
	// onlyDates is set for a curve whose pillars are all dates of no stated instrument.
	onlyDates    bool
	instruments  []string
	curveIndices map[string]string
	marks        map[byte]bool // the decimal marks of numbers that leave no doubt
	empty        int

	// What Settle decided.
	transposed bool
	moment     lenient.Moment
	strays     map[string]bool
	market     string
	indices    *indices
	rateUnit   lenient.Unit // of forwards
	shiftUnit  lenient.Unit
	remarks    []string

	// What the second pass found.
	span                  datum.Span
	noZone                bool
	zeros, past, misdated datum.Tally
	marketsRead           []string
	curvesRead            []string
	curvesPassed          []string
	roles                 map[[3]string]events.CurveRole

	carried map[role]string

	// caps reads the table's caps, if it has any. holds is set in such a block, and in a grid of CMS quotes.
	// It is left out if it has trouble, and has its date and market once it is settled.
	caps    *block
	holds   events.Kind
	trouble error
	settled bool
}

// foreigners counts the numbers of one kind that are left out.
type foreigners struct {
	what string
	datum.Tally
}

func newBlock(place datum.Place, h *header, options *datum.Options) *block {
	for _, c := range h.labels {
		c.remembered = map[string]rowLabel{}
	}
	return &block{
		header: h, options: options, place: place, dates: datum.NewDates(options), pillars: datum.NewDates(options),
		odd: oddRows{skipped: map[int]bool{}}, onlyDates: true,
		dateTexts: map[string]bool{}, markets: map[string]bool{}, marks: map[byte]bool{}, curveIndices: map[string]string{},
		carried: map[role]string{}, roles: map[[3]string]events.CurveRole{},
	}
}

// carriedKeys are the columns in which sheets merge equal cells, or leave them out.
var carriedKeys = []role{dateKey, expiryKey, cornerKey, marketKey, currencyKey, curveKey}

func (b *block) carry(row table.Row) {
	for _, r := range carriedKeys {
		b.carried[r] = b.key(row, r)
	}
}

// key returns a row's cell in the column of a role, or else the one that is carried down to it.
func (b *block) key(row table.Row, r role) string {
	c := b.keys[r]
	if c == nil {
		return ""
	}
	return cmp.Or(row.Cell(c.index), b.carried[r])
}

// gridRow is the period of a grid's row.
func (b *block) gridRow(row table.Row) string {
	return cmp.Or(row.Cell(b.rowPeriods().index), b.carried[cornerKey], b.carried[expiryKey])
}

// survey takes in a row on the first pass. It returns only an error that no skipping of the row would mend.
func (b *block) survey(row table.Row) error {
	place := b.place.At(row.Line)
	b.lastRow = row.Seq
	b.surveyCaps(row)
	b.carry(row)
	r, err := b.cellsOf(row)
	isRead := slices.ContainsFunc(r.cells, func(v cell) bool { return v.foreign == "" })
	if err == nil && isRead {
		err = b.checkKeys(row, r.cells)
	}
	if err != nil {
		b.skip(row, err)
		return nil
	}
	b.rows++
	b.empty += r.empty
	if r.flaw != nil {
		b.odd.add(r.flaw)
	}
	for i := range r.cells {
		b.observe(row, &r.cells[i], place)
	}
	if !isRead {
		return nil
	}
	return b.surveyKeys(row)
}

func (b *block) observe(row table.Row, v *cell, place datum.Place) {
	if v.foreign != "" {
		i := slices.IndexFunc(b.foreigners, func(f foreigners) bool { return f.what == v.foreign })
		if i < 0 {
			i, b.foreigners = len(b.foreigners), append(b.foreigners, foreigners{what: v.foreign})
		}
		b.foreigners[i].Add(place)
		return
	}
	if v.Mark != 0 && !v.MaybeThousands {
		b.marks[v.Mark] = true
	}
	b.groupOf(v, place).observe(v)
	if v.pillar == nil {
		b.strikes.observe(v.strike)
		return
	}
	b.onlyDates = b.onlyDates && v.pillar.date != "" && v.pillar.instrument == "" && v.said.instrument == ""
	if kind := v.pillar.instrument; kind != "" && kind != events.InstrumentSwap {
		b.instruments = remember(b.instruments, string(kind))
	}
	if v.pillar.instrument != events.InstrumentBasis {
		b.indexOf(b.curveName(row, v))
	}
}

// checkKeys says why a row's numbers have no place, if they have none.
func (b *block) checkKeys(row table.Row, cells []cell) error {
	if slices.ContainsFunc(row.Cells[min(len(b.names), len(row.Cells)):], isNumber) {
		return b.place.At(row.Line).Errorf("this row has %d cells but the header on line %d has %d: "+
			"name every column, and save decimal commas with semicolons between the cells", len(row.Cells), b.place.Line, len(b.names))
	}
	if c, date := b.keys[dateKey], b.key(row, dateKey); c != nil && (date != b.soundDate || date == "") {
		if !isDate(date) {
			return b.cellError(row, c, "is not a date such as 2024-08-05")
		}
		b.soundDate = date
	}
	for _, r := range []role{forwardKey, shiftKey} {
		if text := b.key(row, r); !lenient.Missing(text) && !isNumber(text) {
			return b.cellError(row, b.keys[r], "is not a number")
		}
	}
	if cells[0].pillar != nil || b.keys[nodeKey] != nil {
		return nil
	}
	if b.layout == grid {
		if _, ok := b.term(row, b.rowPeriods(), b.gridRow(row)); !ok {
			return b.explain(row)
		}
		return nil
	}
	if c := b.keys[startKey]; c != nil && c.words.has("forward fwd") && row.Cell(c.index) != b.key(row, expiryKey) {
		if p, err := lenient.ParsePeriod(row.Cell(c.index)); err == nil && p.Months > 0 {
			return b.cellError(row, c, "makes a mid-curve option, which is not read: if it does not, give --ignore-column NAME")
		}
	}
	for _, r := range []role{expiryKey, tenorKey} {
		if c := b.keys[r]; c != nil {
			if t, ok := b.term(row, c, b.key(row, r)); !ok || t.instrument != "" || r == tenorKey && t.date != "" {
				return b.cellError(row, c, "is not a period such as 3M or 10Y")
			}
		}
	}
	return nil
}

func (b *block) surveyKeys(row table.Row) error {
	const few = 8
	place := b.place.At(row.Line)
	if b.keys[dateKey] != nil {
		text := b.key(row, dateKey)
		if err := b.dates.Observe(place, text); err != nil {
			return err
		}
		if len(b.dateTexts) < few {
			b.dateTexts[text] = true
		}
	}
	if name := b.key(row, marketKey); name != "" && len(b.markets) < few {
		b.markets[name] = true
	}
	for _, r := range []role{expiryKey, tenorKey, cornerKey, startKey} {
		if c := b.keys[r]; c != nil && (r != startKey || b.layout == curveTable) {
			t, _ := b.term(row, c, b.key(row, r))
			if err := b.surveyTerm(place, t); err != nil {
				return err
			}
		}
	}
	b.forwards.addBare(b.key(row, forwardKey))
	b.shifts.addBare(b.key(row, shiftKey))
	return nil
}

func (b *block) surveyTerm(place datum.Place, t term) error {
	b.bareRows = b.bareRows || t.bare
	switch {
	case t.date != "" && isDate(t.date):
		b.datedRows = true
		return b.pillars.Observe(place, t.date)
	case t.Period != period.Period{} && (b.shortestRow == period.Period{} || t.Compare(b.shortestRow) < 0):
		b.shortestRow = t.Period
	}
	return nil
}
