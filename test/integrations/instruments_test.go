package integrations

import (
	"encoding/json"
	"io"
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
)

// tradeInstruments publishes caps, a CMS swap and a spread option through the client, and then a wild cap.
func (r *running) tradeInstruments(t *testing.T, at time.Time) {
	c, err := client.New(r.conn)
	if err != nil {
		t.Fatal(err)
	}
	sent := func(_ uint64, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	capOf := func(maturity string, vols ...float64) events.CapTick {
		tick := events.CapTick{Market: market, Maturity: maturity, Time: at, Type: events.QuoteNormal}
		for i := range vols {
			tick.Quotes = append(tick.Quotes, events.Quote{Strike: new(0.03 + 0.01*float64(i)), Mid: &vols[i]})
		}
		return tick
	}
	sent(c.PublishCap(t.Context(), capOf("2y", 0.0101, 0.0095, 0.0104)))
	sent(c.PublishCap(t.Context(), capOf("36m", 0.0100, 0.0096, 0.0105)))
	sent(c.PublishCMS(t.Context(), events.CMSTick{
		Market: market, Tenor: "2Y", Maturity: "3Y", Time: at, Quotes: []events.CMSQuote{{Mid: new(0.0003)}},
	}))
	sent(c.PublishSpread(t.Context(), events.SpreadTick{
		Market: market, Long: "3Y", Short: "1Y", Expiry: "2Y", Time: at, Type: events.QuoteCorrelation,
		Quotes: []events.Quote{{Offset: new(0.0), Mid: new(0.9)}},
	}))
	wild := capOf("3Y", 0.03)
	wild.Time = at.Add(time.Second)
	sent(c.PublishCap(t.Context(), wild))
	for _, prefix := range []string{"vol.caplets.", "vol.convexity.", "vol.spreadvols.", "vol.alert." + market + ".suspect_instrument"} {
		r.await(t, prefix)
	}
}

// get reports whether a route of the market answers, and reads its answer.
func (r *running) get(t *testing.T, route string, answer any) bool {
	t.Helper()
	response, err := http.Get(r.HTTP + "/v1/markets/" + market + route)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return err == nil && response.StatusCode == http.StatusOK && json.Unmarshal(body, answer) == nil
}

func (r *running) checkInstruments(t *testing.T) {
	var caplets events.Caplets
	eventually(t, "both caps", func() bool { return r.get(t, "/caplets", &caplets) && len(caplets.Surfaces[0].Caps) == 6 })
	c, err := client.New(r.conn)
	if err != nil {
		t.Fatal(err)
	}
	overNATS, err := c.Caplet(t.Context(), market, events.CapletQuery{Maturity: "3Y", Strike: new(0.03)})
	var overHTTP events.CapletAnswer
	if err != nil || !r.get(t, "/caplet?maturity=3Y&strike=0.03", &overHTTP) {
		t.Fatal(err)
	}
	if math.Abs(overNATS.NormalVol-0.01) > 0.1e-4 || math.Abs(overHTTP.CapPrice-overNATS.CapPrice) > 1e-7 {
		t.Errorf("the 3Y cap is %+v over NATS, and %+v over HTTP", overNATS, overHTTP)
	}
	var spreads events.SpreadVols
	if !r.get(t, "/spreadvols", &spreads) || math.Abs(*spreads.Options[0].Quotes[0].Correlation-0.9) > 1e-6 {
		t.Errorf("the spread options are %+v", spreads)
	}
	var pinned events.VolAnswer
	eventually(t, "the pinned wing", func() bool { return r.get(t, "/vol?expiry=2Y&tenor=2Y&offset=0.05&cms_wing=true", &pinned) })

	end := caplets.Time.Add(time.Hour).Format(time.RFC3339)
	for route, want := range map[string]float64{
		"cap-3Y&fields=quoted": 0.0096, "cms-swap-3Yx2Y&fields=quoted": 0.0003, "spread-2Yx3Y-1Y&fields=correlation": 0.9,
	} {
		var past struct {
			Source string
			Series []struct{ Points []struct{ Value float64 } }
		}
		eventually(t, "the history of "+route, func() bool {
			return r.get(t, "/history?to="+end+"&instrument="+route, &past) && len(past.Series[0].Points) > 0
		})
		if got := past.Series[0].Points[0].Value; past.Source != "influxdb" || math.Abs(got/want-1) > 1e-5 {
			t.Errorf("%s was %v in %s", route, got, past.Source)
		}
	}
}
