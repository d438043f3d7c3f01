// Package dashboard serves the desk's page and the live data behind it. Its routes lie outside /v1,
// and may change with the page in any release.
package dashboard

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

//go:embed web
var web embed.FS

// contentPolicy lets the page load nothing from elsewhere, and run no script that is not one of its files.
const contentPolicy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'"

// contentTypes does not ask the system, since Windows often has scripts down as plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Dashboard answers the page's requests from a store.
type Dashboard struct {
	// Stalls, if set, lists the services that have stopped keeping a market up to date.
	Stalls func(market string) []events.Stall

	store     *latest.Store
	connected func() bool
	// epoch tells this process's versions from those of the one that a page knew before a restart.
	epoch string
	feed  feedMeter
	lmms  lmmCache
}

// New returns the dashboard of a store. Either function may be nil: see gateway.Options.
func New(store *latest.Store, tickStored func(context.Context, uint64) (time.Time, error), connected func() bool) *Dashboard {
	if connected == nil {
		connected = func() bool { return true }
	}
	return &Dashboard{store: store, connected: connected, epoch: rand.Text()[:8], feed: feedMeter{store: store, tickStored: tickStored}}
}

// Routes maps each pattern to its handlers.
func (d *Dashboard) Routes() map[string]reply.Methods {
	return map[string]reply.Methods{
		"/{$}":              reply.Get(func(w http.ResponseWriter, r *http.Request) error { return sendFile(w, r, "index.html") }),
		"/assets/{file...}": reply.Get(func(w http.ResponseWriter, r *http.Request) error { return sendFile(w, r, r.PathValue("file")) }),
		"/ui/live":          reply.Get(d.sendUpdate),
	}
}

func sendFile(w http.ResponseWriter, r *http.Request, name string) error {
	content, err := web.ReadFile("web/" + name)
	if err != nil {
		return reply.Errorf(http.StatusNotFound, "the dashboard has no file %.200q", name)
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	return nil
}
