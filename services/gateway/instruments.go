package gateway

import (
	"net/http"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

func (g *Gateway) getCaplets(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	event := latest.As[events.Caplets](market.Newest(events.KindCaplets))
	if event == nil {
		return lacksInstruments(market, "caplet smiles", "cap quotes and a curve")
	}
	held := *event
	held.Surfaces = append([]events.CapletSurface{}, event.Surfaces...)
	g.holdInstruments(market, &held.Status, &held.Reason)
	for i := range held.Surfaces {
		g.holdInstruments(market, &held.Surfaces[i].Status, &held.Surfaces[i].Reason)
	}
	return reply.JSON(w, held)
}

func (g *Gateway) getConvexity(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	event := latest.As[events.Convexity](market.Newest(events.KindConvexity))
	if event == nil {
		return lacksInstruments(market, "CMS rates", "a curve, and smiles around a tenor of 2, 5, 10, 20 or 30 years")
	}
	held := *event
	held.Tenors = append([]events.CMSTenor{}, event.Tenors...)
	g.holdInstruments(market, &held.Status, &held.Reason)
	for i := range held.Tenors {
		g.holdInstruments(market, &held.Tenors[i].Status, &held.Tenors[i].Reason)
	}
	return reply.JSON(w, held)
}

func (g *Gateway) getSpreadVols(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	event := latest.As[events.SpreadVols](market.Newest(events.KindSpreadVols))
	if event == nil {
		return lacksInstruments(market, "spread option vols", "spread option quotes, a curve and smiles")
	}
	held := *event
	g.holdInstruments(market, &held.Status, &held.Reason)
	return reply.JSON(w, held)
}

// holdInstruments marks a result as held while the market, or the service that fits it, is stuck.
func (g *Gateway) holdInstruments(market *latest.Market, status *events.Status, reason *string) {
	if stall := g.options.Surfaces.InstrumentsStall(market.Name); stall != nil {
		*status, *reason = events.StatusHeld, query.HeldReason(stall, *reason)
	}
}

func lacksInstruments(market *latest.Market, what, needs string) error {
	return reply.Errorf(http.StatusNotFound, "%s has no %s: they need %s, and the instruments service", market.Name, what, needs)
}

// getCaplet sends an answer, or a refusal with the same code as over NATS. A market of caps alone has one too.
func (g *Gateway) getCaplet(w http.ResponseWriter, r *http.Request) error {
	params, err := parseParams(r)
	if err != nil {
		return refuse(events.CodeBadQuery, err)
	}
	q, err := query.CapletFromURL(params)
	if err != nil {
		return err
	}
	market := g.store.Market(r.PathValue("market"))
	if market == nil {
		return refuse(events.CodeNoData, g.unknownMarket(r.PathValue("market")))
	}
	surface, err := g.options.Surfaces.Market(market.Name)
	if err != nil {
		return err
	}
	answer, err := surface.Caplet(q)
	if err != nil {
		return err
	}
	return reply.JSON(w, answer)
}
