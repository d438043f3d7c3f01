package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// Limits on one file, all far above real use. They keep the memory that any file needs under 1 GiB.
const (
	MaxLineBytes = 1 << 20
	maxCellBytes = 32 << 10 // about what a spreadsheet's cell can hold
	maxRowCells  = 4096

	maxWorkbookBytes = 128 << 20
	maxWorkbookParts = 4096
	// The sheets of a workbook are streamed, but its shared text, its styles and the rest are held in memory.
	maxSheetBytes  = 1 << 30
	maxHeldBytes   = 64 << 20
	maxParsedBytes = 8 << 20 // of a part that is parsed whole
	maxRowXML      = 4 << 20
)

// ErrLongLine is the error of a line that is longer than MaxLineBytes.
var ErrLongLine = errors.New("the line is longer than the limit of 1 MiB")

func checkCells(cells []string) error {
	if len(cells) > maxRowCells {
		return fmt.Errorf("the row has %d cells, above the limit of %d", len(cells), maxRowCells)
	}
	for i, cell := range cells {
		if len(cell) > maxCellBytes {
			return fmt.Errorf("cell %d has %d bytes, above the limit of %d KiB", i+1, len(cell), maxCellBytes>>10)
		}
	}
	return nil
}

// budgeted fails once it has given more than the bytes that are left.
type budgeted struct {
	io.Reader
	left int
}

func (b *budgeted) Read(p []byte) (int, error) {
	if b.left < 0 {
		return 0, ErrLongLine
	}
	n, err := b.Reader.Read(p)
	b.left -= n
	return n, err
}

var parsedWhole = regexp.MustCompile(`(?i)(styles|workbook|calcChain|theme\d*|types\])\.xml$|\.rels$`)

// checkWorkbook refuses a workbook that is over a limit, before any of it is unpacked into memory.
// It returns the unpacked size.
func checkWorkbook(packed []byte) (unpacked uint64, err error) {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return 0, fmt.Errorf("not a readable xlsx workbook: %w", err)
	}
	if len(archive.File) > maxWorkbookParts {
		return 0, fmt.Errorf("the workbook has %d parts, above the limit of %d", len(archive.File), maxWorkbookParts)
	}
	var sheets []*zip.File
	var sheetBytes, heldBytes uint64
	for _, part := range archive.File {
		size := min(part.UncompressedSize64, maxSheetBytes+1) // which cannot overflow the sums
		if size > maxParsedBytes && parsedWhole.MatchString(part.Name) {
			return 0, fmt.Errorf("the workbook's part %.60q unpacks to more than the limit of %d MiB: save its sheets as CSV", part.Name, maxParsedBytes>>20)
		}
		if strings.HasPrefix(strings.ToLower(part.Name), "xl/worksheets/sheet") {
			sheets = append(sheets, part)
			sheetBytes += size
		} else {
			heldBytes += size
		}
	}
	switch {
	case sheetBytes > maxSheetBytes:
		return 0, fmt.Errorf("the workbook's sheets unpack to more than the limit of %d GiB: save them as CSV", maxSheetBytes>>30)
	case heldBytes > maxHeldBytes:
		return 0, fmt.Errorf("the workbook's text, styles and pictures unpack to more than the limit of %d MiB: save its sheets as CSV", maxHeldBytes>>20)
	}
	for _, sheet := range sheets {
		if err := checkRows(sheet); err != nil {
			return 0, fmt.Errorf("%s: %w", sheet.Name, err)
		}
	}
	return sheetBytes + heldBytes, nil
}

// checkRows bounds the XML of each row, as a whole row is decoded at once.
func checkRows(sheet *zip.File) error {
	if sheet.UncompressedSize64 <= maxRowXML {
		return nil
	}
	content, err := sheet.Open()
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }() // It was only read.
	chunk := make([]byte, maxRowXML)
	for {
		_, err := io.ReadFull(content, chunk)
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return nil
		case err != nil:
			return err
		case !bytes.Contains(chunk, []byte("<row")) && !bytes.Contains(chunk, []byte(":row")):
			return fmt.Errorf("a row unpacks to more than the limit of %d MiB", maxRowXML>>20)
		}
	}
}
