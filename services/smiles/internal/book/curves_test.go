package book

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// curveDesk feeds a market's curves with ticks written in brief, at days after 2 June 2025.
type curveDesk struct {
	t           *testing.T
	conventions curve.Conventions
	held        curves
	today       curve.Date
}

func newCurveDesk(t *testing.T, market string) *curveDesk {
	conventions, _ := curve.ConventionsFor(market)
	return &curveDesk{t: t, conventions: conventions, today: period.NewDate(2025, time.June, 2)}
}

func (d *curveDesk) send(fields string) *curveDesk {
	d.t.Helper()
	at := d.today.Time().Add(12 * time.Hour)
	event, err := tick.Decode(fmt.Appendf(nil, `{"kind":"curve","type":"par","time":%q,%s}`, at.Format(time.RFC3339), fields))
	if err != nil {
		d.t.Fatal(err)
	}
	checked, err := tick.Check("vol.curve.M", event, at)
	if err != nil {
		d.t.Fatal(err)
	}
	held, index := d.held.curveOf(checked.(*tick.Curve), d.conventions.Index())
	if *held, err = held.with(checked.(*tick.Curve), index, at.UnixNano(), d.today); err != nil {
		d.t.Fatal(err)
	}
	return d
}

func (d *curveDesk) set() *curve.Set {
	d.t.Helper()
	set, err := d.held.bootstrap(d.conventions, d.today)
	if err != nil {
		d.t.Fatal(err)
	}
	return set
}

func (d *curveDesk) swap(expiry, tenor string) curve.Swap {
	return d.set().Swap(period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)})
}

func (d *curveDesk) expect(expiry, tenor string, percent, within float64) {
	d.t.Helper()
	if got := 100 * d.swap(expiry, tenor).Forward; math.Abs(got-percent) > within {
		d.t.Errorf("%sx%s is %.5f%%, want %g%%", expiry, tenor, got, percent)
	}
}

// curvePoints writes tenor and percent pairs, each with the further fields.
func curvePoints(pairs, further string) string {
	var points []string
	for words := strings.Fields(pairs); len(words) > 0; words = words[2:] {
		points = append(points, fmt.Sprintf(`{"tenor":%q,"value":%se-2%s}`, words[0], words[1], further))
	}
	return `"points":[` + strings.Join(points, ",") + `]`
}

func TestEuribor6MComesFromThe3MSwapsAndTheBasisInAnyOrder(t *testing.T) {
	ticks := []string{
		`"role":"discount",` + curvePoints("2Y 2.5 5Y 2.45 10Y 2.55 20Y 2.6", ""),
		`"index":"3M",` + curvePoints("2Y 2.62 5Y 2.59 10Y 2.68 20Y 2.68", ""),
		curvePoints("2Y 0.08 5Y 0.08 10Y 0.08 20Y 0.08", `,"instrument":"basis"`),
	}
	for _, order := range [][3]int{{0, 1, 2}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}} {
		d := newCurveDesk(t, "EUR-EURIBOR")
		for step, i := range order {
			set := d.send(ticks[i]).set()
			if incomplete := step == 1 && order[2] != 0; incomplete && len(set.Caveats()) == 0 {
				t.Errorf("order %v: two of three ticks gave no caveat", order)
			}
		}
		d.expect("2Y", "5Y", 2.732, 0.0005)
		d.expect("5Y", "5Y", 2.862, 0.0005)
		if caveats := d.set().Caveats(); len(caveats) > 0 {
			t.Error(caveats)
		}
	}
}

func TestEverySpellingOfAFRAIsTheSameRate(t *testing.T) {
	for _, fras := range [][2]string{
		{`"tenor":"12M"`, `"tenor":"18M"`},
		{`"tenor":"6x12"`, `"tenor":"12Mx18M"`},
		{`"start":"6M","tenor":"6M"`, `"start":"1Y"`},
		{`"start":"6M","tenor":"12M"`, `"start":"12M","tenor":"18M"`},
		{`"date":"2026-06-04"`, `"start":"2026-06-04","date":"2026-12-04"`},
	} {
		d := newCurveDesk(t, "EUR-EURIBOR").send(curvePoints("2Y 2.7 5Y 3", ""))
		d.send(fmt.Sprintf(`"points":[{"instrument":"deposit","tenor":"6M","value":0.02},
			{"instrument":"fra",%s,"value":0.026},{"instrument":"fra",%s,"value":0.03}]`, fras[0], fras[1]))
		d.expect("6M", "6M", 2.6, 1e-9)
		d.expect("1Y", "6M", 3, 1e-9)
	}
}

func TestDatedFactorsSurviveTheirDates(t *testing.T) {
	d := newCurveDesk(t, "USD-SOFR")
	points := []string{`{"date":"2025-06-02","value":1}`}
	for _, days := range []curve.Date{7, 30, 90, 3650} {
		points = append(points, fmt.Sprintf(`{"date":"%s","value":%g}`, d.today+days, math.Exp(-0.04*float64(days)/365)))
	}
	d.send(`"type":"discount_factor","points":[` + strings.Join(points, ",") + `]`)
	for range 100 {
		if got := d.set().Discount(d.today + 365); math.Abs(got-math.Exp(-0.04)) > 1e-12 {
			t.Fatalf("on %s a year's discount factor is %g", d.today, got)
		}
		d.today++
	}
}

func TestAFuturesOwnConvexityOfZeroIsStored(t *testing.T) {
	d := newCurveDesk(t, "USD-SOFR").send(`"points":[{"instrument":"future","start":"2029-09","value":96,"convexity":0}]`)
	var stored bytes.Buffer
	if err := gob.NewEncoder(&stored).Encode(d.held); err != nil {
		t.Fatal(err)
	}
	d.held = curves{}
	if err := gob.NewDecoder(&stored).Decode(&d.held); err != nil {
		t.Fatal(err)
	}
	if got := d.set().Forward(period.NewDate(2029, 9, 19), period.NewDate(2029, 12, 19)); math.Abs(got-0.04) > 1e-12 {
		t.Errorf("the forward is %g", got)
	}
}

func TestCashSettledPremiumsUseTheParYieldAnnuity(t *testing.T) {
	d := newCurveDesk(t, "EUR-EURIBOR").send(curvePoints("2Y 1.98 5Y 2.27 10Y 2.56 20Y 2.67 30Y 2.53 50Y 2.28", ""))
	for _, c := range []struct {
		expiry, tenor string
		premium, vol  float64
	}{{"6M", "10Y", 340, 69.13}, {"6M", "30Y", 760, 64.55}, {"20Y", "10Y", 1900, 59.62}, {"20Y", "30Y", 3900, 47.63}} {
		swap := d.swap(c.expiry, c.tenor)
		b := basis{set: d.set(), swap: swap, forward: swap.Forward, hasForward: true}
		e := entry{Price: tick.Price{Type: "premium", Side: "straddle", Mid: c.premium / 1e4, ParYield: true}}
		b.convert(&e)
		if math.Abs(e.Vol*1e4-c.vol) > 0.01 {
			t.Errorf("%sx%s is %.3f bp, want %g", c.expiry, c.tenor, e.Vol*1e4, c.vol)
		}
	}
}

func TestASpotPremiumIsTheForwardOneDiscounted(t *testing.T) {
	d := newCurveDesk(t, "GBP-SONIA").send(`"type":"zero",` + curvePoints("30Y 4", ""))
	swap := d.swap("5Y", "10Y")
	b := basis{set: d.set(), swap: swap, forward: swap.Forward, hasForward: true}
	// Sterling's spot date is today, so the premium is Bachelier's straddle on today's annuity.
	e := entry{Price: tick.Price{Type: "premium", Side: "straddle", PaidSpot: true}}
	e.Price.Mid = swap.Annuity * 0.0094 * math.Sqrt(2*swap.Years/math.Pi)
	b.convert(&e)
	if math.Abs(e.Vol-0.0094) > 1e-10 {
		t.Errorf("the vol is %g", e.Vol)
	}
}
