package smile_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/model/smile"
)

func parse(text string) (smile.Settings, error) {
	settings := smile.DefaultSettings()
	if err := yaml.Unmarshal([]byte(text), &settings); err != nil {
		return settings, err
	}
	return settings, settings.Validate()
}

func TestSettingsSurviveYAML(t *testing.T) {
	for _, text := range []string{
		"{}", "{beta: 0, rho: fitted}", "{beta: fitted, rho: 0}", "{beta: history, beta_by_expiry: {12m: 0.3, 10Y: 0.7}}",
		"{model: mixture, beta: 0.25, atm: free, loss: squared, weights: vega, shift_by_tenor: {2Y: 0.02}}",
	} {
		want, err := parse(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		written, err := yaml.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := parse(string(written)); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s: %v\n%s", text, err, cmp.Diff(want, got))
		}
	}
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for text, want := range map[string]string{
		"model: heston":                                     "model: unknown model",
		"beta: 1.5":                                         "beta: 1.5 is outside 0 to 1",
		"beta: half":                                        `"half" is not a choice`,
		"{model: free_zero, beta: 0.5}":                     "beta: 0.5 is outside 0 to 0.49",
		"{model: normal_exact, beta: fitted}":               "beta: normal_exact is a normal model",
		"{beta: fitted, beta_by_tenor: {1Y: 0.5}}":          "beta: it cannot be fitted",
		"beta_by_expiry: {1Y: 0.5, 2Y: -1}":                 "beta_by_expiry.2Y: -1 is outside",
		"{beta_by_expiry: {1Y: 1}, beta_by_tenor: {1Y: 1}}": "beta_by_tenor: give this or",
		"rho: 1":                            "rho: 1 is outside",
		"rho: NaN":                          "rho: NaN is outside",
		"rho: history":                      "rho: only beta",
		"{model: absorbing_zero, rho: 0.2}": "rho: it is always 0",
		"shift: 3":                          "shift: 3 is outside",
		"shift_by_tenor: {5Y: -0.01}":       "shift_by_tenor.5Y:",
		"atm: exact":                        `atm: "exact" is not one of`,
		"loss: huber":                       "loss:",
		"weights: none":                     "weights:",
		"default_spread: 0":                 "default_spread:",
		"min_outlier: 2":                    "min_outlier:",
		"poor_fit: -1":                      "poor_fit:",
	} {
		if _, err := parse(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestAChoiceThatWouldBeIgnoredIsRefused(t *testing.T) {
	for _, choice := range []smile.Choice{{Value: 0.7}, {Mode: smile.Fitted, Value: 0.7}, {Mode: 9}} {
		settings := smile.DefaultSettings()
		settings.Beta = choice
		if _, err := smile.Fit(settings, smile.Problem{}); err == nil || !strings.HasPrefix(err.Error(), "beta:") {
			t.Errorf("%#v: got %v", choice, err)
		}
	}
}
