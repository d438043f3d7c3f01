package gateway

import (
	"bytes"
	"cmp"
	"net/http"

	"github.com/volstream/volstream/internal/export"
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
	format, err := export.FormatNamed(cmp.Or(r.URL.Query().Get("format"), "json"))
	if err != nil {
		return badRequest("%w", err)
	}
	if len(s.Smiles) == 0 {
		return s.lacks("smiles")
	}
	var body bytes.Buffer
	cube := export.Cube{Market: s.market, Snapshot: s.snapshot, Forwards: s.Forwards, Smiles: s.Smiles, LMM: s.LMM}
	if err := format.Write(&body, cube); err != nil {
		return err
	}
	s.describeLMM(w)
	w.Header().Set("Content-Type", format.ContentType)
	w.Header().Set("Cache-Control", "no-store")
	if format.Name != "json" {
		at, _ := s.newest()
		offerDownload(w, s.market+"-"+cmp.Or(s.snapshot, at.UTC().Format("2006-01-02T150405Z"))+format.Extension)
	}
	_, _ = body.WriteTo(w) // The client has gone.
	return nil
}
