package smiles

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

func command(action events.Action, label string) *events.Command {
	expiry, tenor, _ := strings.Cut(label, "x")
	return &events.Command{Kind: events.KindCommand, Market: testMarket, User: "desk", Action: action, Expiry: expiry, Tenor: tenor}
}

func pin(label string, terms events.PinTerms) *events.Command {
	c := command(events.ActionPin, label)
	c.PinTerms = terms
	return c
}

// order sends a command and returns its audit, which must be the last event.
func (r *rig) order(c *events.Command) *events.Audit {
	r.t.Helper()
	r.feed(c)
	audit, ok := r.other[len(r.other)-1].(*events.Audit)
	if !ok || audit.Seq != r.seq || audit.Command.User != c.User || (audit.Summary == "") == (audit.Refusal == nil) {
		r.t.Fatalf("got %+v", r.other)
	}
	return audit
}

func (r *rig) must(c *events.Command) {
	r.t.Helper()
	if audit := r.order(c); audit.Refusal != nil {
		r.t.Fatal(audit.Refusal.Reason)
	}
}

func (r *rig) resolve(action events.Action) {
	r.t.Helper()
	c := command(action, "")
	c.Suspect = r.screen.Suspects[0].ID
	r.must(c)
}

func TestAPinHoldsItsNodeAndNoOther(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		own := d.before["2Yx5Y"].Params
		d.must(pin("5Yx10Y", events.PinTerms{ATM: new(d.before["5Yx10Y"].ATM + 7*bp)}))
		d.must(pin("5Yx7Y", events.PinTerms{Spread: new(0.0)}))
		d.must(pin("1Yx5Y", events.PinTerms{Spread: new(-2 * bp)}))
		d.must(pin("2Yx5Y", events.PinTerms{Params: &events.PinParams{Alpha: own.Alpha, Rho: -0.4, Nu: 0.6}}))
		d.expectAsBefore(1e-3, "5Yx10Y", "1Yx5Y", "2Yx5Y")
		d.restart(DefaultSettings())
		d.feed(d.again(time.Hour, 3*bp, true)...)

		d.expectMove("5Yx10Y", 7, 1e-6)
		d.expectMove("5Yx7Y", 3, 1e-6)
		d.expectMove("1Yx5Y", 1, 1e-6)
		own.Rho, own.Nu = -0.4, 0.6
		if s := d.smiles["2Yx5Y"]; s.Params != own || len(d.screen.Pins) != 4 {
			t.Errorf("got %+v", s)
		}
		if mark := d.smiles["5Yx10Y"].Mark; mark.Basis != events.BasisPinned || math.Abs(mark.MarketATM-d.before["5Yx10Y"].ATM-3*bp) > 1e-6*bp {
			t.Errorf("got %+v", mark)
		}
		d.must(command(events.ActionUnpin, "5Yx10Y"))
		d.expectMove("5Yx10Y", 3, 1e-6)
	})
}

func TestAPinEndsByEitherClock(t *testing.T) {
	r := row(t)
	byMarket, byWall := pin("5Yx5Y", events.PinTerms{ATM: new(99 * bp), Until: monday.Add(time.Hour)}), pin("5Yx15Y", events.PinTerms{ATM: new(99 * bp)})
	byWall.Time = time.Now()
	byWall.Until = byWall.Time.Add(time.Hour)
	r.must(byMarket)
	r.must(byWall)
	r.feed(flatCurve(monday.Add(time.Hour), testForward))
	if audit := r.other[len(r.other)-1].(*events.Audit); r.smiles["5Yx5Y"].Mark.Basis != events.BasisQuoted || audit.Command.Action != events.ActionUnpin {
		t.Errorf("got %+v and %+v", r.smiles["5Yx5Y"].Mark, audit)
	}
	r.restart(DefaultSettings())
	r.now = byWall.Until
	if r.feed(); len(r.screen.Pins) != 0 || r.smiles["5Yx15Y"].Mark.Basis != events.BasisQuoted {
		t.Errorf("the pins are %+v", r.screen.Pins)
	}
}

func TestTheDeskAcceptsOrDismissesASuspect(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.feed(d.atm("5Yx10Y", time.Minute, 30*bp))
		d.resolve(events.ActionDismiss)
		d.expectSuspects()
		d.expectAsBefore(1e-3)

		d.feed(d.atm("5Yx10Y", 2*time.Minute, 30*bp))
		d.resolve(events.ActionAccept)
		d.feed(d.atm("5Yx10Y", 3*time.Minute, 30*bp))
		d.expectSuspects()
		d.expectMove("5Yx10Y", 30, 1e-6)
		d.expectMove("10Yx10Y", 0, 1e-6)

		d.feed(quotes("1Yx11Y", d.opened.Add(4*time.Minute), 0, 55*bp))
		if d.resolve(events.ActionDismiss); d.smiles["1Yx11Y"] != nil {
			t.Error("a node whose only quote was dismissed is still there")
		}

		curve := d.curve(5 * time.Minute)
		curve.Points[len(curve.Points)-3].Value += 70 * bp
		d.feed(curve)
		d.resolve(events.ActionAccept)
		if d.expectSuspects(); d.smiles["30Yx30Y"].Forward == d.before["30Yx30Y"].Forward && d.smiles["30Yx10Y"].Forward == d.before["30Yx10Y"].Forward {
			t.Error("the accepted point is not in the curve")
		}
	})
}

func TestAMutedSourceCountsForNothing(t *testing.T) {
	r := row(t)
	r.feed(from("b", quotes("5Yx5Y", monday, 0, 94*bp)))
	mute := command(events.ActionMute, "")
	mute.Source = "b"
	expect := func(atm float64) {
		t.Helper()
		if s := r.smiles["5Yx5Y"]; !(math.Abs(s.ATM/bp-atm) < 0.1) || len(r.screen.Suspects) > 0 {
			t.Fatalf("want %v, got %+v", atm, s)
		}
	}
	expect(93)
	r.must(mute)
	r.restart(DefaultSettings())
	r.feed(from("b", quotes("5Yx5Y", monday.Add(time.Second), 0, 96*bp)), from("b", quotes("5Yx5Y", monday.Add(2*time.Second), 0, 200*bp)))
	expect(92)
	mute.Action = events.ActionUnmute
	r.must(mute)
	expect(94)
}

func TestRemovingANodeOrTheMarket(t *testing.T) {
	r := row(t)
	r.must(command(events.ActionRemoveNode, "5Yx10Y"))
	r.feed(sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...))
	if r.expect("5Yx15Y", events.StatusBorrowed, "5Yx2Y, 5Yx30Y"); r.smiles["5Yx10Y"] != nil {
		t.Error("a resend brought the node back")
	}
	r.must(command(events.ActionRemoveMarket, ""))
	r.restart(DefaultSettings())
	if len(r.smiles) != 0 || !r.screen.Removed || len(r.core.Latest()) != 0 {
		t.Fatalf("%d smiles are left", len(r.smiles))
	}
	earlier := monday.AddDate(-1, 0, 0)
	if got := r.feed(flatCurve(earlier, 0.01), quotes("1Yx1Y", earlier, 0, 50*bp)); got != "1Yx1Y" {
		t.Errorf("the new market published %q", got)
	}
}

func TestABadCommandIsRefusedAndChangesNothing(t *testing.T) {
	r := row(t)
	snapshot := command(events.ActionSnapshot, "")
	snapshot.Name = "../close"
	for reason, c := range map[string]*events.Command{
		"send decimals":   pin("5Yx10Y", events.PinTerms{ATM: new(99.0)}),
		"exactly one":     pin("5Yx10Y", events.PinTerms{ATM: new(99 * bp), Spread: new(bp)}),
		"no smile at":     pin("9Yx9Y", events.PinTerms{ATM: new(99 * bp)}),
		"cannot hold":     pin("5Yx10Y", events.PinTerms{Spread: new(-200 * bp)}),
		"has passed":      pin("5Yx10Y", events.PinTerms{ATM: new(99 * bp), Until: monday}),
		"no pin on":       command(events.ActionUnpin, "5Yx10Y"),
		"no muted source": command(events.ActionUnmute, ""),
		"needs suspect":   command(events.ActionAccept, ""),
		"snapshot's name": snapshot,
		"action must be":  command("explode", ""),
	} {
		if audit := r.order(c); audit.Refusal == nil || !strings.Contains(audit.Refusal.Reason, reason) || len(r.other) != 1 {
			t.Errorf("want %q, got %+v", reason, audit.Refusal)
		}
	}
	r.core.Apply(&services.Input{Subject: "vol.quote.USD-SOFR.5Y.10Y", Body: []byte(`{"kind":"command","action":"remove_market"}`)})
	r.core.Apply(&services.Input{Subject: "vol.command.USD-SOFR", Body: []byte(`{"action":"pin","expiry":"5Y","tenor":"5Y","atm":0.01,"expires":"x"}`)})
	r.feed()
	if _, refused := r.other[0].(*events.Reject); !refused || r.other[1].(*events.Audit).Refusal == nil || len(r.smiles) != 5 {
		t.Errorf("got %+v", r.other)
	}
}

func TestAResentCommandIsObeyedOnce(t *testing.T) {
	r := row(t)
	held := pin("5Yx5Y", events.PinTerms{ATM: new(99 * bp)})
	held.ID = "one"
	r.must(held)
	r.must(command(events.ActionUnpin, "5Yx5Y"))
	r.restart(DefaultSettings())
	if got := r.feed(held); got != "" || len(r.other) != 0 {
		t.Errorf("published %q and %v", got, r.other)
	}
}
