package tick

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestOneBadQuoteCostsATickOnlyThatQuote(t *testing.T) {
	const good = `{"offset":0,"mid":0.0085},{"offset":0.005,"mid":0.009},`
	for bad, want := range map[string]string{
		`{"offset":0.01,"mid":95}`:                                  "(95 bp = 0.0095), in quote 3 of 3",
		`{"offset":0.01,"bid":0.0095,"ask":0.009}`:                  "crossed",
		`{"offset":0.01}`:                                           "needs a mid",
		`{"offset":0.01,"mid":0.009},{"offset":0.01,"mid":0.01}`:    "quoted twice",
		`{"width":0.01,"mid":0.009}`:                                "a width needs a side",
		`{"side":"collar","mid":0.001}`:                             "needs a width",
		`{"side":"strangle","width":100,"mid":0.009}`:               "(100 bp = 0.01)",
		`{"side":"strangle","width":0.01,"strike":0.04,"mid":0.01}`: "centred on the forward",
	} {
		checked, err := read(quoteSubject, quoteBody(`"quotes":[`+good+bad+`]`))
		var leftOut *LeftOutError
		if !errors.As(err, &leftOut) || !strings.Contains(err.Error(), want) || len(checked.(*Quote).Updates) != 2 {
			t.Errorf("%s gave %+v, %v; want %s", bad, checked, err, want)
		}
	}
}

func TestATickThatIsMostlyWrongIsRefusedWhole(t *testing.T) {
	_, err := read(quoteSubject, quoteBody(`"quotes":[{"offset":-50,"mid":0.009},{"offset":0,"mid":0.0085},{"offset":50,"mid":0.009}]`))
	if leftOut := new(LeftOutError); err == nil || errors.As(err, &leftOut) {
		t.Errorf("got %v", err)
	}
}

func TestPairsAndOneSidedQuotesAreRead(t *testing.T) {
	checked, err := read(quoteSubject, quoteBody(`"type":"premium","side":"strangle","quotes":[
		{"side":"risk_reversal","width":0.01,"mid":-0.002},{"width":0.01,"offset":0,"ask":0.04},
		{"side":"straddle","offset":0,"ask":0.11,"bid":0.1},{"side":"payer","offset":0.01,"bid":0.02}]`))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, u := range checked.(*Quote).Updates {
		got = append(got, fmt.Sprintf("%s %.3f %.2f", u.Strike, u.Price.Mid, u.Price.Spread))
	}
	want := []string{
		"the ask on the strangle of width 0.01 0.040 0.00", "offset 0 0.105 0.01",
		"the collar of width 0.01 -0.002 0.00", "the bid on offset 0.01 0.020 0.00",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestUnknownFieldsAreFoundAtEveryDepth(t *testing.T) {
	for body, want := range map[string]string{
		quoteBody(`"Source":"a:{\"b\":1}"`):                                              "",
		quoteBody(`"notional":1e8,"meta":{"desk":{"x":[{"y":1}]},"mid":2},"id":"after"`): "notional meta",
		quoteBody(`"venue":"a"`):                                                         "venue",
		quoteBody(`"quotes":[{"offset":0,"mid":0.009,"unit":"bp"},{"unit":"bp"}]`):       "unit",
		curveBody(`"points":[{"tenor":"2Y","value":0.04,"basis":"act"}],"source":"a"`):   "basis source",
	} {
		_, unknown, err := Read([]byte(body))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(unknown, " "); got != want {
			t.Errorf("%s gave %q, want %q", body, got, want)
		}
	}
}
