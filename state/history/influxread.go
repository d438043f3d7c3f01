package history

import (
	"context"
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
	source, err := db.source(ctx, query)
	if err != nil {
		return nil, err
	}
	period := during(query.From, query.To)
	columns := `"` + strings.Join(query.Fields, `","`) + `"`
	results, err := db.query(ctx, query.params(),
		fmt.Sprintf("SELECT %s %s AND %s LIMIT %d", columns, source, period, query.Points+1),
		fmt.Sprintf("SELECT %s %s AND %s ORDER BY time DESC LIMIT 1", columns, source, period))
	if err != nil {
		return nil, err
	}
	rows := results[0].values()
	last := results[1].values()
	if len(rows) > query.Points && len(last) > 0 {
		// Spans cover the data, which may fill only a corner of the range.
		query.From, query.To = timeIn(rows[0][0]), timeIn(last[0][0])
		return db.thinned(ctx, query, source, series)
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
func (db *Influx) thinned(ctx context.Context, query Query, source string, series []Series) ([]Series, error) {
	width := query.To.Sub(query.From)/time.Duration(query.Points/2) + 1
	extremes := make([]string, len(series))
	for i := range series {
		extremes[i] = fmt.Sprintf(`min("%s"),max("%[1]s")`, series[i].Name)
		series[i].Thinned = true
	}
	results, err := db.query(ctx, query.params(), fmt.Sprintf("SELECT %s %s AND %s GROUP BY time(%dns, %dns) fill(none)",
		strings.Join(extremes, ","), source, during(query.From, query.To), width, query.From.UnixNano()%int64(width)))
	if err != nil {
		return nil, err
	}
	for _, row := range results[0].values() {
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
	return map[string]string{"market": q.Market, "expiry": q.Expiry, "tenor": q.Tenor, "instrument": q.Instrument}
}

// source returns the FROM clause, and the WHERE clause without its times.
func (db *Influx) source(ctx context.Context, q Query) (string, error) {
	source := `FROM "smile" WHERE "market" = $market AND "expiry" = $expiry AND "tenor" = $tenor`
	switch {
	case q.Instrument != "":
		source = `FROM "instrument" WHERE "market" = $market AND "instrument" = $instrument`
	case q.Expiry == "":
		source = `FROM "lmm" WHERE "market" = $market`
	}
	lastFits, err := db.without(ctx, "superseded", q.params(), source+" AND "+during(q.From, q.To))
	return source + lastFits, err
}

// without returns a condition, to append to others, that leaves out the points that have a tag. It
// is empty if none in the source has it: InfluxDB 3 finds every comparison with a tag false, even
// one with the empty string, until that tag has been written.
func (db *Influx) without(ctx context.Context, tag string, params map[string]string, source string) (string, error) {
	results, err := db.query(ctx, params, fmt.Sprintf(`SELECT "schema" %s AND %q != '' LIMIT 1`, source, tag))
	if err != nil || len(results[0].values()) == 0 {
		return "", err
	}
	return fmt.Sprintf(` AND %q = ''`, tag), nil
}

func during(from, to time.Time) string {
	return fmt.Sprintf("time >= %d AND time <= %d", from.UnixNano(), to.UnixNano())
}

// Alerts implements Store.
func (db *Influx) Alerts(ctx context.Context, query AlertQuery) ([]*events.Alert, error) {
	if err := query.normalise(); err != nil {
		return nil, err
	}
	params := map[string]string{"market": query.Market}
	source := `FROM "alert" WHERE "market" = $market AND ` + during(query.From, query.To)
	if query.Expiry != "" {
		noNode, err := db.without(ctx, "expiry", params, source)
		if err != nil {
			return nil, err
		}
		// A normalised node holds only digits, letters and hyphens, so it is safe in a pattern.
		source += fmt.Sprintf(` AND ("expiry" = '%s' AND "tenor" = '%s' OR ("nodes" = '' OR "nodes" =~ /\b%[1]sx%[2]s\b/)%[3]s)`,
			query.Expiry, query.Tenor, noNode)
	}
	results, err := db.query(ctx, params, fmt.Sprintf(`SELECT * %s ORDER BY time DESC LIMIT %d`, source, query.Limit))
	if err != nil {
		return nil, err
	}
	alerts := []*events.Alert{}
	for _, r := range results[0].rows() {
		alerts = append(alerts, alertIn(r))
	}
	return query.newest(alerts), nil
}

func alertIn(r row) *events.Alert {
	alert := &events.Alert{
		Kind: events.KindAlert, Market: r.text("market"), ID: r.text("id"), Rule: r.text("rule"),
		State: events.AlertState(r.text("state")), Severity: events.Severity(r.text("severity")),
		Expiry: r.text("expiry"), Tenor: r.text("tenor"), Param: r.text("param"), Source: r.text("source"),
		Value: r.number("value"), Threshold: r.number("threshold"), Revision: int(r.whole("revision")),
		Summary: r.text("summary"), Time: r.time(),
	}
	if nodes := r.text("nodes"); nodes != "" {
		alert.Nodes = strings.Fields(nodes)
	}
	alert.Since, _ = time.Parse(time.RFC3339Nano, r.text("since"))
	return alert
}
