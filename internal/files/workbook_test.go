package files

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// shown is a cell with a number format.
type shown struct {
	value  any
	format string
}

func workbook(t *testing.T, date1904 bool, sheets map[string][][]any) *bytes.Buffer {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	book := excelize.NewFile()
	must(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	for name, rows := range sheets {
		_, err := book.NewSheet(name)
		must(err)
		must(book.SetSheetVisible(name, name != "Old"))
		for i, row := range rows {
			for j, value := range row {
				at := fmt.Sprintf("%c%d", 'B'+j, i+2)
				if s, ok := value.(shown); ok {
					style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &s.format})
					must(err)
					must(book.SetCellValue(name, at, s.value))
					must(book.SetCellStyle(name, at, at, style))
				} else {
					must(book.SetCellValue(name, at, value))
				}
			}
		}
	}
	saved, err := book.WriteToBuffer()
	must(err)
	return saved
}

func TestWorkbookIsReadByValueAndByFormat(t *testing.T) {
	day := time.Date(2024, 8, 5, 0, 0, 0, 0, time.UTC)
	for _, date1904 := range []bool{false, true} {
		file := workbook(t, date1904, map[string][][]any{
			"Smiles": {
				{"Date", "Expiry", "Tenor", shown{-50, `+0"bp";-0"bp"`}, "ATM", shown{0.005, "+0.00%"}},
				{shown{day, "mm/dd/yy"}, "1Y", shown{5, `0"Y"`}, shown{0.30126, "0%"}, shown{0.28, "0.0%"}, shown{27.5, `0.0"%"`}},
				{day, "2Y", "5Y", "#N/A", shown{0.26, "0.0%"}},
			},
			"Curve": {{"As of", shown{day, "d-mmm-yy"}}, {}, {"Tenor", "Rate"}, {"1Y", shown{0.04125, "0.0%"}}, {"2Y", "3,9 %"}},
			"Notes": {{"Ask the desk"}},
			"Old":   {{"Tenor", "Rate"}, {"1Y", 9.9}},
		})
		readPaths(Options{Market: "USD-SOFR", Stdin: file}, "-").want(t,
			"projection par 1Y=0.04125 2Y=0.039\n1Yx5Y lognormal -0.005=0.30126 0=0.28 0.005=0.275\n2Yx5Y lognormal 0=0.26",
			"[Smiles]:2: smile sheet", "[Notes]:2: skipped", "[Old]: skipped, as it is hidden")
	}
}

func TestWorkbookWithASheetForEachDay(t *testing.T) {
	file := workbook(t, false, map[string][][]any{
		"6 Aug 2024": {{"Expiry", "5Y"}, {"1Y", 101}},
		"2024-08-05": {{"Expiry", "5Y"}, {"1Y", 100.0000000000000142}},
	})
	readPaths(flags(func(o *Options) { o.Stdin = file }), "-").want(t, "1Yx5Y normal 0=0.01\n2024-08-06 1Yx5Y normal 0=0.0101")
}

func TestWorkbookErrorsNameTheSheet(t *testing.T) {
	file := workbook(t, false, map[string][][]any{"Vols": {{"Expiry", "5Y"}, {"1Y", "high"}}})
	readPaths(flags(func(o *Options) { o.Stdin = file }), "-").wantError(t, "[Vols]:3", "column C")
	readTexts(t, flagged, "PK\x03\x04 cut short").wantError(t, "a.csv", "not a readable xlsx")
}
