package history

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// result is the answer to one statement. Numbers are json.Number, which keeps a time's nanoseconds.
type result struct {
	Series []struct {
		Tags    map[string]string `json:"tags"`
		Columns []string          `json:"columns"`
		Values  [][]any           `json:"values"`
	} `json:"series"`
	Error string `json:"error"`
}

// query runs InfluxQL statements, and returns a result for each. Users' text goes in params.
func (db *Influx) query(ctx context.Context, params map[string]string, statements ...string) ([]result, error) {
	bound, err := json.Marshal(params)
	if err != nil {
		return nil, err
	}
	database, policy, _ := strings.Cut(db.bucket, "/")
	target := url.Values{"db": {database}, "epoch": {"ns"}}
	if policy != "" {
		target.Set("rp", policy)
	}
	form := url.Values{"q": {strings.Join(statements, ";")}, "params": {string(bound)}}
	var answer struct {
		Results []result `json:"results"`
	}
	service := db.client.HTTPService()
	failure := service.DoPostRequest(ctx, service.ServerURL()+"query?"+target.Encode(), strings.NewReader(form.Encode()),
		func(request *http.Request) {
			request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			request.Header.Set("Accept", "application/json")
		},
		func(response *http.Response) error {
			defer func() { _ = response.Body.Close() }()
			decoder := json.NewDecoder(response.Body)
			decoder.UseNumber()
			return decoder.Decode(&answer)
		})
	if failure != nil {
		return nil, db.explain(failure)
	}
	for _, each := range answer.Results {
		switch {
		case strings.Contains(each.Error, "database not found"):
			return nil, db.unreadable(ctx)
		case each.Error == "not executed" && len(statements) > 1:
			return db.queryEach(ctx, params, statements)
		case each.Error != "":
			return nil, fmt.Errorf("InfluxDB refused a query on the bucket %q: %s", db.bucket, each.Error)
		}
	}
	results := make([]result, len(statements))
	copy(results, answer.Results)
	return results, nil
}

// queryEach finds the error that InfluxDB 2 replaces by "not executed" when more statements follow.
func (db *Influx) queryEach(ctx context.Context, params map[string]string, statements []string) ([]result, error) {
	var results []result
	for _, statement := range statements {
		one, err := db.query(ctx, params, statement)
		if err != nil {
			return nil, err
		}
		results = append(results, one...)
	}
	return results, nil
}

// values returns the cells of a statement that groups by no tag.
func (r result) values() [][]any {
	if len(r.Series) == 0 {
		return nil
	}
	return r.Series[0].Values
}

// row is a point's columns and tags by name. What is absent reads as zero.
type row map[string]any

func (r result) rows() []row {
	var rows []row
	for _, series := range r.Series {
		for _, values := range series.Values {
			cells := make(row, len(values)+len(series.Tags))
			for i, cell := range values[:min(len(values), len(series.Columns))] {
				cells[series.Columns[i]] = cell
			}
			for tag, value := range series.Tags {
				cells[tag] = value
			}
			rows = append(rows, cells)
		}
	}
	return rows
}

func (r row) text(name string) string {
	value, _ := r[name].(string)
	return value
}

func (r row) number(name string) float64 {
	value, _ := numberIn(r[name])
	return value
}

func (r row) whole(name string) int64 { return wholeIn(r[name]) }

func (r row) time() time.Time { return timeIn(r["time"]) }

// numberIn reports false for an empty cell.
func numberIn(cell any) (float64, bool) {
	text, _ := cell.(json.Number)
	value, err := text.Float64()
	return value, err == nil
}

func wholeIn(cell any) int64 {
	text, _ := cell.(json.Number)
	value, _ := text.Int64()
	return value
}

func timeIn(cell any) time.Time { return time.Unix(0, wholeIn(cell)).UTC() }
