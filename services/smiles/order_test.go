package smiles

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
)

// dirtyStream is a sparse market over several days, with shocks, mistakes, late and repeated ticks,
// withdrawals, updates and commands.
func dirtyStream(seed uint64, length int) []events.Event {
	random := rand.New(rand.NewPCG(seed, 7))
	market := simmarket.New(simmarket.Options{
		Market: testMarket, Seed: seed, Sparse: true, TicksPerSecond: 0.5, Activity: 9, CurveEvery: time.Minute,
		ShockEvery: 5 * time.Minute, BadQuoteEvery: 40 * time.Second,
	})
	stream := market.Cube()
	for range length {
		label, now := liquid[random.IntN(len(liquid))], market.Now()
		switch random.IntN(150) {
		case 0:
			market.Advance(time.Duration(random.IntN(40)) * time.Hour)
		case 1:
			stream = append(stream, asUpdate(now.String(), market.Cube())...)
		case 2:
			stream = append(stream, stream[random.IntN(len(stream))])
		case 3:
			stream = append(stream, from("simulated-broker", withdrawal("7Yx7Y", now)))
		case 4:
			stream = append(stream, quotes("1Yx11Y", now.AddDate(random.IntN(2), 0, random.IntN(3)), 0, 55*bp))
		case 5:
			stream = append(stream, pin(label, events.PinTerms{Spread: new(bp), Until: now.Add(10 * time.Minute)}))
		case 6:
			c := command([]events.Action{events.ActionMute, events.ActionUnmute}[random.IntN(2)], "")
			c.Source = "simulated-dealer-a"
			stream = append(stream, c)
		case 7:
			stream = append(stream, command(events.ActionRemoveNode, label))
		}
		stream = append(stream, market.Next())
	}
	return stream
}

// The seventh promise of docs/architecture.md.
func TestTheMarksDependOnlyOnTheOrderOfTicksAndCommands(t *testing.T) {
	testenv.Heavy(t)
	for seed := range uint64(8) {
		stream, random := dirtyStream(seed, 600), rand.New(rand.NewPCG(seed, 11))
		atOnce, live := newRig(t, testMarket, DefaultSettings()), newRig(t, testMarket, DefaultSettings())
		atOnce.arrived, live.arrived = time.Now(), time.Now()
		atOnce.feed(stream...)
		live.now = live.arrived
		for len(stream) > 0 {
			size := min(1+random.IntN(1+random.IntN(30)), len(stream))
			live.now = live.now.Add(time.Duration(random.IntN(40)) * time.Millisecond)
			live.feed(stream[:size]...)
			if stream = stream[size:]; random.IntN(12) == 0 {
				live.restart(DefaultSettings())
			}
		}
		live.feed()
		live.settle()

		if gap, where := largestGap(t, atOnce.smiles, live.smiles); !(gap <= warmTolerance) || len(atOnce.smiles) != len(live.smiles) {
			t.Fatalf("seed %d: %s is %.3f bp away", seed, where, gap/bp)
		}
		for label, want := range atOnce.smiles {
			got := live.smiles[label]
			diff := cmp.Diff(want.Mark, got.Mark, cmpopts.EquateApprox(1e-9, 0), cmpopts.IgnoreFields(events.Mark{}, "Age", "WingAge", "CurveAge"))
			if diff != "" || got.Status != want.Status || !(math.Abs(got.ATM-want.ATM) < 1e-6*bp) {
				t.Fatalf("seed %d: %s is %s at %v, want %s at %v\n%s", seed, label, got.Status, got.ATM, want.Status, want.ATM, diff)
			}
		}
		if diff := cmp.Diff(timeless(atOnce.screen), timeless(live.screen), cmpopts.EquateApprox(1e-5, 0), cmpopts.IgnoreFields(events.Pin{}, "Since")); diff != "" {
			t.Fatalf("seed %d: %s", seed, diff)
		}
	}
}

// Here the truth is known at every node, though few are quoted, and through the shocks and the mistakes.
func TestEvidenceASimulatedMarketIsMarkedNearItsTruth(t *testing.T) {
	testenv.Heavy(t)
	options := simmarket.Lively()
	options.Market, options.TicksPerSecond = testMarket, 5
	market, r := simmarket.New(options), newRig(t, testMarket, DefaultSettings())
	r.feed(market.Cube()...)
	var misses, scores []float64
	for range 120 {
		for until := market.Now().Add(30 * time.Second); market.Now().Before(until); {
			r.apply(market.Next())
		}
		r.feed()
		for _, s := range r.smiles {
			miss := s.ATM - market.ATM(mustNode(t, s.Expiry, s.Tenor))
			misses, scores = append(misses, miss), append(scores, miss/s.Mark.Error)
		}
	}
	// The worst is that of a moment when a shock has happened, and has yet to be quoted.
	t.Logf("an hour: %.2f bp RMS from the truth, %.1f bp at p99, %.1f bp at worst; %.0f%% within two error bars",
		rms(misses)/bp, quantile(0.99, misses)/bp, quantile(1, misses)/bp, 100*shareWithin(2, scores))
	if !(rms(misses) < bp && quantile(0.99, misses) < 3*bp) {
		t.Error("the marks are far from the truth")
	}
}

func TestAFeedOfMisreadTradesCannotRunAwayWithTheMarks(t *testing.T) {
	testenv.Heavy(t)
	for _, factor := range []float64{0.9, 1.2, 3} {
		market := simmarket.New(simmarket.Options{Market: testMarket, Sparse: true, TicksPerSecond: 1})
		r := newRig(t, testMarket, DefaultSettings())
		r.feed(market.Cube()...)
		for range 1500 {
			tick := market.Next()
			if quote, ok := tick.(*events.QuoteTick); ok && quote.Trade {
				*quote.Quotes[0].Mid *= factor
			}
			r.apply(tick)
		}
		r.feed()
		for label, s := range r.smiles {
			if miss := s.ATM - market.ATM(mustNode(t, s.Expiry, s.Tenor)); !(math.Abs(miss) < 3*bp) {
				t.Fatalf("with premiums %v times too high, %s is %.1f bp out", factor, label, miss/bp)
			}
		}
	}
}
