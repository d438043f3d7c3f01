// Package gateway serves the HTTP API and the desk's dashboard from the events that it is fed.
package gateway

import (
	"context"
	"net/http"
	"time"

	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/gateway/internal/dashboard"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/history"
	"github.com/volstream/volstream/state/latest"
)

// Options connect a gateway to what it cannot learn from events. Any of them may be left out.
type Options struct {
	// Surfaces answers vol queries, and may be shared with the NATS service: the gateway feeds it.
	Surfaces *query.Markets
	// History answers questions about the past.
	History history.Store
	// TickStored says when the tick stream took the tick with a sequence number. While a dashboard
	// is open it is asked a few times a second, to sample the latency.
	TickStored func(ctx context.Context, seq uint64) (time.Time, error)
	// Connected says whether events can reach the gateway.
	Connected func() bool
}

// Gateway is the http.Handler for everything but the health and metrics routes.
type Gateway struct {
	options Options
	store   latest.Store
	mux     *http.ServeMux
	// historySlots has room for the history queries that may run at once.
	historySlots chan struct{}
}

// New returns a gateway that knows no market yet.
func New(options Options) *Gateway {
	if options.Surfaces == nil {
		options.Surfaces = query.NewMarkets(nil)
	}
	g := &Gateway{options: options, mux: http.NewServeMux(), historySlots: make(chan struct{}, maxHistoryQueries)}
	for pattern, methods := range g.routes() {
		g.mux.Handle(pattern, methods)
	}
	for pattern, methods := range dashboard.New(&g.store, options.TickStored, options.Connected).Routes() {
		g.mux.Handle(pattern, methods)
	}
	g.mux.Handle("/", reply.Handler(unknownRoute))
	return g
}

// Apply takes in one event, and keeps it. It is safe for concurrent use and never waits for
// a client. Events of one subject must come in order.
func (g *Gateway) Apply(in *services.Input) {
	g.options.Surfaces.Apply(in)
	g.store.Apply(in)
}

// ServeHTTP answers a request.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) { g.mux.ServeHTTP(w, r) }

func (g *Gateway) routes() map[string]reply.Methods {
	const market = "/v1/markets/{market}"
	return map[string]reply.Methods{
		"/v1/markets":                       reply.Get(g.listMarkets),
		market:                              reply.Get(g.inMarket(getMarket)),
		market + "/smiles":                  reply.Get(g.inMarket(listSmiles)),
		market + "/smiles/{expiry}/{tenor}": reply.Get(g.inMarket(getSmile)),
		market + "/lmm":                     reply.Get(g.inMarket(getLMM)),
		market + "/vol":                     {http.MethodGet: g.onSurface(answerVol), http.MethodPost: g.onSurface(answerBatch)},
		market + "/forwards":                reply.Get(g.inMarket(getForwards)),
		market + "/densities":               reply.Get(g.inMarket(listDensities)),
		market + "/alerts":                  reply.Get(g.inMarket(listAlerts)),
		market + "/rejects":                 reply.Get(g.inMarket(listRejects)),
		market + "/history":                 reply.Get(g.getHistory),
		market + "/history/alerts":          reply.Get(g.getAlertHistory),
		"/v1/history/fields":                reply.Get(listHistoryFields),
	}
}

func unknownRoute(_ http.ResponseWriter, r *http.Request) error {
	return reply.Errorf(http.StatusNotFound, "there is no route %.200q: the API starts at /v1/markets", r.URL.Path)
}
