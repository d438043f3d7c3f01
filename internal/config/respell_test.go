package config

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
)

func TestOtherSpellingsGiveTheSameSettings(t *testing.T) {
	want, err := Parse([]byte(`
markets:
  EUR-ESTR:
    conventions: {calendar: target, fixed_period: 6M, fixed_day_count: act/360, spot_lag: 1, holidays: [2025-05-09]}
    quotes: {max_age: 36h}
    smile: {model: obloj, beta: 0.25, rho: fitted, shift: 0.02, poor_fit: 0.00025, shift_by_tenor: {1Y: 0.01, 30Y: 0.015}}
    lmm: {grid: 1Y, history: {enabled: false}}
    alerts: {hold: 90s, disabled: [fit_error]}
`))
	if err != nil {
		t.Fatal(err)
	}
	loose, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(`
Markets:
  eur-estr:
    Conventions: {Calendar: TARGET, fixed-period: 6 months, Fixed_Day_Count: ACT/360, spot_lag: "1", holidays: [2025-05-09]}
    quotes:
      Max Age: 1 day 12 hours
    smile:
      model: “Obloj”
      beta: 0,25
      rho: Fitted
      shift: 2%
      poor_fit: 2.5 bp
      shift_by_tenor: {1 yr: 100bp, 30y: 1.5%}
    LMM: {grid: 12m, history: {enabled: No}}
    alerts: {hold: 1 min 30 secs, disabled: [Fit_Error]}
`, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	got, err := Parse([]byte(loose))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want.Market("EUR-ESTR"), got.Market("EUR-ESTR")); diff != "" {
		t.Error(diff)
	}
}

func TestDoubtfulSpellingsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"defaults:\n  smile:\n    shift: 3":                      "line 3: smile.shift",
		"defaults:\n  lmm:\n    atm_weight: 1,000":               "line 3: lmm.atm_weight must be a number",
		"defaults:\n  lmm:\n    workers: 2%":                     "line 3: lmm.workers must be a whole number",
		"defaults:\n  quotes:\n    max_age: 3M":                  "line 3: quotes.max_age must be a duration",
		"defaults:\n  smile:\n    shift: 0.01\n    Shift: 0.02":  `line 4: "Shift" is already set on line 3`,
		"markets:\n  USD-SOFR: {}\n  usd-sofr: {}":               `line 3: "usd-sofr" is already set on line 2`,
		"defaults:\n  smile:\n    shift_by_tenor: {1Y: 0,01}":    "line 3: smile.shift_by_tenor",
		"defaults:\n  smile:\n    shift_by_tenor: &a {1Y: *a}\n": "line 3: smile.shift_by_tenor",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n gave %v\n want %s", text, err, want)
		}
	}
}

func TestAZoneKeepsItsLetterCase(t *testing.T) {
	for _, zone := range []string{"UTC", "Asia/Tokyo", "America/New_York"} {
		settings, err := Parse([]byte("markets:\n  A: {quotes: {time_zone: &z " + zone + "}}\n  B: {quotes: {Time Zone: *z}}"))
		if err != nil {
			t.Fatal(err)
		}
		for _, market := range []string{"A", "B"} {
			if got := settings.Market(market).Quotes.TimeZone; got != zone {
				t.Errorf("%s of market %s was read as %q", zone, market, got)
			}
		}
	}
}
