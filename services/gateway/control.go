package gateway

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

const (
	// commandTimeout outlasts the hand-over of a market between replicas.
	commandTimeout  = 20 * time.Second
	maxCommandBytes = 8 << 10
	// unnamedSource stands in a path for the source of ticks that name none.
	unnamedSource = "-"
)

// ErrNoToken marks a refusal by Options.Authorize that a control token would lift.
var ErrNoToken = errors.New("a control token is needed")

// userHandler answers a request that may change something, on behalf of a user.
type userHandler func(w http.ResponseWriter, r *http.Request, user string) error

func (g *Gateway) authorize(r *http.Request) (user string, err error) {
	if g.options.Authorize == nil || g.options.Send == nil {
		return "", errors.New("this gateway takes no commands")
	}
	return g.options.Authorize(r)
}

// guarded is the only way to a userHandler.
func (g *Gateway) guarded(handler userHandler) reply.Handler {
	return taking(func(w http.ResponseWriter, r *http.Request) error {
		user, err := g.authorize(r)
		switch {
		case errors.Is(err, ErrNoToken) && r.Header.Get("Authorization") == "":
			w.Header().Set("WWW-Authenticate", `Bearer realm="volstream"`)
			return reply.Errorf(http.StatusUnauthorized, "%w", err)
		case err != nil:
			return reply.Errorf(http.StatusForbidden, "%w", err)
		}
		return handler(w, r, user)
	})
}

// getAccess tells a client whether to offer controls.
func (g *Gateway) getAccess(w http.ResponseWriter, r *http.Request) error {
	var access struct {
		Control bool   `json:"control"`
		User    string `json:"user,omitempty"`
		Reason  string `json:"reason,omitempty"`
		Token   bool   `json:"token,omitempty"`
	}
	user, err := g.authorize(r)
	access.Control = err == nil
	access.User = user
	access.Token = errors.Is(err, ErrNoToken)
	if err != nil {
		access.Reason = err.Error()
	}
	return reply.JSON(w, access)
}

// commanding is the route of an action, which answers with its audit.
func (g *Gateway) commanding(action events.Action) reply.Handler {
	return g.guarded(func(w http.ResponseWriter, r *http.Request, user string) error {
		audit, err := g.command(r, action, user)
		if err != nil {
			return err
		}
		return reply.JSON(w, audit)
	})
}

// command carries out what a request asks, and returns once the gateway's answers show it.
func (g *Gateway) command(r *http.Request, action events.Action, user string) (*events.Audit, error) {
	command, err := readCommand(r, action, user)
	if err != nil {
		return nil, refuse(events.CodeBadQuery, err)
	}
	market := g.store.Market(command.Market)
	if market == nil {
		return nil, refuse(events.CodeNoData, g.unknownMarket(command.Market))
	}
	command.Market = market.Name

	answered := make(chan *events.Audit, 1)
	g.awaited.Store(command.ID, answered)
	defer g.awaited.Delete(command.ID)
	ctx, cancel := context.WithTimeout(r.Context(), commandTimeout)
	defer cancel()
	if err := g.options.Send(ctx, command); err != nil {
		return nil, reply.Errorf(http.StatusServiceUnavailable,
			"NATS did not confirm command %s, so look for it in the audit trail before sending it again: %w", command.ID, err)
	}
	select {
	case <-ctx.Done():
		return nil, reply.Errorf(http.StatusGatewayTimeout,
			"command %s is stored and will be applied in its turn, but the smile service has not answered in %s",
			command.ID, commandTimeout)
	case audit := <-answered:
		g.record(ctx, audit)
		if audit.Refusal != nil {
			return nil, &events.QueryError{Refusal: *audit.Refusal}
		}
		return audit, nil
	}
}

// record puts an audit in the trail at once, a moment before the archiver would.
func (g *Gateway) record(ctx context.Context, audit *events.Audit) {
	if g.options.Archive == nil {
		return
	}
	if err := g.options.Archive.Record(ctx, audit); err != nil {
		slog.Warn("a command is not in the audit trail yet", "market", audit.Market, "id", audit.Command.ID, "error", err)
	}
}

// answerCommand wakes the request that waits for an audit, if one does.
func (g *Gateway) answerCommand(in *services.Input) {
	decoded, _ := in.Decode()
	if audit, ok := decoded.(*events.Audit); ok {
		g.commanded.Store(audit.Market, audit.Time)
		if answered, ok := g.awaited.LoadAndDelete(audit.Command.ID); ok {
			answered.(chan *events.Audit) <- audit
		}
	}
}

// readCommand takes what the command is about from the path, and the rest from the body.
func readCommand(r *http.Request, action events.Action, user string) (*events.Command, error) {
	command := &events.Command{
		Kind: events.KindCommand, Market: r.PathValue("market"), ID: rand.Text(), Time: time.Now().UTC(), User: user,
		Action: action, Suspect: r.PathValue("suspect"), Source: r.PathValue("source"), Name: r.PathValue("name"),
	}
	if strings.HasSuffix(r.URL.EscapedPath(), "/"+unnamedSource) {
		command.Source = ""
	}
	if r.PathValue("expiry") != "" {
		node, err := period.ParseNode(r.PathValue("expiry"), r.PathValue("tenor"))
		if err != nil {
			return nil, err
		}
		command.Expiry, command.Tenor = node.Expiry.String(), node.Tenor.String()
	}
	type reasoned struct {
		Reason *string `json:"reason"`
	}
	if action != events.ActionPin {
		return command, readBody(r, &reasoned{&command.Reason}, `{"reason":"..."}`)
	}
	body := struct {
		reasoned
		*events.PinTerms
	}{reasoned{&command.Reason}, &command.PinTerms}
	return command, readBody(r, &body, `{"atm":0.0099,"until":"2025-02-10T22:00:00Z","reason":"..."}`)
}

// readBody refuses unknown fields: a misspelt "until" must not make a pin that lasts for ever.
func readBody(r *http.Request, into any, example string) error {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxCommandBytes+1))
	switch {
	case err != nil:
		return badRequest("the body cannot be read: %w", err)
	case len(body) > maxCommandBytes:
		return badRequest("the body is above the limit of %d bytes", maxCommandBytes)
	case len(bytes.TrimSpace(body)) == 0:
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(into)
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mistyped.Field != "" {
		field := mistyped.Field[strings.LastIndexByte(mistyped.Field, '.')+1:]
		return badRequest("%s cannot be a JSON %.40s: send a body such as %s", field, mistyped.Value, example)
	}
	if err == nil && decoder.More() {
		err = errors.New("something follows the object")
	}
	if err != nil {
		return badRequest("the body must be JSON such as %s: %.200s", example, strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

func getScreen(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	return sendEntry(w, market.Newest(events.KindScreen), market, "screen", "smiles")
}

func listPins(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	var pins []events.Pin
	if screen := latest.As[events.Screen](market.Newest(events.KindScreen)); screen != nil {
		pins = screen.Pins
	}
	return reply.JSON(w, orEmpty(pins))
}
