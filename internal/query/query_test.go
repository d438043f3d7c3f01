package query

import (
	"context"
	"encoding/json"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
)

var noon = time.Date(2025, 2, 10, 12, 0, 0, 0, time.UTC)

func smileAt(expiry string, forward float64, seq uint64) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: "M", Expiry: expiry, Tenor: "5Y", Time: noon, Seq: seq, Status: events.StatusOK,
		Model: "hagan", Forward: forward, Years: period.MustParse(expiry).Years(),
		Params: events.SABR{Alpha: 0.034, Beta: 0.5, Rho: 0.1, Nu: 0.3, Shift: 0.03},
	}
}

func marketOf(t *testing.T, smiles ...*events.Smile) *Market {
	t.Helper()
	m := NewMarket("M", nil)
	for _, smile := range smiles {
		if err := m.Update(smile); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func TestOneWeekAndFiftyYearsFollowTheRule(t *testing.T) {
	e := simulated(t)
	_, latest := e.Latest()
	first, last := e.ask(t, latest[0].Expiry, "10Y", 0), e.ask(t, latest[len(latest)-1].Expiry, "10Y", 0)
	short, long := e.ask(t, "1W", "10Y", 0), e.ask(t, "50Y", "10Y", 0)
	if first.Extrapolated || last.Extrapolated || !short.Extrapolated || !long.Extrapolated {
		t.Errorf("flags: %v %v %v %v", first.Extrapolated, last.Extrapolated, short.Extrapolated, long.Extrapolated)
	}
	if math.Abs(short.NormalVol-first.NormalVol) > 1e-13 || short.Params.Nu != first.Params.Nu || short.Years > 8.0/365 {
		t.Errorf("1W is %+v beside %+v", short, first)
	}
	variance := func(a *events.VolAnswer) float64 { return a.Params.Nu * a.Params.Nu * a.Years }
	if math.Abs(long.NormalVol-last.NormalVol) > 1e-13 || math.Abs(variance(long)/variance(last)-1) > 1e-3 {
		t.Errorf("50Y is %+v beside %+v", long, last)
	}
}

// A node quoted at a premium that the surface gave must come back with the same forward and vol, to
// within the rounding of ticks.
func TestPremiumsAreThoseOfTicks(t *testing.T) {
	for _, side := range []events.Side{events.SidePayer, events.SideReceiver} {
		e := simulated(t)
		want := e.ask(t, "78M", "11Y", 0.004)
		premium := map[events.Side]*float64{events.SidePayer: want.PayerPremium, events.SideReceiver: want.ReceiverPremium}[side]
		e.feed(t, &events.QuoteTick{
			Kind: events.KindQuote, Market: e.name, Expiry: "78M", Tenor: "11Y", Time: want.Time, Type: events.QuotePremium, Side: side,
			Quotes: []events.Quote{{Strike: &want.Strike, Mid: premium}},
		})
		got := e.ask(t, "78M", "11Y", 0.004)
		quoted := e.nodes[period.Node{Expiry: period.MustParse("78M"), Tenor: period.MustParse("11Y")}].event.Quotes[0].Market
		if len(got.Smiles) != 1 || got.Forward != want.Forward || math.Abs(got.Years-want.Years) > 1e-12 || math.Abs(quoted-want.NormalVol) > 1e-9 {
			t.Errorf("%s: quoted %v in %+v, want %+v", side, quoted, got, want)
		}
	}
}

func TestQuoteSensitivitiesPredictTheNextFit(t *testing.T) {
	e := simulated(t)
	before, err := e.Vol(events.VolQuery{Expiry: "5Y", Tenor: "10Y", QuoteSensitivities: true})
	if err != nil {
		t.Fatal(err)
	}
	const bump = 0.2e-4
	var tick *events.QuoteTick
	for _, event := range simmarket.New(simmarket.Options{Seed: 1}).Cube() {
		if quote, ok := event.(*events.QuoteTick); ok && quote.Expiry == "5Y" && quote.Tenor == "10Y" {
			tick = quote
		}
	}
	wing := &tick.Quotes[len(tick.Quotes)-1]
	refit := func(move float64) events.SABR {
		tick.Time, wing.Bid, wing.Ask = tick.Time.Add(time.Second), new(*wing.Bid+move), new(*wing.Ask+move)
		e.feed(t, tick)
		return e.ask(t, "5Y", "10Y", 0).Params
	}
	down := refit(-bump / 2)
	up := refit(bump)
	all := before.Smiles[0].QuoteSensitivities
	s := all[len(all)-1]
	for name, pair := range map[string][2]float64{
		"alpha": {s.Alpha, up.Alpha - down.Alpha}, "rho": {s.Rho, up.Rho - down.Rho}, "nu": {s.Nu, up.Nu - down.Nu},
	} {
		if s.Offset != *wing.Offset || !(math.Abs(pair[0]*bump/pair[1]-1) < 0.03) {
			t.Errorf("%s at %g: predicted %g, moved %g", name, s.Offset, pair[0]*bump, pair[1])
		}
	}
}

func TestWithoutACurveForwardsAreInterpolated(t *testing.T) {
	held := smileAt("3Y", 0.04, 7)
	held.Status, held.Reason = events.StatusHeld, "stale"
	a := marketOf(t, smileAt("1Y", 0.02, 9), held).ask(t, "2Y", "5Y", -0.04)
	if math.Abs(a.Forward-0.03) > 1e-15 || a.Years != 2 || a.Status != events.StatusHeld || a.Seq != 9 || a.Smiles[1].Reason != "stale" {
		t.Errorf("got %+v", a)
	}
	if a.PayerPremium != nil || a.Undefined["payer_premium"] == "" || math.Abs(a.CallPrice-a.PutPrice-0.04) > 1e-15 {
		t.Errorf("prices: %+v", a)
	}
}

func TestBlackVolOnAnotherShift(t *testing.T) {
	m := marketOf(t, smileAt("1Y", 0.02, 1))
	a, err := m.Vol(events.VolQuery{Expiry: "1Y", Tenor: "5Y", Shift: new(0.0)})
	if err != nil || math.Abs(0.02*math.Erf(a.BlackVol/math.Sqrt(8))-a.CallPrice) > 1e-15 {
		t.Errorf("unshifted: %+v, %v", a, err)
	}
	a, err = m.Vol(events.VolQuery{Expiry: "1Y", Tenor: "5Y", Strike: new(-0.01), Shift: new(0.0)})
	if err != nil || a.BlackVol != 0 || a.NormalVol == 0 || a.Undefined["black_vol"] == "" {
		t.Errorf("at a negative strike: %+v, %v", a, err)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	broken := smileAt("20Y", 0.03, 1)
	broken.Params = events.SABR{Alpha: 0.008, Rho: -0.95, Nu: 1.5, Shift: 0.03}
	m := marketOf(t, smileAt("1Y", 0.02, 1), broken)
	for text, want := range map[string]struct {
		status int
		cause  string
	}{
		"tenor=5Y":                                  {http.StatusBadRequest, "needs an expiry"},
		"expiry=5&tenor=5Y":                         {http.StatusBadRequest, "expiry: \"5\" is not a period"},
		"expiry=1Y&tenor=5Y&ofset=0.01":             {http.StatusBadRequest, "unknown parameter \"ofset\""},
		"expiry=1Y&tenor=5Y&offset=50bp":            {http.StatusBadRequest, "is not a number"},
		"expiry=1Y&tenor=5Y&offset=+50":             {http.StatusBadRequest, "send decimals"},
		"expiry=1Y&tenor=5Y&strike=NaN":             {http.StatusBadRequest, "strike NaN"},
		"expiry=1Y&tenor=5Y&offset=0&offset=0.01":   {http.StatusBadRequest, "given 2 times"},
		"expiry=1Y&tenor=5Y&offset=0&strike=0.02":   {http.StatusBadRequest, "not both"},
		"expiry=1Y&tenor=5Y&quote_sensitivities=1":  {http.StatusBadRequest, "ask the server"},
		"expiry=1Y&tenor=5Y&quote_sensitivities=si": {http.StatusBadRequest, "true or false"},
		"expiry=1Y&tenor=5Y&strike=-0.03":           {http.StatusUnprocessableEntity, "minus the shift"},
		"expiry=20Y&tenor=5Y":                       {http.StatusUnprocessableEntity, "time factor"},
		"expiry=15Y&tenor=5Y":                       {http.StatusUnprocessableEntity, "time factor"},
	} {
		values, _ := url.ParseQuery(text)
		q, err := FromURL(values)
		if err == nil {
			_, err = m.Vol(q)
		}
		if err == nil {
			t.Errorf("%s was answered", text)
		} else if refusal, status := Refusal(err); status != want.status || !strings.Contains(refusal.Reason, want.cause) {
			t.Errorf("%s: got %d %+v, want %+v", text, status, refusal, want)
		}
	}
}

func TestBatchKeepsOrderAndRefusesByItem(t *testing.T) {
	m := marketOf(t, smileAt("1Y", 0.02, 1), smileAt("3Y", 0.03, 1))
	batch, err := Decode[events.VolBatch]([]byte(`{"queries":[{"expiry":"2Y","tenor":"5Y","strike":-0.05},{"expiry":"x","tenor":"5Y"},
		{"expiry":"24m","tenor":"5Y","offset":0.01,"note":"ignored"}]}`))
	if err != nil {
		t.Fatal(err)
	}
	results, err := m.Batch(t.Context(), batch)
	if err != nil {
		t.Fatal(err)
	}
	body, _ := json.Marshal(results)
	var got events.VolResults
	if err := json.Unmarshal(body, &got); err != nil {
		t.Fatal(err)
	}
	if r := got.Results; r[0].Code != events.CodeOutsideModel || r[0].VolAnswer != nil || r[1].Code != events.CodeBadQuery ||
		r[2].Refusal != nil || r[2].NormalVol != m.ask(t, "2Y", "5Y", 0.01).NormalVol {
		t.Errorf("got %s", body)
	}
}

func TestWholeBatchesAreRefused(t *testing.T) {
	m := marketOf(t, smileAt("1Y", 0.02, 1))
	batchOf := func(n int, q string) string {
		return `{"queries":[` + strings.Join(slices.Repeat([]string{q}, n), ",") + `]}`
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for body, want := range map[string]events.RefusalCode{
		``: events.CodeBadQuery, `{"queries":`: events.CodeBadQuery, `[1]`: events.CodeBadQuery, batchOf(1, `{"offset":"1"}`): events.CodeBadQuery,
		batchOf(events.MaxBatch+1, `{}`):                                 events.CodeTooLarge,
		batchOf(MaxBytes, `{}`):                                          events.CodeTooLarge,
		batchOf(MaxSensitivityQueries+1, `{"quote_sensitivities":true}`): events.CodeTooLarge,
		batchOf(events.MaxBatch, `{}`):                                   events.CodeUnavailable,
	} {
		batch, err := Decode[events.VolBatch]([]byte(body))
		if err == nil {
			_, err = m.Batch(cancelled, batch)
		}
		if refusal, _ := Refusal(err); refusal.Code != want {
			t.Errorf("%.40s: got %+v, want %s", body, refusal, want)
		}
	}
}

func TestUpdatesNeverGoBack(t *testing.T) {
	m := marketOf(t, smileAt("1Y", 0.02, 10))
	afresh, unusable := smileAt("1Y", 0.05, 1), smileAt("1Y", 0.06, 99)
	afresh.Time, unusable.Model = noon.Add(time.Hour), "heston"
	for i, c := range []struct {
		event *events.Smile
		want  float64
	}{{smileAt("1Y", 0.01, 9), 0.02}, {smileAt("12m", 0.03, 10), 0.03}, {smileAt("1Y", 0.04, 11), 0.04}, {unusable, 0.04}, {afresh, 0.05}} {
		err := m.Update(c.event)
		if got := m.ask(t, "1Y", "5Y", 0).Forward; got != c.want || (err != nil) != (c.event == unusable) {
			t.Errorf("update %d: forward %v, want %v; %v", i, got, c.want, err)
		}
	}
}

func TestQueriesSeeEveryEventAppliedBeforeThem(t *testing.T) {
	markets := NewMarkets(nil)
	markets.Apply(&services.Input{Subject: "vol.reject.Other", Body: []byte(`{"kind":"reject"}`)})
	markets.Apply(&services.Input{Subject: "vol.smile.M.9Y.9Y", Body: []byte(`{`)})
	if _, err := markets.Market("Other"); err == nil || !strings.HasSuffix(err.Error(), "the markets are M") {
		t.Errorf("unknown market: %v", err)
	}
	var writers sync.WaitGroup
	for _, expiry := range []string{"1Y", "2Y", "3Y"} {
		writers.Go(func() {
			for seq := range uint64(50) {
				smile := smileAt(expiry, 0.02, seq)
				markets.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
				m, _ := markets.Market("M")
				if a, err := m.Vol(events.VolQuery{Expiry: expiry, Tenor: "5Y"}); err != nil || a.Seq != seq {
					t.Errorf("%s after %d: %+v, %v", expiry, seq, a, err)
				}
			}
		})
	}
	writers.Wait()
}
