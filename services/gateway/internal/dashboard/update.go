package dashboard

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services/gateway/internal/reply"
	"github.com/volstream/volstream/state/latest"
)

// The views that have a detail of their own.
const (
	lmmView  = "lmm"
	capsView = "caps"
	cmsView  = "cms"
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

	CurveNotes []string `json:"curve_notes,omitempty"`
	Views      []string `json:"views,omitempty"`

	Cells   []cell                     `json:"cells,omitempty"`
	Alerts  map[string]json.RawMessage `json:"alerts,omitempty"`
	Rejects json.RawMessage            `json:"rejects,omitempty"`
	Screen  json.RawMessage            `json:"screen,omitempty"`

	DetailKey string      `json:"detail_key"`
	Node      *nodeDetail `json:"node,omitempty"`
	LMM       *lmmDetail  `json:"lmm,omitempty"`
	Caps      *capsDetail `json:"caps,omitempty"`
	CMS       *cmsDetail  `json:"cms,omitempty"`
}

// sendUpdate takes the market, the cursor of the page's last update, the detail that it shows (a
// node's label or a view's name), and the key of the one that it has.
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
	// The cursor is read first: what arrives meanwhile is sent twice, rather than never. Removals are
	// read last, so that the page keeps no node that this cube lacks.
	u.Cursor = prefix + strconv.FormatUint(market.Version(), 10)
	cube := readCube(market)
	u.Whole = !known || err != nil || market.LastRemoval() > since
	if u.Whole {
		since, have = 0, ""
	}
	u.Cells = cube.cellsSince(since)
	u.addChanges(market, since)
	if d.Stalls != nil {
		u.Stalled = d.Stalls(market.Name)
	}
	d.addDetail(&u, market, cube, params.Get("detail"), have)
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
	u.Views = offeredViews(market)
	if smile := market.Newest(events.KindSmile); smile != nil {
		u.Age = new(max(0, u.Now.Sub(smile.Stored()).Seconds()))
	}
	if forwards := latest.As[events.Forwards](market.Newest(events.KindForwards)); forwards != nil {
		u.CurveNotes = slices.Concat(forwards.Caveats, forwards.LeftOut)
	}
	entry := market.Newest(events.KindScreen)
	if screen := latest.As[events.Screen](entry); screen != nil {
		// A tick that moves no mark still moves the clock.
		if screen.Time.After(u.Clock) {
			u.Clock = screen.Time
		}
		if entry.Version > since {
			u.Screen = entry.Body()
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

func (d *Dashboard) addDetail(u *update, market *latest.Market, cube cube, detail, have string) {
	// changed names the detail's version, and reports whether the page lacks it.
	changed := func(version uint64) bool {
		u.DetailKey = detail + "." + strconv.FormatUint(version, 10)
		return u.DetailKey != have
	}
	lmm := market.Newest(events.KindLMM)
	switch detail {
	case lmmView:
		if drawn, version := d.lmms.get(market); drawn != nil && changed(version) {
			u.LMM = drawn
		}
	case capsView:
		entry := market.Newest(events.KindCaplets)
		if caps := latest.As[events.Caplets](entry); caps != nil && changed(entry.Version) {
			u.Caps = newCapsDetail(caps)
		}
	case cmsView:
		convexity, spreads := market.Newest(events.KindConvexity), market.Newest(events.KindSpreadVols)
		if changed(newest(convexity, spreads, lmm)) {
			u.CMS = newCMSDetail(convexity, spreads, lmm)
		}
	default:
		node := cube.find(detail)
		if smile := latest.As[events.Smile](node.Smile); smile != nil && changed(newest(node.Smile, node.Density, lmm)) {
			u.Node = newNodeDetail(smile, latest.As[events.Density](node.Density), latest.As[events.LMM](lmm))
		}
	}
}

// newest is the greatest version among entries, of which any may be nil.
func newest(entries ...*latest.Entry) (version uint64) {
	for _, entry := range entries {
		if entry != nil {
			version = max(version, entry.Version)
		}
	}
	return version
}
