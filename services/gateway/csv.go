package gateway

import (
	"cmp"
	"encoding/csv"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/state/history"
)

// sheetTime is a spelling that spreadsheets read as a time.
const sheetTime = "2006-01-02 15:04:05.000"

// startCSV begins a download. Callers ignore the writer's errors, which mean that the client has gone.
func startCSV(w http.ResponseWriter, s scope, what string) *csv.Writer {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	offerDownload(w, s.Market+"-"+what+"-"+s.To.Format(time.DateOnly)+".csv")
	return csv.NewWriter(w)
}

func offerDownload(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// sendSeriesCSV writes a row for each time and a column for each field, in bp and percent.
func sendSeriesCSV(w http.ResponseWriter, s scope, series []history.Series) {
	header := []string{"time (UTC)", "market", "expiry", "tenor"}
	what := s.Expiry + "x" + s.Tenor
	if s.Expiry == "" {
		header, what = header[:2], cmp.Or(s.Instrument, "lmm")
	}
	labels := []string{export.Text(s.Market), s.Expiry, s.Tenor}[:len(header)-1]
	for _, one := range series {
		header = append(header, columnTitle(one.Field))
	}
	sheet := startCSV(w, s, what)
	defer sheet.Flush()
	for row := header; row != nil && sheet.Write(row) == nil; {
		row = takeRow(series, labels)
	}
}

// takeRow removes the earliest time's points from the series, and is nil once they are empty.
func takeRow(series []history.Series, labels []string) []string {
	var earliest *time.Time
	for _, one := range series {
		if len(one.Points) > 0 && (earliest == nil || one.Points[0].Time.Before(*earliest)) {
			earliest = &one.Points[0].Time
		}
	}
	if earliest == nil {
		return nil
	}
	row := append([]string{earliest.UTC().Format(sheetTime)}, labels...)
	for i := range series {
		cell := ""
		if points := series[i].Points; len(points) > 0 && points[0].Time.Equal(*earliest) {
			cell = sheetNumber(points[0].Value * cmp.Or(unitScales[series[i].Unit], 1))
			series[i].Points = points[1:]
		}
		row = append(row, cell)
	}
	return row
}

var unitScales = map[history.Unit]float64{history.UnitBP: 1e4, history.UnitPercent: 100}

func columnTitle(field history.Field) string {
	if field.Unit == history.UnitNone {
		return field.Name
	}
	// Without a byte-order mark, spreadsheets misread anything but ASCII.
	return field.Name + " (" + strings.ReplaceAll(string(field.Unit), "µ", "u") + ")"
}

func sendAlertsCSV(w http.ResponseWriter, s scope, alerts []*events.Alert) {
	sheet := startCSV(w, s, "alerts")
	defer sheet.Flush()
	_ = sheet.Write([]string{"time (UTC)", "market", "id", "rule", "state", "nodes", "summary"})
	for _, alert := range alerts {
		nodes := strings.Join(alert.Nodes, " ")
		if nodes == "" && alert.Expiry != "" {
			nodes = alert.Expiry + "x" + alert.Tenor
		}
		row := []string{alert.Time.UTC().Format(sheetTime)}
		for _, text := range []string{alert.Market, alert.ID, alert.Rule, string(alert.State), nodes, alert.Summary} {
			row = append(row, export.Text(text))
		}
		_ = sheet.Write(row)
	}
}

// sheetNumber keeps twelve digits, which hides the rounding of a change of unit.
func sheetNumber(value float64) string { return strconv.FormatFloat(value, 'g', 12, 64) }
