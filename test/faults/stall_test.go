//go:build unix

package faults

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/testenv"
)

// split is a market whose smiles run in one process, and its gateway and monitor in another.
type split struct {
	smiles, gateway *process
	desk            *desk
	feed            feed
	surface         *client.Surface
}

func startSplit(t *testing.T) *split {
	t.Parallel()
	server := startNATS(t, "")
	s := &split{
		smiles:  serve(t, "smiles", "--nats", server.url).awaitReady(),
		gateway: serve(t, "gateway", "monitor", "--nats", server.url).awaitReady(),
		feed:    newFeed(market, 10),
	}
	s.desk = newDesk(t, server.url)
	s.desk.send(s.feed.cube()...)
	s.surface = must(must(client.New(s.desk.conn))(t).Follow(t.Context(), market))(t)
	t.Cleanup(s.surface.Close)
	s.awaitAnswers("")
	return s
}

// awaitAnswers waits until every way of asking gives a cause of a stall, or none.
func (s *split) awaitAnswers(want events.StallCause) {
	t := s.desk.t
	t.Helper()
	query := events.VolQuery{Expiry: "2Y", Tenor: "5Y"}
	ways := map[string]func() (*events.VolAnswer, error){
		"a local surface": func() (*events.VolAnswer, error) { return s.surface.Vol(query) },
		"a NATS query": func() (*events.VolAnswer, error) {
			return must(client.New(s.desk.conn))(t).Vol(t.Context(), market, query)
		},
		"HTTP": func() (answer *events.VolAnswer, err error) {
			body, err := s.gateway.get("/v1/markets/" + market + "/vol?expiry=2Y&tenor=5Y")
			return answer, errors.Join(err, json.Unmarshal(body, &answer))
		},
	}
	for way, ask := range ways {
		testenv.Eventually(t, func() error {
			answer, err := ask()
			if err != nil {
				return err
			}
			var cause events.StallCause
			if answer.Stalled != nil {
				cause = answer.Stalled.Cause
			}
			if cause != want || (answer.Status == events.StatusHeld) != (want != "") {
				return fmt.Errorf("%s says %s with the stall %+v, want the cause %q", way, answer.Status, answer.Stalled, want)
			}
			return nil
		})
	}
	for _, path := range []string{"/ui/live", "/v1/markets/" + market, "/v1/markets/" + market + "/smiles/2Y/5Y"} {
		testenv.Eventually(t, func() error {
			body, err := s.gateway.get(path)
			if err == nil && strings.Contains(string(body), `"reason":"the smiles service has been stalled`) != (want != "") {
				err = fmt.Errorf("%s says %.300s, want the cause %q", path, body, want)
			}
			return err
		})
	}
}

func (s *split) checkNotReady(p *process, cause events.StallCause) {
	t := s.desk.t
	t.Helper()
	testenv.Eventually(t, func() error {
		if _, err := p.get("/readyz"); err == nil || !strings.Contains(err.Error(), market+": the smiles service has been stalled") {
			return fmt.Errorf("/readyz gives %v", err) //nolint:errorlint // It may be nil.
		}
		return nil
	})
	must(p.get("/readyz?markets=ignore"))(t)
	p.awaitCount("volstream_market_stalled", `market="`+market+`"`, `cause="`+string(cause)+`"`)
}

func (s *split) awaitAlert(state events.AlertState) {
	testenv.Eventually(s.desk.t, func() error {
		for _, alert := range stored[*events.Alert](s.desk, s.desk.bus.Alerts, "vol.alert."+market+".stalled") {
			if alert.State == state && alert.Severity == events.SeverityCritical {
				return nil
			}
		}
		return fmt.Errorf("no alert is %s", state)
	})
}

func TestAMarketThatNobodyOwnsSaysSo(t *testing.T) {
	s := startSplit(t)
	s.smiles.kill()
	s.awaitAnswers(events.StallUnowned)
	s.checkNotReady(s.gateway, events.StallUnowned)
	if err := s.surface.Err(); !errors.Is(err, client.ErrBehind) {
		t.Errorf("the local surface's error is %v", err)
	}
	s.smiles.start()
	s.awaitAnswers("")
	s.gateway.awaitReady()
}

func TestAMarketWhoseEventsAreRefusedSaysSoAndAlerts(t *testing.T) {
	s := startSplit(t)
	js := must(jetstream.New(s.desk.conn))(t)
	limitEvents := func(bytes int32) {
		config := must(js.Stream(t.Context(), bus.EventStream))(t).CachedInfo().Config
		config.MaxMsgSize = bytes
		must(js.UpdateStream(t.Context(), config))(t)
	}
	limitEvents(10)
	s.feed.Advance(time.Minute)
	tick := s.feed.atm(market, "2Y", "5Y", 101*bp)
	s.desk.send(tick)
	s.awaitAnswers(events.StallPublishing)
	s.checkNotReady(s.smiles, events.StallPublishing)
	s.checkNotReady(s.gateway, events.StallPublishing)
	s.awaitAlert(events.AlertFiring)

	limitEvents(-1)
	s.desk.awaitSmile(tick)
	s.awaitAnswers("")
	s.smiles.awaitReady()
	s.awaitAlert(events.AlertResolved)
}
