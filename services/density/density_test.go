package density

import (
	"context"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// longDated has Hagan's well-known negative density at low strikes.
func longDated(tenor string, seq uint64, quotes ...events.FittedQuote) *events.Smile {
	return &events.Smile{
		Kind: events.KindSmile, Market: "M", Expiry: "20Y", Tenor: tenor, Seq: seq, Model: "hagan", Forward: 0.03, Years: 20,
		Params: events.SABR{Alpha: 0.045, Beta: 0.5, Rho: -0.2, Nu: 0.4}, Quotes: quotes,
	}
}

func flush(t *testing.T, c *Core, smiles ...*events.Smile) (results []*events.Density) {
	t.Helper()
	for _, smile := range smiles {
		c.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
	}
	out, err := c.Flush(t.Context(), time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	for _, event := range out {
		results = append(results, event.(*events.Density))
	}
	return results
}

func TestArbitrageCountsOnlyAmongFittedStrikes(t *testing.T) {
	for quote, want := range map[events.FittedQuote]bool{
		{Offset: -0.005, State: events.QuoteUsed}:        false,
		{Offset: 0.1, State: events.QuoteUsed}:           false,
		{Offset: -0.028, State: events.QuoteUsed}:        true,
		{Offset: -0.028, State: events.QuoteOutlier}:     true,
		{Offset: -0.028, State: events.QuoteStale}:       false,
		{Offset: -0.04, State: events.QuoteOutsideModel}: false,
	} {
		got := flush(t, New("M"), longDated("5Y", 1, quote))[0]
		if got.ArbitrageInQuotes != want || !(0.002 < got.FreeFrom && got.FreeFrom < 0.025 && got.FreeTo > 0.13) {
			t.Errorf("%+v: got %+v", quote, got)
		}
	}
}

func TestOnlyTheNewestSmileOfChangedNodesIsChecked(t *testing.T) {
	c := New("M")
	unknown := longDated("1Y", 1)
	unknown.Model = "heston"
	c.Apply(&services.Input{Subject: "vol.smile.M.1Y.1Y", Body: []byte("{")})
	got := flush(t, c, longDated("5Y", 1), unknown, longDated("2Y", 2), longDated("5Y", 3))
	if len(got) != 2 || got[0].Seq != 2 || got[1].Seq != 3 || got[1].Subject() != "vol.density.M.20Y.5Y" {
		t.Fatalf("got %+v", got)
	}
	if got := flush(t, c); len(got) != 0 {
		t.Errorf("with no change: %+v", got)
	}
}

func TestAnInterruptedFlushLosesNothing(t *testing.T) {
	c, smile := New("M"), longDated("5Y", 1)
	c.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Flush(ctx, time.Time{}); err == nil {
		t.Error("the flush went on")
	}
	if got := flush(t, c); len(got) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestASmileThatHardlyMovedIsCheckedLater(t *testing.T) {
	c, start := New("M"), time.Now()
	for i, step := range []struct {
		after time.Duration
		rho   float64 // zero for no smile
		want  uint64  // the step whose smile is checked
	}{
		{0, -0.2, 1}, {time.Second, -0.21, 0}, {2 * time.Second, -0.23, 3},
		{3 * time.Second, -0.231, 0}, {recheck, 0, 0}, {recheck + 2*time.Second, 0, 4}, {3 * recheck, 0, 0},
	} {
		if smile := longDated("5Y", uint64(i+1)); step.rho != 0 {
			smile.Params.Rho = step.rho
			c.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
		}
		out, err := c.Flush(t.Context(), start.Add(step.after))
		var got uint64
		for _, event := range out {
			got += event.(*events.Density).Seq
		}
		if err != nil || got != step.want {
			t.Errorf("step %d checked the smile of step %d, want %d (%v)", i+1, got, step.want, err)
		}
	}
}
