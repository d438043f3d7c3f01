package testenv

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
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
	// Org and Token are empty for version 1.
	Org, Token string

	tb      testing.TB
	command []string
	dir     string
	client  *http.Client
	process *exec.Cmd
}

// Influx starts an InfluxDB that lasts until the test ends. The binary is $VOLSTREAM_TEST_INFLUXD,
// else .tools/influxd, which `make test` builds, else influxd on the PATH.
func Influx(tb testing.TB) *InfluxServer {
	tb.Helper()
	binary := findInfluxd(tb)
	s, address := newInfluxServer(tb)
	file := filepath.Join(s.dir, "influxdb.conf")
	if err := os.WriteFile(file, fmt.Appendf(nil, influxConfig, filepath.ToSlash(s.dir), address), 0o600); err != nil {
		tb.Fatal(err)
	}
	s.command = []string{binary, "run", "-config", file}
	s.Start()
	s.Query("CREATE DATABASE " + InfluxBucket)
	return s
}

func newInfluxServer(tb testing.TB) (s *InfluxServer, address string) {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	address = listener.Addr().String()
	_ = listener.Close()
	s = &InfluxServer{
		URL: "http://" + address, tb: tb, dir: tb.TempDir(),
		client: &http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}},
	}
	tb.Cleanup(s.Stop)
	return s, address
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
	process := exec.Command(s.command[0], s.command[1:]...)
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

// Post sends a request that must succeed, and returns the answer.
func (s *InfluxServer) Post(path, contentType, body string) []byte {
	s.tb.Helper()
	request, err := http.NewRequest(http.MethodPost, s.URL+path, strings.NewReader(body))
	if err != nil {
		s.tb.Fatal(err)
	}
	request.Header.Set("Content-Type", contentType)
	if s.Token != "" {
		request.Header.Set("Authorization", "Token "+s.Token)
	}
	response, err := s.client.Do(request)
	if err != nil {
		s.tb.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode/100 != 2 {
		s.tb.Fatalf("%s with %.300s: %s %s (%v)", path, body, response.Status, answer, err)
	}
	return answer
}

// Write stores line protocol.
func (s *InfluxServer) Write(lines ...string) {
	s.tb.Helper()
	s.Post("/api/v2/write?org="+s.Org+"&bucket="+InfluxBucket, "text/plain", strings.Join(lines, "\n"))
}

// Query runs InfluxQL and returns each row by column and tag. Numbers are float64, and times are
// RFC 3339.
func (s *InfluxServer) Query(statement string) []map[string]any {
	s.tb.Helper()
	body := s.Post("/query?db="+InfluxBucket, "application/x-www-form-urlencoded", url.Values{"q": {statement}}.Encode())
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
	if err := json.Unmarshal(body, &answer); err != nil || answer.Error != "" {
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
