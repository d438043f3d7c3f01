package gateway

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/archive"
	"github.com/volstream/volstream/state/history"
	"github.com/volstream/volstream/state/latest"
)

// state is a market at one moment, in events that must not be changed.
type state struct {
	archive.Content
	market string
	// snapshot is empty unless the state is one.
	snapshot string
	// when ends a sentence about the state.
	when string
}

// newest is the time and the tick of the last change to the smiles or the curves.
func (s *state) newest() (at time.Time, seq uint64) {
	if s.Forwards != nil {
		at, seq = s.Forwards.Time, s.Forwards.Seq
	}
	for _, smile := range s.Smiles {
		seq = max(seq, smile.Seq)
		if smile.Time.After(at) {
			at = smile.Time
		}
	}
	return at, seq
}

// describeLMM says whether the LMM was fitted to the state's own smiles, and not to earlier ones.
func (s *state) describeLMM(w http.ResponseWriter) {
	if _, seq := s.newest(); s.LMM != nil {
		w.Header().Set("Volstream-LMM-Exact", strconv.FormatBool(s.LMM.Seq >= seq))
	}
}

func (s *state) lacks(what string) error {
	return reply.Errorf(http.StatusNotFound, "%s has no %s %s", s.market, what, s.when)
}

func presentState(market *latest.Market) *state {
	s := &state{market: market.Name, when: "now"}
	// The LMM is read first, so that it is never ahead of the smiles.
	s.LMM = latest.As[events.LMM](market.Newest(events.KindLMM))
	smiles, forwards := market.Cube()
	s.Forwards = latest.As[events.Forwards](forwards)
	for _, entry := range smiles {
		if smile := latest.As[events.Smile](entry); smile != nil {
			s.Smiles = append(s.Smiles, smile)
		}
	}
	return s
}

// needs says how much of a past state a route uses, as the rest costs time or may not have been recorded.
type needs int

const (
	needsSmiles needs = iota
	needsCurves
	needsLMM
)

type stateHandler func(http.ResponseWriter, *http.Request, *state) error

func asksForPast(params url.Values) bool { return params.Has("at") || params.Has("snapshot") }

// nowOrThen is a route that takes at and snapshot, beside any other parameters.
func (g *Gateway) nowOrThen(now marketHandler, then stateHandler, need needs, others ...string) reply.Handler {
	return taking(func(w http.ResponseWriter, r *http.Request) error {
		if !asksForPast(r.URL.Query()) {
			return g.inMarket(g.unlessStalled(now, then))(w, r)
		}
		s, err := g.pastState(r, need)
		if err != nil {
			return err
		}
		return then(w, r, s)
	}, append(others, "at", "snapshot")...)
}

func (g *Gateway) pastState(r *http.Request, need needs) (*state, error) {
	params := r.URL.Query()
	name := params.Get("snapshot")
	switch {
	case len(params["at"])+len(params["snapshot"]) > 1:
		return nil, badRequest("give one at or one snapshot")
	case params.Has("at"):
		return g.stateAt(r, need)
	case name == "":
		return nil, badRequest("snapshot is empty: give a name, such as close-2025-02-10")
	}
	s := &state{snapshot: name, when: "in snapshot " + name}
	return s, g.askArchive(r, func(ctx context.Context, market string) error {
		snapshot, err := g.options.Archive.Get(ctx, market, name)
		if err == nil {
			s.market = market
			s.Content = snapshot.Content
		}
		return err
	})
}

// maxAhead is how far beyond the clocks a time may be: to the end of today, anywhere.
const maxAhead = 2 * day

func (g *Gateway) stateAt(r *http.Request, need needs) (*state, error) {
	query := history.StateQuery{Market: g.nameOf(r), CurvesOptional: need < needsCurves, SkipLMM: need < needsLMM}
	var err error
	if query.At, err = momentParam(r.URL.Query(), "at", tick.Zone(query.Market)); err != nil {
		return nil, err
	}
	when := "at " + query.At.Format(time.RFC3339)
	if time.Until(query.At) > maxAhead {
		return nil, badRequest("%s is in the future", when)
	}
	s, err := g.lastPublished(r.Context(), query, when)
	if err != nil {
		return nil, err
	}
	query.BeforeSeq, err = g.firstLaterCommand(r, s, query.At)
	if err != nil || query.BeforeSeq == 0 {
		return s, err
	}
	return g.fromHistory(r.Context(), query, when)
}

// lastPublished is the last events that carry the query's time or an earlier one.
func (g *Gateway) lastPublished(ctx context.Context, query history.StateQuery, when string) (*state, error) {
	if market := g.store.Market(query.Market); market != nil {
		present := presentState(market)
		present.when = when
		query.Newest, _ = present.newest()
		if len(present.Smiles) > 0 && !query.At.Before(query.Newest) && !query.At.Before(clockOf(market)) {
			return g.hold(present), nil
		}
	}
	return g.fromHistory(ctx, query, when)
}

// firstLaterCommand is the place of the first command that the state shows though it was given after a
// time, or zero. Its events carry the time of the tick before it, which in a quiet market is long ago.
func (g *Gateway) firstLaterCommand(r *http.Request, s *state, at time.Time) (seq uint64, err error) {
	if g.options.Archive == nil {
		if last, ok := g.commanded.Load(s.market); ok && last.(time.Time).After(at) {
			return 0, reply.Errorf(http.StatusServiceUnavailable,
				"the marks %s cannot be told from those of a later command, as %s", s.when, noArchive)
		}
		return 0, nil
	}
	newest, _ := s.newest()
	err = g.askArchive(r, func(ctx context.Context, market string) error {
		audits, err := g.options.Archive.Audits(ctx, market, at.Add(time.Nanosecond), time.Now().Add(maxAhead), math.MaxInt)
		for _, audit := range audits {
			changed := audit.Refusal == nil && audit.Seq != 0 && audit.Command.Action != events.ActionSnapshot
			if changed && !audit.Clock.Before(newest) && !audit.Clock.After(at) {
				seq = min(cmp.Or(seq, audit.Seq), audit.Seq)
			}
		}
		return err
	})
	return seq, err
}

func (g *Gateway) fromHistory(ctx context.Context, query history.StateQuery, when string) (*state, error) {
	s := &state{market: query.Market, when: when}
	return s, g.askHistory(ctx, func(ctx context.Context, store history.Store) error {
		// The database may not have the newest events yet, or may be younger than the stream. The stream
		// also keeps every event of one time, so it is asked first for those before a command.
		stores := []history.Store{store}
		if g.options.Recent != nil {
			stores = append(stores, g.options.Recent)
		}
		if query.BeforeSeq != 0 {
			slices.Reverse(stores)
		}
		past, err := stores[0].StateAt(ctx, query)
		if errors.Is(err, history.ErrBeyondReach) && len(stores) > 1 {
			if other, otherErr := stores[1].StateAt(ctx, query); otherErr == nil {
				past, err = other, nil
			}
		}
		if err == nil {
			s.Content = archive.Content{Forwards: past.Forwards, Smiles: past.Smiles, LMM: past.LMM}
		}
		return err
	})
}

// clockOf is the market's clock in its screen, which a removal moves though it leaves no smile to say so.
func clockOf(market *latest.Market) time.Time {
	if screen := latest.As[events.Screen](market.Newest(events.KindScreen)); screen != nil {
		return screen.Time
	}
	return time.Time{}
}

func listPastSmiles(w http.ResponseWriter, _ *http.Request, s *state) error {
	if len(s.Smiles) == 0 {
		return s.lacks("smiles")
	}
	return reply.JSON(w, update.EndedSmiles(s.Smiles))
}

func getPastSmile(w http.ResponseWriter, r *http.Request, s *state) error {
	node, err := period.ParseNode(r.PathValue("expiry"), r.PathValue("tenor"))
	if err != nil {
		return badRequest("%w", err)
	}
	at := slices.IndexFunc(s.Smiles, func(smile *events.Smile) bool {
		its, err := period.ParseNode(smile.Expiry, smile.Tenor)
		return err == nil && its.Compare(node) == 0
	})
	if at < 0 {
		return s.lacks("smile of " + node.String())
	}
	return reply.JSON(w, update.EndedSmiles(s.Smiles)[at])
}

func getPastLMM(w http.ResponseWriter, _ *http.Request, s *state) error {
	if s.LMM == nil {
		return s.lacks("SABR-LMM")
	}
	s.describeLMM(w)
	return reply.JSON(w, s.LMM)
}

func getPastForwards(w http.ResponseWriter, _ *http.Request, s *state) error {
	if s.Forwards == nil {
		return s.lacks("curves")
	}
	return reply.JSON(w, update.EndedForwards(s.Forwards))
}
