// Package sheet reads the tables that desks keep: smile sheets, ATM grids, long tables and curves.
//
// It reads a sheet twice. Survey finds the tables and the sizes of their numbers; Settle decides
// their units, dates and markets, or says what is in doubt; Read then gives the numbers.
package sheet

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
)

// ErrNoTable marks a sheet in which no table was recognised.
var ErrNoTable = errors.New("no table of quotes or rates was recognised: it needs a header such as " +
	"Expiry,Tenor,-50,ATM,+50 or Expiry,1Y,2Y or Expiry,Tenor,Offset,Vol or Tenor,Rate, with rows beneath it")

// Sheet is a file or a workbook's sheet, which holds one table or several, one below another.
type Sheet struct {
	table   *table.Table
	options *datum.Options
	blocks  []*block
	// above holds the rows since the last row of data.
	above  []table.Row
	totals datum.Tally
	// gap is the empty column that was found to separate two tables.
	gap int
}

// maxTitleRows bounds the rows that may come before a table, or between two.
const maxTitleRows = 200

// Survey makes the first pass over a sheet. Tables that stand side by side give a Sheet each.
func Survey(t *table.Table, options *datum.Options) ([]*Sheet, error) {
	s := &Sheet{table: t, options: options}
	err := t.Scan(s.surveyRow)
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
	footnotes, err := s.titlesIn(s.above)
	last.footnotes = footnotes
	return []*Sheet{s}, err
}

func (s *Sheet) last() *block {
	if len(s.blocks) == 0 {
		return nil
	}
	return s.blocks[len(s.blocks)-1]
}

func (s *Sheet) noTable() error {
	const rowsToTry = 10
	widest := table.Row{}
	for i, row := range s.above {
		// The header may be sound, and the first row beneath it misspelled.
		if i < rowsToTry && i+2 < len(s.above) {
			if h := headerOf(row.Cells, s.above[i+2], s.options); h != nil && h.named {
				return newBlock(s.table.Place.At(row.Line), h, nil, s.options).explain(s.above[i+1])
			}
		}
		if len(row.Cells) > len(widest.Cells) {
			widest = row
		}
	}
	return s.table.Place.At(widest.Line).Errorf("%w", ErrNoTable)
}

func isBlank(row table.Row) bool {
	return !slices.ContainsFunc(row.Cells, func(cell string) bool {
		return strings.Trim(cell, "-:= ") != "" && (!lenient.Missing(cell) || strings.HasPrefix(cell, "# "))
	})
}

func (s *Sheet) surveyRow(row table.Row) error {
	if isBlank(row) {
		return nil
	}
	if err := s.startBlock(row); err != nil {
		return err
	}
	b := s.last()
	if b == nil || !b.isData(row) {
		if s.above = append(s.above, row); len(s.above) <= maxTitleRows {
			return nil
		}
		if b == nil {
			return s.noTable()
		}
	}
	if _, err := s.titlesIn(s.above); err != nil {
		return err
	}
	s.above = s.above[:0]
	if !b.isData(row) {
		return nil
	}
	b.lastLine = row.Line
	return b.survey(row)
}

// startBlock begins a table if the rows above end in a header that this row fits.
func (s *Sheet) startBlock(first table.Row) error {
	if s.gap = s.findGap(first); s.gap > 0 {
		return table.ErrStop
	}
	if err := s.misspelledRow(first); err != nil {
		return err
	}
	h, rows := s.findHeader(first)
	if h == nil {
		return nil
	}
	place := s.table.Place.At(first.Line)
	if rows > 0 {
		place.Line = s.above[len(s.above)-1].Line
	}
	titles, err := s.titlesIn(s.above[:len(s.above)-rows])
	s.above = s.above[:0]
	previous := s.last()
	switch {
	case err != nil:
		return err
	case h.repeated != nil:
		return place.Errorf("the column %q says what another already does: rename it, or leave an empty column between tables that stand side by side", h.repeated.name)
	case previous != nil && len(titles) == 0 && slices.Equal(previous.names, h.names):
		return nil // the header again, as on each page of a report
	}
	b := newBlock(place, h, titles, s.options)
	b.firstLine = first.Line
	if previous != nil {
		b.top = s.blocks[0]
	}
	s.blocks = append(s.blocks, b)
	return nil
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
		case b == nil || !b.hasNumbers(row) || isSetting || slices.Equal(b.names, row.Cells):
			titles = append(titles, text)
		case wordsOf(text).has(totalWords):
			s.totals.Add(place)
		default:
			return nil, b.explain(row)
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
	blocks := s.blocks
	err := s.table.Scan(func(row table.Row) error {
		for len(blocks) > 0 && row.Line > blocks[0].lastLine {
			blocks = blocks[1:]
		}
		if len(blocks) == 0 || row.Line < blocks[0].firstLine || isBlank(row) || !blocks[0].isData(row) {
			return nil
		}
		return blocks[0].read(row, add)
	})
	if err != nil {
		return err
	}
	const maxNotes = 12
	for _, b := range s.blocks[:min(len(s.blocks), maxNotes)] {
		b.report()
	}
	if more := len(s.blocks) - maxNotes; more > 0 {
		s.options.Notef(s.table.Place, "and %s", datum.Counted(more, "more table"))
	}
	s.totals.Report(s.options, "skipped %s of totals", "row")
	return nil
}
