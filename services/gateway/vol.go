package gateway

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/services/gateway/internal/reply"
)

const batchTimeout = 10 * time.Second

// onSurface sends an answer, or a refusal with the same code as over NATS.
func (g *Gateway) onSurface(answer func(*http.Request, *query.Market) (any, error)) reply.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		surface, err := g.surface(r.PathValue("market"))
		var result any
		if err == nil {
			result, err = answer(r, surface)
		}
		if err != nil {
			refusal, status := query.Refusal(err)
			return reply.Status(w, status, refusal)
		}
		return reply.JSON(w, result)
	}
}

func (g *Gateway) surface(name string) (*query.Market, error) {
	switch market := g.store.Market(name); {
	case market == nil:
		return nil, refuse(events.CodeNoData, g.unknownMarket(name))
	case market.Newest(events.KindSmile) == nil:
		return nil, refuse(events.CodeNoData, notYet(market, "smiles", "smiles"))
	default:
		return g.options.Surfaces.Market(market.Name)
	}
}

func refuse(code events.RefusalCode, cause error) error {
	return &events.QueryError{Refusal: events.Refusal{Code: code, Reason: cause.Error()}}
}

func answerVol(r *http.Request, surface *query.Market) (any, error) {
	params, err := parseParams(r)
	if err != nil {
		return nil, refuse(events.CodeBadQuery, err)
	}
	q, err := query.FromURL(params)
	if err != nil {
		return nil, err
	}
	return surface.Vol(q)
}

func answerBatch(r *http.Request, surface *query.Market) (any, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, query.MaxBytes+1))
	if err != nil {
		return nil, refuse(events.CodeBadQuery, badRequest("the body cannot be read: %w", err))
	}
	batch, err := query.Decode[events.VolBatch](body)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), batchTimeout)
	defer cancel()
	return surface.Batch(ctx, batch)
}
