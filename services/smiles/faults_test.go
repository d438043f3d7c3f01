package smiles

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
)

// desk is a rig that holds a whole cube, as it stood before the fault that a test sends.
type desk struct {
	*rig
	cube   []events.Event
	opened time.Time
	before map[string]*events.Smile
}

// onCubes runs a test on the simulated cube, and on a real one where that is at hand. Both are of a Monday.
func onCubes(t *testing.T, test func(*testing.T, *desk)) {
	open := func(t *testing.T, cube []events.Event) {
		d := &desk{rig: newRig(t, testMarket, DefaultSettings()), cube: cube, opened: cube[0].(*events.CurveTick).Time}
		for _, tick := range cube {
			if quote, ok := tick.(*events.QuoteTick); ok {
				quote.Source = ""
			}
		}
		d.feed(cube...)
		d.before = maps.Clone(d.smiles)
		test(t, d)
	}
	t.Run("simulated", func(t *testing.T) { open(t, simmarket.New(simmarket.Options{Market: testMarket}).Cube()) })
	t.Run("SOFR 2025", func(t *testing.T) { open(t, testenv.Ticks(t, "usd-sofr-2025-02-10.jsonl")) })
}

// atm quotes a node's ATM at a distance from where it opened.
func (d *desk) atm(label string, after time.Duration, move float64) *events.QuoteTick {
	return quotes(label, d.opened.Add(after), 0, d.before[label].ATM+move)
}

func from(source string, tick *events.QuoteTick) *events.QuoteTick {
	tick.Source = source
	return tick
}

func traded(tick *events.QuoteTick) *events.QuoteTick {
	tick.Trade = true
	return tick
}

func withdrawal(label string, at time.Time) *events.QuoteTick {
	tick := quotes(label, at)
	tick.Replace = true
	return tick
}

func (d *desk) curve(after time.Duration) *events.CurveTick {
	curve := *d.cube[0].(*events.CurveTick)
	curve.Time, curve.Points = d.opened.Add(after), slices.Clone(curve.Points)
	return &curve
}

// again is the cube once more, later and higher, with or without its wings.
func (d *desk) again(after time.Duration, move float64, wings bool) []events.Event {
	ticks := []events.Event{d.curve(after)}
	for label, s := range d.before {
		var pairs []float64
		for _, q := range s.Quotes {
			if wings || q.Offset == 0 {
				pairs = append(pairs, q.Offset, q.Market+move)
			}
		}
		ticks = append(ticks, quotes(label, d.opened.Add(after), pairs...))
	}
	slices.SortFunc(ticks[1:], func(a, b events.Event) int { return strings.Compare(a.Subject(), b.Subject()) })
	return ticks
}

func (d *desk) moved(label string) float64 { return (d.smiles[label].ATM - d.before[label].ATM) / bp }

func (d *desk) expectMove(label string, want, within float64) {
	d.t.Helper()
	if got := d.moved(label); !(math.Abs(got-want) <= within) {
		d.t.Fatalf("%s moved by %.2f bp, want %.2f: %s, %+v; suspects %+v", label, got, want, d.smiles[label].Reason, d.smiles[label].Mark, d.screen.Suspects)
	}
}

// expectAsBefore checks every smile but the named ones, at its quotes and 100 bp either side.
func (d *desk) expectAsBefore(within float64, but ...string) {
	d.t.Helper()
	others := maps.Clone(d.before)
	maps.DeleteFunc(others, func(label string, _ *events.Smile) bool { return slices.Contains(but, label) })
	if gap, where := largestGap(d.t, others, d.smiles); !(gap <= within*bp) {
		d.t.Fatalf("%s has moved by %.3f bp: %s", where, gap/bp, d.smiles[where].Reason)
	}
}

// expectSuspects takes "type state" for each, in the screen's order.
func (r *rig) expectSuspects(want ...string) {
	r.t.Helper()
	var got []string
	for _, s := range r.screen.Suspects {
		got = append(got, string(s.Type)+" "+string(s.State))
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("the suspects are %+v, want %q", r.screen.Suspects, want)
	}
}

func TestTheCubeRisesWithItsLiquidNodes(t *testing.T) {
	for name, when := range map[string]struct{ first, apart time.Duration }{
		"a second later": {time.Second, 0}, "one a second": {time.Second, time.Second}, "an hour later": {time.Hour, 10 * time.Second},
		"minutes apart": {time.Hour, 2 * time.Minute}, "the next day": {24 * time.Hour, 0},
	} {
		t.Run(name, func(t *testing.T) {
			onCubes(t, func(t *testing.T, d *desk) {
				for i, label := range liquid {
					d.feed(d.atm(label, when.first+time.Duration(i)*when.apart, 10*bp))
				}
				d.expectSuspects()
				var moves []float64
				for label, s := range d.smiles {
					switch {
					case slices.Contains(liquid, label) && when.apart <= time.Second:
						d.expectMove(label, 10, 1e-6)
					case slices.Contains(liquid, label):
						d.expectMove(label, 10, 0.3)
					case s.Mark.Basis != events.BasisFollowed || !(s.Mark.Error > 0) || s.Mark.Age < when.first.Seconds():
						t.Fatalf("%s: %+v", label, s.Mark)
					default:
						// Vols move in proportion, so the lowest, far from any liquid node, rise by about half.
						d.expectMove(label, 9, 5)
						moves = append(moves, d.moved(label)-10)
					}
				}
				if miss := quantile(0.5, moves); !(miss < 1.2) {
					t.Errorf("the median follower is %.2f bp from a rise of 10", miss)
				}
			})
		})
	}
}

func TestAMoveThatIsUndoneLeavesTheCubeAsBefore(t *testing.T) {
	for name, c := range map[string]struct {
		labels []string
		move   float64
	}{"one node": {liquid[4:5], 4 * bp}, "the liquid nodes": {liquid, 30 * bp}} {
		t.Run(name, func(t *testing.T) {
			onCubes(t, func(_ *testing.T, d *desk) {
				for i, move := range []float64{c.move, 0} {
					for _, label := range c.labels {
						d.feed(d.atm(label, time.Duration(i+1)*time.Minute, move))
					}
				}
				d.expectSuspects()
				d.expectAsBefore(c.move / bp / 10)
			})
		})
	}
}

func TestASmallMoveOfOneNodeIsFollowedLessFurtherAway(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		if got := d.feed(d.atm("1Yx10Y", time.Hour, 0.8*bp)); !strings.HasPrefix(got, "1Yx10Y ") {
			t.Errorf("the node that ticked did not come first: %.60s", got)
		}
		d.expectMove("1Yx10Y", 0.8, 1e-6)
		if near, far := d.moved("1Yx7Y"), d.moved("20Yx1Y"); !(near > 0.5 && near <= 0.9 && far >= 0 && far < near/2) {
			t.Errorf("1Yx7Y moved %.2f bp, and 20Yx1Y %.2f", near, far)
		}
	})
}

func TestTradesMoveTheLevelAndBecomeNoNode(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		s := d.before["1Yx10Y"]
		for i := range 6 {
			deal := traded(quotes("1Yx10Y", d.opened.Add(20*time.Hour+time.Duration(i)*time.Minute)))
			offset := float64(i-3) * 4 * bp
			deal.Quotes = []events.Quote{{Strike: new(s.Forward + offset), Mid: new(volAt(t, s, offset) + 4*bp)}}
			d.feed(d.curve(20*time.Hour), deal)
		}
		d.expectMove("1Yx10Y", 4, 0.5)
		if got := d.smiles["1Yx10Y"]; got.Seq != d.seq || len(got.Quotes) != len(s.Quotes) || len(d.screen.Trades) != 6 {
			t.Errorf("got %+v", got)
		}

		odd := (d.smiles["3Mx7Y"].ATM + d.smiles["6Mx7Y"].ATM) / 2
		d.feed(traded(quotes("128Dx7Y", d.opened.Add(21*time.Hour), 0, odd)), traded(quotes("2025-06-13x7Y", d.opened.Add(21*time.Hour), 0, odd)))
		d.feed(d.again(22*time.Hour, 10*bp, true)...)
		if len(d.smiles) != len(d.before) {
			t.Errorf("%d nodes, want %d", len(d.smiles), len(d.before))
		}
		for label := range d.before {
			d.expectMove(label, 10, 1e-6)
		}
	})
}

func TestAnOddStandingQuoteFollowsAndThenLeaves(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.feed(quotes("128Dx7Y", d.opened.Add(time.Minute), 0, (d.before["3Mx7Y"].ATM+d.before["6Mx7Y"].ATM)/2))
		fair := d.smiles["128Dx7Y"].ATM
		d.feed(d.again(time.Hour, 10*bp, true)...)
		if rise := (d.smiles["128Dx7Y"].ATM - fair) / bp; !(math.Abs(rise-10) < 0.5) {
			t.Errorf("it rose by %.2f bp", rise)
		}
		d.feed(d.again(3*24*time.Hour, 10*bp, true)...)
		d.expect("128Dx7Y", events.StatusDegraded, "has followed the market since")
		d.feed(d.again(45*24*time.Hour, 10*bp, true)...)
		if s := d.smiles["128Dx7Y"]; s != nil || len(d.smiles) != len(d.before) {
			t.Errorf("after 45 days it is %+v", s)
		}
	})
}

func TestAWildTradeMovesNothing(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.feed(traded(quotes("68Dx1Y", d.opened.Add(time.Hour), 0, 4.8*bp)))
		d.expectSuspects("trade held")
		d.expectAsBefore(1e-3)
		d.feed(d.curve(4 * time.Hour))
		if d.expectSuspects(); d.screen.Trades[0].Used {
			t.Error("the trade was used")
		}
	})
}

func TestAWildQuoteIsHeldUntilItsSourceStandsByIt(t *testing.T) {
	for name, move := range map[string]float64{"30 too high": 30, "doubled": 94, "halved": -45} {
		t.Run(name, func(t *testing.T) {
			onCubes(t, func(t *testing.T, d *desk) {
				d.feed(d.atm("5Yx10Y", time.Minute, move*bp))
				d.feed(d.atm("5Yx10Y", time.Minute+30*time.Second, move*bp))
				d.expectSuspects("quote held")
				if d.expectAsBefore(1e-3); d.smiles["5Yx10Y"].Seq != d.seq || !d.smiles["5Yx10Y"].Mark.Suspect {
					t.Errorf("the held tick gave %+v", d.smiles["5Yx10Y"])
				}
				d.restart(DefaultSettings())
				d.feed(d.atm("5Yx10Y", 2*time.Minute, move*bp))
				d.expectSuspects("quote unconfirmed")
				d.expectMove("5Yx10Y", move, 1e-6)
				d.expect("5Yx10Y", events.StatusDegraded, "nothing else confirms")
				d.expectAsBefore(1e-3, "5Yx10Y")

				d.feed(d.atm("5Yx10Y", 3*time.Minute, 0))
				d.expectSuspects()
				d.expectAsBefore(1e-3)
			})
		})
	}
}

func TestAnotherSourceConfirmsAQuoteOnItsNodeAlone(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.feed(from("a", d.atm("5Yx10Y", time.Hour, 18*bp)), from("b", d.atm("5Yx10Y", time.Hour+time.Second, 18*bp)))
		d.expectMove("5Yx10Y", 18, 1e-6)
		d.expectMove("10Yx10Y", 0, 1e-6)
		if s := d.smiles["5Yx10Y"]; !slices.Equal(s.Mark.Sources, []string{"a", "b"}) || s.Mark.Unconfirmed {
			t.Errorf("got %+v", s.Mark)
		}
	})
}

func TestTwoWildQuotesDoNotConfirmOneAnother(t *testing.T) {
	onCubes(t, func(_ *testing.T, d *desk) {
		d.feed(d.atm("5Yx10Y", time.Minute, 90*bp), d.atm("2Yx5Y", 2*time.Minute, 100*bp))
		d.expectSuspects("quote held", "quote held")
		d.expectAsBefore(1e-3)
	})
}

func TestABadPrintInAWholeCubeIsHeldAlone(t *testing.T) {
	onCubes(t, func(_ *testing.T, d *desk) {
		ticks := d.again(24*time.Hour, 3*bp, false)
		i := slices.IndexFunc(ticks, func(e events.Event) bool { return strings.HasSuffix(e.Subject(), ".5Y.10Y") })
		ticks[i] = d.atm("5Yx10Y", 24*time.Hour, 33*bp)
		d.feed(ticks...)
		d.expectSuspects("quote held")
		d.expectMove("5Yx10Y", 3, 0.3)
	})
}

func TestCorrectingADoubledATMGivesTheSmileAsBefore(t *testing.T) {
	doubled := func(d *desk, after time.Duration) *events.QuoteTick {
		var pairs []float64
		for _, q := range d.before["5Yx10Y"].Quotes {
			if pairs = append(pairs, q.Offset, q.Market); q.Offset == 0 {
				pairs[len(pairs)-1] *= 2
			}
		}
		return quotes("5Yx10Y", d.opened.Add(after), pairs...)
	}
	onCubes(t, func(_ *testing.T, d *desk) {
		d.feed(doubled(d, time.Minute), d.atm("5Yx10Y", 2*time.Minute, 0))
		d.expectAsBefore(0.3)
		// As the node's first quote it gets in, and only its neighbours show it up.
		d.feed(withdrawal("5Yx10Y", d.opened.Add(3*time.Minute)), doubled(d, 4*time.Minute))
		d.expectSuspects("quote unconfirmed")
		d.expect("5Yx10Y", events.StatusDegraded, "stands far out")
		d.feed(d.atm("5Yx10Y", 5*time.Minute, 0))
		d.expectSuspects()
		d.expectAsBefore(0.3)
	})
}

func TestAWithdrawnNodeLeavesNoTrace(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.feed(quotes("1Yx11Y", d.opened.Add(time.Minute), 0, 55*bp))
		d.expect("1Yx11Y", events.StatusDegraded, "stands far out")
		if got := d.feed(withdrawal("1Yx11Y", d.opened.Add(2*time.Minute))); !strings.HasPrefix(got, "1Yx11Y") {
			t.Errorf("published %q", got)
		}
		d.restart(DefaultSettings())
		d.feed(d.curve(3 * time.Minute))
		if d.expectAsBefore(1e-3); len(d.smiles) != len(d.before) || len(d.core.Latest()) != len(d.before)+2 {
			t.Errorf("%d smiles, want %d", len(d.smiles), len(d.before))
		}
	})
}

func TestOldWingsKeepTheirShape(t *testing.T) {
	const day = 24 * time.Hour
	onCubes(t, func(t *testing.T, d *desk) {
		expectShapes := func() {
			t.Helper()
			for label, s := range d.smiles {
				if was := d.before[label].Params; len(s.Quotes) > 1 && label != "10Yx10Y" && !(math.Abs(s.Params.Nu/was.Nu-1)+math.Abs(s.Params.Rho-was.Rho) < 0.03) {
					t.Fatalf("%s went from %+v to %+v: %s", label, was, s.Params, s.Reason)
				}
			}
		}
		d.feed(d.again(day, 0, false)...)
		d.feed(d.again(2*day, 0, false)...)
		d.feed(sabrQuotesAt("10Yx10Y", d.opened.Add(2*day), d.before["10Yx10Y"]))
		expectShapes()
		if s := d.smiles["5Yx10Y"]; s.Status != d.before["5Yx10Y"].Status || s.Mark.WingAge != (2*day).Seconds() || s.Mark.Stale {
			t.Errorf("on Wednesday: %s, %+v", s.Reason, s.Mark)
		}
		d.feed(d.again(14*day, 0, false)...)
		expectShapes()
		if s := d.expect("5Yx10Y", events.StatusDegraded, "wings last quoted on 10 Feb 2025"); !s.Mark.Stale {
			t.Errorf("after two weeks: %+v", s.Mark)
		}
	})
}

// sabrQuotesAt quotes a steep smile through another's ATM.
func sabrQuotesAt(label string, at time.Time, s *events.Smile) *events.QuoteTick {
	tick := quotes(label, at, -100*bp, s.ATM-3*bp, -50*bp, s.ATM-3*bp+0.1*bp, 0, s.ATM, 50*bp, s.ATM+5*bp, 100*bp, s.ATM+12*bp)
	tick.Replace = true
	return tick
}

func TestTwoSourcesOutvoteAThird(t *testing.T) {
	for _, order := range []string{"abx", "axb", "xab"} {
		r := newRig(t, testMarket, DefaultSettings())
		r.feed(flatCurve(monday, testForward))
		for minute := range 3 {
			for _, source := range order {
				vol := map[bool]float64{false: 94.3 * bp, true: 188.6 * bp}[source == 'x']
				r.feed(from(string(source), quotes("5Yx10Y", monday.Add(time.Duration(minute)*time.Minute), 0, vol)))
			}
			s := r.smiles["5Yx10Y"]
			if !(math.Abs(s.ATM-94.3*bp) < 1e-6*bp) || !slices.Equal(s.Mark.Sources, []string{"a", "b"}) ||
				len(r.screen.Suspects) != 1 || r.screen.Suspects[0].Source != "x" {
				t.Fatalf("%s, minute %d: %.2f bp, %+v, with the suspects %+v", order, minute, s.ATM/bp, s.Mark, r.screen.Suspects)
			}
		}
	}
}

func TestOneSourceCannotMoveACubeThatOthersQuote(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		for i, source := range []string{"a", "b", "x"} {
			for _, tick := range d.again(time.Duration(i+1)*time.Minute, map[bool]float64{true: 40 * bp}[source == "x"], false)[1:] {
				d.apply(from(source, tick.(*events.QuoteTick)))
			}
		}
		d.feed()
		if d.expectAsBefore(1e-3); len(d.screen.Suspects) != len(d.before) {
			t.Errorf("%d suspects", len(d.screen.Suspects))
		}
	})
}

func TestADeadSourceGivesWay(t *testing.T) {
	for name, whole := range map[string]bool{"with the cube": true, "alone": false} {
		t.Run(name, func(t *testing.T) { testADeadSource(t, whole) })
	}
}

func testADeadSource(t *testing.T, whole bool) {
	onCubes(t, func(t *testing.T, d *desk) {
		tight, atm := from("tight", d.atm("5Yx10Y", 0, 0)), d.before["5Yx10Y"].ATM
		tight.Quotes[0].Bid, tight.Quotes[0].Ask = new(atm-0.1*bp), new(atm+0.1*bp)
		d.feed(tight)
		if whole {
			d.feed(d.again(23*time.Hour, 10*bp, false)...)
			d.expectSuspects()
		} else {
			d.feed(d.atm("5Yx10Y", 23*time.Hour, 10*bp))
			d.expectSuspects("quote unconfirmed")
		}
		d.expectMove("5Yx10Y", 10, 1e-6)
		if i := slices.IndexFunc(d.screen.Sources, func(s events.Source) bool { return s.Dead }); i < 0 || d.screen.Sources[i].Name != "tight" {
			t.Errorf("the sources are %+v", d.screen.Sources)
		}
	})
}

func TestACurvePointThatStraysIsHeld(t *testing.T) {
	point := func(curve *events.CurveTick, tenor string) *float64 {
		return &curve.Points[slices.IndexFunc(curve.Points, func(p events.CurvePoint) bool { return p.Tenor == tenor })].Value
	}
	onCubes(t, func(t *testing.T, d *desk) {
		expectForwards := func(want map[string]*events.Smile) {
			t.Helper()
			for label, s := range d.smiles {
				if miss := (s.Forward - want[label].Forward) / bp; !(math.Abs(miss) <= 1e-6) {
					t.Fatalf("the forward of %s is %.1f bp off; suspects %+v", label, miss, d.screen.Suspects)
				}
			}
		}
		for minute := range 3 {
			bad := d.curve(time.Duration(minute+1) * time.Minute)
			*point(bad, "10Y") /= 10
			d.feed(bad)
			d.expectSuspects("curve held")
			expectForwards(d.before)
		}
		if s := d.screen.Suspects[0]; s.Tenor != "10Y" || !s.Since.Equal(d.opened.Add(time.Minute)) {
			t.Errorf("got %+v", s)
		}
		two, units := d.curve(4*time.Minute), d.curve(5*time.Minute)
		*point(two, "5Y") += 0.01
		*point(two, "7Y") += 0.01
		d.feed(two)
		d.expectSuspects("curve held", "curve held")
		for i := range units.Points {
			units.Points[i].Value /= 100
		}
		d.feed(units)
		expectForwards(d.before)

		d.feed(d.curve(6 * time.Minute))
		d.expectSuspects()
		// A real jump passes, even one point at a time.
		plain := newRig(t, testMarket, plainSettings())
		plain.feed(d.cube...)
		for _, p := range d.curve(0).Points {
			one := d.curve(7 * time.Minute)
			one.Replace, one.Points = false, []events.CurvePoint{{Tenor: p.Tenor, Value: p.Value + 45*bp}}
			d.feed(one)
			plain.feed(one)
		}
		d.expectSuspects()
		expectForwards(plain.smiles)
	})
}

func TestAnOldCurveShows(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		const fortnight = 14 * 24 * time.Hour
		d.feed(d.again(fortnight, 0, true)[1:]...)
		if s := d.expect("5Yx10Y", events.StatusDegraded, "curve last quoted on 10 Feb 2025"); s.Mark.CurveAge != fortnight.Seconds() || !d.screen.CurveStale {
			t.Errorf("got %+v", s.Mark)
		}
		if d.feed(d.curve(fortnight)); d.smiles["5Yx10Y"].Mark.Stale || d.screen.CurveStale {
			t.Error("a new curve is still old")
		}
	})
}

func TestAPrintStampedAheadBlocksNothing(t *testing.T) {
	for name, move := range map[string]float64{"wild": 60, "odd": 10, "slight": 2} {
		t.Run(name, func(t *testing.T) {
			onCubes(t, func(t *testing.T, d *desk) {
				d.arrived = d.opened.Add(time.Minute)
				d.feed(d.atm("5Yx10Y", time.Minute+280*time.Second, move*bp))
				d.feed(d.atm("5Yx10Y", time.Minute+time.Second, 0.5*bp))
				d.expectMove("5Yx10Y", 0.5, 1e-6)
				d.feed(d.atm("5Yx7Y", time.Minute+280*time.Second, move*bp))
				d.feed(withdrawal("5Yx7Y", d.opened.Add(time.Minute+2*time.Second)))
				if d.expectSuspects(); d.smiles["5Yx7Y"] != nil || d.core.book.Clock().After(d.arrived.Add(5*time.Second)) {
					t.Errorf("the clock is at %v, and 5Yx7Y is %+v", d.core.book.Clock(), d.smiles["5Yx7Y"])
				}
			})
		})
	}
}

func TestAWrongDateDoesNotPoisonTheClock(t *testing.T) {
	const day = 24 * time.Hour
	for name, ahead := range map[string]time.Duration{"year": 365 * day, "month": 31 * day, "day": 3 * day} {
		t.Run(name, func(t *testing.T) {
			onCubes(t, func(t *testing.T, d *desk) {
				d.feed(d.atm("5Yx10Y", ahead, 0))
				d.restart(DefaultSettings())
				d.feed(d.again(day, bp, true)...)
				rejects := slices.DeleteFunc(d.other, func(e events.Event) bool { _, is := e.(*events.Reject); return !is })
				if refused := ahead > 7*day; refused != (len(rejects) == 1) || len(rejects) > 1 {
					t.Fatalf("the rejects are %+v", rejects)
				}
				for label, s := range d.smiles {
					if d.expectMove(label, 1, 1e-6); !s.Time.Equal(d.opened.Add(day)) || s.Mark.Stale {
						t.Fatalf("%s is of %v: %s", label, s.Time, s.Reason)
					}
				}
				if d.core.forwards.Date != "2025-02-11" {
					t.Errorf("the date is %s", d.core.forwards.Date)
				}
			})
		})
	}
}

func TestATickOfLastYearIsRefused(t *testing.T) {
	r := row(t)
	if got := r.feed(quotes("5Yx10Y", monday.AddDate(-1, 0, 0), 0, 90*bp)); got != "" || !strings.Contains(r.other[0].(*events.Reject).Reason, "check its year") {
		t.Errorf("published %q and %+v", got, r.other)
	}
}

func TestEachMarketHasItsOwnBusinessDate(t *testing.T) {
	for _, c := range []struct{ market, zone, roll, time, date, closes string }{
		{"JPY-TONA", "", "", "2025-06-03T08:45:00+09:00", "2025-06-03", "2025-06-03T08:00:00Z"},
		{"USD-SOFR", "", "", "2025-02-14T19:05:00-05:00", "2025-02-14", "2025-02-14T22:00:00Z"},
		{"USD-SOFR", "", "", "2025-06-07T12:00:00-04:00", "2025-06-06", "2025-06-06T21:00:00Z"},
		{"USD-SOFR", "", "", "2025-06-03T00:00:00Z", "2025-06-03", "2025-06-03T21:00:00Z"},
		{"USD-SOFR", "", "17:00", "2025-06-06T19:05:00-04:00", "2025-06-09", "2025-06-09T21:00:00Z"},
		{"DESK", "Australia/Sydney", "", "2025-06-02T22:00:00Z", "2025-06-03", "2025-06-03T07:00:00Z"},
	} {
		settings := DefaultSettings()
		if settings.Quotes.TimeZone = c.zone; c.roll != "" {
			settings.Quotes.DateRoll = c.roll
		}
		at, _ := time.Parse(time.RFC3339, c.time)
		r, curve := newRig(t, c.market, settings), flatCurve(at, 0.01)
		curve.Market = c.market
		if r.feed(curve); r.core.forwards.Date != c.date || r.screen.Closes.Format(time.RFC3339) != c.closes {
			t.Errorf("%+v: the date is %s, and it closes at %v", c, r.core.forwards.Date, r.screen.Closes)
		}
	}
}

func TestAMarketOfOneNodeNeedsNoConfirmation(t *testing.T) {
	r := newRig(t, testMarket, DefaultSettings())
	r.feed(flatCurve(monday, testForward), sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...))
	for i, c := range []struct{ quoted, want float64 }{{100, 100}, {85, 85}, {170, 85}, {170, 170}} {
		r.feed(quotes("5Yx10Y", monday.Add(time.Duration(i+1)*time.Minute), 0, c.quoted*bp))
		if s := r.smiles["5Yx10Y"]; !(math.Abs(s.ATM/bp-c.want) < 1e-6) || s.Mark.Unconfirmed {
			t.Fatalf("after %v it is at %.2f: %s", c.quoted, s.ATM/bp, s.Reason)
		}
	}
}

func TestANodeWithNoATMQuoteIsScreenedAndFollows(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		s := d.before["5Yx10Y"]
		wings := func(after time.Duration, scale float64) *events.QuoteTick {
			tick := withdrawal("5Yx10Y", d.opened.Add(after))
			for _, offset := range []float64{-100 * bp, -50 * bp, -20 * bp, 30 * bp, 50 * bp, 100 * bp} {
				tick.Quotes = append(tick.Quotes, events.Quote{Strike: new(s.Forward + offset), Mid: new(scale * volAt(t, s, offset))})
			}
			return tick
		}
		d.feed(wings(time.Minute, 1), wings(2*time.Minute, 2))
		d.expectSuspects("quote held")
		d.expectMove("5Yx10Y", 0, 0.01)
		for _, label := range liquid {
			d.feed(d.atm(label, time.Hour, 10*bp))
		}
		d.expectMove("5Yx10Y", 10, 1.5)
	})
}

func TestPlainMarkingTakesEveryQuoteAsItComes(t *testing.T) {
	onCubes(t, func(_ *testing.T, d *desk) {
		d.restart(plainSettings())
		d.feed(d.atm("5Yx10Y", time.Hour, 30*bp), traded(d.atm("1Yx10Y", time.Hour, 3*bp)))
		d.expectMove("5Yx10Y", 30, 1e-6)
		d.expectSuspects()
		for _, label := range []string{"5Yx7Y", "1Yx10Y"} {
			d.expectMove(label, 0, 1e-6)
		}
	})
}
