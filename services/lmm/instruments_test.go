package lmm

import (
	"errors"
	"math"
	"os"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/lmm/approximate"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

func TestCapletsAndSpreadOptionsAreFittedKeptAndWithdrawn(t *testing.T) {
	d, first := calibratedDesk(t, DefaultSettings())
	surface := events.CapletSurface{Status: events.StatusOK, Model: sabr.Default, Caps: []events.FittedCap{{Strike: 0.028}, {Strike: 0.052}}}
	for quarter := range 12 {
		params := events.SABR{Alpha: 0.04, Beta: 0.5, Nu: 0.4, Shift: 0.03}
		surface.Caplets = append(surface.Caplets, events.Caplet{Years: float64(quarter) / 4, Forward: 0.04, Params: params})
	}
	d.send(&events.Caplets{Kind: events.KindCaplets, Market: deskMarket, Surfaces: []events.CapletSurface{surface}})
	d.send(&events.SpreadVols{Kind: events.KindSpreadVols, Market: deskMarket, Options: []events.SpreadOption{{
		Long: "5Y", Short: "1Y", Expiry: "1Y",
		Quotes: []events.SpreadQuote{{Vol: 50 * bp, State: events.QuoteUsed}, {Offset: 0.01, Vol: 0.1, State: events.QuoteOutsideModel}},
	}}})
	d.flush()
	d.restart(DefaultSettings())
	d.smile("2Y", "5Y", 0.1*bp)
	model, _ := d.flush()
	caplets, spreads := model.Fit.Caplets, model.Fit.Spreads
	if caplets == nil || spreads == nil || model.Fit.Quotes != first.Fit.Quotes {
		t.Fatalf("got %+v", model.Fit)
	}
	// The caplets at 6M, 1Y, 18M and 2Y each have five strikes among those quoted, and lie above the swaptions.
	if caplets.Quotes != 20 || !(caplets.ATMMean < 0) || spreads.Quotes != 1 || !(math.Abs(model.Spreads[0].Quotes[0].Model-50*bp) < bp) {
		t.Errorf("got %+v and %+v", caplets, model.Spreads)
	}

	d.send(&events.Caplets{Kind: events.KindCaplets, Market: deskMarket})
	d.send(&events.SpreadVols{Kind: events.KindSpreadVols, Market: deskMarket})
	if model, _ = d.flush(); model.Caplets != nil || model.Spreads != nil || !(math.Abs(model.Fit.RMS-first.Fit.RMS) < 0.1*bp) {
		t.Errorf("got %+v", model.Fit)
	}
}

func TestTheEventAloneGivesAStubsSwaptions(t *testing.T) {
	d, _ := calibratedDesk(t, DefaultSettings())
	d.smile("3M", "1Y", 0)
	d.smile("3M", "5Y", 5*bp)
	event := d.model(events.StatusOK, events.StartWarm)
	m, err := codec.LMMStubModel(event, &event.Stubs[0])
	d.check(err)
	for _, s := range event.Swaptions[:2] {
		node, err := period.ParseNode(s.Expiry, s.Tenor)
		d.check(err)
		smiles, err := approximate.Smiles(m, event.Formula, node)
		d.check(err)
		if p := smiles[0].Params; !s.Stub || !(math.Abs(p.Alpha-s.Alpha)+math.Abs(p.Rho-s.Rho)+math.Abs(p.Nu-s.Nu) < 1e-9 && s.RMS < 0.5*bp) {
			t.Errorf("got %+v for %+v", p, s)
		}
	}
}

func TestTheClockCanBePutBackAndTheMarketRemoved(t *testing.T) {
	d, _ := calibratedDesk(t, DefaultSettings())
	d.time = d.time.Add(-time.Hour)
	d.send(&events.Screen{Kind: events.KindScreen, Market: deskMarket, Time: d.time, Seq: d.seq + 1})
	d.smile("2Y", "5Y", bp)
	if model := d.model(events.StatusOK, events.StartWarm); !model.Time.Equal(d.time) {
		t.Errorf("the time is %s, want %s", model.Time, d.time)
	}
	d.send(&events.Screen{Kind: events.KindScreen, Market: deskMarket, Time: d.time, Seq: d.seq + 1, Removed: true})
	d.silent()
	d.curve(0.04)
	if model, notice := d.flush(); model != nil || notice == nil {
		t.Errorf("got %+v and %+v", model, notice)
	}
}

// The fixture is of the simulated desk, with a stub, a caplet, a spread option and a correction on 1,000 paths.
func TestAStoredCorrectionRestoresTheModel(t *testing.T) {
	settings := DefaultSettings()
	settings.Simulation.Paths = 1000
	d := newDesk(t, settings)
	stored, err := os.ReadFile("testdata/snapshot-v3.json")
	d.check(errors.Join(err, d.core.Restore(stored)))
	d.silent()
	was := d.core.last
	d.time, d.seq = was.Time, was.Seq
	d.core.dirty = true
	now := d.model(events.StatusOK, events.StartWarm)
	if now.Fit.MeasuredBy != events.BySimulation || len(now.Stubs) != 1 || len(now.Caplets) != 1 || len(now.Spreads) != 1 {
		t.Fatalf("got %+v", now)
	}
	for i, s := range now.Swaptions {
		if old := was.Swaptions[i]; !(math.Abs(s.ATMError-old.ATMError) < 0.05*bp) {
			t.Errorf("the swaption %+v was %+v", s, old)
		}
	}
}
