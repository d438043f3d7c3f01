package export

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/volstream/volstream/model/period"
)

// worksheet is a table under a title. Its strings are stored as text, which no spreadsheet runs.
type worksheet struct {
	name, title string
	header      []any
	// formats are the number formats of the columns. The last goes for the rest.
	formats []string
	rows    [][]any
	// keys is the number of columns that stay in view.
	keys int
}

const (
	asText, asDate    = "@", "yyyy-mm-dd"
	asBP, asRate      = "0.00", "0.000"
	asParameter, asDF = "0.00000", "0.00000000"
)

func writeWorkbook(out io.Writer, m *marks) (err error) {
	book := excelize.NewFile()
	defer func() { err = errors.Join(err, book.Close()) }()
	sheets := []worksheet{m.atmSheet(), m.smileSheet(), m.parameterSheet(), m.curveSheet()}
	if err := book.SetSheetName(book.GetSheetName(0), sheets[0].name); err != nil {
		return err
	}
	for _, sheet := range sheets {
		if err := sheet.addTo(book, m); err != nil {
			return err
		}
	}
	return book.Write(out)
}

func (w worksheet) addTo(book *excelize.File, m *marks) error {
	const columnWidth = 13
	above := [][]any{{w.title}, {"Market", plain(m.Market)}, {"Last tick", stamp(m.time) + " UTC"}, {"Date", m.date.String()}, nil, w.header}
	_, err := book.NewSheet(w.name)
	failures := []error{err}
	style := func(s *excelize.Style) int {
		id, err := book.NewStyle(s)
		failures = append(failures, err)
		return id
	}
	for i, row := range slices.Concat(above, w.rows) {
		failures = append(failures, book.SetSheetRow(w.name, cellName(1, i+1), &row))
	}
	top, last := len(above), len(above)+len(w.rows)
	for i := range w.header {
		format := style(&excelize.Style{CustomNumFmt: &w.formats[min(i, len(w.formats)-1)], Alignment: &excelize.Alignment{Horizontal: "right"}})
		failures = append(failures, book.SetCellStyle(w.name, cellName(i+1, top), cellName(i+1, last), format))
	}
	heading := style(&excelize.Style{
		Font: &excelize.Font{Bold: true}, Alignment: &excelize.Alignment{Horizontal: "right"},
		Border: []excelize.Border{{Type: "bottom", Style: 1, Color: "000000"}},
	})
	title := style(&excelize.Style{Font: &excelize.Font{Bold: true}})
	lastColumn, err := excelize.ColumnNumberToName(len(w.header))
	return errors.Join(append(failures, err,
		book.SetCellStyle(w.name, "A1", "A1", title),
		book.SetCellStyle(w.name, cellName(1, top), cellName(len(w.header), top), heading),
		book.SetColWidth(w.name, "A", lastColumn, columnWidth),
		book.SetPanes(w.name, &excelize.Panes{Freeze: true, XSplit: w.keys, YSplit: top, TopLeftCell: cellName(w.keys+1, top+1), ActivePane: "bottomRight"}),
	)...)
}

func cellName(column, row int) string {
	name, _ := excelize.CoordinatesToCellName(column, row) // a bad name fails where it is used
	return name
}

// inBP is an empty cell for a vol that is missing.
func inBP(vol float64) any {
	if vol == 0 {
		return nil
	}
	return vol * bp
}

func (m *marks) atmSheet() worksheet {
	w := worksheet{name: "ATM", title: "ATM normal vols (bp)", header: []any{"Expiry (down)"}, formats: []string{asText, asBP}, keys: 1}
	var tenors []period.Period
	for _, smile := range m.Smiles {
		tenors = append(tenors, nodeOf(smile).Tenor)
	}
	slices.SortFunc(tenors, period.Period.Compare)
	tenors = slices.Compact(tenors)
	for _, tenor := range tenors {
		w.header = append(w.header, tenor.String())
	}
	for i, smile := range m.Smiles {
		if i == 0 || smile.Expiry != m.Smiles[i-1].Expiry {
			w.rows = append(w.rows, append([]any{plain(smile.Expiry)}, make([]any, len(tenors))...))
		}
		w.rows[len(w.rows)-1][1+slices.Index(tenors, nodeOf(smile).Tenor)] = inBP(smile.ATM)
	}
	return w
}

func (m *marks) smileSheet() worksheet {
	w := worksheet{
		name: "Smiles", title: "Normal vols (bp) by offset from the forward (bp)",
		header: []any{"Expiry", "Tenor", "Forward (%)"}, formats: []string{asText, asText, asRate, asBP}, keys: 2,
	}
	for _, offset := range offsets {
		switch name := number(offset * bp); {
		case offset < 0:
			w.header = append(w.header, "ATM"+name)
		case offset > 0:
			w.header = append(w.header, "ATM+"+name)
		default:
			w.header = append(w.header, "ATM")
		}
	}
	for i, smile := range m.Smiles {
		row := []any{plain(smile.Expiry), plain(smile.Tenor), smile.Forward * percent}
		for _, vol := range m.vols[i] {
			row = append(row, inBP(vol))
		}
		w.rows = append(w.rows, row)
	}
	return w
}

func (m *marks) parameterSheet() worksheet {
	w := worksheet{name: "Parameters", title: "SABR parameters", keys: 2, header: []any{
		"Expiry", "Tenor", "SABR model", "Forward (%)", "Years", "Annuity", "ATM (bp)", "Alpha", "Beta", "Rho", "Nu", "Shift (%)", "P",
		"Gamma", "Nu ratio", "Error (bp)", "Age (s)", "Basis", "Sources", "Status", "Reason",
	}, formats: []string{
		asText, asText, asText, asRate, asParameter, asParameter, asBP, asParameter, asRate, asRate, asRate, asBP, asRate,
		asRate, asRate, asBP, "0", asText,
	}}
	for _, s := range m.Smiles {
		p := s.Params
		w.rows = append(w.rows, []any{
			plain(s.Expiry), plain(s.Tenor), plain(s.Model), s.Forward * percent, s.Years, s.Annuity, s.ATM * bp,
			p.Alpha, p.Beta, p.Rho, p.Nu, p.Shift * percent, p.P, p.Gamma, p.NuRatio, s.Mark.Error * bp, s.Mark.Age,
			plain(string(s.Mark.Basis)), plain(strings.Join(s.Mark.Sources, " ")), plain(string(s.Status)), plain(s.Reason),
		})
	}
	return w
}

func (m *marks) curveSheet() worksheet {
	w := worksheet{
		name: "Curves", title: "Curves: log-linear discount factors, and continuously compounded ACT/365F zero rates",
		header: []any{"Curve", "Maturity", "Discount factor", "Zero rate (%)"}, formats: []string{asText, asDate, asDF, asRate}, keys: 2,
	}
	for _, c := range m.curves {
		for _, p := range c.pillars {
			date, _ := period.ParseDate(p.Date) // the engine's own dates always parse
			w.rows = append(w.rows, []any{plain(c.name()), date.Time(), p.DiscountFactor, -percent * math.Log(p.DiscountFactor) / m.date.YearsTo(date)})
		}
	}
	return w
}
