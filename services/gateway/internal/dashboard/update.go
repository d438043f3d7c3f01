package dashboard

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

// update is what has changed in a market since a page last asked: the newest state, never a
// backlog. The server keeps nothing for a page, so a slow one costs less than a fast one.
// types.d.ts describes the fields.
type update struct {
	Cursor    string            `json:"cursor"`
	Whole     bool              `json:"whole"`
	Markets   []string          `json:"markets"`
	Market    string            `json:"market"`
	Connected bool              `json:"connected"`
	Now       time.Time         `json:"now"`
	Clock     time.Time         `json:"clock,omitzero"`
	Age       *float64          `json:"age,omitempty"`
	Waiting   map[string]string `json:"waiting"`
	Stalled   []events.Stall    `json:"stalled,omitempty"`
	Feed      feedReading       `json:"feed"`

	Cells   []cell                     `json:"cells,omitempty"`
	Alerts  map[string]json.RawMessage `json:"alerts,omitempty"`
	Rejects json.RawMessage            `json:"rejects,omitempty"`

	DetailKey string      `json:"detail_key"`
	Node      *nodeDetail `json:"node,omitempty"`
	LMM       *lmmDetail  `json:"lmm,omitempty"`
}

type cell struct {
	Expiry    string        `json:"expiry"`
	Tenor     string        `json:"tenor"`
	Status    events.Status `json:"status"`
	Reason    string        `json:"reason,omitempty"`
	ATM       float64       `json:"atm"`
	Forward   float64       `json:"forward"`
	Rho       float64       `json:"rho"`
	Nu        float64       `json:"nu"`
	RMS       float64       `json:"rms"`
	Quotes    int           `json:"quotes"`
	QuoteTime time.Time     `json:"quote_time"`
	Arbitrage bool          `json:"arbitrage,omitempty"`
	Base      base          `json:"base"`
}

type base struct {
	ATM  float64   `json:"atm"`
	Time time.Time `json:"time"`
}

// sendUpdate takes the market, the cursor of the page's last update, the detail that it shows (a
// node's label or "lmm"), and the key of the one that it has.
func (d *Dashboard) sendUpdate(w http.ResponseWriter, r *http.Request) error {
	params := r.URL.Query()
	u := update{Whole: true, Markets: []string{}, Waiting: map[string]string{}, Connected: d.connected(), Now: time.Now().UTC()}
	if u.Connected {
		u.Feed = d.feed.read(r.Context(), u.Now)
	}
	markets := d.store.Markets()
	for _, market := range markets {
		u.Markets = append(u.Markets, market.Name)
	}
	market := d.store.Market(params.Get("market"))
	if params.Get("market") == "" {
		market = firstWithSmiles(markets)
	}
	if market == nil {
		return reply.JSON(w, u)
	}

	prefix := d.epoch + "." + market.Name + "."
	version, known := strings.CutPrefix(params.Get("cursor"), prefix)
	since, err := strconv.ParseUint(version, 10, 64)
	have := params.Get("have")
	if u.Whole = !known || err != nil || market.LastRemoval() > since; u.Whole {
		since, have = 0, ""
	}
	// The cursor is read first: what arrives meanwhile is sent twice, rather than never.
	u.Cursor = prefix + strconv.FormatUint(market.Version(), 10)
	u.addChanges(market, since)
	if d.Stalls != nil {
		u.Stalled = d.Stalls(market.Name)
	}
	d.addDetail(&u, market, params.Get("detail"), have)
	return reply.JSON(w, u)
}

func firstWithSmiles(markets []*latest.Market) *latest.Market {
	if len(markets) == 0 {
		return nil
	}
	return markets[max(0, slices.IndexFunc(markets, func(m *latest.Market) bool { return m.Newest(events.KindSmile) != nil }))]
}

func (u *update) addChanges(market *latest.Market, since uint64) {
	u.Market, u.Clock, u.Waiting = market.Name, market.Clock(), market.Waiting()
	if newest := market.Newest(events.KindSmile); newest != nil {
		u.Age = new(max(0, u.Now.Sub(newest.Stored()).Seconds()))
	}
	for _, node := range market.NodesSince(since) {
		if smile := latest.As[events.Smile](node.Smile); smile != nil {
			u.Cells = append(u.Cells, newCell(smile, node))
		}
	}
	if market.Version(events.KindAlert) > since {
		firing, resolved := market.Alerts()
		u.Alerts = map[string]json.RawMessage{"firing": latest.Array(firing), "resolved": latest.Array(resolved)}
	}
	if market.Version(events.KindReject) > since {
		u.Rejects = latest.Array(market.Rejects())
	}
}

func newCell(smile *events.Smile, node latest.NodeEntries) cell {
	c := cell{
		Expiry: smile.Expiry, Tenor: smile.Tenor, Status: smile.Status, Reason: smile.Reason,
		ATM: smile.ATM, Forward: smile.Forward, Rho: smile.Params.Rho, Nu: smile.Params.Nu,
		RMS: smile.Fit.RMS, Quotes: len(smile.Quotes), QuoteTime: smile.QuoteTime,
		Base: base{smile.ATM, smile.Time},
	}
	if earlier := latest.As[events.Smile](node.Base); earlier != nil {
		c.Base = base{earlier.ATM, earlier.Time}
	}
	if check := latest.As[events.Density](node.Density); check != nil {
		c.Arbitrage = check.ArbitrageInQuotes
	}
	return c
}

func (d *Dashboard) addDetail(u *update, market *latest.Market, detail, have string) {
	keyOf := func(version uint64) string { return detail + "." + strconv.FormatUint(version, 10) }
	if detail == "lmm" {
		if lmm, version := d.lmms.get(market); lmm != nil {
			if u.DetailKey = keyOf(version); u.DetailKey != have {
				u.LMM = lmm
			}
		}
		return
	}
	expiry, tenor, _ := strings.Cut(detail, "x")
	node, err := period.ParseNode(expiry, tenor)
	if err != nil {
		return
	}
	// As with the cursor, the versions are read before what they stand for.
	version := market.Version(events.KindLMM)
	smile, check := market.Smile(node), market.Density(node)
	for _, entry := range []*latest.Entry{smile, check} {
		if entry != nil {
			version = max(version, entry.Version)
		}
	}
	if u.DetailKey = keyOf(version); u.DetailKey != have && latest.As[events.Smile](smile) != nil {
		lmm := latest.As[events.LMM](market.Newest(events.KindLMM))
		u.Node = newNodeDetail(latest.As[events.Smile](smile), latest.As[events.Density](check), lmm)
	}
}
