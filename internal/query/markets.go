package query

import (
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query/update"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services"
)

// Markets follows every market of a server. It is safe for concurrent use.
type Markets struct {
	settings func(market string) smile.Settings
	stalls   func(market string) []events.Stall

	mu      sync.Mutex
	feeds   map[string]*feed
	screens map[string]*services.Input
	// removed holds the markets that a late fit must not bring back.
	removed map[string]bool
}

// feed keeps a market's events undecoded until a query needs them, as most are replaced first.
type feed struct {
	pending map[string]*services.Input // by subject, under Markets.mu
	catchUp sync.Mutex                 // keeps a query from overtaking the events that another has taken
	market  *Market
}

// NewMarkets takes the settings that each market's smiles are fitted under. Nil means the defaults.
func NewMarkets(settings func(market string) smile.Settings) *Markets {
	if settings == nil {
		settings = func(string) smile.Settings { return smile.DefaultSettings() }
	}
	return &Markets{settings: settings, feeds: map[string]*feed{}, screens: map[string]*services.Input{}, removed: map[string]bool{}}
}

// Apply takes in events of any kind, at the cost of a map write each, and keeps them. A query sees
// all of them or none. The events of one subject must come in order.
func (ms *Markets) Apply(batch ...*services.Input) {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	for _, in := range batch {
		switch kind, name := services.Split(in.Subject); kind {
		case events.KindSmile, events.KindForwards, events.KindCaplets, events.KindConvexity:
			f := ms.feeds[name]
			if f == nil && kind != events.KindSmile && kind != events.KindForwards && ms.removed[name] {
				continue
			}
			if f == nil {
				f = &feed{market: ms.Blank(name)}
				ms.feeds[name] = f
				delete(ms.removed, name)
			}
			if f.pending == nil {
				f.pending = map[string]*services.Input{}
			}
			f.pending[in.Subject] = in
		case events.KindScreen:
			ms.screens[name] = in
			if update.Removes(in) {
				ms.removed[name] = true
				delete(ms.feeds, name)
				delete(ms.screens, name)
			}
		}
	}
}

// Blank returns an empty market under a market's settings, which no event reaches by itself.
func (ms *Markets) Blank(name string) *Market { return NewMarket(name, new(ms.settings(name))) }

// Market returns a market with every event applied so far. Call it again for each request.
func (ms *Markets) Market(name string) (*Market, error) {
	f, err := ms.find(name)
	if err != nil {
		return nil, err
	}
	f.catchUp.Lock()
	defer f.catchUp.Unlock()
	ms.mu.Lock()
	pending := f.pending
	f.pending = nil
	ms.mu.Unlock()
	batch := make([]events.Event, 0, len(pending))
	for subject, in := range pending {
		event, err := in.Decode()
		if err != nil {
			slog.Warn("the surface skips an event that it cannot read", "subject", subject, "seq", in.Seq, "error", err)
			continue
		}
		batch = append(batch, event)
	}
	if err := f.market.Update(batch...); err != nil {
		slog.Warn("the surface skips events that it cannot use", "error", err)
	}
	f.market.SetStall(ms.MarksStall(name))
	f.market.instrumentsStall.Store(ms.InstrumentsStall(name))
	return f.market, nil
}

// Screen returns a market's latest screen.
func (ms *Markets) Screen(name string) (events.Event, error) {
	ms.mu.Lock()
	screen := ms.screens[name]
	ms.mu.Unlock()
	if screen == nil {
		return nil, refuse(events.CodeNoData, "market %.64q has no screen: it has had no tick yet", name)
	}
	return screen.Decode()
}

func (ms *Markets) find(name string) (*feed, error) {
	const mostListed = 20
	ms.mu.Lock()
	defer ms.mu.Unlock()
	if f := ms.feeds[name]; f != nil {
		return f, nil
	}
	known := slices.Sorted(maps.Keys(ms.feeds))
	if len(known) == 0 {
		return nil, refuse(events.CodeNoData, "unknown market %.64q: no market has a smile yet", name)
	}
	if len(known) > mostListed {
		known = append(known[:mostListed], "...")
	}
	return nil, refuse(events.CodeNoData, "unknown market %.64q: the markets are %s", name, strings.Join(known, ", "))
}
