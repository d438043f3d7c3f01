package history

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	influxdb "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
)

const (
	defaultBucket  = "volstream"
	defaultTimeout = 20 * time.Second
)

// InfluxConfig says where history is kept.
type InfluxConfig struct {
	URL string
	// Token is user:password for InfluxDB 1.8.
	Token string
	Org   string
	// Bucket is database or database/retention-policy for InfluxDB 1.8. Empty means "volstream".
	Bucket string
	// Timeout bounds one request. Zero means 20 seconds.
	Timeout time.Duration
}

// Influx is a connection to InfluxDB 1.8 or later, and the Store that reads from it.
type Influx struct {
	client influxdb.Client
	http   *http.Client
	writer api.WriteAPIBlocking
	bucket string
}

// NewInflux checks the configuration. It does not reach for the server, which may be down.
func NewInflux(config InfluxConfig) (*Influx, error) {
	address, err := url.Parse(config.URL)
	if err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New("--influx-url is not an HTTP address: write it like http://localhost:8086")
	}
	if password, ok := address.User.Password(); ok && config.Token == "" {
		config.Token = address.User.Username() + ":" + password
	}
	address.User = nil
	httpClient := &http.Client{
		Transport: http.DefaultTransport.(*http.Transport).Clone(),
		Timeout:   cmp.Or(config.Timeout, defaultTimeout),
		// Following a redirect would turn a write into a GET, and lose its points.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	options := influxdb.DefaultOptions().SetHTTPClient(httpClient).SetApplicationName("volstream")
	client := influxdb.NewClientWithOptions(address.String(), config.Token, options)
	bucket := cmp.Or(config.Bucket, defaultBucket)
	return &Influx{client: client, http: httpClient, writer: client.WriteAPIBlocking(config.Org, bucket), bucket: bucket}, nil
}

// Close releases the connections.
func (db *Influx) Close() {
	db.client.Close()
	db.http.CloseIdleConnections()
}

// Source is "influxdb".
func (*Influx) Source() string { return "influxdb" }

// Write stores lines of line protocol, and returns when InfluxDB has answered. Its errors wrap the
// client's *http.Error.
func (db *Influx) Write(ctx context.Context, lines ...string) error {
	if err := db.writer.WriteRecord(ctx, lines...); err != nil {
		return db.explain(err)
	}
	return nil
}

// CreateDatabase creates the bucket's database. Only InfluxDB 1 allows it.
func (db *Influx) CreateDatabase(ctx context.Context) error {
	database, _, _ := strings.Cut(db.bucket, "/")
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace(database)
	_, err := db.query(ctx, nil, `CREATE DATABASE "`+quoted+`"`)
	return err
}

// explain adds what to do about a failed request.
func (db *Influx) explain(err error) error {
	var failure *influxhttp.Error
	if !errors.As(err, &failure) || failure.StatusCode == 0 {
		return fmt.Errorf("InfluxDB does not answer (check that it runs at --influx-url): %w", err)
	}
	advice := "see its log"
	switch status := failure.StatusCode; {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		advice = fmt.Sprintf("give an --influx-token that may read and write the bucket %q", db.bucket)
	case status == http.StatusNotFound:
		advice = fmt.Sprintf("create the bucket %q, or correct --influx-url, --influx-org or --influx-bucket", db.bucket)
	case status == http.StatusRequestEntityTooLarge:
		advice = "raise its limit on the size of a request, or its proxy's"
	case status == http.StatusTooManyRequests:
		advice = "raise its rate limit if this lasts"
	case status < http.StatusBadRequest:
		advice = "set --influx-url to the address that it redirects to"
	case status < http.StatusInternalServerError:
		advice = "check --influx-url, --influx-org and --influx-bucket, and that nothing else writes to volstream's measurements"
	}
	failure.Message = fmt.Sprintf("%.500s", strings.TrimSpace(failure.Message))
	return fmt.Errorf("InfluxDB answered %d (%s): %w", failure.StatusCode, advice, err)
}

// table is one statement's result. Numbers are json.Number, which keeps a time's nanoseconds.
type table struct {
	Columns []string `json:"columns"`
	Values  [][]any  `json:"values"`
}

// query runs InfluxQL statements that give at most one table each. Users' text goes in params.
func (db *Influx) query(ctx context.Context, params map[string]string, statements ...string) ([]table, error) {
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
		Results []struct {
			Series []table `json:"series"`
			Error  string  `json:"error"`
		} `json:"results"`
	}
	service := db.client.HTTPService()
	failure := service.DoPostRequest(ctx, service.ServerURL()+"query?"+target.Encode(), bytes.NewBufferString(form.Encode()),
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
	tables := make([]table, len(statements))
	for i, result := range answer.Results[:min(len(tables), len(answer.Results))] {
		if result.Error != "" {
			return nil, fmt.Errorf("InfluxDB refused a query on the bucket %q: %s", db.bucket, result.Error)
		}
		if len(result.Series) > 0 {
			tables[i] = result.Series[0]
		}
	}
	return tables, nil
}
