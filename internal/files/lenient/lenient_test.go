package lenient

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/volstream/volstream/model/period"
)

func TestNumbers(t *testing.T) {
	for want, spellings := range map[float64]string{
		0.0381: "0.0381|.0381|0,0381|3.81%|3,81 %|381bp|+381 BPS|3.81E-02|３.８１％|'0.0381|=\"0.0381\"|\u00a03.81\u202f%",
		-0.005: "-50bp|−50bp|– 50 bp|(0.5%)|(0.5)%|0.005-",
		1250.5: "1,250.5|1.250,5|1 250,5|1'250.5",
	} {
		for text := range strings.SplitSeq(spellings, "|") {
			if n, err := ParseNumber(Clean(text)); err != nil || n.Decimal() != want {
				t.Errorf("%q is %v, %v; want %v", text, n.Decimal(), err, want)
			}
		}
	}
	for text := range strings.SplitSeq("|-|%|1o1|inf|NaN|0x10|1_000|1e999|--1|(-1)|1.2.3|12,34.5|1 2|5Y|99/101|05.08.2024", "|") {
		if n, err := ParseNumber(text); err == nil {
			t.Errorf("%q is read as %v", text, n)
		}
	}
}

func TestUnitsGiveTheNumberThatTheDigitsSpell(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		digits := strconv.FormatInt(rapid.Int64Range(-1e12, 1e12).Draw(t, "digits"), 10)
		want, _ := strconv.ParseFloat(digits+"e-10", 64)
		if n, err := ParseNumber(digits + "e-6bp"); err != nil || n.Decimal() != want {
			t.Fatalf("got %v, %v; want %v", n.Decimal(), err, want)
		}
	})
}

func TestPeriodsAndNodes(t *testing.T) {
	for want, spellings := range map[string]string{
		"1Y": "1y|12M|1 Yr|1-year|12 months|1 yr.", "18M": "1Y 6M|1,5Y|18 Mo|1.5 years", "2W": "2 wks|14 days", "1D": "O/N|ON",
		"5Yx10Y": "5Yx10Y|5y10y|5Y X 10Y|5Y/10Y|5Y-10Y|5x10|5 yr into 10 yr|60M 10Y|5Y×10Y|5Y_10Y", "18Mx2Y": "1Y6Mx2Y|18m2y|18Mx2",
	} {
		for text := range strings.SplitSeq(spellings, "|") {
			p, err := ParsePeriod(Clean(text))
			got := p.String()
			if strings.Contains(want, "x") {
				var node period.Node
				node, err = ParseNode(Clean(text))
				got = node.String()
			}
			if err != nil || got != want {
				t.Errorf("%q is %s, %v; want %s", text, got, err, want)
			}
		}
	}
	for text := range strings.SplitSeq("|5|Y|-1Y|0M|1 0Y|1 May|101Y|5Y10Y|1Y 1Y|2Y12M", "|") {
		if p, err := ParsePeriod(text); err == nil {
			t.Errorf("%q is read as %s", text, p)
		}
	}
}

func TestDates(t *testing.T) {
	for want, spellings := range map[string]string{
		"2024-08-05T00:00:00Z": "2024-08-05|20240805|2024/8/5|05.08.2024|5 Aug 2024|05-Aug-24|August 5th, 2024|Mon, 5 Aug 2024|05AUG2024|45509|2024-08-05 00:00:00|2024年8月5日",
		"2024-08-25T00:00:00Z": "25/08/2024|8/25/24",
		"2024-08-05T15:30:00Z": "2024-08-05T15:30:00Z|2024-08-05 17:30+0200|5 Aug 2024 3:30 PM|2024-08-05 11:30:00 -04:00|45509.6458333333|1722871800|1722871800000",
	} {
		for text := range strings.SplitSeq(spellings, "|") {
			m, err := ParseMoment(text, "")
			if err != nil || m.Time.Format(time.RFC3339) != want || m.DateOnly != strings.Contains(want, "T00") {
				t.Errorf("%q is %+v, %v; want %s", text, m, err, want)
			}
		}
	}
	for _, text := range []string{"05/08/2024", "5-8-2024", "24-08-05"} {
		if _, err := ParseMoment(text, ""); !errors.Is(err, ErrDateOrder) {
			t.Errorf("%q gave %v", text, err)
		}
	}
	if m, _ := ParseMoment("05/08/2024", MonthFirst); m.Time.Month() != time.May {
		t.Errorf("month first gave %s", m.Time)
	}
	for text := range strings.SplitSeq("|2024|Aug 2024|2024-02-30|13/13/2024|2024-08-05 25:00|2024-08-05 16:00 EST|5Y|124.46", "|") {
		if m, err := ParseMoment(text, ""); err == nil {
			t.Errorf("%q is read as %s", text, m.Time)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"(1.250,5)%", "1Y 6M x 2 yrs", "5 Aug 24 3:30 pm +01", "#N/A"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = Clean(text)
		n, err := ParseNumber(text)
		if err == nil && (math.IsNaN(n.Decimal()) || math.IsInf(n.Decimal(), 0) || Missing(text)) {
			t.Errorf("%q is read as %v", text, n)
		}
		if p, err := ParsePeriod(text); err == nil && period.MustParse(p.String()) != p {
			t.Errorf("%q is read as %+v", text, p)
		}
		if node, err := ParseNode(text); err == nil && node.Expiry.Years()*node.Tenor.Years() <= 0 {
			t.Errorf("%q is read as %+v", text, node)
		}
		if m, err := ParseMoment(text, ""); err == nil && (m.Time.Year() < 1899 || m.Time.Year() > 2200) {
			t.Errorf("%q is read as %s", text, m.Time)
		}
	})
}
