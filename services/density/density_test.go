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

func flush(t *testing.T, c *core, smiles ...*events.Smile) (results []*events.Density) {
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
		got := flush(t, newCore("M"), longDated("5Y", 1, quote))[0]
		if got.ArbitrageInQuotes != want || !(0.002 < got.FreeFrom && got.FreeFrom < 0.025 && got.FreeTo > 0.13) {
			t.Errorf("%+v: got %+v", quote, got)
		}
	}
}

func TestOnlyTheNewestSmileOfChangedNodesIsChecked(t *testing.T) {
	c := newCore("M")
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
	c, smile := newCore("M"), longDated("5Y", 1)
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

// A snapshot holds nothing, so a check that a Flush left for later would be lost in a restart.
func TestEverySmallMoveIsCheckedByItsOwnFlush(t *testing.T) {
	c, now := newCore("M"), time.Now()
	for seq := range uint64(3) {
		smile := longDated("5Y", seq)
		smile.Params.Rho += 1e-4 * float64(seq)
		c.Apply(&services.Input{Subject: smile.Subject(), Event: smile})
		out, err := c.Flush(t.Context(), now)
		if err != nil || len(out) != 1 || out[0].(*events.Density).Seq != seq {
			t.Errorf("smile %d gave %v, %v", seq, out, err)
		}
	}
}

func TestARemovedNodeIsNotChecked(t *testing.T) {
	removed := longDated("5Y", 2)
	removed.Removed = true
	if got := flush(t, newCore("M"), longDated("5Y", 1), removed); len(got) != 0 {
		t.Errorf("got %+v", got)
	}
}
