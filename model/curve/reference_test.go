package curve_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// market is the curve ticks of a shared file.
type market struct {
	conventions          curve.Conventions
	today                curve.Date
	projection, discount *curve.Quotes
}

func readMarket(tb testing.TB, file string) market {
	var m market
	for _, event := range testenv.Ticks(tb, file+".jsonl") {
		tick, ok := event.(*events.CurveTick)
		if !ok {
			continue
		}
		m.conventions, _ = curve.ConventionsFor(tick.Market)
		m.today = period.DateOf(tick.Time)
		quotes := &curve.Quotes{Type: curve.Type(tick.Type)}
		for _, p := range tick.Points {
			quotes.Points = append(quotes.Points, curve.Point{Tenor: period.MustParse(p.Tenor), Value: p.Value})
		}
		if tick.Role == events.RoleDiscount {
			m.discount = quotes
		} else {
			m.projection = quotes
		}
	}
	return m
}

func (m market) bootstrap(tb testing.TB) *curve.Set {
	tb.Helper()
	set, err := curve.Bootstrap(m.conventions, m.today, m.projection, m.discount)
	if err != nil {
		tb.Fatal(err)
	}
	return set
}

func node(expiry, tenor string) period.Node {
	return period.Node{Expiry: period.MustParse(expiry), Tenor: period.MustParse(tenor)}
}

func TestSwapsMatchTheReference(t *testing.T) {
	file, err := os.Open(testenv.Shared(t, "reference/forwards.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	sets := map[string]*curve.Set{}
	worst := 0.0
	for _, row := range rows[1:] {
		if sets[row[0]] == nil {
			sets[row[0]] = readMarket(t, row[0]).bootstrap(t)
		}
		var want [3]float64
		for i := range want {
			if want[i], err = strconv.ParseFloat(row[4+i], 64); err != nil {
				t.Fatal(err)
			}
		}
		got := sets[row[0]].Swap(node(row[1], row[2]))
		worst = max(worst, math.Abs(got.Forward-want[1]))
		if got.Exercise.String() != row[3] || math.Abs(got.Years-want[0]) > 1e-6 ||
			math.Abs(got.Forward-want[1]) > 1e-6 || math.Abs(got.Annuity/want[2]-1) > 1e-5 {
			t.Errorf("want %v, got %s %.6f %.8f %.6f", row, got.Exercise, got.Years, got.Forward, got.Annuity)
		}
	}
	t.Logf("%d swaps, worst forward %.5f bp off", len(rows)-1, 1e4*worst)
}
