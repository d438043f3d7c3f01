package history

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

// Write stores lines of line protocol, and returns when InfluxDB has answered. It creates a missing
// database where the server allows that, as InfluxDB 1 does. Its errors wrap the client's *http.Error.
func (db *Influx) Write(ctx context.Context, lines ...string) error {
	err := db.writer.WriteRecord(ctx, lines...)
	if statusIn(err) == http.StatusNotFound && db.createDatabase(ctx) == nil {
		err = db.writer.WriteRecord(ctx, lines...)
		if err == nil {
			slog.Info("created the InfluxDB database", "bucket", db.bucket)
		}
	}
	if err != nil {
		return db.explain(err)
	}
	if !db.declared.Load() {
		db.declared.Store(db.declareTags(ctx) == nil)
	}
	return nil
}

func statusIn(err error) int {
	if answer, ok := errors.AsType[*influxhttp.Error](err); ok {
		return answer.StatusCode
	}
	return 0
}

func (db *Influx) createDatabase(ctx context.Context) error {
	database, _, _ := strings.Cut(db.bucket, "/")
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(database)
	_, err := db.query(ctx, nil, `CREATE DATABASE "`+quoted+`"`)
	return err
}

// declareTags makes the optional tags known to InfluxDB 3, by points that belong to no market. Only
// then can a query there ask for the points without such a tag, old ones included, as Grafana's
// panels and users' own queries need.
func (db *Influx) declareTags(ctx context.Context) error {
	service := db.client.HTTPService()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, service.ServerURL()+"ping", nil)
	if err != nil {
		return err
	}
	response, err := service.DoHTTPRequestWithResponse(request, nil)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	// Versions 1 and 2 answer anyone with 204. Version 3 answers 200, or refuses the token.
	switch status := response.StatusCode; {
	case status >= http.StatusInternalServerError:
		return fmt.Errorf("InfluxDB answered a ping with %d", status)
	case status != http.StatusOK && status != http.StatusUnauthorized && status != http.StatusForbidden:
		return nil
	}
	rest := fmt.Sprint(" schema=1i ", time.Now().UnixNano())
	return db.writer.WriteRecord(ctx, "smile,superseded=0"+rest, "lmm,superseded=0"+rest, "alert,expiry=-,tenor=-"+rest)
}

// unreadable says why a query found no such database. InfluxDB 2 hides a bucket from a token that may
// not read it, but a write of no points tells that from a bucket that is missing.
func (db *Influx) unreadable(ctx context.Context) error {
	service := db.client.HTTPService()
	target := service.ServerAPIURL() + "write?" + url.Values{"org": {db.org}, "bucket": {db.bucket}}.Encode()
	status := http.StatusNoContent
	if failure := service.DoPostRequest(ctx, target, http.NoBody, nil, closeBody); failure != nil {
		status = failure.StatusCode
	}
	switch status {
	case http.StatusNotFound:
		return fmt.Errorf("InfluxDB has no bucket %q: create it, or correct --influx-bucket or --influx-org", db.bucket)
	case http.StatusNoContent:
		return fmt.Errorf("the --influx-token may write the bucket %q but not read it: give one that may do both", db.bucket)
	}
	return fmt.Errorf("InfluxDB has no bucket %q that the --influx-token may read: check both, and --influx-org", db.bucket)
}

func closeBody(response *http.Response) error { return response.Body.Close() }
