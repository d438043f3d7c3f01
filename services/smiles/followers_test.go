package smiles

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/services"
)

// settle flushes as the live driver does when no tick comes, and returns how long that took.
func (r *rig) settle() (took time.Duration) {
	began := r.now
	for due := r.core.Due(); !due.IsZero(); due = r.core.Due() {
		r.now = latest(r.now.Add(5*time.Millisecond), due)
		r.feed()
	}
	return r.now.Sub(began)
}

// busy is the ration of a process under load.
var busy = services.Ration{Events: 8, Minor: 1}

func TestFollowersComeAfterTheNodeThatTicked(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		d.now = time.Now()
		d.core.SetRation(services.Ration{Events: 32, Minor: 32})
		if got := d.feed(d.atm("1Yx10Y", time.Hour, 2*bp)); got != "1Yx10Y" {
			t.Fatalf("the tick's own Flush published %.60q", got)
		}
		if got := strings.Fields(d.feed()); len(got) != 32 {
			t.Errorf("the next published %d followers", len(got))
		}
		d.restart(DefaultSettings())
		if took := d.settle(); d.feed() == "" && took > 2*sweepEvery || !(d.moved("30Yx30Y") > 0) {
			t.Errorf("after %v the furthest node has moved %.2f bp", took, d.moved("30Yx30Y"))
		}
	})
}

func TestUnderLoadFollowersNeitherStarveNorFlood(t *testing.T) {
	onCubes(t, func(t *testing.T, d *desk) {
		const ticks, gap, ticksPerTurn = 3000, 200 * time.Microsecond, 20
		d.now = time.Now()
		d.core.SetRation(busy)
		followers := 0
		for i := range ticks {
			d.now = d.now.Add(gap)
			node := liquid[i%len(liquid)]
			if published := d.feed(d.atm(node, time.Hour+time.Duration(i)*gap, (3+0.01*float64(i%7))*bp)); published != node {
				t.Fatalf("tick %d published %v", i, published)
			}
			if due := d.core.Due(); i%ticksPerTurn == 0 && !due.IsZero() && !due.After(d.now) {
				published := strings.Fields(d.feed())
				if followers += len(published); len(published) > busy.Events {
					t.Fatalf("a turn published %v", published)
				}
			}
		}
		if d.expectMove("2Yx10Y", 3, 0.5); followers > 2*len(d.before) {
			t.Errorf("%d ticks gave %d followers", ticks, followers)
		}
		d.core.SetRation(unrationed)
		if took := d.settle(); took > 4*sweepEvery {
			t.Errorf("the last followers came after %v", took)
		}
	})
}

// rationedCube has forty nodes on a flat curve, and is live.
func rationedCube(t *testing.T, ration services.Ration) *rig {
	r := newRig(t, testMarket, DefaultSettings())
	ticks := []events.Event{flatCurve(monday, 0.04)}
	for i := range 40 {
		tick := &events.QuoteTick{
			Kind: events.KindQuote, Market: testMarket, Time: monday, Type: events.QuoteNormal,
			Expiry: fmt.Sprint(1+i/8, "Y"), Tenor: fmt.Sprint(1+i%8, "Y"),
		}
		for _, offset := range ladder {
			tick.Quotes = append(tick.Quotes, events.Quote{Offset: new(offset), Mid: new(90*bp + 0.03*offset + 2*offset*offset)})
		}
		ticks = append(ticks, tick)
	}
	r.feed(ticks...)
	r.now = time.Now()
	r.core.SetRation(ration)
	return r
}

func TestUnderLoadSmilesFollowTheCurveAndEndAsTheyWouldHave(t *testing.T) {
	calm, loaded := rationedCube(t, unrationed), rationedCube(t, busy)
	// owed holds the nodes that have had no event since the last forwards that overtook none.
	owed, rounds, overtaking := map[string]bool{}, 0, 0
	for i := range 30 {
		tick := flatCurve(monday.Add(time.Duration(i+1)*time.Second), 0.04+float64(1+i%3)*bp)
		if got := strings.Fields(calm.feed(tick)); len(got) != len(calm.smiles) {
			t.Fatalf("with no bound a curve tick published %d smiles", len(got))
		}
		if got := loaded.feed(tick); got != "" {
			t.Fatalf("under load a curve tick published %.40q", got)
		}
		switch forwards := loaded.other[0].(*events.Forwards); {
		case forwards.Partial:
			t.Fatal("the forwards begin an update that has no end")
		case forwards.Overtakes:
			overtaking++
		case len(owed) > 0:
			t.Fatalf("curve %d overtakes none, but %d nodes have had no event", i, len(owed))
		default:
			rounds++
			for label := range loaded.smiles {
				owed[label] = true
			}
		}
		for range 2 {
			loaded.now = loaded.now.Add(sweepEvery / 2)
			for label := range strings.FieldsSeq(loaded.feed()) {
				delete(owed, label)
			}
		}
	}
	if rounds < 5 || overtaking < 5 {
		t.Errorf("%d rounds, and %d curves that overtook", rounds, overtaking)
	}
	loaded.settle()
	for label, want := range calm.smiles {
		got := loaded.smiles[label]
		if got.Forward != want.Forward || got.Seq != want.Seq || math.Abs(got.ATM-want.ATM) > 1e-6*bp || math.Abs(got.Params.Rho-want.Params.Rho) > 1e-6 {
			t.Errorf("%s ends as %+v, and without load as %+v", label, got, want)
		}
	}
}

// The ration and the turns decide when a node is published, and never where it ends.
func TestAnyRationEndsInTheSameMarks(t *testing.T) {
	onCubes(t, func(t *testing.T, calm *desk) {
		saved, err := calm.core.Snapshot()
		loaded := newRig(t, calm.core.market, DefaultSettings())
		if err := errors.Join(err, loaded.core.Restore(saved)); err != nil {
			t.Fatal(err)
		}
		loaded.seq, loaded.smiles, loaded.now = calm.seq, maps.Clone(calm.smiles), time.Now()
		random := rand.New(rand.NewPCG(3, 4))
		for i := range 200 {
			after := time.Hour + time.Duration(i)*time.Second
			var tick events.Event = calm.atm(liquid[random.IntN(len(liquid))], after, random.NormFloat64()*bp/2)
			if curve := calm.curve(after); random.IntN(3) == 0 {
				curve.Points = slices.Clone(curve.Points)
				move := random.NormFloat64() * bp
				for k := range curve.Points {
					curve.Points[k].Value += move
				}
				tick = curve
			}
			calm.feed(tick)
			loaded.core.SetRation(services.Ration{Events: random.IntN(32), Minor: random.IntN(4)})
			loaded.feed(tick)
			loaded.now = loaded.now.Add(time.Duration(random.IntN(100)) * time.Millisecond)
			loaded.feed()
		}
		loaded.core.SetRation(busy)
		loaded.settle()
		for label, want := range calm.smiles {
			got := loaded.smiles[label]
			if got.Forward != want.Forward || got.Status != want.Status || got.Mark.Error != want.Mark.Error {
				t.Fatalf("%s ends as %+v, and without load as %+v", label, got, want)
			}
			for _, offset := range []float64{-100 * bp, 0, 100 * bp} {
				vol, _ := smileOf(got).NormalVol(got.Forward + offset)
				if wanted, _ := smileOf(want).NormalVol(want.Forward + offset); math.Abs(vol-wanted) > 0.01*bp {
					t.Fatalf("%s ends %.4f bp away at %+.0f bp", label, (vol-wanted)/bp, offset/bp)
				}
			}
		}
	})
}

func TestANewDateIsPublishedWholeUnderAnyLoad(t *testing.T) {
	r := rationedCube(t, services.Ration{})
	r.feed(flatCurve(monday.Add(24*time.Hour), 0.0401))
	for label, smile := range r.smiles {
		if smile.Seq != r.seq {
			t.Fatalf("%s is still of tick %d", label, smile.Seq)
		}
	}
}

func TestSmilesThatOweACurveArePublishedAfterARestart(t *testing.T) {
	r := rationedCube(t, services.Ration{})
	before := r.smiles["5Yx8Y"].Forward
	r.feed(flatCurve(monday.Add(time.Second), 0.0401))
	r.restart(DefaultSettings())
	r.feed()
	if moved := r.smiles["5Yx8Y"].Forward - before; math.Abs(moved-bp) > 0.1*bp {
		t.Errorf("the forward has moved by %.2f bp", moved/bp)
	}
}
