// Package table gives the rows of delimited text, of xlsx workbooks and of JSON documents, as clean cells.
package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// Row is a row that is not empty. Its last cell is not empty either.
type Row struct {
	// Seq counts rows, for whoever scans them. Several may be on one line of JSON.
	Line, Seq int
	Cells     []string
}

// Cell returns a cell, which is empty if the row has no such column.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Columns returns the row with the cells outside a range of columns emptied.
func (r Row) Columns(from, to int) Row {
	cells := slices.Clone(r.Cells[:min(to, len(r.Cells))])
	clear(cells[:min(from, len(cells))])
	return Row{Line: r.Line, Seq: r.Seq, Cells: trimmed(cells)}
}

func trimmed(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// Table is a text file or one sheet of a workbook.
type Table struct {
	Place datum.Place
	// Scan calls visit with each row in turn, until it returns an error. It may be called again.
	Scan func(visit func(Row) error) error
}

// Columns returns the part of the table in a range of columns, which keep their numbers.
func (t *Table) Columns(from, to int) *Table {
	return &Table{Place: t.Place, Scan: func(visit func(Row) error) error {
		return t.Scan(func(row Row) error {
			if row = row.Columns(from, to); len(row.Cells) == 0 {
				return nil
			}
			return visit(row)
		})
	}}
}

// ErrStop lets a visitor end a Scan early. Scan returns it.
var ErrStop = errors.New("stop")

func visitCells(place datum.Place, cells []string, visit func(Row) error) error {
	for i, cell := range cells {
		cells[i] = lenient.Clean(cell)
	}
	if cells = trimmed(cells); len(cells) == 0 {
		return nil
	}
	if err := checkCells(cells); err != nil {
		return place.Errorf("%w", err)
	}
	return visit(Row{Line: place.Line, Cells: cells})
}

const sniffBytes = 32 << 10

// Text is the table in a file whose cells are separated by commas, semicolons, tabs or bars. open
// gives the file as UTF-8, from its start.
func Text(file string, open func() (io.Reader, error)) *Table {
	place := datum.Place{File: file}
	return &Table{Place: place, Scan: func(visit func(Row) error) error {
		text, err := open()
		if err != nil {
			return err
		}
		buffered := bufio.NewReaderSize(text, sniffBytes)
		head, err := buffered.Peek(sniffBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return place.Errorf("%w", err)
		}
		return scanText(place, buffered, separatorOf(string(head)), visit)
	}}
}

func newCSV(text io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // which would swallow empty cells
	return reader
}

func scanText(place datum.Place, text io.Reader, separator rune, visit func(Row) error) error {
	limited := &budgeted{Reader: text}
	reader := newCSV(limited, separator)
	for line := 0; ; {
		limited.left = MaxLineBytes
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return place.At(line+1).Errorf("%w", err)
		}
		line, _ = reader.FieldPos(0)
		if slices.ContainsFunc(cells, func(cell string) bool { return swallowsRows(cell, reader.Comma) }) {
			return place.At(line).Errorf("a quotation mark opens a cell and is not closed")
		}
		if err := visitCells(place.At(line), cells, visit); err != nil {
			return err
		}
	}
}

// swallowsRows tells a cell with a stray quotation mark from a cell that has a line break.
func swallowsRows(cell string, separator rune) bool {
	_, rest, broken := strings.Cut(cell, "\n")
	return broken && countValues(rest, separator) >= 2
}

// separatorOf picks the separator that yields the most values. Counting separators would mistake
// decimal commas for them.
func separatorOf(head string) rune {
	const sampleLines = 60
	lines := strings.SplitAfterN(head, "\n", sampleLines+1)
	sample := strings.Join(lines[:min(len(lines), sampleLines)], "")
	best, most := ',', 0
	for _, separator := range "\t;|," {
		if count := countValues(sample, separator); count > most && strings.ContainsRune(sample, separator) {
			best, most = separator, count
		}
	}
	return best
}

// countValues counts the numbers, periods and swaptions in the lines that a separator splits.
func countValues(text string, separator rune) (count int) {
	for line := range strings.Lines(text) {
		cells, _ := newCSV(strings.NewReader(line), separator).Read()
		if len(cells) < 2 {
			continue
		}
		for _, cell := range cells {
			cell = lenient.Clean(cell)
			if _, err := lenient.ParseNumber(cell); err == nil {
				count++
			} else if _, err := lenient.ParsePeriod(cell); err == nil {
				count++
			} else if _, err := lenient.ParseNode(cell); err == nil {
				count++
			}
		}
	}
	return count
}
