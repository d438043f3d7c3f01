package tick

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

var arrived = time.Date(2025, 2, 10, 16, 0, 0, 0, time.UTC)

const (
	quoteSubject = "vol.quote.USD-SOFR.5Y.10Y"
	curveSubject = "vol.curve.USD-SOFR"
)

// quoteBody and curveBody put the fields last, where they override the sound ones before them.
func quoteBody(fields string) string {
	if !strings.Contains(fields, `"quotes"`) {
		fields = `"quotes":[{"offset":0,"mid":0.0085}],` + fields
	}
	return `{"kind":"quote","market":"USD-SOFR","expiry":"5Y","tenor":"10Y","time":"2025-02-10T16:00:00Z","type":"normal",` + fields + `}`
}

func curveBody(fields string) string {
	return `{"kind":"curve","market":"USD-SOFR","time":"2025-02-10T16:00:00Z","type":"par",` + fields + `}`
}

func read(subject, body string) (any, error) {
	event, err := Decode([]byte(body))
	if err != nil {
		return nil, err
	}
	return Check(subject, event, arrived)
}

var badQuotes = map[string]string{
	`"quotes":[{"offset":0,"mid":85}]`:                             "normal vol 85 is above the limit of 0.1: send decimals (85 bp = 0.0085)",
	`"quotes":[{"offset":0,"mid":0.85}]`:                           "(0.85% = 0.0085)",
	`"quotes":[{"offset":0,"mid":-0.0085}]`:                        "is negative",
	`"quotes":[{"offset":0,"mid":0}]`:                              "below the limit",
	`"quotes":[{"offset":0,"mid":0.0085},{"offset":-50,"mid":1}]`:  "(-50 bp = -0.005), in quote 2 of 2",
	`"quotes":[{"strike":4.12,"mid":0.0085}]`:                      "(4.12% = 0.0412)",
	`"quotes":[{"offset":0,"bid":0.009,"ask":0.008}]`:              "crossed",
	`"trade":true,"quotes":[{"offset":0,"bid":0.009}]`:             "send its price as mid",
	`"quotes":[{"offset":0,"bid":0.008,"ask":0.009,"mid":0.01}]`:   "not between",
	`"quotes":[{"offset":0,"strike":0.04,"mid":0.0085}]`:           "both offset and strike",
	`"quotes":[{"mid":0.0085}]`:                                    "neither offset nor strike",
	`"quotes":[{"offset":0,"mid":0.008},{"offset":0,"mid":0.009}]`: "quoted twice",
	`"quotes":[{"offset":0,"mid":"85"}]`:                           "mid must be a finite number",
	`"quotes":[{"offset":0,"mid":1e999}]`:                          "must be a finite number",
	`"quotes":[{"offset":0,"mid":NaN}]`:                            "not JSON",
	`"quotes":[]`:                                                  "missing or empty",
	`"type":"lognormal","quotes":[{"offset":0,"mid":22}]`:          "(22% = 0.22)",
	`"type":"lognormal"`:                                           `send type "normal"`,
	`"type":"normal_spread"`:                                       "at offset 0 must be 0",
	`"type":"premium"`:                                             "needs a side",
	`"premium_paid":"upfront"`:                                     "must be forward or spot",
	`"settlement":"cash"`:                                          "must be physical, cash_price or cash_irr",
	`"type":"black"`:                                               `not "black"`,
	`"forward":4.12`:                                               "(4.12% = 0.0412)",
	`"market":"EUR-ESTR"`:                                          "the subject says market USD-SOFR",
	`"tenor":"20Y"`:                                                "the body says 5Y and 20Y",
	`"expiry":"five"`:                                              `expiry: "five" is not a period`,
	`"time":"2025-02-10T16:05:01Z"`:                                "in the future",
	`"time":"10/02/2025"`:                                          "not RFC 3339",
	`"time":1739203200`:                                            "RFC 3339",
	`"time":"1970-01-01T00:00:00Z"`:                                "before 1980",
	`"kind":"quotes" ,"quotes":[]`:                                 "kind must be",
	`"kind":"smile"`:                                               "kind must be",
	`"source":"` + strings.Repeat("s", 129) + `"`:                  "limit of 128",
	`"pad":"` + strings.Repeat("s", MaxBytes) + `"`:                "limit of 131072",
	`"quotes":[` + strings.Repeat(`{},`, MaxStrikes) + `{}]`:       "limit of 512",
}

var badCurves = map[string]string{
	`"points":[{"tenor":"2Y","value":4.1}]`:                                   "(4.1% = 0.041), at the 2Y point",
	`"points":[{"tenor":"2Y"}]`:                                               "the 2Y point has no value",
	`"points":[{"tenor":"2Y","value":null}]`:                                  "the 2Y point has no value",
	`"points":[{"tenor":"2","value":0.04}]`:                                   "tenor of point 1",
	`"points":[{"tenor":"1Y","value":0.04},{"tenor":"12M","value":0}]`:        "given twice",
	`"points":[{"tenor":"2Y","date":"2027-02-12","value":0.04}]`:              "not both",
	`"points":[{"date":"12/02/2027","value":0.04}]`:                           "date of point 1",
	`"points":[{"tenor":"2Y","instrument":"bond","value":0.04}]`:              `not "bond"`,
	`"points":[{"tenor":"12x6","instrument":"fra","value":0.04}]`:             "like 6x12",
	`"points":[{"start":"2025-09","instrument":"future","value":3.9}]`:        "(3.9% = 0.039), at the future 3M of 2025-09 point",
	`"points":[{"tenor":"2Y","instrument":"basis","value":8}]`:                "(8 bp = 0.0008)",
	`"points":[{"tenor":"2Y","convexity":0,"value":0.04}]`:                    "only a future",
	`"type":"zero","points":[{"tenor":"2Y","instrument":"fra","value":0.04}]`: "send type par",
	`"index":"5Y","points":[{"tenor":"2Y","value":0.04}]`:                     "not an index tenor",
	`"role":"discount","index":"3M","points":[{"tenor":"2Y","value":0.04}]`:   "needs the role projection",
	`"points":[]`: "missing or empty",
	`"type":"discount_factor","points":[{"tenor":"2Y","value":-0.9}]`: "is negative",
	`"type":"forward","points":[{"tenor":"2Y","value":0.04}]`:         "type must be",
	`"role":"funding","points":[{"tenor":"2Y","value":0.04}]`:         "role must be",
}

func TestRefusalsNameTheCause(t *testing.T) {
	expect := func(subject, body, want string) {
		t.Helper()
		if _, err := read(subject, body); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200s\n gave %v\n want %s", body, err, want)
		}
	}
	for fields, want := range badQuotes {
		expect(quoteSubject, quoteBody(fields), want)
	}
	for fields, want := range badCurves {
		expect(curveSubject, curveBody(fields), want)
	}
	expect("vol.quote.USD-SOFR.5Y", quoteBody(`"id":"a"`), "belongs on the subject")
	expect(curveSubject, quoteBody(`"id":"a"`), "belongs on the subject")
	expect(quoteSubject, curveBody(`"points":[]`), "belongs on the subject")
	expect(quoteSubject, `[1]`, "one object per tick")
	expect(quoteSubject, ``, "not JSON")
}

func TestATickIsNormalised(t *testing.T) {
	checked, err := read("vol.quote.USD-SOFR.60m.10Y", quoteBody(`"tenor":"120M","unknown":{"a":1},"time":"2025-02-10T11:04:59-05:00",
		"quotes":[{"strike":0.04,"remove":true},{"offset":0.00500000000001,"bid":0.009,"ask":0.0092},{"offset":-0.0,"mid":0.0085}]`))
	if err != nil {
		t.Fatal(err)
	}
	quote := checked.(*Quote)
	got := quote.Node.String()
	for _, u := range quote.Updates {
		got += fmt.Sprintf(", %s %.5f %.5f %t", u.Strike, u.Price.Mid, u.Price.Spread, u.Remove)
	}
	if want := "5Yx10Y, offset 0 0.00850 0.00000 false, offset 0.005 0.00910 0.00020 false, strike 0.04 0.00000 0.00000 true"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func FuzzTick(f *testing.F) {
	f.Add(quoteSubject, quoteBody(`"forward":0.04,"replace":true`))
	f.Add(curveSubject, curveBody(`"points":[{"tenor":"2Y","value":0.04}]`))
	for fields := range badQuotes {
		if len(fields) < 200 {
			f.Add(quoteSubject, quoteBody(fields))
		}
	}
	f.Fuzz(func(t *testing.T, subject, body string) {
		checked, err := read(subject, body)
		if err != nil {
			return
		}
		switch c := checked.(type) {
		case *Quote:
			for i, u := range c.Updates {
				if !(math.Abs(u.Strike.Level) <= maxRate && math.Abs(u.Price.Mid) <= lognormalVol.high && u.Price.Spread >= 0) || i > 0 && c.Updates[i-1].Strike.Compare(u.Strike) >= 0 {
					t.Fatalf("accepted %+v", c)
				}
			}
		case *Curve:
			for _, p := range c.Points {
				if !(math.Abs(p.Value) <= 3) {
					t.Fatalf("accepted %+v", c)
				}
			}
		}
	})
}
