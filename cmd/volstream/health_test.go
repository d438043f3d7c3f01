package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestHealthReportsReadiness(t *testing.T) {
	answering := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}
	}
	for name, c := range map[string]struct {
		server *httptest.Server
		want   string
	}{
		"ready":           {httptest.NewServer(answering(200, `{"status":"ready"}`)), ""},
		"ready over TLS":  {httptest.NewTLSServer(answering(200, `{"status":"ready"}`)), ""},
		"waiting":         {httptest.NewServer(answering(503, `{"error":"waiting for NATS"}`)), "waiting for NATS"},
		"another program": {httptest.NewServer(answering(404, "<html>")), "404 Not Found"},
	} {
		t.Run(name, func(t *testing.T) {
			defer c.server.Close()
			_, port, _ := strings.Cut(c.server.Listener.Addr().String(), ":")
			args := []string{"--http", ":" + port}
			if c.server.TLS != nil {
				args = append(args, "--http-cert", "cert.pem")
			}
			cmd := newHealthCommand()
			cmd.SetArgs(args)
			cmd.SetOut(io.Discard)
			cmd.SetErr(io.Discard)
			if err := cmd.Execute(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}
