package config

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/model/smile"
)

func TestMarketsAreLaidOverTheDefaults(t *testing.T) {
	config, err := Parse([]byte(`
defaults:
  quotes: {max_age: 2h}
  smile:
    beta: 0.3
    shift_by_tenor: {1Y: 0.01, 30Y: 0.02}
markets:
  EUR-ESTR: &euro
    smile:
      shift_by_tenor: {10Y: 0.04}
  EUR-EURIBOR: *euro
  GBP-SONIA:
`))
	if err != nil {
		t.Fatal(err)
	}
	other, euro := config.Market("USD-SOFR"), config.Market("EUR-EURIBOR")
	if other.Quotes.MaxAge != 2*time.Hour || len(other.Smile.ShiftByTenor) != 2 || other.Smile.Model != "hagan" {
		t.Errorf("a market that is not named: %+v", other)
	}
	if euro.Smile.Beta != smile.FixedAt(0.3) || len(euro.Smile.ShiftByTenor) != 1 {
		t.Errorf("a named market: %+v", euro.Smile)
	}
	if diff := cmp.Diff(other, config.Market("GBP-SONIA")); diff != "" {
		t.Error(diff)
	}
}

func TestAnEmptyFileGivesTheDefaults(t *testing.T) {
	config, err := Parse([]byte("# nothing yet\n"))
	if err != nil || !cmp.Equal(config.Market("A"), Default().Market("A")) {
		t.Errorf("got %+v, %v", config, err)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"default:\n  smile: {}":                                 `line 1: unknown key "default": the keys here are defaults, markets, version`,
		"markets:\n  A:\n    smile:\n      betta: 0.5":          `line 4: unknown key "smile.betta"`,
		"defaults:\n  smile:\n    model: hagan\n    beta: 7":    "line 4: smile.beta",
		"defaults:\n  smile:\n\n    model: heston":              "line 4: smile.model",
		"defaults:\n  smile:\n    shift: much":                  "line 3: smile.shift must be a number",
		"defaults:\n  smile:\n    shift: .nan":                  "line 3: smile.shift must be a finite number",
		"defaults:\n  smile:\n    shift:":                       "line 3: smile.shift has no value",
		"defaults:\n  smile:\n    shift: 0.01\n    shift: 0.02": `line 4: "shift" is already set on line 3`,
		"defaults:\n  smile:\n    shift_by_tenor: {ten: 0.01}":  "line 3: smile.shift_by_tenor",
		"defaults:\n  quotes:\n    max_age: 30":                 "line 3: quotes.max_age must be a duration",
		"defaults:\n  smile: hagan":                             "line 2: smile expects keys",
		"markets:\n  A:\n    conventions: {calendar: Atlantis}": "line 3: conventions.calendar",
		"markets:\n  USD.SOFR: {}":                              `line 2: market "USD.SOFR"`,
		"version: 2":                                            "line 1: version is 2",
		"defaults: {}\n---\nmarkets: {}":                        "a second document",
		"defaults:\n\tsmile: {}":                                "line 2",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n gave %v\n want %s", text, err, want)
		}
	}
}
