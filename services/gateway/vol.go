package gateway

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/services/gateway/internal/reply"
)

const batchTimeout = 10 * time.Second

// onSurface sends an answer, or a refusal with the same code as over NATS.
func (g *Gateway) onSurface(answer func(*http.Request, url.Values, *query.Market) (any, error)) reply.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		params, err := parseParams(r)
		if err != nil {
			return refuse(events.CodeBadQuery, err)
		}
		var surface *query.Market
		if asksForPast(params) {
			surface, err = g.pastSurface(r)
		} else {
			surface, err = g.surface(r.PathValue("market"))
		}
		if err != nil {
			return err
		}
		params.Del("at")
		params.Del("snapshot")
		result, err := answer(r, params, surface)
		if err != nil {
			return err
		}
		return reply.JSON(w, result)
	}
}

func (g *Gateway) pastSurface(r *http.Request) (*query.Market, error) {
	s, err := g.pastState(r, needsCurves)
	if err == nil && len(s.Smiles) == 0 {
		err = s.lacks("smiles")
	}
	if err != nil {
		codes := map[int]events.RefusalCode{http.StatusBadRequest: events.CodeBadQuery, http.StatusNotFound: events.CodeNoData}
		return nil, refuse(cmp.Or(codes[reply.StatusOf(err)], events.CodeUnavailable), err)
	}
	var batch []events.Event
	if s.Forwards != nil {
		batch = append(batch, s.Forwards)
	}
	for _, smile := range s.Smiles {
		batch = append(batch, smile)
	}
	surface := g.options.Surfaces.Blank(s.market)
	if err := surface.Update(batch...); err != nil {
		return nil, refuse(events.CodeOutsideModel, err)
	}
	return surface, nil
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

func answerVol(_ *http.Request, params url.Values, surface *query.Market) (any, error) {
	q, err := query.FromURL(params)
	if err != nil {
		return nil, err
	}
	return surface.Vol(q)
}

func answerBatch(r *http.Request, params url.Values, surface *query.Market) (any, error) {
	for name := range params {
		return nil, refuse(events.CodeBadQuery, badRequest("unknown parameter %.40q: a batch takes at or snapshot", name))
	}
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
