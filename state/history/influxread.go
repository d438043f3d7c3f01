package history

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
)

// Series implements Store. Of several fits at one time it answers with the last.
func (db *Influx) Series(ctx context.Context, query Query) ([]Series, error) {
	series, err := query.normalise()
	if err != nil {
		return nil, err
	}
	columns := `"` + strings.Join(query.Fields, `","`) + `"`
	tables, err := db.query(ctx, query.params(),
		fmt.Sprintf("SELECT %s %s LIMIT %d", columns, query.source(), query.Points+1),
		fmt.Sprintf("SELECT %s %s ORDER BY time DESC LIMIT 1", columns, query.source()))
	if err != nil {
		return nil, err
	}
	rows, last := tables[0].Values, tables[1].Values
	if len(rows) > query.Points && len(last) > 0 {
		// Spans cover the data, which may fill only a corner of the range.
		query.From, query.To = timeIn(rows[0][0]), timeIn(last[0][0])
		return db.thinned(ctx, query, series)
	}
	for _, row := range rows {
		for i := range series {
			if value, ok := numberIn(row[i+1]); ok {
				series[i].Points = append(series[i].Points, Point{timeIn(row[0]), value})
			}
		}
	}
	return series, nil
}

// thinned has InfluxDB find the extremes of each span. It does not say when in the span they fell,
// so they are placed at its start and its middle, the one nearer to the point before coming first.
func (db *Influx) thinned(ctx context.Context, query Query, series []Series) ([]Series, error) {
	width := query.To.Sub(query.From)/time.Duration(query.Points/2) + 1
	extremes := make([]string, len(series))
	for i := range series {
		extremes[i] = fmt.Sprintf(`min("%s"),max("%[1]s")`, series[i].Name)
		series[i].Thinned = true
	}
	tables, err := db.query(ctx, query.params(), fmt.Sprintf("SELECT %s %s GROUP BY time(%dns, %dns) fill(none)",
		strings.Join(extremes, ","), query.source(), width, query.From.UnixNano()%int64(width)))
	if err != nil {
		return nil, err
	}
	for _, row := range tables[0].Values {
		start := timeIn(row[0])
		for i := range series {
			first, ok := numberIn(row[2*i+1])
			if !ok {
				continue
			}
			second, _ := numberIn(row[2*i+2])
			points := series[i].Points
			if n := len(points); n > 0 && math.Abs(second-points[n-1].Value) < math.Abs(first-points[n-1].Value) {
				first, second = second, first
			}
			points = append(points, Point{start, first})
			if second != first {
				points = append(points, Point{start.Add(width / 2), second})
			}
			series[i].Points = points
		}
	}
	return series, nil
}

func (q *Query) params() map[string]string {
	return map[string]string{"market": q.Market, "expiry": q.Expiry, "tenor": q.Tenor}
}

// source is the FROM and WHERE clauses.
func (q *Query) source() string {
	from := `FROM "smile" WHERE "expiry" = $expiry AND "tenor" = $tenor AND`
	if q.Expiry == "" {
		from = `FROM "lmm" WHERE`
	}
	return fmt.Sprintf(`%s "market" = $market AND "superseded" = '' AND %s`, from, during(q.From, q.To))
}

func during(from, to time.Time) string {
	return fmt.Sprintf("time >= %d AND time <= %d", from.UnixNano(), to.UnixNano())
}

// Alerts implements Store.
func (db *Influx) Alerts(ctx context.Context, query AlertQuery) ([]*events.Alert, error) {
	if err := query.normalise(); err != nil {
		return nil, err
	}
	about := ""
	if query.Expiry != "" {
		// A normalised node holds only digits and letters, so it is safe in a pattern.
		about = fmt.Sprintf(`AND ("expiry" = '%s' AND "tenor" = '%s' OR "expiry" = '' AND ("nodes" = '' OR "nodes" =~ /\b%[1]sx%[2]s\b/))`,
			query.Expiry, query.Tenor)
	}
	tables, err := db.query(ctx, map[string]string{"market": query.Market},
		fmt.Sprintf(`SELECT * FROM "alert" WHERE "market" = $market AND %s %s ORDER BY time DESC LIMIT %d`,
			during(query.From, query.To), about, query.Limit))
	if err != nil {
		return nil, err
	}
	alerts := make([]*events.Alert, len(tables[0].Values))
	for i, row := range tables[0].Values {
		alerts[i] = alertIn(tables[0].Columns, row)
	}
	return query.newest(alerts), nil
}

func alertIn(columns []string, row []any) *events.Alert {
	cells := make(map[string]any, len(row))
	for i, cell := range row {
		cells[columns[i]] = cell
	}
	text := func(name string) string {
		value, _ := cells[name].(string)
		return value
	}
	alert := &events.Alert{
		Kind: events.KindAlert, Market: text("market"), ID: text("id"), Rule: text("rule"),
		State: events.AlertState(text("state")), Severity: events.Severity(text("severity")),
		Expiry: text("expiry"), Tenor: text("tenor"), Param: text("param"), Summary: text("summary"),
		Time: timeIn(cells["time"]),
	}
	if nodes := text("nodes"); nodes != "" {
		alert.Nodes = strings.Fields(nodes)
	}
	alert.Since, _ = time.Parse(time.RFC3339Nano, text("since"))
	alert.Value, _ = numberIn(cells["value"])
	alert.Threshold, _ = numberIn(cells["threshold"])
	revision, _ := numberIn(cells["revision"])
	alert.Revision = int(revision)
	return alert
}

// numberIn reports false for an empty cell.
func numberIn(cell any) (float64, bool) {
	text, _ := cell.(json.Number)
	value, err := text.Float64()
	return value, err == nil
}

func timeIn(cell any) time.Time {
	text, _ := cell.(json.Number)
	nanos, _ := text.Int64()
	return time.Unix(0, nanos).UTC()
}
