package app

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/volstream/volstream/internal/config"
)

// filePoll is how often the file is read. Polling, unlike notification, also follows the
// symbolic links by which Kubernetes swaps a ConfigMap.
const filePoll = time.Second

// settings are the configuration in force.
type settings struct {
	path    string
	current atomic.Pointer[config.Config]
	// tried is the text that was last loaded or refused.
	tried   []byte
	reloads *prometheus.CounterVec
}

func loadSettings(path string, registry prometheus.Registerer) (*settings, error) {
	s := &settings{path: path, reloads: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
		Name: "volstream_config_reloads_total", Help: "Reloads of the configuration file, applied or refused.",
	}, []string{"result"})}
	s.reloads.WithLabelValues("refused")
	s.tried, _ = os.ReadFile(path) // Load reports the error.
	loaded, err := config.Load(path)
	s.current.Store(loaded)
	return s, err
}

func (s *settings) market(name string) config.Market { return s.current.Load().Market(name) }

// watch reloads on SIGHUP, and when the file has changed, until the context ends.
func (s *settings) watch(ctx context.Context, applied func()) {
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)
	var polls <-chan time.Time
	if s.path != "" {
		polls = time.Tick(filePoll)
	}
	for previous := s.tried; ; {
		select {
		case <-ctx.Done():
			return
		case <-hangup:
		case <-polls:
			// It must read the same twice, so that a half-written file is never loaded.
			text, err := os.ReadFile(s.path)
			steady := err == nil && bytes.Equal(text, previous)
			previous = text
			if !steady || bytes.Equal(text, s.tried) {
				continue
			}
		}
		if s.reload() {
			applied()
		}
	}
}

func (s *settings) reload() bool {
	if s.path == "" {
		slog.Warn("there is no configuration to reload: start with --config")
		return false
	}
	s.tried, _ = os.ReadFile(s.path) // Load reports the error.
	loaded, err := config.Load(s.path)
	if err != nil {
		s.reloads.WithLabelValues("refused").Inc()
		slog.Error("refused the new configuration; the old one stays", "error", err)
		return false
	}
	s.current.Store(loaded)
	s.reloads.WithLabelValues("applied").Inc()
	slog.Info("reloaded the configuration", "file", s.path)
	return true
}
