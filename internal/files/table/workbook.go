package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// Workbook is an open xlsx file.
type Workbook struct {
	// Tables are the visible sheets, and Hidden names the others.
	Tables []*Table
	Hidden []string

	file     *excelize.File
	date1904 bool
}

// OpenWorkbook reads an xlsx file. tick is called now and then during a scan, and may end it.
func OpenWorkbook(name string, content io.Reader, tick func() error) (*Workbook, error) {
	file, err := unpack(content)
	if err != nil {
		return nil, datum.Place{File: name}.Errorf("%w", err)
	}
	w := &Workbook{file: file}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		w.date1904 = *properties.Date1904
	}
	for _, sheet := range file.GetSheetList() {
		if visible, err := file.GetSheetVisible(sheet); err == nil && !visible {
			w.Hidden = append(w.Hidden, sheet)
			continue
		}
		place := datum.Place{File: name, Sheet: lenient.Clean(sheet)}
		w.Tables = append(w.Tables, &Table{Place: place, Scan: func(visit func(Row) error) error {
			return w.scan(place, sheet, tick, visit)
		}})
	}
	return w, nil
}

func unpack(content io.Reader) (*excelize.File, error) {
	packed, err := io.ReadAll(io.LimitReader(content, maxWorkbookBytes+1))
	if err != nil {
		return nil, err
	}
	if len(packed) > maxWorkbookBytes {
		return nil, fmt.Errorf("the workbook is larger than the limit of %d MiB: save its sheets as CSV", maxWorkbookBytes>>20)
	}
	unpacked, err := checkWorkbook(packed)
	if err != nil {
		return nil, err
	}
	options := excelize.Options{ShortDatePattern: "yyyy-mm-dd"}
	if unpacked > maxHeldBytes {
		options.UnzipXMLSizeLimit = maxHeldBytes / maxWorkbookParts // larger sheets go to temporary files
	}
	file, err := excelize.OpenReader(bytes.NewReader(packed), options)
	if err != nil {
		return nil, fmt.Errorf("not a readable xlsx workbook: %w", err)
	}
	return file, nil
}

// Close removes the temporary files of a large workbook.
func (w *Workbook) Close() error { return w.file.Close() }

// scan reads each row twice: as stored, for every digit, and as shown, for the unit.
func (w *Workbook) scan(place datum.Place, sheet string, tick func() error, visit func(Row) error) (err error) {
	storedRows, err := w.file.Rows(sheet)
	if err != nil {
		return place.Errorf("%w", err)
	}
	defer func() { _ = storedRows.Close() }()
	shownRows, err := w.file.Rows(sheet)
	if err != nil {
		return place.Errorf("%w", err)
	}
	defer func() { _ = shownRows.Close() }()
	for line := 1; storedRows.Next() && shownRows.Next(); line++ {
		stored, storedErr := storedRows.Columns(excelize.Options{RawCellValue: true})
		shown, shownErr := shownRows.Columns()
		if err := errors.Join(storedErr, shownErr, tick()); err != nil {
			return place.At(line).Errorf("%w", err)
		}
		for i := range min(len(stored), len(shown)) {
			stored[i] = w.cellText(stored[i], lenient.Clean(shown[i]))
		}
		if err := visitCells(place.At(line), stored, visit); err != nil {
			return err
		}
	}
	if err := storedRows.Error(); err != nil {
		return place.Errorf("%w", err)
	}
	return nil
}

var shownAsDate = regexp.MustCompile(`\d[-/]\d|\d\.\d+\.\d|\d:\d\d|(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec`)

// cellText writes a number with all its digits, and with what its format says about it.
func (w *Workbook) cellText(stored, shown string) string {
	value, err := strconv.ParseFloat(stored, 64)
	if err != nil || stored == shown {
		return stored
	}
	digits := func(value float64) string { return strconv.FormatFloat(lenient.Tidy(value), 'f', -1, 64) }
	if n, err := lenient.ParseNumber(shown); err == nil {
		switch {
		case n.Unit == lenient.BP:
			return digits(value) + "bp"
		case n.Unit != lenient.Percent:
			return digits(value)
		case n.Value != 0 && math.Abs(n.Value-value) < math.Abs(n.Value-100*value): // a quoted % sign does not scale
			return digits(value) + "%"
		default:
			return digits(100*value) + "%"
		}
	}
	if _, err := lenient.ParsePeriod(shown); err == nil || strings.HasPrefix(shown, "ATM") {
		return shown
	}
	if at, err := excelize.ExcelDateToTime(value, w.date1904); err == nil && value >= 1 && shownAsDate.MatchString(shown) {
		return strings.TrimSuffix(at.Round(time.Second).Format(time.DateTime), " 00:00:00")
	}
	return digits(value)
}
