// Package sheet reads the tables that desks keep: smile sheets, ATM grids, long tables and curves.
//
// It reads a sheet twice. Survey finds the tables and the sizes of their numbers; Settle decides
// their units, dates and markets, or says what is in doubt; Read then gives the numbers.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
)

// ErrNoTable marks a sheet in which no table was recognised.
var ErrNoTable = errors.New("no table of quotes or rates was recognised")

// Sheet is a file or a workbook's sheet, which holds one table or several, one below another.
type Sheet struct {
	table   *table.Table
	options *datum.Options
	blocks  []*block
	// cms holds the tables of a sheet of CMS quotes, which has no blocks.
	cms []*cmsGrid
	// above holds the rows since the last row of data.
	above           []table.Row
	totals, skipped datum.Tally
	// gap is the empty column that was found to separate two tables.
	gap int
}

// These bound the rows that may come before a table or between two, and the tables of a sheet.
const maxTitleRows, maxTables = 200, 20_000

// Survey makes the first pass over a sheet. Tables that stand side by side give a Sheet each.
func Survey(t *table.Table, options *datum.Options) ([]*Sheet, error) {
	s := &Sheet{table: t, options: options, cms: surveyCMS(t, options)}
	if len(s.cms) > 0 {
		return []*Sheet{s}, nil
	}
	err := s.scan(s.surveyRow)
	if s.gap > 0 {
		left, leftErr := Survey(t.Columns(0, s.gap), options)
		right, rightErr := Survey(t.Columns(s.gap, math.MaxInt), options)
		return append(left, right...), cmp.Or(leftErr, rightErr)
	}
	if err != nil {
		return nil, err
	}
	last := s.last()
	if last == nil {
		return nil, s.noTable()
	}
	if last.footnotes, err = s.titlesIn(s.above); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(s.blocks, func(b *block) bool { return !b.lacksTenors() }) {
		return nil, s.blocks[0].place.Errorf("%w: %s", ErrNoTable, onePeriod)
	}
	for _, b := range s.blocks {
		if err := b.checkOdd(); err != nil && b.isWanted() {
			return nil, err
		}
	}
	return []*Sheet{s}, nil
}

const onePeriod = "the table has one column of periods, but a swaption needs an expiry and a tenor: " +
	"add the other column or, if these are caps, say so in a title or with --product cap"

func (b *block) lacksTenors() bool {
	return b.layout == capTable && b.title.product != datum.Cap && (len(b.groups) > 0 || len(b.foreigners) == 0)
}

// isWanted is false for a table that is left out whole.
func (b *block) isWanted() bool {
	return !b.lacksTenors() && !namedIn(b.options.Skip, b.ownTitles()...) && (len(b.groups) > 0 || len(b.foreigners) == 0)
}

func (s *Sheet) scan(visit func(table.Row) error) error {
	seq := 0
	return s.table.Scan(func(row table.Row) error {
		if seq++; isBlank(row) {
			return nil
		}
		row.Seq = seq
		return visit(row)
	})
}

func (s *Sheet) last() *block {
	if len(s.blocks) == 0 {
		return nil
	}
	return s.blocks[len(s.blocks)-1]
}

func (s *Sheet) noTable() error {
	const rowsToTry = 10
	place, seen, most := s.table.Place, "it is empty", -1
	for i, row := range s.above[:min(len(s.above), rowsToTry)] {
		text, known := describeHeader(row, s.above[min(i+1, len(s.above)-1)])
		if looksLikeData(row.Cells) && isNumber(row.Cells[len(row.Cells)-1]) && known < 3 {
			text, known = fmt.Sprintf("it has numbers with no header above them, such as Expiry,1Y,2Y or Tenor,Rate: %.60q", strings.Join(row.Cells, " ")), 0
		}
		if known += min(len(row.Cells), 2); known > most {
			place, seen, most = s.table.Place.At(row.Line), text, known
		}
	}
	return place.Errorf("%w: %s", ErrNoTable, seen)
}

func isBlank(row table.Row) bool {
	return !slices.ContainsFunc(row.Cells, func(cell string) bool {
		return strings.Trim(cell, "-:= ") != "" && (!lenient.Missing(cell) || strings.HasPrefix(cell, "# "))
	})
}

func (s *Sheet) surveyRow(row table.Row) error {
	if err := s.startBlock(row); err != nil {
		return err
	}
	b := s.last()
	isData := b != nil && b.isData(row)
	if !isData {
		if s.above = append(s.above, row); len(s.above) <= maxTitleRows {
			return nil
		}
		if b == nil {
			return s.noTable()
		}
	}
	subtitles, err := s.titlesIn(s.above)
	s.above = s.above[:0]
	if err != nil || !isData {
		return err
	}
	// A line such as "Futures" or "ATM+50" among the rows starts a table of its own, under the same header.
	if slices.ContainsFunc(subtitles, isMeaningful) {
		if b.rows == 0 {
			s.blocks = s.blocks[:len(s.blocks)-1]
		}
		above := b
		if b, err = s.addBlock(s.table.Place.At(row.Line), b.header, slices.Concat(b.titles[:len(b.titles)-b.subtitles], subtitles), row.Seq); err != nil {
			return err
		}
		b.subtitles, b.carried = len(subtitles), maps.Clone(above.carried)
		if above.rows == 0 {
			b.odd, b.firstRow = above.odd, above.firstRow
		}
	}
	return b.survey(row)
}

func isMeaningful(title string) bool {
	_, isStrike := strikeIn(title, false)
	return isStrike || labelOfTitle(title) != label{} || isDate(title) || datum.IndexIn(title) != datum.Index{}
}

// startBlock begins a table if the rows above hold a header that this row fits.
func (s *Sheet) startBlock(first table.Row) error {
	if s.gap = s.findGap(first); s.gap > 0 {
		return table.ErrStop
	}
	all := s.above
	s.above = all[:len(all)-s.rowsBeneathHeader(first)]
	beneath := all[len(s.above):]
	h, rows := s.findHeader(first)
	if h == nil {
		s.above = all
		return nil
	}
	place, firstRow := s.table.Place.At(first.Line), first.Seq
	if rows > 0 {
		last := s.above[len(s.above)-1]
		place.Line, firstRow = last.Line, last.Seq+1
	}
	titles, err := s.titlesIn(s.above[:len(s.above)-rows])
	s.above = beneath
	previous := s.last()
	switch {
	case err != nil:
		return err
	case h.repeated != nil:
		return place.Errorf("the column %q says what another already does: leave one out with --ignore-column NAME, "+
			"or put an empty column between tables that stand side by side", h.repeated.name)
	case previous != nil && len(titles) == 0 && slices.Equal(previous.names, h.names):
		return nil // the header again, as on each page of a report
	}
	_, err = s.addBlock(place, h, titles, firstRow)
	return err
}

func (s *Sheet) addBlock(place datum.Place, h *header, titles []string, firstRow int) (*block, error) {
	if len(s.blocks) == maxTables {
		return nil, place.Errorf("the sheet has more than the limit of %d tables", maxTables)
	}
	b := newBlock(place, h, s.options)
	b.titles, b.firstRow = titles, firstRow
	if len(s.blocks) > 0 {
		b.top = s.blocks[0]
	}
	b.readTitles()
	b.caps = b.newCapBlock()
	s.blocks = append(s.blocks, b)
	return b, nil
}

const totalWords = "total totals sum subtotal average avg mean median min max minimum maximum count rows records stdev"

// titlesIn returns the text of rows that are not data. It refuses one that was meant to be.
func (s *Sheet) titlesIn(rows []table.Row) (titles []string, err error) {
	b := s.last()
	for _, row := range rows {
		place := s.table.Place.At(row.Line)
		filled := slices.DeleteFunc(slices.Clone(row.Cells), func(cell string) bool { return cell == "" })
		text := strings.Join(filled, " ")
		isSetting := len(filled) == 2 && columnOf(0, filled[0]).role.isKey() // such as Shift,3%
		switch {
		case b == nil && looksLikeData(filled):
			return nil, place.Errorf("this row holds numbers, but has no header above it that could be read")
		case b != nil && b.hasNumbers(row) && namedIn(s.options.Skip, filled[0]):
			s.skipped.Add(place)
		case b == nil || !b.hasNumbers(row) || isSetting || slices.Equal(b.names, row.Cells):
			titles = append(titles, text)
		case wordsOf(text).has(totalWords):
			s.totals.Add(place)
		case b.isTooLong(row):
			return nil, b.cellError(row, b.rowKey(), "is too many years: if the column is in months or days, say so in its heading")
		default:
			b.skip(row, b.explain(row))
		}
	}
	return titles, nil
}

func looksLikeData(cells []string) bool {
	numbers := len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return !isNumber(cell) }))
	return numbers >= 3 || numbers >= 1 && (isPeriod(cells[0]) || isNode(cells[0]))
}

// Read makes the second pass, and gives each number to add.
func (s *Sheet) Read(add func(*datum.Datum) error) error {
	for _, g := range s.cms {
		if err := g.read(add); err != nil {
			return err
		}
		g.reportExtra()
	}
	blocks := s.blocks
	carried := map[*header]map[role]string{} // from one subtitle's rows to the next's
	for _, b := range blocks {
		if carried[b.header] == nil {
			carried[b.header] = map[role]string{}
		}
		b.carried = carried[b.header]
		if b.caps != nil {
			b.caps.carried = map[role]string{}
		}
	}
	blocks = slices.DeleteFunc(slices.Clone(blocks), func(b *block) bool { return !b.isWanted() && b.caps == nil })
	err := s.scan(func(row table.Row) error {
		for len(blocks) > 0 && row.Seq > blocks[0].lastRow {
			blocks = blocks[1:]
		}
		if len(blocks) == 0 || row.Seq < blocks[0].firstRow {
			return nil
		}
		return blocks[0].readRow(row, add)
	})
	if err != nil {
		return err
	}
	const maxNotes = 12
	for i, b := range s.blocks {
		if i < maxNotes && b.isWanted() {
			b.report()
		}
		b.reportLeftOut()
	}
	if more := len(s.blocks) - maxNotes; more > 0 {
		s.options.Notef(s.table.Place, "and %s", datum.Counted(more, "more table"))
	}
	s.totals.Report(s.options, "skipped %s of totals", "row")
	s.skipped.Report(s.options, "left out %s that --skip names", "row")
	return nil
}

func (b *block) readRow(row table.Row, add func(*datum.Datum) error) error {
	switch {
	case b.odd.skipped[row.Seq]:
		b.carry(row)
		return nil
	case !b.isData(row):
		return nil
	case b.caps != nil:
		if err := b.caps.readCaps(row, add); err != nil || !b.isWanted() {
			return err
		}
	}
	return b.read(row, add)
}
