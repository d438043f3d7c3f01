package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

func runPrice(arguments string) (string, error) {
	var out bytes.Buffer
	cmd := newPriceCommand()
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetOut(&out)
	cmd.SetArgs(strings.Fields(arguments))
	err := cmd.Execute()
	return out.String(), err
}

// The first two values are rows of the formulas' reference file.
func TestPriceJSON(t *testing.T) {
	for _, c := range []struct {
		arguments, field string
		want             float64
		absent           string
	}{
		{"--model obloj --forward 0.03529 --strike 0.065 --years 1 --alpha 0.010153 --beta 0 --rho -0.404 --nu 1.078 --shift 0.02", "black_vol", 0.221400652, ""},
		{"--model mixture --forward -0.00332 --strike -0.00332 --years 20 --alpha 0.014352 --beta 0.08 --rho -0.672 --nu 0.405", "normal_vol", 0.0104958558, "black_vol"},
		{"--model absorbing_zero --forward 0.02 --strike -0.01 --years 1 --alpha 0.05 --beta 0.5 --nu 0.3", "call_price", 0.03, "normal_vol"},
		{"--model hagan_normal_beta0 --forward 0.02 --strike 0.02 --years 1 --alpha 0.008 --rho 0 --nu 0", "delta", 0.5, "vega"},
	} {
		text, err := runPrice(c.arguments + " --json")
		var got map[string]any
		if err = errors.Join(err, json.Unmarshal([]byte(text), &got)); err != nil {
			t.Fatalf("%s: %v", c.arguments, err)
		}
		reasons, _ := got["undefined"].(map[string]any)
		if value, _ := got[c.field].(float64); math.Abs(value-c.want) > 1e-7 || got[c.absent] != nil || (reasons[c.absent] == nil) != (c.absent == "") {
			t.Errorf("%s: got %s", c.arguments, text)
		}
	}
}

func TestPriceTableShowsBasisPointsAndWhatIsUndefined(t *testing.T) {
	text, err := runPrice("--model hagan_normal_beta0 --forward -0.002 --strike 0 --years 1 --alpha 0.008 --rho 0 --nu 0")
	if err != nil || !strings.Contains(text, "80.000000  bp") || !strings.Contains(text, "undefined  a Black vol needs") {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestPriceFailures(t *testing.T) {
	const sound = "--forward 0.03 --strike 0.03 --years 20 --alpha 0.008 --beta 0 --rho 0 --nu 0.3 "
	for _, c := range []struct {
		arguments, cause string
		usage            bool
	}{
		{"--forward 0.03 --strike 0.03 --years 1 --alpha 0.01", "needs --beta, --rho, --nu", true},
		{sound + "--model heston", "use one of hagan", true},
		{sound + "--rho 1", "rho must be", true},
		{sound + "--p 0.5", "belongs to the mixture", true},
		{sound + "--strike NaN", "--strike must be a finite number", true},
		{sound + "--strike -0.01", "--shift 0", false},
		{sound + "--nu 1.5 --rho -0.95", "time factor", false},
	} {
		text, err := runPrice(c.arguments)
		if err == nil || text != "" || !strings.Contains(err.Error(), c.cause) || errors.As(err, new(usageError)) != c.usage {
			t.Errorf("%s: got %q, %v", c.arguments, text, err)
		}
	}
}
