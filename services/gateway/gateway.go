// Package gateway serves the HTTP API and the desk's dashboard from the events that it is fed.
package gateway

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/gateway/internal/dashboard"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/archive"
	"github.com/volstream/volstream/state/history"
	"github.com/volstream/volstream/state/latest"
)

// Options connect a gateway to what it cannot learn from events. Any of them may be left out.
type Options struct {
	// Surfaces is how volstream's own server shares the surfaces that the gateway feeds with its NATS
	// service. Other programs leave it nil.
	Surfaces *query.Markets
	// History answers questions about the past.
	History history.Store
	// Recent is asked for a past state that History does not reach.
	Recent history.Store
	// Archive has the snapshots and the audit trail. It is nil if NATS had no room for them.
	Archive *archive.Store
	// TickStored says when the tick stream took the tick with a sequence number. While a dashboard
	// is open it is asked a few times a second, to sample the latency.
	TickStored func(ctx context.Context, seq uint64) (time.Time, error)
	// Connected says whether events can reach the gateway.
	Connected func() bool
	// Instruments gives the settings by which a market's caps and CMS products are valued.
	Instruments func(market string) (caplet.Conventions, cms.Settings)
	// Loading says that the first events are the newest of each subject. No market is shown until Loaded.
	Loading bool

	// Authorize names the user of a request that would change something, or says why it may not.
	// Send stores a command among the ticks. Without both, the gateway can only be read.
	Authorize func(*http.Request) (user string, err error)
	Send      func(context.Context, *events.Command) error
}

// Gateway is the http.Handler for everything but the health and metrics routes.
type Gateway struct {
	options Options
	store   latest.Store
	gate    *update.Gate
	mux     *http.ServeMux
	// awaited has a channel for the audit of each command that a request waits for, by its ID.
	awaited sync.Map
	// commanded has the time of each market's last command.
	commanded sync.Map
	// historySlots has room for the history queries that may run at once.
	historySlots chan struct{}
	books        valuer
}

// New returns a gateway that knows no market yet.
func New(options Options) *Gateway {
	if options.Surfaces == nil {
		options.Surfaces = query.NewMarkets(nil)
	}
	g := &Gateway{options: options, mux: http.NewServeMux(), historySlots: make(chan struct{}, maxHistoryQueries)}
	g.books = newValuer()
	g.gate = update.NewGate(g.show)
	if options.Loading {
		g.gate.Load()
	}
	for pattern, methods := range g.routes() {
		g.mux.Handle(pattern, methods)
	}
	page := dashboard.New(&g.store, options.TickStored, options.Connected)
	page.Stalls = options.Surfaces.Stalls
	for pattern, methods := range page.Routes() {
		g.mux.Handle(pattern, methods)
	}
	g.mux.Handle("/", reply.Handler(unknownRoute))
	return g
}

// Apply takes in one event, and keeps it. It is safe for concurrent use and never waits for a client.
// A market's smiles, forwards, screens and audits must come in stream order, with none left out.
func (g *Gateway) Apply(in *services.Input) { g.gate.Add(in) }

// Loaded ends Options.Loading. It waits a moment for markets that were in the middle of an update.
func (g *Gateway) Loaded() {
	const wait, poll = 3 * time.Second, 10 * time.Millisecond
	for began := time.Now(); !g.gate.Loaded() && time.Since(began) < wait; {
		time.Sleep(poll)
	}
}

// show makes a whole update visible, and only then answers the commands that caused it.
func (g *Gateway) show(_ string, batch []*services.Input) {
	g.options.Surfaces.Apply(batch...)
	g.store.Apply(batch...)
	for _, in := range batch {
		if strings.HasPrefix(in.Subject, "vol.audit.") {
			g.answerCommand(in)
		}
	}
}

// ServeHTTP answers a request.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) { g.mux.ServeHTTP(w, r) }

func (g *Gateway) routes() map[string]reply.Methods {
	const (
		get, put, post, del = http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete

		market  = "/v1/markets/{market}"
		node    = "/{expiry}/{tenor}"
		suspect = market + "/suspects/{suspect}"
	)
	now := func(handler marketHandler, params ...string) reply.Handler {
		return taking(g.inMarket(handler), params...)
	}
	ever, do := g.nowOrThen, g.commanding
	return map[string]reply.Methods{
		"/v1/markets":              {get: taking(g.listMarkets)},
		market:                     {get: now(g.getMarket), del: do(events.ActionRemoveMarket)},
		market + "/smiles":         {get: ever(listSmiles, listPastSmiles, needsSmiles)},
		market + "/smiles" + node:  {get: ever(getSmile, getPastSmile, needsSmiles), del: do(events.ActionRemoveNode)},
		market + "/lmm":            {get: ever(getLMM, getPastLMM, needsLMM)},
		market + "/forwards":       {get: ever(getForwards, getPastForwards, needsCurves)},
		market + "/cube":           {get: ever(getCube, sendCube, needsLMM, "format")},
		market + "/vol":            {get: g.onSurface(answerVol), post: g.onSurface(answerBatch)},
		market + "/caplet":         {get: g.getCaplet},
		market + "/caplets":        {get: now(g.getCaplets)},
		market + "/convexity":      {get: now(g.getConvexity)},
		market + "/spreadvols":     {get: now(g.getSpreadVols)},
		market + "/value":          {post: taking(g.postValue, valueParams...)},
		market + "/densities":      {get: now(listDensities)},
		market + "/alerts":         {get: now(listAlerts, "state")},
		market + "/rejects":        {get: now(listRejects)},
		market + "/screen":         {get: now(getScreen)},
		market + "/pins":           {get: now(listPins)},
		market + "/pins" + node:    {put: do(events.ActionPin), del: do(events.ActionUnpin)},
		suspect + "/accept":        {post: do(events.ActionAccept)},
		suspect + "/dismiss":       {post: do(events.ActionDismiss)},
		market + "/mutes/{source}": {put: do(events.ActionMute), del: do(events.ActionUnmute)},
		market + "/audit":          {get: taking(g.archived(g.listAudits), "from", "to", "limit")},
		market + "/snapshots":      {get: taking(g.archived(g.listSnapshots))},
		market + "/snapshots/{name}": {
			get: taking(g.archived(g.getSnapshot)), put: g.guarded(g.putSnapshot), del: g.guarded(g.deleteSnapshot),
		},
		market + "/history":        {get: g.getHistory},
		market + "/history/alerts": {get: g.getAlertHistory},
		"/v1/history/fields":       {get: taking(listHistoryFields)},
		"/v1/access":               {get: taking(g.getAccess)},
	}
}

func unknownRoute(_ http.ResponseWriter, r *http.Request) error {
	return reply.Errorf(http.StatusNotFound, "there is no route %.200q: the API starts at /v1/markets", r.URL.Path)
}
