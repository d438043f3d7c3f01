package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/lmm/simulate"
	"github.com/volstream/volstream/model/period"
)

func runValidate(t *testing.T, arguments ...string) (stdout, stderr string, err error) {
	var out, log bytes.Buffer
	cmd := newValidateCommand()
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetOut(&out)
	cmd.SetErr(&log)
	cmd.SetArgs(append(arguments, filepath.Join(testenv.Root(t), "samples", "ticks.jsonl")))
	err = cmd.ExecuteContext(t.Context())
	return out.String(), log.String(), err
}

func TestValidateJSONCanBeReproducedFromTheSavedEventAlone(t *testing.T) {
	testenv.Heavy(t)
	saved := filepath.Join(t.TempDir(), "model.json")
	stdout, stderr, err := runValidate(t, "--json", "--paths", "20000", "--save", saved)
	if err != nil || !strings.Contains(stderr, "repricing, 100%") || !strings.Contains(stderr, "on fresh paths") {
		t.Fatalf("%v\n%s", err, stderr)
	}
	var event events.LMM
	if body, err := os.ReadFile(saved); err != nil || json.Unmarshal(body, &event) != nil || event.Simulation == nil {
		t.Fatalf("the saved model is %s (%v)", body, err)
	}
	model, err := codec.LMMModel(&event)
	if err != nil {
		t.Fatal(err)
	}
	config := simulate.DefaultConfig()
	config.Paths, config.Seed = 20_000, 99
	node := period.Node{Expiry: period.MustParse("5Y"), Tenor: period.MustParse("10Y")}
	again, err := simulate.Price(t.Context(), model, []simulate.Swaption{{Node: node, Offsets: []float64{0}}}, config)
	if err != nil {
		t.Fatal(err)
	}

	lines, found := strings.Split(strings.TrimSpace(stdout), "\n"), false
	for _, text := range lines {
		var q struct {
			Expiry, Tenor                              string
			Offset, Market, Formula, Simulated, StdErr float64
		}
		if err := json.Unmarshal([]byte(text), &q); err != nil || min(q.Market, q.Formula, q.Simulated, q.StdErr) <= 0 {
			t.Fatalf("%s (%v)", text, err)
		}
		if want := again[0].Vols[0]; q.Expiry == "5Y" && q.Tenor == "10Y" && q.Offset == 0 {
			found = math.Abs(q.Simulated-want.Value) < 4*math.Hypot(q.StdErr, want.StdErr)
		}
	}
	if !found || len(lines) != event.Fit.Quotes {
		t.Errorf("%d lines for %d quotes; 5Yx10Y agrees with %+v: %t", len(lines), event.Fit.Quotes, again[0].Vols[0], found)
	}
}

func TestValidatePrintsTheSameTableOnAnyNumberOfCores(t *testing.T) {
	one, _, err := runValidate(t, "--paths", "1000", "--corrections", "0", "--workers", "1")
	all, _, again := runValidate(t, "--paths", "1000", "--corrections", "0")
	if err := errors.Join(err, again); err != nil || one != all || !strings.Contains(one, "Market  Formula  Simulated  Std err") {
		t.Errorf("%v\n%s\n%s", err, one, all)
	}
}

func TestValidateNamesABadFlag(t *testing.T) {
	for flag, value := range map[string]string{"--paths": "10", "--measure": "forward", "--corrections": "-1", "--steps": "0", "--rank": "-2"} {
		if _, _, err := runValidate(t, flag, value); !errors.As(err, new(usageError)) || !strings.HasPrefix(err.Error(), flag) {
			t.Errorf("%s %s: got %v", flag, value, err)
		}
	}
}
