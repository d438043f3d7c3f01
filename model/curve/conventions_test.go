package curve_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

func describe(c curve.Conventions) string {
	return fmt.Sprintf("%s T+%d %s %s v %s", c.Calendar.Name(), c.SpotLag, c.Fixed.Period, c.Fixed.DayCount, c.Float.Period)
}

func TestNamesImplyConventions(t *testing.T) {
	const plain = "weekends T+0 1Y ACT/365F v 1Y"
	for name, want := range map[string]string{
		"usd_sofr_desk2":  "us-government-bond T+2 1Y ACT/360 v 1Y",
		"USD-SOFR-3M":     "us-government-bond T+2 1Y ACT/360 v 1Y",
		"GBPSONIA":        "london T+0 1Y ACT/365F v 1Y",
		"EUR-EURIBOR":     "target T+2 1Y 30/360 v 6M",
		"eur-euribor-3m":  "target T+2 1Y 30/360 v 3M",
		"Euribor3M":       "target T+2 1Y 30/360 v 3M",
		"USD-LIBOR-6M":    "new-york+london T+2 6M 30/360 v 6M",
		"GBP-LIBOR":       "london T+0 6M ACT/365F v 6M",
		"CAD-CORRA":       "toronto T+1 6M ACT/365F v 6M",
		"AUD-OIS":         "sydney T+1 1Y ACT/365F v 1Y",
		"AUD-BBSW-3M":     "sydney T+1 3M ACT/365F v 3M",
		"NZD-BBR":         "wellington+auckland T+2 6M ACT/365F v 3M",
		"EUR-EURIBOR-OIS": "target T+2 1Y 30/360 v 6M",
		"USD-Fed-Funds":   "federal-reserve T+2 1Y ACT/360 v 1Y",
		"USD-OIS":         plain,
		"AUD-LIBOR":       plain,
		"DAYTONA":         plain,
	} {
		if c, known := curve.ConventionsFor(name); describe(c) != want || known != (want != plain) {
			t.Errorf("%s: got %s, known %t; want %s", name, describe(c), known, want)
		}
	}
}

func TestCalendars(t *testing.T) {
	for _, c := range []struct {
		market, day string
		open        bool
	}{
		{"USD-SOFR", "2025-04-18", false}, {"USD-SOFR", "2021-12-31", true}, {"USD-LIBOR", "2021-12-31", false},
		{"USD-LIBOR", "2025-08-25", false}, {"EUR-ESTR", "2025-05-01", false}, {"EUR-ESTR", "2025-07-04", true},
		{"GBP-SONIA", "2022-09-19", false}, {"CHF-SARON", "2025-01-02", false}, {"JPY-TONA", "2025-12-31", false},
		{"JPY-TONA", "2037-09-22", false}, {"USD-FEDFUNDS", "2026-07-03", true}, {"plain", "2025-12-25", true}, {"plain", "2025-12-27", false},
	} {
		if conventions, _ := curve.ConventionsFor(c.market); conventions.IsBusinessDay(date(c.day)) != c.open {
			t.Errorf("%s on %s: open should be %t", c.market, c.day, c.open)
		}
	}
}

func TestSettingsOverrideOnlyWhatTheyName(t *testing.T) {
	c, known, err := curve.Settings{Index: "EUR-EURIBOR", SpotLag: new(0), FixedDayCount: "act/365", Holidays: []string{"2025-03-10"}}.Conventions("DESK")
	if err != nil || !known || describe(c) != "target T+0 1Y ACT/365F v 6M" {
		t.Fatalf("got %s, known %t, %v", describe(c), known, err)
	}
	if got, _ := c.Exercise(date("2025-02-10"), node("1M", "1Y").Expiry); got != date("2025-03-11") {
		t.Errorf("exercise on %s, over an extra holiday", got)
	}
}

func TestValidateStartsWithTheKey(t *testing.T) {
	for key, s := range map[string]curve.Settings{
		"index": {Index: "MIBOR"}, "calendar": {Calendar: "london+paris"}, "holidays": {Holidays: []string{"10/3/2025"}},
		"payment_lag": {PaymentLag: new(11)}, "futures_vol": {FuturesVol: new(80.0)}, "short_tenor": {ShortFloatPeriod: "3M"},
		"spot_lag": {SpotLag: new(-1)}, "fixed_period": {FixedPeriod: "2W"}, "discount_day_count": {DiscountDayCount: "ACT/ACT"},
	} {
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), key+":") {
			t.Errorf("got %v, want an error about %s", err, key)
		}
	}
}

func TestNamesOfRealMarkets(t *testing.T) {
	for name, want := range map[string]string{
		"MXN-TIIE": "MXN false", "desk_wibor6m": "WIBOR false", "JPY-TIBOR": "TIBOR false", "SGDSORA": "SGDSORA false",
		"USD-DESK": "USD true", "plain": " false", "USDA": " false", "AUTHOR-1": " false",
	} {
		if word, isKnownCurrency := curve.MarketWord(name); fmt.Sprint(word, " ", isKnownCurrency) != want {
			t.Errorf("%s: got %s %t, want %s", name, word, isKnownCurrency, want)
		}
	}
}

func TestADatedNodeStaysTheSameSwaption(t *testing.T) {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	flat := quotes(curve.Zero, map[string]float64{"30Y": 0.04})
	dated := node("1Y", "10Y")
	dated.Expiry = period.Period{Date: date("2026-06-02")}
	first := newMarket("USD-SOFR", "2025-06-02", flat, nil).bootstrap(t).Swap(dated)
	for today := date("2025-06-02"); today < dated.Expiry.Date; today++ {
		set := market{conventions, today, flat, nil}.bootstrap(t)
		rolling, err := conventions.Rolling(today, dated)
		if got := set.Swap(dated); err != nil || got != set.Swap(rolling) || got.Start != first.Start || got.End != first.End {
			t.Fatalf("on %s: %+v as %s, %v", today, got, rolling, err)
		}
	}
	if rolling, _ := conventions.Rolling(date("2025-06-02"), dated); rolling != node("1Y", "10Y") {
		t.Errorf("a year ahead it is %s", rolling)
	}
	if _, err := conventions.Rolling(dated.Expiry.Date, dated); err == nil || !strings.Contains(err.Error(), "has passed") {
		t.Errorf("on its day: %v", err)
	}
}
