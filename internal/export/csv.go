package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
)

// csvTable lists a table's columns after time and market, and makes its rows.
type csvTable struct {
	header string
	rows   func(*section) [][]string
}

// CSVTables names the tables that NewCSV can write.
const CSVTables = "smiles, quotes, lmm or alerts"

var csvTables = map[string]csvTable{
	"smiles": {"expiry,tenor,model,years,forward_pct,annuity,atm_bp,alpha,beta,rho,nu,shift_pct,p,quotes,rms_bp,max_error_bp,status,reason," +
		"basis,error_bp,age_s,sources,gamma,nu_ratio", smileRows},
	"quotes": {"expiry,tenor,offset_bp,strike_pct,market_bp,model_bp,error_bp,state", quoteRows},
	"lmm":    {"model,beta,shift_pct,g_a,g_b,g_c,g_d,h_a,h_b,h_c,h_d,rate_correlation,vol_correlation,cross_correlation,swaptions,rms_bp,atm_rms_bp,max_error_bp,status,reason", lmmRows},
	"alerts": {"rule,state,nodes,summary", alertRows},
}

// NewCSV writes one of CSVTables. No cell is one that a spreadsheet would run as a formula.
func NewCSV(out io.Writer, name string) (Writer, error) {
	table, ok := csvTables[name]
	if !ok {
		return nil, fmt.Errorf("there is no CSV table %q: use %s", name, CSVTables)
	}
	return &csvWriter{out: csv.NewWriter(out), table: table}, nil
}

type csvWriter struct {
	out     *csv.Writer
	table   csvTable
	started bool
}

func (w *csvWriter) Write(batch []events.Event) error {
	var records [][]string
	if !w.started {
		records, w.started = append(records, strings.Split("time,market,"+w.table.header, ",")), true
	}
	for _, s := range sections(batch) {
		for _, row := range w.table.rows(s) {
			records = append(records, append([]string{s.time.UTC().Format(time.RFC3339Nano), Text(s.market)}, row...))
		}
	}
	return w.out.WriteAll(records)
}

// Text makes a CSV cell that a spreadsheet shows as text. Semicolons become commas, as a
// spreadsheet in a European locale would start a new cell at one.
func Text(text string) string {
	text = strings.ReplaceAll(strings.TrimSpace(plain(text)), ";", ",")
	if text != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(text)[0]) {
		return "'" + text
	}
	return text
}

// number keeps 12 digits, which hides the noise of scaling to bp.
func number(value float64) string {
	if value == 0 {
		return "0"
	}
	return strconv.FormatFloat(value, 'g', 12, 64)
}

func smileRows(s *section) (rows [][]string) {
	for _, e := range s.smiles {
		p := e.Params
		rows = append(rows, slices.Concat([]string{
			Text(e.Expiry), Text(e.Tenor), Text(e.Model), number(e.Years), number(e.Forward * percent), number(e.Annuity),
			number(e.ATM * bp), number(p.Alpha), number(p.Beta), number(p.Rho), number(p.Nu), number(p.Shift * percent),
			number(p.P), strconv.Itoa(fittedQuotes(e)), number(e.Fit.RMS * bp), number(e.Fit.MaxError * bp),
			Text(string(e.Status)), Text(e.Reason),
		}, markCells(e), []string{number(p.Gamma), number(p.NuRatio)}))
	}
	return rows
}

// markCells are the basis, the error, the age and the sources of a smile's level.
func markCells(smile *events.Smile) []string {
	mark := smile.Mark
	if mark.Basis == "" {
		return make([]string, 4)
	}
	return []string{Text(string(mark.Basis)), number(mark.Error * bp), number(mark.Age), Text(strings.Join(mark.Sources, " "))}
}

func quoteRows(s *section) (rows [][]string) {
	for _, e := range s.smiles {
		for _, q := range e.Quotes {
			model, miss := "", ""
			if q.Model != 0 {
				model, miss = number(q.Model*bp), fixed((q.Model-q.Market)*bp, 6)
			}
			rows = append(rows, []string{
				Text(e.Expiry), Text(e.Tenor), number(q.Offset * bp), number((e.Forward + q.Offset) * percent),
				number(q.Market * bp), model, miss, Text(string(q.State)),
			})
		}
	}
	return rows
}

func lmmRows(s *section) [][]string {
	e := s.lmm
	if e == nil {
		return nil
	}
	return [][]string{{
		Text(e.Model), number(e.Beta), number(e.Shift * percent),
		number(e.G.A), number(e.G.B), number(e.G.C), number(e.G.D), number(e.H.A), number(e.H.B), number(e.H.C), number(e.H.D),
		number(e.Correlation.Rate.Mean), number(e.Correlation.Vol.Mean), number(e.Correlation.Cross.Mean),
		strconv.Itoa(len(e.Swaptions)), number(e.Fit.RMS * bp), number(e.Fit.ATMRMS * bp), number(e.Fit.MaxError * bp),
		Text(string(e.Status)), Text(e.Reason),
	}}
}

func alertRows(s *section) (rows [][]string) {
	for _, e := range s.alerts {
		nodes := strings.Join(e.Nodes, " ")
		if e.Expiry != "" {
			nodes = e.Expiry + "x" + e.Tenor
		}
		rows = append(rows, []string{Text(e.Rule), Text(string(e.State)), Text(nodes), Text(e.Summary)})
	}
	return rows
}
