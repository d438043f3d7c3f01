package desk

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/volstream/volstream/events"
)

func (s *server) wantVol(query string, want float64) events.VolAnswer {
	s.t.Helper()
	answer := fetch[events.VolAnswer](s, "GET ~/vol?"+query)
	if !near(answer.NormalVol, want) {
		s.t.Errorf("%s is at %g, want %g", query, answer.NormalVol, want)
	}
	return answer
}

func TestCommandsShowAtOnceAndSurviveAKill(t *testing.T) {
	t.Parallel()
	s := serve(t)
	conn, c := s.connect()
	sendCube(t, c, morning, 0.01)
	other := quoteTick("1Y", "2Y", morning, 0.01)
	other.Source = "other"
	_, err := c.PublishQuote(t.Context(), other)
	s.check(err)
	await(s, "GET ~/smiles", allAt(0.01))

	fetch[events.Audit](s, `PUT ~/pins/1Y/1Y {"atm":0.0099,"reason":"over HTTP"}`)
	if answer := s.wantVol("expiry=1Y&tenor=1Y", 0.0099); answer.Mark.Basis != events.BasisPinned {
		t.Errorf("the mark is %+v", answer.Mark)
	}
	s.control("pin usd-sofr 2y2y --spread -1.5 --until 2h", "2Yx2Y is pinned")
	s.wantVol("expiry=2Y&tenor=2Y", 0.00985)
	s.control("pin USD-SOFR 2Yx2Y --atm 0.0099", "as 99bp")
	s.wantError(`PUT ~/pins/1Y/1Y {"atm":99}`, 400, "bad_query")
	s.wantError(`PUT ~/pins/9Y/9Y {"atm":0.01}`, 404, "9Yx9Y")

	pin := events.Command{Market: market, User: "pricer", Action: events.ActionPin, Expiry: "3Y", Tenor: "3Y"}
	if _, err := c.Command(t.Context(), pin); !errors.As(err, new(*events.QueryError)) {
		t.Errorf("a pin with no terms gives %v", err)
	}
	pin.ATM = new(0.0102)
	_, err = c.Command(t.Context(), pin)
	s.check(err)
	s.check(conn.Publish("vol.command."+market, []byte(`{"kind":"command","market":"USD-SOFR","action":"pin","expiry":"4Y","tenor":"4Y","atm":0.0103}`)))
	await(s, "GET ~/pins", func(pins []events.Pin) bool { return len(pins) == 4 })
	s.control("unpin USD-SOFR 2Yx2Y", "to the market again")

	s.kill()
	s.start()
	s.control("mute USD-SOFR other", `"other" is muted`)
	s.wantVol("expiry=1Y&tenor=1Y", 0.0099)
	s.wantVol("expiry=2Y&tenor=2Y", 0.01)
	s.wantVol("expiry=3Y&tenor=3Y", 0.0102)
	s.control("screen USD-SOFR", `(?s)1Yx1Y +99.00bp +- +local .* over HTTP.*other .* muted`)
	trail := await(s, "GET ~/audit", func(trail []events.Audit) bool { return len(trail) == 9 })
	if first := trail[8].Command; first.User != "local" || first.Reason != "over HTTP" || time.Since(first.Time) > time.Hour {
		t.Errorf("the first command is %+v", first)
	}
	s.control("audit USD-SOFR", `pricer +pin +refused`)
}

func TestAHeldBackQuoteIsAcceptedOrDismissed(t *testing.T) {
	t.Parallel()
	s := serve(t, "smiles", "gateway")
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	for i, step := range []struct {
		action string
		want   float64
	}{{"dismiss", 0.01}, {"accept", 0.014}} {
		_, err := c.PublishQuote(t.Context(), quoteTick("2Y", "2Y", morning.Add(time.Duration(i+1)*time.Second), 0.014))
		s.check(err)
		await(s, "GET ~/screen", func(screen events.Screen) bool { return len(screen.Suspects) == 1 })
		screen, err := c.Screen(t.Context(), market)
		s.check(err)
		route := "POST ~/suspects/" + screen.Suspects[0].ID + "/" + step.action
		fetch[events.Audit](s, route)
		s.wantVol("expiry=2Y&tenor=2Y", step.want)
		s.wantError(route, 404, "no_data")
	}
}

func TestWhatIsRemovedLeavesEveryRoute(t *testing.T) {
	t.Parallel()
	s := serve(t)
	_, c := s.connect()
	sendCube(t, c, morning, 0.01)
	await(s, "GET ~/densities", func(checks []events.Density) bool { return len(checks) == nodes })
	surface, err := c.Follow(t.Context(), market)
	s.check(err)
	defer surface.Close()

	s.control("remove-node USD-SOFR 2Yx2Y", "2Yx2Y is removed")
	for restarted := range 2 {
		s.wantError("GET ~/smiles/2Y/2Y", 404, "no smile")
		sources := fetch[events.VolAnswer](s, "GET ~/vol?expiry=2Y&tenor=2Y").Smiles
		used := slices.ContainsFunc(sources, func(s events.SmileSource) bool { return s.Expiry == "2Y" && s.Tenor == "2Y" })
		checks, cube := fetch[[]events.Density](s, "GET ~/densities"), fetch[cube](s, "GET ~/cube")
		if used || len(checks) != nodes-1 || len(cube.Smiles) != nodes-1 {
			t.Errorf("%d checks and %d smiles are left", len(checks), len(cube.Smiles))
		}
		if restarted == 0 {
			await(s, "GET ~", func(any) bool { return len(surface.Smiles()) == nodes-1 })
			s.kill()
			s.start()
		}
	}

	fetch[events.Audit](s, "DELETE ~")
	for range 2 {
		if markets := fetch[[]any](s, "GET /v1/markets"); len(markets) != 0 {
			t.Errorf("still listed: %v", markets)
		}
		s.wantError("GET ~/vol?expiry=1Y&tenor=1Y", 404, "unknown market")
		s.control("audit USD-SOFR", "remove_market")
		s.kill()
		s.start()
	}
	_, c = s.connect()
	sendCube(t, c, morning.Add(time.Hour), 0.012)
	await(s, "GET ~/smiles", allAt(0.012))
}

func TestReadersFeedsAndOtherSitesCannotGiveCommands(t *testing.T) {
	t.Parallel()
	const mute = "PUT ~/mutes/broker"
	s := serve(t, "smiles", "gateway", "--http-token", "read", "--http-control-token", "rates:write",
		"--nats-user", "admin", "--nats-password", "all", "--nats-feed-password", "ticks")
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	conn, feed := s.connect(nats.UserInfo("feed", "ticks"), quiet)
	sendCube(t, feed, morning, 0.01)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err := feed.Command(ctx, events.Command{Market: market, Action: events.ActionRemoveMarket})
	if err == nil || conn.Flush() != nil || !errors.Is(conn.LastError(), nats.ErrPermissionViolation) {
		t.Errorf("a feed's command gives %v", err)
	}
	_, err = conn.Request("vol.curve."+market, []byte(`{"kind":"command","market":"USD-SOFR","action":"remove_market"}`), time.Minute)
	s.check(err)

	s.wantError(mute, 401, "token")
	s.token = "read"
	await(s, "GET ~/rejects", func(rejects []events.Reject) bool { return len(rejects) == 1 })
	s.wantError(mute, 403, "control token")
	s.token = "write"
	s.wantError(mute, 403, "another site", "Sec-Fetch-Site: cross-site")
	s.control("mute USD-SOFR broker --token write", "is muted")
	if trail := fetch[[]events.Audit](s, "GET ~/audit"); len(trail) != 1 || trail[0].Command.User != "rates" {
		t.Errorf("the trail is %+v", trail)
	}

	open := serve(t, "gateway")
	open.wantError(mute, 403, "another site", "Origin: http://site.example")
	open.wantError(mute, 403, "straight to localhost", "Host: site.example")
}
