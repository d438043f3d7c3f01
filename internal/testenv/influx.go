package testenv

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// InfluxBucket is the database that every InfluxServer starts with.
const InfluxBucket = "volstream"

const influxConfig = `reporting-disabled = true
bind-address = "127.0.0.1:0"
[meta]
dir = '%[1]s/meta'
[data]
dir = '%[1]s/data'
wal-dir = '%[1]s/wal'
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "%[2]s"
log-enabled = false
[logging]
level = "warn"
`

// InfluxServer is a real InfluxDB on loopback.
type InfluxServer struct {
	URL string

	tb      testing.TB
	binary  string
	dir     string
	client  *http.Client
	process *exec.Cmd
}

// Influx starts an InfluxDB that lasts until the test ends. The binary is $VOLSTREAM_TEST_INFLUXD,
// else .tools/influxd, which `make test` builds, else influxd on the PATH.
func Influx(tb testing.TB) *InfluxServer {
	tb.Helper()
	binary := findInfluxd(tb)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	address := listener.Addr().String()
	_ = listener.Close()
	s := &InfluxServer{
		URL: "http://" + address, tb: tb, binary: binary, dir: tb.TempDir(),
		client: &http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}},
	}
	config := fmt.Appendf(nil, influxConfig, filepath.ToSlash(s.dir), address)
	if err := os.WriteFile(filepath.Join(s.dir, "influxdb.conf"), config, 0o600); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Stop)
	s.Start()
	s.Query("CREATE DATABASE " + InfluxBucket)
	return s
}

func findInfluxd(tb testing.TB) string {
	tb.Helper()
	if path := os.Getenv("VOLSTREAM_TEST_INFLUXD"); path != "" {
		return path
	}
	for _, candidate := range []string{filepath.Join(Root(tb), ".tools", "influxd"), "influxd"} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(tb, "InfluxDB 1.8: run `make test`, or set VOLSTREAM_TEST_INFLUXD")
	return ""
}

// Start starts a stopped server, at the same address and with the same data.
func (s *InfluxServer) Start() {
	s.tb.Helper()
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		s.tb.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	process := exec.Command(s.binary, "run", "-config", filepath.Join(s.dir, "influxdb.conf"))
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		s.tb.Fatal(err)
	}
	s.process = process
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if response, err := s.client.Get(s.URL + "/ping"); err == nil {
			_ = response.Body.Close()
			return
		}
	}
	output, _ := os.ReadFile(log.Name())
	s.tb.Fatalf("InfluxDB did not start:\n%s", output)
}

// Stop kills the server.
func (s *InfluxServer) Stop() {
	if s.process != nil {
		_ = s.process.Process.Kill()
		_ = s.process.Wait()
		s.process = nil
	}
}

// Query runs InfluxQL and returns each row by column and tag. Numbers are float64, and times are
// RFC 3339.
func (s *InfluxServer) Query(statement string) []map[string]any {
	s.tb.Helper()
	response, err := s.client.PostForm(s.URL+"/query", url.Values{"db": {InfluxBucket}, "q": {statement}})
	if err != nil {
		s.tb.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	var answer struct {
		Error   string
		Results []struct {
			Error  string
			Series []struct {
				Tags    map[string]string
				Columns []string
				Values  [][]any
			}
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		s.tb.Fatalf("%s: %s (%v)", statement, answer.Error, err)
	}
	var rows []map[string]any
	for _, result := range answer.Results {
		if result.Error != "" {
			s.tb.Fatalf("%s: %s", statement, result.Error)
		}
		for _, series := range result.Series {
			for _, values := range series.Values {
				row := map[string]any{}
				for key, value := range series.Tags {
					row[key] = value
				}
				for i, value := range values {
					row[series.Columns[i]] = value
				}
				rows = append(rows, row)
			}
		}
	}
	return rows
}
