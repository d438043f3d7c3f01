package book

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

var (
	monday = time.Date(2025, 2, 10, 10, 0, 0, 0, time.UTC)
	key    = period.Node{Expiry: period.MustParse("5Y"), Tenor: period.MustParse("10Y")}
)

type fataler interface {
	Helper()
	Fatalf(string, ...any)
}

// desk feeds one node of a book with ticks written in brief, at minutes after Monday morning.
type desk struct {
	*Book
	t   fataler
	seq uint64
}

func newDesk(t fataler) *desk {
	conventions, _ := curve.ConventionsFor("USD-SOFR")
	return &desk{Book: New("USD-SOFR", conventions, DefaultSettings()), t: t}
}

func (d *desk) try(subject string, minute int, fields string) error {
	d.t.Helper()
	at := monday.Add(time.Duration(minute) * time.Minute)
	event, err := tick.Decode(fmt.Appendf(nil, `{"time":%q,%s}`, at.Format(time.RFC3339), fields))
	if err != nil {
		d.t.Fatalf("%v", err)
	}
	checked, err := tick.Check(subject, event, at)
	if err != nil {
		d.t.Fatalf("%v", err)
	}
	d.seq++
	if quote, ok := checked.(*tick.Quote); ok {
		return d.ApplyQuote(quote, d.seq)
	}
	return d.ApplyCurve(checked.(*tick.Curve), d.seq)
}

func (d *desk) tryQuote(minute int, fields string) error {
	d.t.Helper()
	return d.try("vol.quote.M.5Y.10Y", minute, `"kind":"quote","type":"normal",`+fields)
}

func (d *desk) quote(minute int, fields string) {
	d.t.Helper()
	if err := d.tryQuote(minute, fields); err != nil {
		d.t.Fatalf("%v", err)
	}
}

func (d *desk) curve(minute int, rate float64) {
	d.t.Helper()
	fields := fmt.Sprintf(`"kind":"curve","type":"par","points":[{"tenor":"2Y","value":%g},{"tenor":"30Y","value":%[1]g}]`, rate)
	if err := d.try("vol.curve.M", minute, fields); err != nil {
		d.t.Fatalf("%v", err)
	}
}

func (d *desk) view() View {
	var view View
	d.Read(d.nodes[key], &view)
	return view
}

// smile writes the node as offset:vol in bp, with a star on stale quotes.
func (d *desk) smile() string {
	var parts []string
	for _, q := range d.view().Quotes {
		part := fmt.Sprintf("%.6g:%.6g", q.Offset*1e4, q.Vol*1e4)
		if q.Stale {
			part += "*"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, " ")
}

// mids writes offset and vol pairs, in bp, as a tick's quotes.
func mids(pairs ...float64) string {
	var parts []string
	for i := 0; i < len(pairs); i += 2 {
		parts = append(parts, fmt.Sprintf(`{"offset":%g,"mid":%g}`, pairs[i]/1e4, pairs[i+1]/1e4))
	}
	return `"quotes":[` + strings.Join(parts, ",") + `]`
}

func TestTickRules(t *testing.T) {
	type step struct {
		minute int
		fields string
	}
	const (
		remove50 = `"quotes":[{"offset":0.005,"remove":true}]`
		replace  = `"replace":true,`
		skew     = `"type":"normal_spread",`
		hour     = 60
	)
	for name, c := range map[string]struct {
		steps []step
		want  string
	}{
		"a tick updates the strikes it names":      {[]step{{0, mids(0, 90, 50, 94)}, {1, mids(50, 95, -50, 88)}}, "-50:88 0:90 50:95"},
		"wings move with a later ATM":              {[]step{{0, mids(0, 90, 50, 94)}, {1, mids(0, 92)}, {2, mids(0, 93)}}, "0:93 50:97"},
		"a wing keeps the spread it was quoted at": {[]step{{0, mids(0, 90)}, {1, mids(0, 92)}, {2, mids(50, 94)}, {3, mids(0, 93)}}, "0:93 50:95"},
		"a wing as new as the ATM stays":           {[]step{{0, mids(0, 90)}, {1, mids(50, 97)}, {1, mids(0, 93)}}, "0:93 50:97"},
		"a late wing meets the ATM of its time":    {[]step{{0, mids(0, 90)}, {2, mids(0, 93)}, {1, mids(50, 94)}}, "0:93 50:97"},
		"a late smile brings its own ATM":          {[]step{{2, mids(0, 93)}, {1, mids(0, 90, 50, 94)}}, "0:93 50:97"},
		"a wing before any ATM meets the first":    {[]step{{0, mids(50, 94)}, {1, mids(0, 90)}, {2, mids(0, 91)}}, "0:91 50:95"},
		"a wing ignores a stale ATM":               {[]step{{0, mids(0, 80)}, {48 * hour, mids(50, 94)}, {48*hour + 1, mids(0, 90)}}, "0:90 50:94"},
		"a late tick changes nothing":              {[]step{{1, mids(0, 90)}, {0, mids(0, 70)}}, "0:90"},
		"at one time the last tick wins":           {[]step{{0, mids(0, 90)}, {0, mids(0, 91)}}, "0:91"},
		"an id marks a resent tick":                {[]step{{0, `"id":"a",` + mids(0, 90)}, {0, `"id":"b",` + mids(0, 91)}, {0, `"id":"a",` + mids(0, 90)}}, "0:91"},
		"a removed quote stays removed":            {[]step{{0, mids(0, 90, 50, 94)}, {2, remove50}, {1, mids(50, 95)}}, "0:90"},
		"a late removal changes nothing":           {[]step{{1, mids(0, 90, 50, 94)}, {0, remove50}}, "0:90 50:94"},
		"replace drops the rest, for good":         {[]step{{0, mids(0, 90, 50, 94)}, {2, replace + mids(0, 91)}, {1, mids(100, 99)}}, "0:91"},
		"replace spares newer quotes":              {[]step{{2, mids(50, 94)}, {1, replace + mids(0, 91)}}, "0:91 50:94"},
		"replace spares other sources":             {[]step{{0, `"source":"a",` + mids(50, 94)}, {1, replace + mids(0, 91)}}, "0:91 50:94"},
		"a skew sits on the present ATM":           {[]step{{0, skew + mids(-50, -2, 0, 0, 50, 4)}, {1, mids(0, 90)}, {2, mids(0, 92)}}, "-50:90 0:92 50:96"},
		"replacing a skew spares the ATM":          {[]step{{0, mids(100, 99)}, {2, replace + skew + mids(50, 4)}, {1, mids(0, 90)}}, "0:90 50:94"},
		"absolute strikes join the offsets":        {[]step{{0, `"forward":0.04,"quotes":[{"strike":0.035,"mid":0.0088},{"strike":0.04,"mid":0.009},{"offset":0.001,"mid":0.0091}]`}}, "-50:88 0:90 10:91"},
		"sources count by their spreads": {[]step{
			{0, `"source":"a","quotes":[{"offset":0,"bid":0.00895,"ask":0.00905}]`},
			{0, `"source":"b","quotes":[{"offset":0,"bid":0.0094,"ask":0.0096}]`},
		}, "0:91"},
		"a stale source gives way":   {[]step{{0, `"source":"a",` + mids(0, 80)}, {31 * hour, `"source":"b",` + mids(0, 90)}}, "0:90"},
		"old wings go stale":         {[]step{{0, mids(0, 90, 50, 94)}, {31 * hour, mids(0, 91)}}, "0:91 50:95*"},
		"closed days do not count":   {[]step{{96 * hour, mids(0, 90, 50, 94)}, {192 * hour, mids(0, 91)}}, "0:91 50:95"},
		"very old wings are dropped": {[]step{{0, mids(0, 90, 50, 94)}, {40 * 24 * hour, mids(0, 91)}}, "0:91"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.curve(0, 0.04)
			for _, s := range c.steps {
				d.quote(s.minute, s.fields)
			}
			if got := d.smile(); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestRepeatsAndLateTicksMarkNothing(t *testing.T) {
	d := newDesk(t)
	feed := func(minute int) {
		d.curve(minute, 0.04)
		d.quote(minute, `"replace":true,"forward":0.04,`+mids(0, 90, 50, 94))
	}
	feed(1)
	d.TakeChanges()
	feed(1)
	feed(0)
	if nodes, curves := d.changed(); len(nodes) != 0 || curves {
		t.Errorf("%d nodes changed; curves changed: %t", len(nodes), curves)
	}
}

func TestEveryQuoteTypeGivesTheSameNormalVol(t *testing.T) {
	const vol, offset, shift = 0.009, 0.005, 0.02
	d := newDesk(t)
	d.curve(0, 0.04)
	set, _ := d.Curves()
	swap, normal := set.Swap(key), distuv.UnitNormal
	sd := vol * math.Sqrt(swap.Years)
	payer := sd*normal.Prob(offset/sd) - offset*normal.CDF(-offset/sd)
	annuity := swap.Annuity / set.Discount(swap.Start)
	low, high := 0.01, 1.0
	for range 60 {
		black := (low + high) / 2
		f, k, s := swap.Forward+shift, swap.Forward+offset+shift, black*math.Sqrt(swap.Years)
		if d1 := math.Log(f/k)/s + s/2; f*normal.CDF(d1)-k*normal.CDF(d1-s) > payer {
			high = black
		} else {
			low = black
		}
	}
	for minute, c := range []struct {
		fields string
		mid    float64
	}{
		{`"type":"lognormal","shift":0.02`, low},
		{`"type":"premium","side":"payer"`, annuity * payer},
		{`"type":"premium","side":"receiver"`, annuity * (payer + offset)},
		{`"type":"premium","side":"straddle"`, annuity * (2*payer + offset)},
	} {
		d.quote(minute, fmt.Sprintf(`%s,"quotes":[{"offset":%g,"bid":%g,"ask":%g}]`, c.fields, offset, c.mid*0.99, c.mid*1.01))
		if q := d.view().Quotes[0]; math.Abs(q.Vol-vol) > 1e-12 || q.Spread < 0.01*vol || q.Spread > 0.03*vol {
			t.Errorf("%s gave %+v", c.fields, q)
		}
	}
}

func TestAPremiumKeepsItsVolWhenTheCurveMoves(t *testing.T) {
	d := newDesk(t)
	d.curve(0, 0.04)
	d.quote(1, `"type":"premium","side":"payer","quotes":[{"strike":0.03,"mid":0.11}]`)
	before := d.view().Quotes[0]
	d.curve(2, 0.042)
	if after := d.view().Quotes[0]; after.Vol != before.Vol || math.Abs(after.Offset-before.Offset+0.002) > 1e-5 {
		t.Errorf("%+v became %+v", before, after)
	}
}

func TestQuotesWaitForWhatTheyLack(t *testing.T) {
	d := newDesk(t)
	for minute, c := range []struct {
		fields string
		want   Lack
	}{
		{`"type":"normal_spread",` + mids(50, 4), LacksForward},
		{`"forward":0.04,"quotes":[]`, LacksATM},
		{`"type":"premium","side":"straddle","quotes":[{"offset":0,"mid":0.13}]`, LacksCurve},
	} {
		if d.quote(minute, c.fields); d.view().Lack != c.want {
			t.Errorf("after %s: lack %d, want %d", c.fields, d.view().Lack, c.want)
		}
	}
	d.curve(5, 0.045)
	if view := d.view(); view.Lack != LacksNothing || len(view.Quotes) != 2 || view.Forward != 0.04 {
		t.Errorf("with a curve: %+v", view)
	}
	d.curve(31*60, 0.045)
	if forward := d.view().Forward; math.Abs(forward-0.045) > 1e-4 {
		t.Errorf("a stale forward of %v still wins over the curve", forward)
	}
}

func TestTheDateRollsAlikeInEitherOrder(t *testing.T) {
	const tomorrow = 24 * 60
	for _, curveDelay := range []int{-1, 0, 1} {
		var views []string
		for _, curveFirst := range []bool{true, false} {
			d := newDesk(t)
			d.curve(0, 0.04)
			d.quote(0, mids(0, 90, 50, 94))
			if curveFirst {
				d.curve(tomorrow+curveDelay, 0.043)
			}
			d.quote(tomorrow, `"type":"lognormal","quotes":[{"offset":0,"mid":0.22},{"strike":0.03,"mid":0.25}]`)
			if !curveFirst {
				d.curve(tomorrow+curveDelay, 0.043)
			}
			views = append(views, fmt.Sprintf("%+v", d.view()))
		}
		if views[0] != views[1] {
			t.Errorf("curve %d minutes after the quotes:\n%s\n%s", curveDelay, views[0], views[1])
		}
	}
}

func TestARefusedTickChangesNothing(t *testing.T) {
	d := newDesk(t)
	d.curve(0, 0.04)
	for i := range maxSources {
		d.quote(0, fmt.Sprintf(`"source":"%d",`, i)+mids(0, 90))
	}
	var ladder []float64
	for i := range tick.MaxStrikes {
		ladder = append(ladder, float64(i+1), 90)
	}
	d.TakeChanges()
	before := fmt.Sprintf("%+v %+v", d.State(), *d.nodes[key])
	for want, err := range map[string]error{
		"64 sources":      d.tryQuote(9, `"source":"new",`+mids(0, 90)),
		"513 strikes":     d.tryQuote(9, `"source":"1",`+mids(ladder...)),
		"intrinsic value": d.tryQuote(9, `"source":"1","type":"premium","side":"payer","quotes":[{"offset":-0.02,"mid":0.01}]`),
		"check its units": d.tryQuote(9, `"source":"1","type":"premium","side":"payer","quotes":[{"offset":0,"mid":4.5}]`),
		"minus the shift": d.tryQuote(9, `"source":"1","type":"lognormal","quotes":[{"offset":-0.05,"mid":0.3}]`),
		"(8% = 0.08)":     d.tryQuote(9, `"source":"1","type":"lognormal","quotes":[{"offset":0,"mid":8}]`),
		"from the curve":  d.tryQuote(9, `"source":"1","forward":0.25,`+mids(0, 90)),
		"held as type":    d.try("vol.curve.M", 9, `"kind":"curve","type":"zero","points":[{"tenor":"5Y","value":0.04}]`),
		"40Y":             d.try("vol.curve.M", 5000, `"kind":"curve","type":"par","points":[{"tenor":"20Y","value":0.01},{"tenor":"25Y","value":0.28},{"tenor":"40Y","value":0.29}]`),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if nodes, _ := d.changed(); len(nodes) > 0 || fmt.Sprintf("%+v %+v", d.State(), *d.nodes[key]) != before {
		t.Error("the book changed")
	}
}

func TestCurveTicksUpdateThePointsTheyName(t *testing.T) {
	d := newDesk(t)
	d.curve(1, 0.04)
	for _, c := range []struct {
		minute       int
		fields, want string
	}{
		{2, `"points":[{"tenor":"5Y","value":0.041}]`, "par 2Y:0.04 5Y:0.041 30Y:0.04"},
		{0, `"points":[{"tenor":"2Y","value":0.03}]`, "par 2Y:0.04 5Y:0.041 30Y:0.04"},
		{4, `"replace":true,"points":[{"tenor":"10Y","value":0.042}]`, "par 10Y:0.042"},
		{3, `"points":[{"tenor":"2Y","value":0.03}]`, "par 10Y:0.042"},
		{5, `"type":"zero","points":[{"tenor":"10Y","value":0.043}]`, "zero 10Y:0.043"},
	} {
		if err := d.try("vol.curve.M", c.minute, `"kind":"curve","type":"par",`+c.fields); err != nil {
			t.Fatal(err)
		}
		got := string(d.curves.Projection.Type)
		for _, p := range d.curves.Projection.Points {
			got += fmt.Sprintf(" %s:%g", p.Tenor, p.Value)
		}
		if got != c.want {
			t.Errorf("after %s: %s, want %s", c.fields, got, c.want)
		}
	}
}

// With the screen, what passes depends on what came before.
func TestWholeSmilesGiveOnePlainBookInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var ticks []string
		var order []int
		for minute := range rapid.IntRange(1, 8).Draw(t, "ticks") {
			atm := float64(rapid.IntRange(80, 100).Draw(t, "atm"))
			wing := float64(25 * rapid.IntRange(1, 4).Draw(t, "wing"))
			replace := fmt.Sprintf(`"forward":0.04,"replace":%t,`, rapid.Bool().Draw(t, "replace"))
			ticks, order = append(ticks, replace+mids(0, atm, wing, atm+float64(minute))), append(order, minute, minute)
		}
		inOrder, shuffled := plainDesk(t), plainDesk(t)
		for minute, fields := range ticks {
			inOrder.quote(minute, fields)
		}
		for _, minute := range rapid.Permutation(order).Draw(t, "order") {
			shuffled.quote(minute, ticks[minute])
		}
		if got, want := shuffled.smile(), inOrder.smile(); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	})
}

func TestALateWingFindsAnATMLongAgo(t *testing.T) {
	d := newDesk(t)
	for minute := range 500 {
		d.quote(minute, `"forward":0.04,`+mids(0, 90+float64(minute)/100))
	}
	d.quote(440, mids(50, 94.4+5))
	if quotes := d.view().Quotes; math.Abs(quotes[1].Vol-quotes[0].Vol-0.0005) > 0.05e-4 || len(d.nodes[key].ATMs) > maxATMMarks {
		t.Errorf("%s, with %d marks", d.smile(), len(d.nodes[key].ATMs))
	}
}

func (d *desk) changed() (nodes []*Node, curves bool) {
	changes := d.TakeChanges()
	return changes.Nodes, changes.Curves
}

func plainDesk(t fataler) *desk {
	d := newDesk(t)
	d.settings.Marking = markPlainly
	return d
}
