package gateway

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/history"
)

const (
	// maxHistoryQueries keeps readers of the past from crowding out the calibration. More wait their turn.
	maxHistoryQueries = 2
	historyTimeout    = 30 * time.Second
	day               = 24 * time.Hour
)

// scope is the part of the past that a request is about.
type scope struct {
	Market     string    `json:"market"`
	Expiry     string    `json:"expiry,omitempty"`
	Tenor      string    `json:"tenor,omitempty"`
	Instrument string    `json:"instrument,omitempty"`
	From       time.Time `json:"from"`
	To         time.Time `json:"to"`

	live bool // the gateway has events of this market
	csv  bool
}

// readScope takes a market that the gateway does not know, since the database may remember it.
func (g *Gateway) readScope(name string, params url.Values) (s scope, err error) {
	s.Market = name
	s.Instrument = params.Get("instrument")
	clock := time.Now().UTC()
	if market := g.store.Market(name); market != nil {
		s.Market, s.live = market.Name, true
		if newest := market.Clock(); !newest.IsZero() {
			clock = newest.UTC()
		}
	}
	if params.Has("expiry") || params.Has("tenor") {
		node, err := period.ParseNode(params.Get("expiry"), params.Get("tenor"))
		if err != nil {
			return s, badRequest("%w", err)
		}
		s.Expiry, s.Tenor = node.Expiry.String(), node.Tenor.String()
	}
	if s.To, err = timeParam(params, "to", day-time.Nanosecond, clock); err != nil {
		return s, err
	}
	if s.From, err = timeParam(params, "from", 0, s.To.Add(-day)); err != nil {
		return s, err
	}
	if s.From.After(s.To) {
		return s, badRequest("from (%s) is after to (%s, by default the market's clock)", s.From.Format(time.RFC3339), s.To.Format(time.RFC3339))
	}
	format := params.Get("format")
	if s.csv = format == "csv"; !s.csv && format != "json" && format != "" {
		return s, badRequest("format %.20q: use json or csv", format)
	}
	return s, nil
}

// askHistory runs a query in its turn, and gives its failure a status.
func (g *Gateway) askHistory(ctx context.Context, query func(context.Context, history.Store) error) error {
	store := g.options.History
	if store == nil {
		return reply.Errorf(http.StatusServiceUnavailable, "this gateway has no source of history")
	}
	ctx, cancel := context.WithTimeout(ctx, historyTimeout)
	defer cancel()
	var err error
	select {
	case g.historySlots <- struct{}{}:
		defer func() { <-g.historySlots }()
		err = query(ctx, store)
	case <-ctx.Done():
		err = ctx.Err()
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, history.ErrBadQuery):
		return badRequest("%w", err)
	case errors.Is(err, history.ErrBeyondReach):
		return reply.Errorf(http.StatusNotFound, "%w", err)
	case ctx.Err() != nil:
		return reply.Errorf(http.StatusGatewayTimeout, "%s gave no history within %s: ask for a shorter range", store.Source(), historyTimeout)
	default:
		return reply.Errorf(http.StatusBadGateway, "history from %s: %w", store.Source(), err)
	}
}

func (g *Gateway) getHistory(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r, "expiry", "tenor", "instrument", "fields", "from", "to", "points", "format")
	if err != nil {
		return err
	}
	s, err := g.readScope(r.PathValue("market"), params)
	if err != nil {
		return err
	}
	query := history.Query{Market: s.Market, Expiry: s.Expiry, Tenor: s.Tenor, From: s.From, To: s.To, Fields: readFields(params, s)}
	query.Instrument = s.Instrument
	if query.Points, err = countParam(params, "points", history.MaxPoints); err != nil {
		return err
	}
	whole := s.csv && query.Points == 0
	if whole {
		query.Points = history.MaxPoints
	}
	var series []history.Series
	err = g.askHistory(r.Context(), func(ctx context.Context, store history.Store) (err error) {
		series, err = store.Series(ctx, query)
		return err
	})
	switch {
	case err != nil:
		return err
	case !s.live && !slices.ContainsFunc(series, func(s history.Series) bool { return len(s.Points) > 0 }):
		return g.unknownMarket(s.Market)
	case whole && slices.ContainsFunc(series, func(s history.Series) bool { return s.Thinned }):
		return badRequest("the range holds more than the limit of %d rows: ask for a shorter one, or give points to have it thinned", history.MaxPoints)
	case s.csv:
		sendSeriesCSV(w, s, series)
		return nil
	}
	for i := range series {
		series[i].Points = orEmpty(series[i].Points)
	}
	return reply.JSON(w, struct {
		scope
		Source string           `json:"source"`
		Series []history.Series `json:"series"`
	}{s, g.options.History.Source(), series})
}

func readFields(params url.Values, s scope) []string {
	if fields := strings.FieldsFunc(params.Get("fields"), func(c rune) bool { return c == ',' || c == ' ' }); len(fields) > 0 {
		return fields
	}
	if s.Instrument != "" {
		return []string{"quoted", "model", "forward", "convexity", "correlation"}
	}
	if s.Expiry == "" {
		return []string{"rms", "atm_rms"}
	}
	return []string{"atm", "forward", "alpha", "rho", "nu", "rms"}
}

func (g *Gateway) getAlertHistory(w http.ResponseWriter, r *http.Request) error {
	params, err := readParams(r, "expiry", "tenor", "from", "to", "limit", "format")
	if err != nil {
		return err
	}
	s, err := g.readScope(r.PathValue("market"), params)
	if err != nil {
		return err
	}
	if now := time.Now().UTC(); !params.Has("to") && now.After(s.To) {
		s.To = now // a silent feed's alert is on the wall clock, past the market's
	}
	query := history.AlertQuery{Market: s.Market, Expiry: s.Expiry, Tenor: s.Tenor, From: s.From, To: s.To}
	if query.Limit, err = countParam(params, "limit", history.MaxAlerts); err != nil {
		return err
	}
	if s.csv && query.Limit == 0 {
		query.Limit = history.MaxAlerts
	}
	var alerts []*events.Alert
	err = g.askHistory(r.Context(), func(ctx context.Context, store history.Store) (err error) {
		alerts, err = store.Alerts(ctx, query)
		return err
	})
	switch {
	case err != nil:
		return err
	case !s.live && len(alerts) == 0:
		return g.unknownMarket(s.Market)
	case s.csv:
		sendAlertsCSV(w, s, alerts)
		return nil
	}
	return reply.JSON(w, orEmpty(alerts))
}

func listHistoryFields(w http.ResponseWriter, _ *http.Request) error {
	return reply.JSON(w, map[string][]history.Field{
		"smile": history.SmileFields(), "lmm": history.LMMFields(), "instrument": history.InstrumentFields(),
	})
}

// orEmpty makes a nil slice encode as [].
func orEmpty[T any](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}
