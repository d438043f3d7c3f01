package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestAPinIsTypedInBasisPointsAndPercent(t *testing.T) {
	for want, typed := range map[string]pinFlags{
		`{"atm":0.0099}`:      {atm: "99"},
		`{"atm":0.00995}`:     {atm: "0,995%"},
		`{"spread":-0.00015}`: {spread: "-1.5bp"},
		`{"spread":0,"until":"2025-02-10T17:00:00-05:00"}`:            {spread: "0", until: "2025-02-10T17:00:00-05:00"},
		`{"params":{"alpha":0.036,"beta":0,"rho":-0.12,"nu":0.31}}`:   {alpha: "0.036", beta: "0", rho: "-12%", nu: "0.31"},
		"--atm 0.0099 looks like a decimal: write it with its unit, ": {atm: "0.0099"},
		"--rho: ":        {alpha: "0.036", rho: "low", nu: "0.31"},
		`--until "-1h":`: {atm: "99", until: "-1h"},
	} {
		terms, err := typed.terms()
		got, _ := json.Marshal(terms)
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.HasPrefix(string(got), want) {
			t.Errorf("%+v gives %s, want %s", typed, got, want)
		}
	}
}
