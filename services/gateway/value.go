package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/model/bermudan"
	"github.com/volstream/volstream/model/valuation"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

// One book is valued at a time, on at most half of the cores, so that the smiles keep the rest.
const (
	maxBookBytes  = 8 << 20
	maxBookTrades = 20_000
	maxBookPaths  = 1 << 18
	// maxBooks may be under way or waiting, each for up to bookTimeout in all.
	maxBooks    = 4
	bookTimeout = time.Minute
)

var valueParams = []string{"at", "snapshot", "format", "greeks", "paths", "seed", "date_order"}

// valuer lets books through one at a time.
type valuer struct{ admitted, running chan struct{} }

func newValuer() valuer { return valuer{make(chan struct{}, maxBooks), make(chan struct{}, 1)} }

func (g *Gateway) postValue(w http.ResponseWriter, r *http.Request) error {
	// It changes nothing, but no other site's page may keep the server busy.
	if new(http.CrossOriginProtection).Check(r) != nil {
		return reply.Errorf(http.StatusForbidden, "a page of another site may not have a book valued")
	}
	params := r.URL.Query()
	options, err := valueOptions(params)
	if err != nil {
		return err
	}
	select {
	case g.books.admitted <- struct{}{}:
		defer func() { <-g.books.admitted }()
	default:
		w.Header().Set("Retry-After", "5")
		return reply.Errorf(http.StatusServiceUnavailable, "%d books are being valued or waiting, which is the limit: try again", maxBooks)
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBookBytes+1))
	if err != nil {
		return badRequest("the body cannot be read: %w", err)
	}
	if len(body) > maxBookBytes {
		return reply.Errorf(http.StatusRequestEntityTooLarge, "the trades take more than the limit of %d MiB", maxBookBytes>>20)
	}
	var done float64
	options.Progress = func(trades float64) { done = trades }
	ctx, cancel := context.WithTimeout(r.Context(), bookTimeout)
	defer cancel()
	book, err := g.valueInTurn(w, r.WithContext(ctx), body, options)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return reply.Errorf(http.StatusServiceUnavailable,
			"the limit of %s ran out after %d trades: send fewer at a time, or use volstream value", bookTimeout, int(done))
	}
	if err != nil {
		return err
	}
	if params.Get("format") != "csv" {
		return reply.JSON(w, book)
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	_ = export.WriteTradesCSV(w, book.Trades...) // The client has gone.
	return nil
}

func valueOptions(params url.Values) (valuation.Config, error) {
	options := valuation.Config{Workers: max(runtime.GOMAXPROCS(0)/2, 1), NoGreeks: params.Get("greeks") == "false"}
	for _, choice := range [][]string{{"format", "json", "csv"}, {"greeks", "true", "false"}, {"date_order", "dmy", "mdy"}} {
		if value := params.Get(choice[0]); params.Has(choice[0]) && !slices.Contains(choice[1:], value) {
			return options, badRequest("%s %.40q: use %s or %s", choice[0], value, choice[1], choice[2])
		}
	}
	var err error
	if options.Seed, err = strconv.ParseUint(cmp.Or(params.Get("seed"), "0"), 10, 64); err != nil {
		return options, badRequest("seed %.40q: use a whole number from 0 to %d", params.Get("seed"), uint64(math.MaxUint64))
	}
	if options.Paths, err = countParam(params, "paths", maxBookPaths); err != nil {
		return options, err
	}
	if options.Paths != 0 && options.Paths < bermudan.MinPaths {
		return options, badRequest("paths %d: use %d or more", options.Paths, bermudan.MinPaths)
	}
	return options, nil
}

// valueInTurn reads the market only once the book's turn has come, so that waiting does not age it.
func (g *Gateway) valueInTurn(w http.ResponseWriter, r *http.Request, body []byte, options valuation.Config) (*events.BookValue, error) {
	ctx := r.Context()
	select {
	case g.books.running <- struct{}{}:
		defer func() { <-g.books.running }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	trades, err := export.ReadBook(ctx, body, r.URL.Query().Get("date_order"), maxBookTrades)
	if err != nil {
		return nil, badRequest("%w", err)
	}
	pricing, err := g.pricing(w, r)
	if err != nil {
		return nil, err
	}
	book, err := pricing.Value(ctx, trades, options)
	if err != nil {
		return nil, reply.Errorf(http.StatusUnprocessableEntity, "%w", err)
	}
	if asksForPast(r.URL.Query()) {
		book.Notes = append(book.Notes, "a past state keeps no quotes of caps, CMS swaps or spread options, so none were used")
	}
	return book, nil
}

func (g *Gateway) pricing(w http.ResponseWriter, r *http.Request) (*export.Pricing, error) {
	p := new(export.Pricing)
	var s *state
	var err error
	if asksForPast(r.URL.Query()) {
		s, err = g.pastState(r, needsLMM)
	} else {
		s, err = g.presentPricing(r.PathValue("market"), p)
	}
	switch {
	case err != nil:
		return nil, err
	case len(s.Smiles) == 0:
		return nil, s.lacks("smiles")
	case s.Forwards == nil || len(s.Forwards.Projection) == 0:
		return nil, s.lacks("curves")
	}
	s.describeLMM(w)
	p.Cube = export.Cube{Market: s.market, Forwards: s.Forwards, Smiles: s.Smiles, LMM: s.LMM}
	if g.options.Instruments != nil {
		p.Caps, p.CMS = g.options.Instruments(s.market)
	}
	return p, nil
}

// presentPricing returns the present state, and gives p the market's caps and CMS products.
func (g *Gateway) presentPricing(name string, p *export.Pricing) (*state, error) {
	market := g.store.Market(name)
	if market == nil {
		return nil, g.unknownMarket(name)
	}
	s := g.hold(presentState(market))
	if len(s.Smiles) == 0 {
		return nil, notYet(market, "smiles", "smiles")
	}
	if cause := market.Waiting()["update"]; cause != "" {
		return nil, reply.Errorf(http.StatusServiceUnavailable, "%s has no consistent cube: %s", market.Name, cause)
	}
	if p.Caplets = copyOf[events.Caplets](market, events.KindCaplets); p.Caplets != nil {
		g.holdInstruments(market, &p.Caplets.Status, &p.Caplets.Reason)
	}
	if p.SpreadVols = copyOf[events.SpreadVols](market, events.KindSpreadVols); p.SpreadVols != nil {
		g.holdInstruments(market, &p.SpreadVols.Status, &p.SpreadVols.Reason)
	}
	if p.Convexity = copyOf[events.Convexity](market, events.KindConvexity); p.Convexity != nil {
		tenors := slices.Clone(p.Convexity.Tenors)
		for i := range tenors {
			g.holdInstruments(market, &tenors[i].Status, &tenors[i].Reason)
		}
		p.Convexity.Tenors = tenors
	}
	return s, nil
}

// copyOf returns a shallow copy of a market's newest event of a kind, or nil.
func copyOf[T any](market *latest.Market, kind events.Kind) *T {
	if event := latest.As[T](market.Newest(kind)); event != nil {
		return new(*event)
	}
	return nil
}
