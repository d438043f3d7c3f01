package app

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// loadingWait is how long a request waits for the gateway to load the stored events.
const loadingWait = 4 * time.Second

type webServer struct {
	server   *http.Server
	url      string
	ended    chan error
	draining atomic.Bool
}

func (p *process) listen() (*webServer, error) {
	o := p.options
	web := &webServer{ended: make(chan error, 1)}
	web.server = &http.Server{
		Handler: p.routes(web), ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: 90 * time.Second,
		IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	scheme, serve := "http://", web.server.Serve
	if o.HTTPCertFile != "" {
		certificate, err := tls.LoadX509KeyPair(o.HTTPCertFile, o.HTTPKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--http-cert and --http-key: %w", err)
		}
		web.server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
		scheme, serve = "https://", func(l net.Listener) error { return web.server.ServeTLS(l, "", "") }
	}
	listener, err := net.Listen("tcp", o.HTTP)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --http", err)
	}
	web.url = scheme + listener.Addr().String()
	go func() { web.ended <- serve(listener) }()
	return web, nil
}

// wait returns early only if the server fails. It goes on serving after the context, through the drain.
func (w *webServer) wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-w.ended:
		return fmt.Errorf("serve HTTP: %w", err)
	}
}

func (w *webServer) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if w.server.Shutdown(ctx) != nil {
		_ = w.server.Close() // Requests still open have had their second.
	}
}

func (p *process) routes(web *webServer) http.Handler {
	private := http.NewServeMux()
	private.Handle("GET /metrics", promhttp.HandlerFor(p.registry, promhttp.HandlerOpts{}))
	private.HandleFunc("/", p.serveGateway)

	open := http.NewServeMux()
	open.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, "status", "ok") })
	open.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		switch err := p.ready(r.URL.Query().Get("markets") != "ignore"); {
		case web.draining.Load():
			answer(w, http.StatusServiceUnavailable, "error", "shutting down")
		case err != nil:
			answer(w, http.StatusServiceUnavailable, "error", err.Error())
		default:
			answer(w, http.StatusOK, "status", "ready")
		}
	})
	open.Handle("/", p.access.requireReader(private))
	return open
}

func (p *process) serveGateway(w http.ResponseWriter, r *http.Request) {
	if !p.options.runs("gateway") {
		answer(w, http.StatusNotFound, "error", "this process does not run the gateway: it serves /healthz, /readyz and /metrics only")
		return
	}
	if s := p.live.Load(); s != nil {
		select {
		case <-s.loaded:
			s.gateway.ServeHTTP(w, r)
			return
		case <-time.After(loadingWait):
		}
	}
	w.Header().Set("Retry-After", "1")
	w.Header().Set("Refresh", "1")
	answer(w, http.StatusServiceUnavailable, "error", "starting: the stored events are not loaded yet")
}

func answer(w http.ResponseWriter, status int, key, text string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{key: text}) // The client has gone.
}
