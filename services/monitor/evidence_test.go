package monitor_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services"
	"github.com/volstream/volstream/services/monitor"
)

// The tests here put ticks through the real calibration. With -v they print the figures of docs/alerts.md.

var fiveByTen = period.Node{Expiry: period.MustParse("5Y"), Tenor: period.MustParse("10Y")}

// session is the simulated market, calibrated tick by tick and watched.
type session struct {
	*desk
	engine engine
	market *simmarket.Market
	// tamper may change a tick, or return false to withhold it.
	tamper func(*events.QuoteTick) bool
}

func newSession(tb testing.TB, options simmarket.Options) *session {
	s := &session{desk: newDesk(tb), engine: newEngine(tb), market: simmarket.New(options)}
	s.feed(s.engine.calibrate(s.market.Cube()...)...)
	return s
}

func (s *session) trade(length time.Duration) {
	for end := s.market.Now().Add(length); s.market.Now().Before(end); {
		tick := s.market.Next()
		if quote, ok := tick.(*events.QuoteTick); !ok || s.tamper == nil || s.tamper(quote) {
			s.feed(s.engine.calibrate(tick)...)
		}
	}
}

func TestEvidenceAnHourOfNoiseRaisesNothing(t *testing.T) {
	testenv.Heavy(t)
	s := newSession(t, simmarket.Options{Seed: 1})
	s.trade(time.Hour)
	s.expect()
	t.Logf("%d events, no alert", s.seq)
}

func TestEvidenceAnHourOfRoughQuotesRaisesNothing(t *testing.T) {
	testenv.Heavy(t)
	s := newSession(t, simmarket.Options{Seed: 2, TicksPerSecond: 10})
	random := rand.New(rand.NewPCG(2, 2))
	s.tamper = func(tick *events.QuoteTick) bool {
		for _, quote := range tick.Quotes {
			noise := 0.5 * bp * random.NormFloat64()
			*quote.Bid, *quote.Ask = *quote.Bid+noise, *quote.Ask+noise
		}
		return true
	}
	s.trade(time.Hour)
	s.expect()
}

// The whole engine, with the LMM and the densities, fitted once a minute.
func TestEvidenceTheLMMIsQuietOnNoiseAndShowsADrift(t *testing.T) {
	testenv.Heavy(t)
	market, e := simmarket.New(simmarket.Options{Seed: 6, TicksPerSecond: 10}), engineWith(t, offline.Options{})
	ticks := market.Cube()
	for minute := range 120 {
		for _, event := range e.calibrate(ticks...) {
			alert, ok := event.(*events.Alert)
			if ok && minute <= 60 {
				t.Fatalf("in minute %d of noise: %s", minute, alert.Summary)
			}
			if ok && alert.Rule == "lmm_drift" {
				t.Logf("20 bp an hour, found after %d min: %s", minute-60, alert.Summary)
				return
			}
		}
		if minute >= 60 {
			market.Bump(period.Node{}, 20*bp/60)
		}
		ticks = nil
		for end := market.Now().Add(time.Minute); market.Now().Before(end); {
			ticks = append(ticks, market.Next())
		}
	}
	t.Error("the LMM's drift was not found")
}

func TestEvidenceAJump(t *testing.T) {
	testenv.Heavy(t)
	for _, node := range []period.Node{fiveByTen, {}} {
		s := newSession(t, simmarket.Options{Seed: 3})
		s.trade(30 * time.Second)
		s.market.Bump(node, 10*bp)
		var firstQuoted time.Time
		s.tamper = func(tick *events.QuoteTick) bool {
			if firstQuoted.IsZero() && (node == period.Node{} || tick.Expiry+"x"+tick.Tenor == node.String()) {
				firstQuoted = tick.Time
			}
			return true
		}
		s.trade(3 * time.Minute)
		raised, last, whole := s.log.raised("atm_jump"), s.log[len(s.log)-1], node == period.Node{}
		// The market's jump is over once it has happened. One node's stays suspect, and so its alerts stay open.
		suspects := s.log.raised("suspect_quote")
		if len(raised) != 1 || len(s.log.raised("")) != 1+len(suspects) || (last.State == events.AlertResolved) != whole ||
			(len(suspects) == 0) != whole || len(s.log) > 3 {
			t.Fatalf("got %v", s.log)
		}
		delay := raised[0].at.Sub(firstQuoted)
		if whole && (len(last.Nodes) != 176 || delay > 11*time.Second) || !whole && (last.Expiry != "5Y" || delay > 2*time.Second) {
			t.Errorf("after %v:%v", delay, s.log)
		}
		t.Logf("%v after the first moved quote: %s", delay.Round(100*time.Millisecond), raised[0].Summary)
	}
}

func TestEvidenceASlowDrift(t *testing.T) {
	testenv.Heavy(t)
	for _, node := range []period.Node{fiveByTen, {}} {
		s := newSession(t, simmarket.Options{Seed: 4, TicksPerSecond: 10})
		s.trade(5 * time.Minute)
		began := s.market.Now()
		for range 45 * 6 {
			s.market.Bump(node, 10*bp/360)
			s.trade(10 * time.Second)
		}
		raised := s.log.raised("")
		if len(raised) != 1 || raised[0].Rule != "smile_drift" || len(s.log) > 2 || (node == period.Node{}) != (len(raised[0].Nodes) > 100) {
			t.Fatalf("got %v", s.log)
		}
		t.Logf("10 bp an hour, found after %v: %s", raised[0].at.Sub(began).Round(time.Second), raised[0].Summary)
	}
}

func TestEvidenceAFrozenFeed(t *testing.T) {
	testenv.Heavy(t)
	s := newSession(t, simmarket.Options{Seed: 5})
	s.trade(2 * time.Minute)
	s.tamper = func(*events.QuoteTick) bool { return false }
	froze := s.market.Now()
	s.trade(10 * time.Minute)
	raised := s.log.raised("")
	if len(raised) != 1 || raised[0].Rule != "stale_quotes" || len(s.log[len(s.log)-1].Nodes) != 176 {
		t.Fatalf("got %v", s.log)
	}
	t.Logf("quotes stop and the curve goes on, found after %v: %s", raised[0].at.Sub(froze).Round(time.Second), raised[0].Summary)

	s.log, s.wall = nil, s.market.Now()
	s.trade(5 * time.Second)
	froze = s.wall
	s.wait(time.Minute, time.Second)
	t.Logf("all ticks stop, found after %v", s.expect("silent_feed firing")[0].Time.Sub(froze))
}

func TestEvidenceTheDailyFile(t *testing.T) {
	testenv.Heavy(t)
	days := byTime(testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz"))
	d, e := newDesk(t), newEngine(t)
	for _, ticks := range days {
		d.feed(e.calibrate(ticks...)...)
	}
	perDay, perRule := map[string]int{}, map[string]int{}
	jumps := map[string][]heard{}
	for _, h := range d.log.raised("") {
		date := h.Time.Format(time.DateOnly)
		perDay[date]++
		perRule[h.Rule]++
		if !h.at.Equal(h.Time) {
			t.Errorf("the alert of %v came out on %v", h.Time, h.at)
		}
		if h.Rule == "atm_jump" && date != "2024-01-24" || h.Rule == "suspect_quote" {
			jumps[date] = append(jumps[date], h)
		}
	}
	for _, date := range []string{"2024-01-10", "2024-01-24", "2024-08-02"} {
		if len(jumps[date]) != 1 || len(jumps[date][0].Nodes) < 20 {
			t.Fatalf("%s: want one wide jump, or one alert of the prints that were held back, got %v", date, alertLog(jumps[date]))
		}
		t.Logf("%s: %s", date, jumps[date][0].Summary)
	}
	busiest := 0
	for _, count := range perDay {
		busiest = max(busiest, count)
	}
	raised := len(d.log.raised(""))
	if raised > len(days) || busiest > 8 || len(jumps["2024-01-25"]) > 0 {
		t.Errorf("too many alerts:%v", d.log)
	}
	t.Logf("%d alerts (%d events) on %d of %d days, at most %d a day: %v", raised, len(d.log), len(perDay), len(days), busiest, perRule)
}

// Live, a day's ticks are fitted in whatever batches they come in, and the first refits every node on
// the quotes of the day before.
func TestALiveReplayOfDailyDataGivesTheOfflineJumps(t *testing.T) {
	testenv.Heavy(t)
	days := byTime(testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz"))[:20]
	offline, live := newDesk(t), newDesk(t)
	whole, piecemeal := newEngine(t), newEngine(t)
	live.wall = opening
	for _, ticks := range days {
		offline.feed(whole.calibrate(ticks...)...)
		live.feed(piecemeal.calibrate(ticks[0])...)
		for batch := range slices.Chunk(ticks[1:], 17) {
			live.wall = live.wall.Add(10 * time.Millisecond)
			live.feed(piecemeal.calibrate(batch...)...)
		}
	}
	live.wait(2*time.Second, time.Second)
	type outline struct {
		ID    string
		Nodes []string
	}
	outlines := func(log alertLog) (all []outline) {
		for _, h := range log.raised("atm_jump") {
			all = append(all, outline{h.ID, h.Nodes})
		}
		return all
	}
	if diff := cmp.Diff(outlines(offline.log), outlines(live.log)); diff != "" || len(outlines(live.log)) < 2 {
		t.Errorf("%s%v", diff, live.log)
	}
}

func TestRealCubesRaiseAtMostOneWideAlertARule(t *testing.T) {
	for _, file := range []string{"usd-sofr-2025-02-10.jsonl", "eur-2025-02-10.jsonl", "usd-2019-12-30.jsonl", "eur-2016-02-29.jsonl"} {
		d := newDesk(t)
		d.feed(newEngine(t).calibrate(testenv.Ticks(t, file)...)...)
		if len(d.log) > 4 {
			t.Errorf("%s:%v", file, d.log)
		}
	}
}

// BenchmarkSmileEvent is the monitor's whole cost for one smile event of the simulated market.
func BenchmarkSmileEvent(b *testing.B) {
	market, e := simmarket.New(simmarket.Options{Seed: 1}), newEngine(b)
	stream := e.calibrate(market.Cube()...)
	for range 20_000 {
		stream = append(stream, e.calibrate(market.Next())...)
	}
	stream = slices.DeleteFunc(stream, func(event events.Event) bool { _, ok := event.(*events.Smile); return !ok })
	var m *monitor.Monitor
	var in services.Input
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if i%len(stream) == 0 {
			m = monitor.New("USD-SOFR", monitor.DefaultSettings())
		}
		in.Event = stream[i%len(stream)]
		m.Apply(&in)
	}
}
