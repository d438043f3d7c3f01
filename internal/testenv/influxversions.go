package testenv

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// EachInflux runs a test against InfluxDB 1.8, InfluxDB 2 if there is one, and the imitation of 3.
func EachInflux(t *testing.T, test func(*testing.T, *InfluxServer)) {
	t.Run("InfluxDB 1", func(t *testing.T) { test(t, Influx(t)) })
	t.Run("InfluxDB 2", func(t *testing.T) { test(t, Influx2(t)) })
	t.Run("imitation of InfluxDB 3", func(t *testing.T) { test(t, ImitateInflux3(t)) })
}

// Influx2 starts the InfluxDB 2 at $VOLSTREAM_TEST_INFLUXD2. No registry that CI uses has one ready
// to run, so without it the test is skipped even there.
func Influx2(tb testing.TB) *InfluxServer {
	tb.Helper()
	binary := os.Getenv("VOLSTREAM_TEST_INFLUXD2")
	if binary == "" {
		tb.Skip("this test needs InfluxDB 2: set VOLSTREAM_TEST_INFLUXD2 to its influxd")
	}
	s, address := newInfluxServer(tb)
	s.command = []string{
		binary, "--http-bind-address", address, "--reporting-disabled", "--no-tasks", "--log-level", "error",
		"--bolt-path", filepath.Join(s.dir, "bolt"), "--engine-path", filepath.Join(s.dir, "engine"),
	}
	s.Start()
	s.Org = "desk"
	setup := fmt.Sprintf(`{"username":"admin","password":"for-tests","org":%q,"bucket":%q}`, s.Org, InfluxBucket)
	var answer struct{ Auth struct{ Token string } }
	if err := json.Unmarshal(s.Post("/api/v2/setup", "application/json", setup), &answer); err != nil {
		tb.Fatal(err)
	}
	s.Token = answer.Auth.Token
	return s
}

// ImitateInflux3 puts a proxy before InfluxDB 1.8 that differs from it in two ways that InfluxDB 3's
// source shows: a ping gets 200, and a comparison with a tag that was never written is false.
func ImitateInflux3(tb testing.TB) *InfluxServer {
	tb.Helper()
	s := Influx(tb)
	target, err := url.Parse(s.URL)
	if err != nil {
		tb.Fatal(err)
	}
	proxy := httptest.NewServer(&influx3{next: httputil.NewSingleHostReverseProxy(target)})
	tb.Cleanup(proxy.Close)
	s.URL = proxy.URL
	return s
}

type influx3 struct {
	next http.Handler
	// tags has keys such as "smile.expiry".
	tags sync.Map
}

var (
	measurementRead = regexp.MustCompile(`FROM "?(\w+)`)
	tagCompared     = regexp.MustCompile(`"?\b(superseded|expiry|tenor)\b"? !?= ''`)
)

func (p *influx3) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	switch r.URL.Path {
	case "/ping":
		return
	case "/query":
		form, _ := url.ParseQuery(string(body))
		form.Set("q", p.rewrite(form.Get("q")))
		body = []byte(form.Encode())
	default:
		p.noteTags(string(body))
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	r.ContentLength = int64(len(body))
	p.next.ServeHTTP(w, r)
}

func (p *influx3) noteTags(lines string) {
	for line := range strings.Lines(lines) {
		series, _, _ := strings.Cut(line, " ")
		parts := strings.Split(series, ",")
		for _, tag := range parts[1:] {
			key, _, _ := strings.Cut(tag, "=")
			p.tags.Store(parts[0]+"."+key, true)
		}
	}
}

func (p *influx3) rewrite(query string) string {
	from := measurementRead.FindStringSubmatch(query)
	if from == nil {
		return query
	}
	return tagCompared.ReplaceAllStringFunc(query, func(comparison string) string {
		tag := tagCompared.FindStringSubmatch(comparison)[1]
		if _, written := p.tags.Load(from[1] + "." + tag); written {
			return comparison
		}
		return `"never" = 'true'`
	})
}
