package main

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

const tenYearOption = " --forward 0.03 --strike 0.06 --years 10 --alpha 0.04 --beta 0.5 --rho -0.3 --nu 0.3 --shift 0.03"

func pricedAs(t *testing.T, arguments string) (o pricedOption) {
	t.Helper()
	text, err := runPrice(arguments + " --json")
	if err = errors.Join(err, json.Unmarshal([]byte(text), &o)); err != nil {
		t.Fatalf("%s: %v", arguments, err)
	}
	return o
}

func TestPriceOnAGrid(t *testing.T) {
	for model, want := range map[string]float64{"pde": 111.896e-4, "zabr --gamma 0.5": 114.57e-4} {
		if o := pricedAs(t, "--model "+model+tenYearOption); math.Abs(o.NormalVol-want) > 0.02e-4 || len(o.Undefined) > 0 {
			t.Errorf("%s: got %+v", model, o)
		}
	}
	if o := pricedAs(t, "--model zabr"+tenYearOption); o.Params.Gamma != 1 || o.Params.NuRatio != 0 {
		t.Errorf("the defaults are %+v", o.Params)
	}
}

func TestPriceSimulates(t *testing.T) {
	const option = "--model normal_exact --forward 0.03 --strike 0.02 --years 2 --alpha 0.01 --rho -0.3 --nu 0.4 --paths 20000 --steps 20"
	o := pricedAs(t, option)
	s := o.Simulation
	if math.Abs(s.CallPrice-o.CallPrice) > 3*s.StdErr || math.Abs(s.NormalVol-o.NormalVol) > 3*s.NormalVolStdErr || s.NormalVolStdErr > 2e-4 {
		t.Errorf("got %+v for %+v", s, o)
	}
	if text, err := runPrice(option + " --strike 3"); err != nil || !strings.Contains(text, "no path ends beyond the strike") {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestPriceRefusesAnotherModelsFlags(t *testing.T) {
	for flags, cause := range map[string]string{
		"--model pde --gamma 1": "--gamma belongs to zabr", "--nu-ratio 2": "--nu-ratio belongs to mixture_full",
		"--model zabr --gamma 2": "gamma must be", "--paths 3": "at least 100 paths",
	} {
		if _, err := runPrice(flags + tenYearOption); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", flags, err, cause)
		}
	}
}
