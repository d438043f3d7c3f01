package tick

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func checkInstrument(subject, fields string) (*Instrument, error) {
	kind := strings.Split(subject, ".")[1]
	event, err := Decode([]byte(`{"kind":"` + kind + `","time":"2025-02-10T16:00:00Z",` + fields + `}`))
	if err != nil {
		return nil, err
	}
	checked, err := Check(subject, event, time.Now())
	instrument, _ := checked.(*Instrument)
	return instrument, err
}

const capQuote = `"type":"normal","quotes":[{"strike":0.04,"mid":0.01}]`

func TestASubjectOrABodyNamesAnInstrument(t *testing.T) {
	for _, c := range [][3]string{
		{"vol.cap.M.60m", capQuote, "5Y cap"},
		{"vol.cap.M", `"maturity":"5Y",` + capQuote, "5Y cap"},
		{"vol.cap.M.any.more", `"maturity":"2Y","start":"12M","index":"3m",` + capQuote, "1Yx2Y cap on 3M"},
		{"vol.cms.M.10Y.5Y", `"quotes":[{"bid":-0.001,"ask":0.001}]`, "5Y CMS swap on 10Y"},
		{"vol.spread.M.10Y.2Y.1Y", `"type":"correlation","quotes":[{"offset":0,"mid":-0.2}]`, "1Y option on 10Y less 2Y"},
	} {
		if got, err := checkInstrument(c[0], c[1]); err != nil || got.Terms.Name() != c[2] || len(got.Quotes) != 1 {
			t.Errorf("%v gave %+v, %v", c, got, err)
		}
	}
}

func TestABadInstrumentTickSaysWhy(t *testing.T) {
	for _, c := range [][3]string{
		{"vol.cap.M", capQuote, "maturity is missing"},
		{"vol.cap.M.5Y", `"maturity":"2Y",` + capQuote, "the subject says maturity 5Y but the body says 2Y"},
		{"vol.cap.M.5Y", `"market":"N",` + capQuote, "the subject says market M"},
		{"vol.cap.M.99Y", capQuote, "above the limit of 60Y"},
		{"vol.cap.M.5Y", `"start":"5Y",` + capQuote, "start 5Y is not before"},
		{"vol.cap.M.5Y", `"index":"2D",` + capQuote, "index 2D is neither"},
		{"vol.cap.M.5Y", `"type":"normal","quotes":[{"strike":0.04,"mid":104}]`, "104 bp = 0.0104"},
		{"vol.cap.M.5Y", `"type":"normal","quotes":[{"strike":0.04,"bid":0.01}]`, "both a bid and an ask"},
		{"vol.cap.M.5Y", `"type":"normal","quotes":[{"strike":0.04,"mid":0.01},{"strike":0.04,"mid":0.02}]`, "quoted twice"},
		{"vol.cap.M.5Y", `"type":"premium","side":"long","quotes":[{"strike":0.04,"mid":0.01}]`, "side must be cap, floor or straddle"},
		{"vol.cap.M.5Y", `"type":"correlation","quotes":[{"offset":0,"mid":0.5}]`, "type must be normal, lognormal or premium"},
		{"vol.cms.M.10Y.5Y", `"quotes":[{"mid":42}]`, "42 bp = 0.0042"},
		{"vol.cms.M.10Y.5Y", `"quotes":[{"mid":0.004},{"mid":0.005}]`, "one quote, not 2"},
		{"vol.spread.M.2Y.10Y.1Y", capQuote, "long must be the longer tenor"},
		{"vol.spread.M.10Y.2Y.1Y", `"type":"correlation","quotes":[{"offset":0,"mid":85}]`, "85% = 0.85"},
	} {
		if _, err := checkInstrument(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%v gave %v", c, err)
		}
	}
}

func TestABadStrikeCostsACapOnlyThatStrike(t *testing.T) {
	got, err := checkInstrument("vol.cap.M.5Y", `"type":"normal","quotes":[{"strike":4,"mid":0.01},{"strike":0,"mid":0.01}]`)
	if _, partly := errors.AsType[*LeftOutError](err); !partly || len(got.Quotes) != 1 || !StrikeOf(&got.Quotes[0]).Absolute {
		t.Errorf("%+v, %v", got, err)
	}
}
