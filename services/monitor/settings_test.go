package monitor_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.yaml.in/yaml/v3"

	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services/monitor"
)

func TestValidateNamesTheKey(t *testing.T) {
	if err := monitor.DefaultSettings().Validate(); err != nil {
		t.Fatal(err)
	}
	for start, change := range map[string]func(*monitor.Settings){
		"disabled: \"fit\" is not a rule": func(s *monitor.Settings) { s.Disabled = []string{"fit"} },
		"fit_error: 2 must":               func(s *monitor.Settings) { s.FitError = 2 },
		"hold: -1s":                       func(s *monitor.Settings) { s.Hold = -time.Second },
		"jump.atm: 0 must":                func(s *monitor.Settings) { s.Jump.ATM = 0 },
		"drift.rho: -1":                   func(s *monitor.Settings) { s.Drift.Rho = -1 },
		"market_nodes: 1":                 func(s *monitor.Settings) { s.MarketNodes = 1 },
	} {
		settings := monitor.DefaultSettings()
		change(&settings)
		if err := settings.Validate(); err == nil || !strings.HasPrefix(err.Error(), start) {
			t.Errorf("want %q..., got %v", start, err)
		}
	}
}

func TestTheManualShowsTheDefaultsAndEveryRule(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "alerts.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(manual), "```yaml")
	example, _, _ = strings.Cut(example, "```")
	var shown struct {
		Defaults struct{ Alerts monitor.Settings }
	}
	if err := yaml.Unmarshal([]byte(example), &shown); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(monitor.DefaultSettings(), shown.Defaults.Alerts, cmpopts.EquateEmpty(), cmpopts.EquateApprox(1e-12, 0)); diff != "" {
		t.Error(diff)
	}
	for _, rule := range monitor.Rules() {
		if !strings.Contains(string(manual), "| `"+rule+"` |") {
			t.Errorf("the manual lacks the rule %s", rule)
		}
	}
}
