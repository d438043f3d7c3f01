package gateway

import (
	"net/http"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

// maxNamedMarkets is how many known markets the error for an unknown one lists.
const maxNamedMarkets = 10

type marketHandler func(http.ResponseWriter, *http.Request, *latest.Market) error

func (g *Gateway) inMarket(handler marketHandler) reply.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		market := g.store.Market(r.PathValue("market"))
		if market == nil {
			return g.unknownMarket(r.PathValue("market"))
		}
		return handler(w, r, market)
	}
}

func (g *Gateway) unknownMarket(name string) error {
	var known []string
	for _, market := range g.store.Markets() {
		if len(known) == maxNamedMarkets {
			known = append(known, "and more at /v1/markets")
			break
		}
		known = append(known, market.Name)
	}
	if len(known) == 0 {
		return reply.Errorf(http.StatusNotFound, "unknown market %.64q: no market has had a tick yet", name)
	}
	return reply.Errorf(http.StatusNotFound, "unknown market %.64q: there is %s", name, strings.Join(known, ", "))
}

// notYet is the error for a result that a market lacks, with the cause where an event has given one.
func notYet(market *latest.Market, what, topic string) error {
	waiting := market.Waiting()
	cause := waiting[topic]
	if cause == "" && market.Newest(events.KindSmile) == nil {
		cause = waiting["smiles"]
		if reject := latest.As[events.Reject](market.Newest(events.KindReject)); cause == "" && reject != nil {
			cause = "a tick was refused: " + reject.Reason
		}
		if cause == "" {
			cause = "it waits for quotes"
		}
	}
	if cause == "" {
		cause = "the " + topic + " service has not published one; it is still working, or is not running"
	}
	return reply.Errorf(http.StatusNotFound, "%s has no %s yet: %s", market.Name, what, cause)
}

type marketSummary struct {
	Market string `json:"market"`
	// Time is the market's clock, and Updated the wall clock at which the newest smile was published.
	Time       time.Time         `json:"time,omitzero"`
	Updated    time.Time         `json:"updated,omitzero"`
	Smiles     int               `json:"smiles"`
	LMM        bool              `json:"lmm"`
	OpenAlerts int               `json:"open_alerts"`
	Waiting    map[string]string `json:"waiting,omitempty"`
	Stalled    []events.Stall    `json:"stalled,omitempty"`
}

func (g *Gateway) summarise(market *latest.Market) marketSummary {
	firing, _ := market.Alerts()
	summary := marketSummary{
		Market:     market.Name,
		Time:       market.Clock(),
		Smiles:     len(market.Smiles()),
		LMM:        market.Newest(events.KindLMM) != nil,
		OpenAlerts: len(firing),
		Waiting:    market.Waiting(),
		Stalled:    g.options.Surfaces.Stalls(market.Name),
	}
	if newest := market.Newest(events.KindSmile); newest != nil {
		summary.Updated = newest.Stored().UTC()
	}
	return summary
}

func (g *Gateway) listMarkets(w http.ResponseWriter, _ *http.Request) error {
	summaries := []marketSummary{}
	for _, market := range g.store.Markets() {
		summaries = append(summaries, g.summarise(market))
	}
	return reply.JSON(w, summaries)
}

func (g *Gateway) getMarket(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	return reply.JSON(w, g.summarise(market))
}

func listSmiles(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	smiles := market.Smiles()
	if len(smiles) == 0 {
		return notYet(market, "smiles", "smiles")
	}
	return reply.Raw(w, update.EndedJSON(latest.Array(smiles)))
}

func getSmile(w http.ResponseWriter, r *http.Request, market *latest.Market) error {
	node, err := period.ParseNode(r.PathValue("expiry"), r.PathValue("tenor"))
	if err != nil {
		return badRequest("%w", err)
	}
	smile := market.Smile(node)
	if smile == nil && market.Newest(events.KindSmile) != nil {
		return reply.Errorf(http.StatusNotFound, "%s has no smile at %s: the vol route answers between the quoted nodes", market.Name, node)
	}
	return sendEntry(w, smile, market, "smiles", "smiles")
}

func getLMM(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	return sendEntry(w, market.Newest(events.KindLMM), market, "SABR-LMM", "lmm")
}

func getForwards(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	return sendEntry(w, market.Newest(events.KindForwards), market, "curves", "smiles")
}

func sendEntry(w http.ResponseWriter, entry *latest.Entry, market *latest.Market, what, topic string) error {
	if entry == nil || entry.Body() == nil {
		return notYet(market, what, topic)
	}
	return reply.Raw(w, update.EndedJSON(entry.Body()))
}

func listDensities(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	densities := market.Densities()
	if len(densities) == 0 {
		return notYet(market, "density checks", "density")
	}
	return reply.Raw(w, latest.Array(densities))
}

func listAlerts(w http.ResponseWriter, r *http.Request, market *latest.Market) error {
	firing, resolved := market.Alerts()
	switch state := r.URL.Query().Get("state"); events.AlertState(state) {
	case events.AlertFiring:
		return reply.Raw(w, latest.Array(firing))
	case events.AlertResolved:
		return reply.Raw(w, latest.Array(resolved))
	case "":
		return reply.Raw(w, latest.Array(append(firing, resolved...)))
	default:
		return badRequest("state %.20q: use firing or resolved, or leave it out for both", state)
	}
}

func listRejects(w http.ResponseWriter, _ *http.Request, market *latest.Market) error {
	return reply.Raw(w, latest.Array(market.Rejects()))
}
