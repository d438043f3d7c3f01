package offline

import (
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/testenv"
)

// load feeds a file to markets whose lmm section is the given YAML.
func load(t *testing.T, path, section string) *Validator {
	t.Helper()
	settings, err := config.Parse([]byte("defaults: {lmm: {" + section + "}}"))
	if err != nil {
		t.Fatal(err)
	}
	files, err := files.Open([]string{path}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	engine, markets := New(settings, Options{NoLMM: true, NoAlerts: true}), NewValidator(settings)
	err = engine.Run(t.Context(), files.Next, func(batch []events.Event) error { return markets.Add(t.Context(), batch) })
	if err := errors.Join(err, engine.Close(), files.Close()); err != nil {
		t.Fatal(err)
	}
	return markets
}

func validate(t *testing.T, markets *Validator, paths, corrections int) *Validation {
	t.Helper()
	options := DefaultValidationOptions()
	options.Simulation.Paths, options.Corrections = paths, corrections
	report, err := markets.Validate(t.Context(), markets.Names()[0], options)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestTheCorrectedModelRepricesRealCubes(t *testing.T) {
	testenv.Heavy(t)
	for _, file := range []string{"usd-sofr-2025-02-10.jsonl", "eur-2025-02-10.jsonl"} {
		// The annual grid and a fifth of the usual paths keep this quick; the targets are the full ones.
		r := validate(t, load(t, testenv.Shared(t, "market/"+file), "grid: 1Y, stubs: false"), 20_000, 2)
		t.Logf("%s: from %+v to %+v", file, *r.Uncorrected, r.Summary)
		if s := r.Summary; s.ATMRMS > 1.2*bp || s.RMS > 2*bp || s.StdErr > 0.5*bp || s.ATMRMS > 0.7*r.Uncorrected.ATMRMS {
			t.Errorf("%s misses the market", file)
		}
		if len(r.Priced()) != len(r.Quotes) || len(r.Unsound) > 0 {
			t.Errorf("%s: %d of %d quotes priced; unsound: %v", file, len(r.Priced()), len(r.Quotes), r.Unsound)
		}
	}
}

// A refit that believed the formula would raise the vol of vol, and with it the bias at 30Y, in every round.
func TestRepeatedCorrectionsSettle(t *testing.T) {
	testenv.Heavy(t)
	bias := func(rounds int) float64 {
		markets := load(t, testenv.Shared(t, "market/usd-sofr-2025-02-10.jsonl"), "grid: 1Y, stubs: false")
		return validate(t, markets, 4000, rounds).Summary.BiasRMS
	}
	if usual, later := bias(3), bias(7); !(math.Abs(later/usual-1) < 0.05) {
		t.Errorf("the bias went from %.2f bp to %.2f", usual/bp, later/bp)
	}
}

func TestEveryModelIsSimulatedCloseToItsFormula(t *testing.T) {
	testenv.Heavy(t)
	sample, negative := filepath.Join(testenv.Root(t), "samples", "ticks.jsonl"), testenv.Shared(t, "market/eur-2016-02-29.jsonl")
	for section, path := range map[string]string{
		"model: hagan_lesniewski": sample, "model: mercurio_morini": sample, "calibration: staged": sample,
		"approximation: projection, grid: 3M": sample, "correlation: {rank: 3}": sample,
		"correlation: {rate: {form: double_exponential}, cross: {form: rebonato}}": sample,
		"dynamics: shifted": negative,
	} {
		r := validate(t, load(t, path, section), 4000, 1)
		for _, q := range r.Quotes {
			if math.Abs(q.Offset) < atmWidth && !(math.Abs(q.Simulated-q.Formula) <= 0.05*q.Formula+3*q.StdErr) {
				t.Errorf("%s, %s: simulated %.2f bp, formula %.2f", section, q.Node, q.Simulated/bp, q.Formula/bp)
			}
		}
	}
}

// Next to a free boundary the formula is off by several percent, so only the market can judge.
func TestTheCorrectedFreeBoundaryModelRepricesNegativeRates(t *testing.T) {
	testenv.Heavy(t)
	r := validate(t, load(t, testenv.Shared(t, "market/eur-2016-02-29.jsonl"), "dynamics: free_boundary"), 10_000, 2)
	if r.Summary.RMS > 2*bp || len(r.Unsound) > 0 {
		t.Errorf("got %+v; unsound: %v", r.Summary, r.Unsound)
	}
}

func TestAMarketWithTooFewQuotesSaysWhatIsMissing(t *testing.T) {
	markets := NewValidator(config.Default())
	smile := &events.Smile{Market: "M", Expiry: "1Y", Tenor: "1Y", Quotes: []events.FittedQuote{{Market: 0.01, State: events.QuoteUsed}}}
	if err := markets.Add(t.Context(), []events.Event{smile}); err != nil {
		t.Fatal(err)
	}
	if _, err := markets.Validate(t.Context(), "M", DefaultValidationOptions()); !errors.Is(err, ErrNoModel) || !strings.Contains(err.Error(), "no curve") {
		t.Errorf("got %v", err)
	}
}
