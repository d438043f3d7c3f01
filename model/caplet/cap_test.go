package caplet

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, not %.10g", what, got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// flatCurves project at 3% and discount at 2.5%.
func flatCurves(market string) *curve.Set {
	conventions, _ := curve.ConventionsFor(market)
	today := period.NewDate(2025, time.February, 10)
	flat := func(rate float64) []curve.Pillar {
		return []curve.Pillar{{Date: today + 365, DiscountFactor: math.Exp(-rate)}}
	}
	return must(curve.FromPillars(conventions, today, flat(0.03), flat(0.025)))
}

func years(n int) period.Period { return period.Period{Months: 12 * n} }

func TestPricesEqualQuantLibs(t *testing.T) {
	var rows []struct {
		Years                              int
		Strike, ATM, NormalCap, BlackFloor float64
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/quantlib.json")), &rows); err != nil || len(rows) == 0 {
		t.Fatal(err)
	}
	for _, row := range rows {
		c := must(New(flatCurves("EUR-EURIBOR"), Conventions{}, Terms{Maturity: years(row.Years)}))
		capValue, floorValue := c.Intrinsic(row.Strike)
		near(t, "the ATM strike", c.ATM(), row.ATM, 1e-12)
		near(t, "the cap", capValue+c.BachelierValue(row.Strike, 0.0095), row.NormalCap, 1e-12)
		near(t, "the floor", floorValue+must(c.BlackValue(row.Strike, 0.2, 0.02)), row.BlackFloor, 1e-12)
		near(t, "the flat vol", must(c.FlatVol(row.Strike, row.NormalCap-capValue)), 0.0095, 1e-10)
	}
}

func TestConventionsChooseTheCaplets(t *testing.T) {
	for _, c := range []struct {
		market      string
		conventions Conventions
		terms       Terms
		caplets     int
		compounded  bool
	}{
		{"USD-SOFR", Conventions{}, Terms{Maturity: years(2)}, 8, true},
		{"USD-SOFR", Conventions{FirstCaplet: FirstOmitted}, Terms{Maturity: years(2)}, 7, true},
		{"USD-SOFR", Conventions{Rate: RateTerm, Period: "1M"}, Terms{Maturity: years(2)}, 23, false},
		{"EUR-EURIBOR", Conventions{}, Terms{Maturity: years(2)}, 3, false},
		{"EUR-EURIBOR", Conventions{}, Terms{Start: years(1), Maturity: years(2)}, 2, false},
		{"EUR-EURIBOR", Conventions{}, Terms{Maturity: years(2), Index: period.Period{Months: 3}}, 7, false},
		{"EUR-EURIBOR", Conventions{}, Terms{Maturity: years(2), Index: curve.Overnight()}, 8, true},
		{"MXN-TIIE", Conventions{}, Terms{Maturity: period.MustParse("52W"), Index: period.MustParse("28D")}, 12, false},
	} {
		got := must(New(flatCurves(c.market), c.conventions, c.terms))
		if len(got) != c.caplets || got[0].Compounded != c.compounded {
			t.Errorf("%+v has %d caplets, like %+v", c, len(got), got[0])
		}
	}
	if _, err := New(flatCurves("EUR-EURIBOR"), Conventions{}, Terms{Maturity: period.Period{Months: 6}}); err == nil {
		t.Error("a cap with no caplet was laid out")
	}
}

// exactCap has six-month Libor caplets on a flat 3% curve, with exact year fractions.
func exactCap(maturity float64) (c Cap) {
	for start := 0.5; start < maturity; start += 0.5 {
		c = append(c, Caplet{
			Years: start, QuotedYears: start, EndYears: start + 0.5,
			Forward: 2 * math.Expm1(0.015), Annuity: 0.5 * math.Exp(-0.03*(start+0.5)),
		})
	}
	return c
}

func TestStrippingGivesTheReferenceVols(t *testing.T) {
	const strike = 0.035
	quotes := []Quote{
		{Cap: exactCap(5), Strike: strike, Vol: 98 * bp}, {Cap: exactCap(1), Strike: strike, Vol: 80 * bp},
		{Cap: exactCap(2), Strike: strike, Vol: 95 * bp}, {Cap: exactCap(3), Strike: strike, Vol: 100 * bp},
		{Cap: exactCap(4), Strike: strike, Vol: 40 * bp}, {Cap: exactCap(2), Strike: 0.05, Vol: 120 * bp},
	}
	stripped := Strip(quotes)
	for i, want := range []float64{96.4547, 80, 98.9929, 104.6698, 0, 120} {
		near(t, "a stripped vol", stripped[i].Vol/bp, want, 1e-4)
	}
	if !errors.Is(stripped[4].Err, ErrTooCheap) {
		t.Errorf("a cap below its own first caplets gave %v", stripped[4].Err)
	}
}

func TestCompoundGivesTheReferenceParameters(t *testing.T) {
	p := sabr.Params{Alpha: 0.04, Beta: 0.5, Rho: -0.3, Nu: 0.5, Shift: 0.03}
	for _, row := range [][5]float64{{1, 1.5, 0.03529809, -0.30094090, 0.44137408}, {-0.1, 0.4, 0.01850395, -0.31411583, 0.33084308}} {
		got := Compound(p, row[0], row[1])
		near(t, "alpha", got.Alpha, row[2], 1e-8)
		near(t, "rho", got.Rho, row[3], 1e-8)
		near(t, "nu", got.Nu, row[4], 1e-8)
	}
}

func TestFlatVolsSurviveARoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	curves := flatCurves("USD-SOFR")
	for range 300 {
		c := must(New(curves, Conventions{}, Terms{Maturity: years(1 + random.IntN(30))}))
		strike, vol := 0.14*random.Float64()-0.02, (30+400*random.Float64())*bp
		near(t, "the flat vol", must(c.FlatVol(strike, c.BachelierValue(strike, vol))), vol, 1e-11)
	}
}
