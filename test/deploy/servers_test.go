package deploy

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// natsImage is the release whose parser and server these tests run.
const natsImage = "nats:" + server.VERSION + "-alpine"

// sampleMarket is the market of both the sample ticks and the simulated feed.
const sampleMarket = "USD-SOFR-SIM"

// natsOptions parses a NATS container's configuration, in its environment.
func (c *container) natsOptions(t *testing.T) *server.Options {
	t.Helper()
	if len(c.args) != 2 || c.args[0] != "--config" {
		t.Fatalf("%s: cannot follow the arguments %q", c.name, c.args)
	}
	for name, value := range c.env {
		t.Setenv(name, value)
	}
	options, err := server.ProcessConfigFile(c.mounted(t, c.args[1]))
	check(t, err)
	return options
}

// startNATS moves every listener to loopback. A cluster's must be in the network, as peerName:PORT.
func (c *container) startNATS(t *testing.T, n network, peerName string) *server.Server {
	t.Helper()
	o := c.natsOptions(t)
	o.Host, o.Port, o.HTTPHost, o.HTTPPort = "127.0.0.1", server.RANDOM_PORT, "127.0.0.1", server.RANDOM_PORT
	o.StoreDir, o.NoSigs = c.mounted(t, o.StoreDir), true
	if o.Cluster.Port != 0 {
		own := n.redirect(t, "nats://"+net.JoinHostPort(peerName, strconv.Itoa(o.Cluster.Port)))
		o.Cluster.Host = own.Hostname()
		o.Cluster.Port, _ = strconv.Atoi(own.Port()) // It comes from a listener.
	}
	for i, route := range o.Routes {
		o.Routes[i] = n.redirect(t, route.String())
	}
	s, err := server.NewServer(o)
	check(t, err)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(time.Minute) {
		t.Fatalf("%s did not start", c.name)
	}
	return s
}

// checkStreamsFit fails if the streams had to shrink to fit the server, or lack copies.
func checkStreamsFit(t *testing.T, s *server.Server, replicas int) {
	t.Helper()
	eventually(t, func() error {
		report, err := s.Jsz(&server.JSzOptions{Account: "VOLSTREAM", Accounts: true, Streams: true, Config: true})
		check(t, err)
		if len(report.AccountDetails) != 1 || len(report.AccountDetails[0].Streams) < 4 {
			return errors.New(s.Name() + " does not hold the three streams and the bucket")
		}
		for _, stream := range report.AccountDetails[0].Streams {
			if stream.Config.Replicas != replicas {
				t.Errorf("%s has %d copies, want %d", stream.Name, stream.Config.Replicas, replicas)
			}
			// No flag sizes the bucket, so it shrinks whenever any stream does not fit.
			if stream.Name == "KV_VOL_STATE" && stream.Config.MaxBytes != 512<<20 {
				t.Errorf("the streams do not fit max_file_store: the bucket has shrunk to %d bytes", stream.Config.MaxBytes)
			}
		}
		return nil
	})
}

func connect(t *testing.T, address string, access nats.Option) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(address, access, nats.Timeout(time.Minute))
	check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// expectSmile listens as a desk, and then has the ticks sent.
func expectSmile(t *testing.T, desk *nats.Conn, send func()) {
	t.Helper()
	smiles, err := desk.SubscribeSync("vol.smile." + sampleMarket + ".>")
	check(t, err)
	check(t, desk.Flush())
	send()
	message, err := smiles.NextMsg(2 * time.Minute)
	check(t, err)
	if !bytes.Contains(message.Data, []byte(`"alpha"`)) {
		t.Errorf("the smile has no parameters: %s", message.Data)
	}
	check(t, smiles.Unsubscribe())
}

// sendSampleTicks sends a curve and one node's quotes, and waits until each is stored.
func sendSampleTicks(t *testing.T, feed *nats.Conn) {
	t.Helper()
	samples, err := os.ReadFile(repository + "/samples/ticks.jsonl")
	check(t, err)
	for _, line := range bytes.Split(samples, []byte("\n"))[:2] {
		var tick struct{ Kind, Market, Expiry, Tenor string }
		check(t, json.Unmarshal(line, &tick))
		subject := "vol." + tick.Kind + "." + tick.Market
		if tick.Kind == "quote" {
			subject += "." + tick.Expiry + "." + tick.Tenor
		}
		eventually(t, func() error {
			_, err := feed.Request(subject, line, 10*time.Second)
			return err
		})
	}
}

// influxStandIn takes only the writes that an InfluxDB 2 with one bucket and one token would.
type influxStandIn struct {
	address  string
	recorded atomic.Bool
}

func startInflux(t *testing.T, org, bucket, token string) *influxStandIn {
	db := new(influxStandIn)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case r.Header.Get("Authorization") != "Token "+token:
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path != "/api/v2/write" || query.Get("org") != org || query.Get("bucket") != bucket:
			w.WriteHeader(http.StatusNotFound)
		default:
			if lines, _ := io.ReadAll(r.Body); bytes.Contains(lines, []byte("smile,")) {
				db.recorded.Store(true)
			}
			w.WriteHeader(http.StatusNoContent)
		}
	}))
	t.Cleanup(web.Close)
	db.address = web.Listener.Addr().String()
	return db
}

func (db *influxStandIn) awaitSmile(t *testing.T) {
	t.Helper()
	eventually(t, func() error {
		if !db.recorded.Load() {
			return errors.New("no smile was written to InfluxDB")
		}
		return nil
	})
}
