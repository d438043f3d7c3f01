package smiles

import (
	"context"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

// warmTolerance is how far a warm fit may end from a cold one.
const warmTolerance = 0.05 * bp

func TestRealCubesGiveEveryNodeASmileInAnyOrder(t *testing.T) {
	for file, nodes := range map[string]int{"usd-sofr-2025-02-10": 266, "eur-2025-02-10": 280, "usd-2019-12-30": 196, "eur-2016-02-29": 18} {
		ticks := testenv.Ticks(t, file+".jsonl")
		market := ticks[0].(*events.CurveTick).Market
		atOnce, oneByOne := newRig(t, market, DefaultSettings()), newRig(t, market, DefaultSettings())
		atOnce.feed(ticks...)
		for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(len(ticks)) {
			oneByOne.feed(ticks[i])
		}
		if len(atOnce.smiles) != nodes {
			t.Errorf("%s: %d smiles, want %d", file, len(atOnce.smiles), nodes)
		}
		for label, s := range atOnce.smiles {
			if s.Status == events.StatusHeld || (s.Status == events.StatusBorrowed) != (len(s.Quotes) == 1) {
				t.Errorf("%s: %s has %d quotes and is %s: %s", file, label, len(s.Quotes), s.Status, s.Reason)
			}
		}
		if gap, where := largestGap(t, atOnce.smiles, oneByOne.smiles); gap > warmTolerance {
			t.Errorf("%s: the order of ticks moves %s by %.3f bp", file, where, gap/bp)
		}
	}
}

func TestBatchingAndRestartsDoNotChangeTheResult(t *testing.T) {
	market := simmarket.New(simmarket.Options{Market: testMarket, Seed: 3, ShockEvery: 10 * time.Second, BadQuoteEvery: time.Second})
	ticks := market.Cube()
	for range 1500 {
		ticks = append(ticks, market.Next())
	}
	atOnce, live := newRig(t, testMarket, DefaultSettings()), newRig(t, testMarket, DefaultSettings())
	atOnce.feed(ticks...)
	for i, tick := range ticks {
		if live.feed(tick); i%400 == 0 {
			live.restart(DefaultSettings())
		}
	}
	if gap, where := largestGap(t, atOnce.smiles, live.smiles); gap > warmTolerance {
		t.Errorf("%s is %.3f bp away", where, gap/bp)
	}
	for label, want := range atOnce.smiles {
		if got := live.smiles[label]; !got.QuoteTime.Equal(want.QuoteTime) || got.Mark.Error != want.Mark.Error || got.Status != want.Status {
			t.Errorf("%s: quoted at %v, %s, %+v; want %v, %s, %+v", label, got.QuoteTime, got.Status, got.Mark, want.QuoteTime, want.Status, want.Mark)
		}
	}
}

func TestWarmEqualsColdOnEveryDay(t *testing.T) {
	testenv.Heavy(t)
	var days [][]events.Event
	for _, tick := range testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz") {
		if quote, ok := tick.(*events.QuoteTick); ok {
			quote.Replace = true
		} else {
			tick.(*events.CurveTick).Replace, days = true, append(days, nil)
		}
		days[len(days)-1] = append(days[len(days)-1], tick)
	}
	warm := newRig(t, testMarket, DefaultSettings())
	for _, day := range days {
		cold := newRig(t, testMarket, DefaultSettings())
		cold.feed(day...)
		warm.feed(day...)
		if len(warm.screen.Suspects) > 0 && isBroken(day) {
			continue // The cold book has nothing to screen the day by.
		}
		if gap, where := largestGap(t, cold.smiles, warm.smiles); gap > warmTolerance || len(cold.smiles) != 252 {
			t.Errorf("%v: %s is %.3f bp away, among %d smiles", day[0].(*events.CurveTick).Time, where, gap/bp, len(cold.smiles))
		}
	}
	if len(days) != 168 {
		t.Errorf("%d days", len(days))
	}
}

// Leaving a quoted node's wings out shows how good a borrowed smile is.
func TestBorrowedSmilesAreNearTheQuotesThatTheyNeverSaw(t *testing.T) {
	testenv.Heavy(t)
	for _, file := range []string{"usd-sofr-2025-02-10", "eur-2025-02-10", "usd-2019-12-30"} {
		ticks := testenv.Ticks(t, file+".jsonl")
		r := newRig(t, ticks[0].(*events.CurveTick).Market, DefaultSettings())
		r.feed(ticks...)
		var borrowed, flat, count float64
		for label, own := range maps.Clone(r.smiles) {
			atm := quotes(label, own.Time, 0, own.ATM)
			atm.Market, atm.Replace = own.Market, true
			r.feed(atm)
			for _, q := range own.Quotes {
				if q.Offset != 0 && max(q.Offset, -q.Offset) <= 200*bp {
					miss := volAt(t, r.smiles[label], q.Offset) - q.Market
					borrowed, flat, count = borrowed+max(miss, -miss), flat+max(own.ATM-q.Market, q.Market-own.ATM), count+1
				}
			}
			r.feed(ticks...)
		}
		t.Logf("%s: mean error %.2f bp borrowed, %.2f bp flat", file, borrowed/count/bp, flat/count/bp)
		if borrowed > flat/4 {
			t.Errorf("%s: borrowing removes less than three quarters of a flat smile's error", file)
		}
	}
}

// BenchmarkTick is a live tick's whole cost in the core: decoding, the book, the fits and encoding.
func BenchmarkTick(b *testing.B) {
	market := simmarket.New(simmarket.Options{Market: testMarket, CurveEvery: time.Hour})
	r := newRig(b, testMarket, DefaultSettings())
	r.feed(market.Cube()...)
	var buffer []byte
	for b.Loop() {
		b.StopTimer()
		tick := market.Next()
		body, _ := codec.Append(nil, tick)
		in := &services.Input{Subject: tick.Subject(), Stored: time.Now(), Body: body}
		b.StartTimer()
		r.core.Apply(in)
		out, _ := r.core.Flush(context.Background(), time.Time{})
		for _, event := range out {
			buffer, _ = codec.Append(buffer[:0], event)
		}
	}
}
