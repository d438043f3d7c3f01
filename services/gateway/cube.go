package gateway

import (
	"net/http"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

func getCube(w http.ResponseWriter, r *http.Request, market *latest.Market) error {
	s := presentState(market)
	if len(s.Smiles) == 0 {
		return notYet(market, "smiles", "smiles")
	}
	if cause := market.Waiting()["update"]; cause != "" {
		return reply.Errorf(http.StatusServiceUnavailable, "%s has no consistent cube: %s", market.Name, cause)
	}
	return sendCube(w, r, s)
}

func sendCube(w http.ResponseWriter, r *http.Request, s *state) error {
	if format := r.URL.Query().Get("format"); format != "" && format != "json" {
		return badRequest("format %.20q: use json", format)
	}
	if len(s.Smiles) == 0 {
		return s.lacks("smiles")
	}
	at, seq := s.newest()
	return reply.JSON(w, struct {
		Market   string           `json:"market"`
		Time     time.Time        `json:"time"`
		Seq      uint64           `json:"seq"`
		Forwards *events.Forwards `json:"forwards,omitempty"`
		Smiles   []*events.Smile  `json:"smiles"`
		LMM      *events.LMM      `json:"lmm,omitempty"`
	}{s.market, at, seq, s.Forwards, s.Smiles, s.LMM})
}
