package history

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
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
	org    string
	bucket string
	// declared is set once the optional tags are known to the server.
	declared atomic.Bool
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
	writer := client.WriteAPIBlocking(config.Org, bucket)
	return &Influx{client: client, http: httpClient, writer: writer, org: config.Org, bucket: bucket}, nil
}

// Close releases the connections.
func (db *Influx) Close() {
	db.client.Close()
	db.http.CloseIdleConnections()
}

// Source is "influxdb".
func (*Influx) Source() string { return "influxdb" }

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
