package period

import (
	"strings"
	"testing"
)

func TestParseNormalises(t *testing.T) {
	for text, want := range map[string]string{
		"12m": "1Y", "1Y": "1Y", "18M": "18M", "1y6m": "18M", "1.5Y": "18M", "7d": "1W", "10D": "10D", "2w": "2W", "100Y": "100Y",
	} {
		if got, err := Parse(text); err != nil || got.String() != want {
			t.Errorf("Parse(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"": "not a period", "5": "not a period", "Y": "not a period", "0M": "not a period", "-1Y": "not a period",
		"1M2W": "not a period", "0.1Y": "not a period", "5X": "not a period", "1e1Y": "not a period",
		"5Y10Y": "not a period", "1M1Y": "not a period", "1Y18M": "not a period",
		"101Y": "limit of 100Y", "99999999999D": "limit of 100Y", strings.Repeat("1", 99) + "Y": "longer than",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q): %v; want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"12m", "1Y6M", "1.5Y", "36500D", "0Y", "..Y", "1w1d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(p.String()); err != nil || again != p || p.Years() <= 0 || p.Years() > MaxYears {
			t.Fatalf("%q gave %+v, which reads back as %+v, %v", text, p, again, err)
		}
	})
}

func TestAnExpiryMayBeADate(t *testing.T) {
	node, err := ParseNode("2025-06-13", "10y")
	if err != nil || node.String() != "2025-06-13x10Y" || NewDate(2020, 1, 1).Add(node.Expiry) != NewDate(2025, 6, 13) {
		t.Fatalf("got %v, %v", node, err)
	}
	later := Period{Date: node.Expiry.Date + 1}
	if node.Expiry.Compare(later) >= 0 || node.Expiry.Compare(MustParse("100Y")) <= 0 {
		t.Error("dates must come after the rolling periods, in order")
	}
	for _, bad := range [][2]string{{"2025-02-30", "1Y"}, {"1970-01-01", "1Y"}, {"2025-6-13", "1Y"}, {"1Y", "2025-06-13"}} {
		if node, err := ParseNode(bad[0], bad[1]); err == nil {
			t.Errorf("%v was read as %v", bad, node)
		}
	}
}
