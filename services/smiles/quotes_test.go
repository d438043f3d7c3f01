package smiles

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// send feeds a quote tick that is written out, after a time on Monday.
func (r *rig) send(label string, after time.Duration, fields string, args ...any) {
	r.t.Helper()
	subject := "vol.quote." + r.core.market + "." + strings.Replace(label, "x", ".", 1)
	body := fmt.Appendf(nil, `{"kind":"quote","type":"normal","time":%q,%s}`, monday.Add(after).Format(time.RFC3339), fmt.Sprintf(fields, args...))
	r.seq++
	r.core.Apply(&services.Input{Subject: subject, Seq: r.seq, Stored: time.Now(), Body: body})
	r.feed()
}

// said lists the reasons of the last flush's rejects and the messages of its notices.
func (r *rig) said() string {
	var texts []string
	for _, event := range r.other {
		switch e := event.(type) {
		case *events.Reject:
			texts = append(texts, fmt.Sprint("partial ", e.Partial, ": ", e.Reason))
		case *events.Notice:
			texts = append(texts, e.Topic+": "+e.Message)
		}
	}
	return strings.Join(texts, "\n")
}

func (r *rig) expectVol(label string, offset, want, within float64) {
	r.t.Helper()
	if s := r.smiles[label]; s == nil {
		r.t.Fatalf("%s has no smile: %s", label, r.said())
	} else if got := volAt(r.t, s, offset); math.Abs(got-want) > within {
		r.t.Errorf("%s at %g bp is %.3f bp, want %.3f (%s: %s)", label, offset/bp, got/bp, want/bp, s.Status, s.Reason)
	}
}

// premiumOf is Bachelier's forward premium for the option that is out of the money at an offset.
func (r *rig) premiumOf(label string, offset, vol float64) float64 {
	set, _ := r.core.book.Curves()
	expiry, tenor, _ := strings.Cut(label, "x")
	swap := set.Swap(mustNode(r.t, expiry, tenor))
	deviation := vol * math.Sqrt(swap.Years)
	d := math.Abs(offset) / deviation
	return swap.Annuity / set.Discount(swap.Start) * deviation * (distuv.UnitNormal.Prob(d) - d*distuv.UnitNormal.CDF(-d))
}

// pairTicks gives a strangle and a collar in each of their forms, for vols of 101 above the forward and 94 below it.
func (r *rig) pairTicks(label string, atm float64) (strangles, collars []string) {
	const above, below = 101 * bp, 94 * bp
	payer, receiver := r.premiumOf(label, 0.01, above), r.premiumOf(label, -0.01, below)
	tick := func(kind, side string, value float64) string {
		return fmt.Sprintf(`"type":%q,"quotes":[{"side":%q,"width":0.01,"mid":%g}]`, kind, side, value)
	}
	strangles = []string{
		tick("premium", "strangle", payer+receiver), tick("normal", "strangle", (above+below)/2),
		tick("normal_spread", "strangle", (above+below)/2-atm),
	}
	return strangles, []string{tick("premium", "collar", payer-receiver), tick("normal_spread", "collar", above-below)}
}

func TestAStrangleAndACollarGiveBothWingsInAnyFormAndOrder(t *testing.T) {
	const atm = `"quotes":[{"offset":0,"mid":0.0095}]`
	strangles, collars := row(t).pairTicks("2Yx10Y", 95*bp)
	for _, strangle := range strangles {
		for _, collar := range collars {
			for _, order := range [][]string{{atm, strangle, collar}, {collar, strangle, atm}} {
				r := row(t)
				for _, fields := range order {
					r.send("2Yx10Y", 0, "%s", fields)
				}
				r.expect("2Yx10Y", events.StatusOK, "")
				r.restart(DefaultSettings())
				// Like any wings, they keep their distance from the ATM.
				r.send("2Yx10Y", time.Minute, `"quotes":[{"offset":0,"mid":0.0097}]`)
				r.expectVol("2Yx10Y", 0.01, 103*bp, 0.01*bp)
				r.expectVol("2Yx10Y", -0.01, 96*bp, 0.01*bp)
			}
		}
	}
}

func TestHalfAPairIsMatchedAndTheRestBorrowed(t *testing.T) {
	for _, half := range []string{"strangle", "collar"} {
		r := row(t)
		strangles, collars := r.pairTicks("5Yx15Y", 95*bp)
		measure := func() (sum, difference, skew, mean float64) {
			above, below := volAt(t, r.smiles["5Yx15Y"], 0.01), volAt(t, r.smiles["5Yx15Y"], -0.01)
			payer, receiver := r.premiumOf("5Yx15Y", 0.01, above), r.premiumOf("5Yx15Y", -0.01, below)
			return payer + receiver, payer - receiver, above - below, (above + below) / 2
		}
		_, _, skewBefore, meanBefore := measure()
		payer, receiver := r.premiumOf("5Yx15Y", 0.01, 101*bp), r.premiumOf("5Yx15Y", -0.01, 94*bp)
		r.send("5Yx15Y", time.Second, "%s", map[string]string{"strangle": strangles[0], "collar": collars[0]}[half])
		r.expect("5Yx15Y", events.StatusBorrowed, "lack their other half")
		sum, difference, skew, mean := measure()
		matched, kept := sum-payer-receiver, skew-skewBefore
		if half == "collar" {
			matched, kept = difference-payer+receiver, mean-meanBefore
		}
		if math.Abs(matched) > 0.1*bp || math.Abs(kept) > 0.02*bp {
			t.Errorf("a lone %s is missed by %g of premium, and moved the other half by %g", half, matched, kept)
		}
	}
}

func TestQuotesThatCannotBeUsedSayWhy(t *testing.T) {
	for _, quote := range []string{`{"side":"strangle","width":0.01,"mid":0.0099}`, `{"offset":0,"bid":0.0099}`} {
		r := row(t)
		r.send("2Yx10Y", 0, `"quotes":[%s]`, quote)
		if said := r.said(); r.smiles["2Yx10Y"] != nil || !strings.Contains(said, "send an ATM vol") {
			t.Errorf("%s alone: %q", quote, said)
		}
	}
	r := row(t)
	r.send("5Yx5Y", 0, `"type":"premium","quotes":[{"side":"strangle","width":0.01,"mid":0.04},{"side":"collar","width":0.01,"mid":0.05}]`)
	if reason := r.smiles["5Yx5Y"].Reason; !strings.Contains(reason, "too large for its strangle") {
		t.Errorf("got %q", reason)
	}
}

func TestAOneSidedATMIsABoundOnTheMark(t *testing.T) {
	r := row(t)
	for i, step := range []struct {
		fields string
		want   float64
		reason string
	}{
		{`"quotes":[{"offset":0,"bid":0.0085}]`, 92, ""},
		{`"quotes":[{"offset":0,"ask":0.0099}]`, 92, ""},
		{`"quotes":[{"offset":0,"bid":0.0094}]`, 94, ""},
		{`"quotes":[{"offset":0,"bid":0.0188}]`, 92, "is ignored"},
		{`"quotes":[{"offset":0,"mid":0.0093}]`, 93, ""},
		{`"source":"b","quotes":[{"offset":0,"ask":0.0084}]`, 84, "nothing else confirms it"},
		{`"source":"b","quotes":[{"offset":0,"ask":0.0091}]`, 91, ""},
		{`"source":"b","quotes":[{"offset":0,"remove":true}]`, 93, ""},
		{`"source":"b","quotes":[{"offset":0,"ask":0.0091}]`, 91, ""},
	} {
		r.send("5Yx5Y", time.Duration(i)*time.Second, "%s", step.fields)
		r.expectVol("5Yx5Y", 0, step.want*bp, 1e-4*bp)
		if s := r.smiles["5Yx5Y"]; (s.Status == events.StatusDegraded) != (step.reason != "") || !strings.Contains(s.Reason, step.reason) {
			t.Errorf("step %d: %s, %s", i, s.Status, s.Reason)
		}
	}
	r.restart(DefaultSettings())
	r.send("5Yx5Y", 20*time.Second, `"quotes":[{"offset":0,"mid":0.0093}]`)
	if s := r.smiles["5Yx5Y"]; s.Mark.Basis != events.BasisBounded {
		t.Errorf("after a restart the mark is %+v", s.Mark)
	}
	r.send("5Yx5Y", 5*time.Minute, `"quotes":[{"offset":0,"mid":0.0093}]`)
	r.expectVol("5Yx5Y", 0, 93*bp, 1e-4*bp)
}

func TestAOneSidedWingBendsTheSmileOnlyIfItIsCrossed(t *testing.T) {
	lone := func(t testing.TB) *rig {
		r := newRig(t, testMarket, DefaultSettings())
		r.feed(flatCurve(monday, testForward), quotes("5Yx5Y", monday, 0, 92*bp))
		return r
	}
	for _, c := range []struct {
		market func(testing.TB) *rig
		label  string
	}{{row, "5Yx5Y"}, {row, "5Yx10Y"}, {lone, "5Yx5Y"}} {
		for _, offset := range []float64{-0.015, 0.005, 0.01} {
			for side, sign := range map[string]float64{"bid": 1, "ask": -1} {
				r := c.market(t)
				atm, before := r.smiles[c.label].ATM, volAt(t, r.smiles[c.label], offset)
				r.send(c.label, 0, `"quotes":[{"offset":%g,%q:%g}]`, offset, side, before-sign*2*bp)
				r.expectVol(c.label, offset, before, 1e-3*bp)
				r.send(c.label, time.Second, `"quotes":[{"offset":%g,%q:%g}]`, offset, side, before+sign*2*bp)
				r.expectVol(c.label, offset, before+sign*2*bp, 0.01*bp)
				r.expectVol(c.label, 0, atm, 1e-4*bp)
				r.send(c.label, 2*time.Second, `"quotes":[{"offset":%g,"bid":0.02}]`, offset)
				if reason := r.smiles[c.label].Reason; !strings.Contains(reason, "is ignored") {
					t.Errorf("a bid of 200 bp: %q", reason)
				}
			}
		}
	}
}

func TestADatedNodeAgesLendsAndLeaves(t *testing.T) {
	const label, day = "2025-02-14x10Y", 24 * time.Hour
	r := newRig(t, testMarket, DefaultSettings())
	r.feed(flatCurve(monday, testForward), quotes("1Wx5Y", monday, 0, 90*bp))
	for days := range 4 {
		// The node comes with the first tick of a day, as does the one beside it on each later day.
		now := monday.Add(time.Duration(days) * day)
		r.feed(quotes(fmt.Sprintf("2025-02-14x%dY", days+1), now, 0, 90*bp), quotes(label, now, -25*bp, 99*bp, 0, 95*bp, 25*bp, 97*bp))
		r.restart(DefaultSettings())
		for _, label := range []string{label, fmt.Sprintf("2025-02-14x%dY", days+1)} {
			if s := r.smiles[label]; math.Abs(s.Years*365-float64(4-days)) > 1e-9 {
				t.Fatalf("%s on day %d has %g years", label, days, s.Years)
			}
		}
		if donors := r.smiles["1Wx5Y"].Donors; !slices.Equal(donors, []string{label}) {
			t.Fatalf("on day %d the donors are %v", days, donors)
		}
	}
	r.feed(flatCurve(monday.Add(4*day), testForward))
	r.restart(DefaultSettings())
	r.send(label, 4*day, `"quotes":[{"offset":0,"mid":0.0095}]`)
	if len(r.smiles) != 1 || !strings.Contains(r.said(), "expiry 2025-02-14 has passed") {
		t.Errorf("on its exercise date there are %d smiles, and %q", len(r.smiles), r.said())
	}
}

func TestAnUnusableStrikeIsReportedAndTheOthersAreFitted(t *testing.T) {
	r := row(t)
	r.send("2Yx2Y", 0, `"type":"lognormal","forward":0.012,"quotes":[{"offset":-0.02,"mid":0.9},{"offset":-0.005,"mid":0.8},
		{"offset":0,"mid":0.65},{"offset":0.005,"bid":0.6,"ask":0.5},{"offset":0.01,"mid":0.53}]`)
	said := r.said()
	if s := r.smiles["2Yx2Y"]; s == nil || len(s.Quotes) != 3 ||
		!strings.HasPrefix(said, "partial true") || !strings.Contains(said, "crossed") || !strings.Contains(said, "offset -0.02") {
		t.Errorf("got %+v, and %q", s, said)
	}
}

func TestAnUnknownFieldIsReportedOnceForEachSource(t *testing.T) {
	r := row(t)
	for i, step := range [][2]string{
		{`"source":"a","unit":"bp"`, `from "a" has the unknown field "unit"`}, {`"source":"a","unit":"bp"`, ""},
		{`"source":"b","unit":"bp"`, `from "b"`}, {`"source":"a","unit":"bp","Desk":{}`, `unknown field "Desk"`}, {`"source":"b","unit":1`, ""},
	} {
		r.send("5Yx5Y", time.Duration(i)*time.Second, `%s,"quotes":[{"offset":0,"mid":0.0092}]`, step[0])
		if said := r.said(); !strings.Contains(said, step[1]) || (said == "") != (step[1] == "") || r.smiles["5Yx5Y"].Seq != r.seq {
			t.Errorf("step %d said %q, want %q", i, said, step[1])
		}
		r.restart(DefaultSettings())
	}
}

func TestAMarketOfUnknownConventionsSaysSoUntilItIsConfigured(t *testing.T) {
	for market, want := range map[string]struct{ notice, degraded bool }{"MXN-TIIE": {true, true}, "USD-DESK": {true, false}, "DESK": {}} {
		r := newRig(t, market, DefaultSettings())
		rates, smile := flatCurve(monday, testForward), sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...)
		rates.Market, smile.Market = market, market
		r.feed(rates, smile)
		told, degraded := strings.HasPrefix(r.said(), "conventions: "), strings.Contains(r.smiles["5Yx10Y"].Reason, "conventions")
		if told != want.notice || (len(r.core.forwards.Caveats) > 0) != want.notice || degraded != want.degraded {
			t.Errorf("%s: %q, and the reason %q", market, r.said(), r.smiles["5Yx10Y"].Reason)
		}
		configured := DefaultSettings()
		configured.Conventions.FixedPeriod = "1Y"
		r.restart(configured)
		r.feed()
		r.expect("5Yx10Y", events.StatusOK, "")
		if want.notice && r.said() != "conventions: " {
			t.Errorf("%s, once configured: %q", market, r.said())
		}
	}
}
