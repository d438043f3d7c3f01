package latest

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
)

func apply(store *Store, event events.Event) {
	store.Apply(&services.Input{Subject: event.Subject(), Event: event})
}

// However seldom a reader asks for what has changed, it ends with the newest smile of every node.
func TestAReaderOfChangesMissesNothing(t *testing.T) {
	periods := rapid.SampledFrom([]string{"1W", "1M", "18M", "2Y", "10Y"})
	rapid.Check(t, func(t *rapid.T) {
		var store Store
		var cursor uint64
		sent, seen := map[period.Node]uint64{}, map[period.Node]uint64{}
		for seq := range rapid.Uint64Range(1, 60).Draw(t, "smiles") {
			smile := &events.Smile{Kind: events.KindSmile, Market: "USD", Expiry: periods.Draw(t, "expiry"), Tenor: periods.Draw(t, "tenor"), Seq: seq}
			apply(&store, smile)
			sent[period.Node{Expiry: period.MustParse(smile.Expiry), Tenor: period.MustParse(smile.Tenor)}] = seq
			if !rapid.Bool().Draw(t, "read") {
				continue
			}
			market := store.Market("USD")
			changed := market.NodesSince(cursor)
			cursor = market.Version()
			for _, node := range changed {
				seen[node.Node] = As[events.Smile](node.Smile).Seq
			}
			if !maps.Equal(seen, sent) || !slices.IsSortedFunc(changed, func(a, b NodeEntries) int { return a.Node.Compare(b.Node) }) {
				t.Fatalf("seen %v, sent %v", seen, sent)
			}
		}
	})
}

func TestMemoryIsBounded(t *testing.T) {
	var store Store
	apply(&store, &events.Smile{Kind: events.KindSmile, Market: "USD", Expiry: "1Y", Tenor: "1Y"})
	const flood = 600
	for i := range flood {
		apply(&store, &events.Reject{Kind: events.KindReject, Market: fmt.Sprint("TYPO-", i)})
	}
	for i := range flood {
		apply(&store, &events.Reject{Kind: events.KindReject, Market: "USD", Seq: uint64(i)})
		apply(&store, &events.Alert{Kind: events.KindAlert, Market: "USD", Rule: "jump", ID: strconv.Itoa(i), State: events.AlertResolved})
	}
	if got := len(store.Markets()); got != maxRejectedMarkets+1 || store.Market(fmt.Sprint("TYPO-", flood-1)) == nil {
		t.Errorf("%d markets are kept, want the real one and the newest %d", got, maxRejectedMarkets)
	}
	market := store.Market("USD")
	rejects := market.Rejects()
	_, resolved := market.Alerts()
	if len(market.Smiles()) != 1 || len(rejects) != maxRejects || len(resolved) != maxResolved || As[events.Reject](rejects[0]).Seq != flood-1 {
		t.Errorf("%d smiles, %d rejects and %d alerts are kept", len(market.Smiles()), len(rejects), len(resolved))
	}
}

func TestWhatIsRemovedStaysAwayUntilItTicksAgain(t *testing.T) {
	var store Store
	smile := func(expiry string, removed bool) *events.Smile {
		return &events.Smile{Kind: events.KindSmile, Market: "USD", Expiry: expiry, Tenor: "1Y", Removed: removed}
	}
	check := &events.Density{Market: "USD", Expiry: "2Y", Tenor: "1Y"}
	for _, event := range []events.Event{smile("1Y", false), smile("2Y", false), check} {
		apply(&store, event)
	}
	market := store.Market("USD")
	before := market.Version()
	apply(&store, smile("2Y", true))
	apply(&store, check)
	newest := As[events.Smile](market.Newest(events.KindSmile))
	if len(market.Smiles()) != 1 || len(market.Densities()) != 0 || newest.Expiry != "1Y" || market.LastRemoval() <= before {
		t.Errorf("%d smiles and %d checks are left", len(market.Smiles()), len(market.Densities()))
	}

	late := &events.LMM{Market: "USD", Seq: 8}
	apply(&store, &events.Screen{Market: "USD", Removed: true})
	apply(&store, &events.Audit{Market: "USD", Seq: 9, Command: events.Command{Action: events.ActionRemoveMarket}})
	apply(&store, &events.Audit{Market: "TYPO"})
	apply(&store, late)
	if len(store.Markets()) != 0 || store.Market("USD") != nil {
		t.Error("a market is still listed")
	}
	apply(&store, smile("3Y", false))
	apply(&store, late)
	if market := store.Market("USD"); len(market.Smiles()) != 1 || market.Newest(events.KindLMM) != nil {
		t.Error("the new market has something of the old")
	}
}
