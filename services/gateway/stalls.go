package gateway

import (
	"net/http"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/state/latest"
)

// unlessStalled answers from a held copy of the present state while a market is stuck, so that
// nothing that it serves says ok.
func (g *Gateway) unlessStalled(live marketHandler, held stateHandler) marketHandler {
	return func(w http.ResponseWriter, r *http.Request, market *latest.Market) error {
		if len(g.options.Surfaces.Stalls(market.Name)) == 0 {
			return live(w, r, market)
		}
		s := g.hold(presentState(market))
		// The live routes explain what is missing, or why there is no consistent cube.
		if len(s.Smiles) == 0 || strings.HasSuffix(r.URL.Path, "/cube") && market.Waiting()["update"] != "" {
			return live(w, r, market)
		}
		return held(w, r, s)
	}
}

// hold marks the results of a present state as held, as far as they have stalled.
func (g *Gateway) hold(s *state) *state {
	for _, stall := range g.options.Surfaces.Stalls(s.market) {
		if stall.Marks {
			for i, smile := range s.Smiles {
				s.Smiles[i] = query.HeldSmile(smile, &stall)
			}
		}
		if s.LMM != nil && (stall.Marks || stall.Service == string(events.KindLMM)) {
			held := *s.LMM
			held.Status = events.StatusHeld
			held.Reason = query.HeldReason(&stall, held.Reason)
			s.LMM = &held
		}
	}
	return s
}
