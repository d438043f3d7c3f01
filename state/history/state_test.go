package history_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/state/history"
)

// tape publishes as the smile service does, and keeps the true state at each of its times.
type tape struct {
	market string
	random *rand.Rand
	now    time.Time
	seq    uint64
	stream []events.Event
	state  history.State
	truth  map[time.Time]history.State
	// busy has the nodes follow the curves one at each tick. owed are those that have yet to.
	busy bool
	owed []string
}

func newTape(market string) *tape {
	return &tape{market: market, random: rand.New(rand.NewPCG(1, 2)), now: start, truth: map[time.Time]history.State{}}
}

func (p *tape) publish(event events.Event) {
	p.stream = append(p.stream, event)
	p.truth[p.now] = p.state
}

func (p *tape) tick(after time.Duration) *tape {
	p.now = p.now.Add(after)
	p.seq++
	return p
}

func (p *tape) curves() {
	p.state.Forwards = &events.Forwards{
		Kind: events.KindForwards, Market: p.market, Time: p.now, Seq: p.seq, Date: p.now.Format(time.DateOnly),
		Projection: []events.Pillar{{Date: "2030-01-01", DiscountFactor: p.random.Float64()}},
		Partial:    !p.busy && len(p.state.Smiles) > 0, Overtakes: len(p.owed) > 0,
	}
	p.publish(p.state.Forwards)
	for _, node := range p.state.Smiles {
		if !p.busy {
			p.quote(node.Expiry)
		} else if !p.state.Forwards.Overtakes {
			p.owed = append(p.owed, node.Expiry)
		}
	}
}

func (p *tape) quote(expiry string) {
	x := p.random.Float64
	p.set(&events.Smile{
		Kind: events.KindSmile, Market: p.market, Expiry: expiry, Tenor: "10Y", Time: p.now, Seq: p.seq,
		Status: events.StatusDegraded, Reason: `a "reason"`, Model: "hagan", Forward: x(), Years: x(), Annuity: x(), ATM: x(),
		Params: events.SABR{Alpha: x(), Beta: x(), Rho: -x(), Nu: x(), Shift: x(), P: x()}, StdErr: events.SABRErrors{Rho: x()},
		Donors: []string{"9Yx9Y"}, QuoteTime: start, Fit: events.SmileFit{RMS: x(), Iterations: 2, Start: events.StartWarm},
		Mark:   events.Mark{Basis: events.BasisFollowed, Error: x(), Sources: []string{`a\b`}, Age: x()},
		Quotes: []events.FittedQuote{{Market: x(), State: events.QuoteUsed}},
	})
}

func (p *tape) remove(expiry string) {
	p.set(&events.Smile{Kind: events.KindSmile, Market: p.market, Expiry: expiry, Tenor: "10Y", Time: p.now, Seq: p.seq, Removed: true})
}

func (p *tape) set(smile *events.Smile) {
	smiles := slices.DeleteFunc(slices.Clone(p.state.Smiles), func(s *events.Smile) bool { return s.Expiry == smile.Expiry })
	if !smile.Removed {
		smiles = append(smiles, smile)
	}
	slices.SortFunc(smiles, func(a, b *events.Smile) int { return strings.Compare(a.Expiry, b.Expiry) })
	p.state.Smiles = smiles
	p.owed = slices.DeleteFunc(p.owed, func(expiry string) bool { return expiry == smile.Expiry })
	p.publish(smile)
}

func (p *tape) fit(size int) {
	p.state.LMM = &events.LMM{Kind: events.KindLMM, Market: p.market, Time: p.now, Seq: p.seq}
	for range size {
		p.state.LMM.Swaptions = append(p.state.LMM.Swaptions, events.LMMSwaption{Alpha: p.random.Float64()})
	}
	p.publish(p.state.LMM)
}

func randomTape() *tape {
	p := newTape(market)
	p.tick(0).curves()
	// This one is too long for one field.
	p.fit(8000)
	for range 70 {
		p.tick([]time.Duration{0, time.Second, time.Minute, 50 * time.Hour}[p.random.IntN(4)])
		expiry := fmt.Sprint(1+p.random.IntN(5), "Y")
		switch kind := p.random.IntN(10); {
		case kind == 0, p.now.Format(time.DateOnly) != p.state.Forwards.Date:
			p.curves()
		case kind == 1:
			p.remove(expiry)
		case kind == 2:
			p.fit(3)
		default:
			p.quote(expiry)
		}
	}
	return p
}

// busyTape has curves that come faster than the nodes follow them. Most nodes have no tick of their own.
func busyTape() *tape {
	p := newTape(market)
	p.tick(0).curves()
	for expiry := range 6 {
		p.quote(fmt.Sprint(1+expiry, "Y"))
	}
	p.busy = true
	for range 120 {
		p.tick(10 * time.Minute)
		switch kind := p.random.IntN(4); {
		case kind < 2:
			p.curves()
		case kind == 2 && len(p.owed) > 0:
			p.quote(p.owed[0])
		default:
			p.quote("1Y")
		}
	}
	return p
}

func TestNoNodeIsMissedWhileCurvesOvertakeTheSmiles(t *testing.T) {
	p := busyTape()
	store := history.NewStream(func(
		ctx context.Context, subject string, since time.Time, visit func([]byte) error,
	) error {
		first := slices.IndexFunc(p.stream, func(event events.Event) bool { return !timeOf(event).Before(since) })
		return readerOf(t, p.stream[first:])(ctx, subject, time.Time{}, visit)
	}, func(context.Context) (bool, error) { return false, nil })
	for at := range p.truth {
		p.expectState(t, store, at)
	}
}

func timeOf(event events.Event) time.Time {
	if forwards, ok := event.(*events.Forwards); ok {
		return forwards.Time
	}
	return event.(*events.Smile).Time
}

// difference is empty if a store gives the true state.
func (p *tape) difference(store history.Store, at time.Time, got *history.State) string {
	options := []cmp.Option{cmpopts.EquateEmpty()}
	if store.Source() == "influxdb" {
		options = append(options, cmpopts.IgnoreFields(events.Smile{}, "Quotes"))
	}
	want := p.truth[at]
	if want.LMM != nil && got.LMM != nil && slices.EqualFunc(want.LMM.Swaptions, got.LMM.Swaptions, sameAlpha) {
		options = append(options, cmpopts.IgnoreFields(events.LMM{}, "Swaptions"))
	}
	return cmp.Diff(&want, got, options...)
}

func sameAlpha(a, b events.LMMSwaption) bool { return a.Alpha == b.Alpha }

func expectBeyondReach(t *testing.T, store history.Store, query history.StateQuery, cause string) {
	t.Helper()
	_, err := store.StateAt(t.Context(), query)
	if !errors.Is(err, history.ErrBeyondReach) || !strings.Contains(err.Error(), cause) {
		t.Errorf("at %v: want %q, got %v", query.At, cause, err)
	}
}

func (p *tape) expectState(t *testing.T, store history.Store, at time.Time) {
	t.Helper()
	got, err := store.StateAt(t.Context(), history.StateQuery{Market: p.market, At: at})
	if err != nil {
		t.Fatal(err)
	}
	if diff := p.difference(store, at, got); diff != "" {
		t.Fatalf("at %v: %s", at, diff)
	}
}

func TestEveryPastStateIsGivenBackExactly(t *testing.T) {
	p := randomTape()
	check := func(t *testing.T, store history.Store) {
		for at := range p.truth {
			p.expectState(t, store, at)
		}
		expectBeyondReach(t, store, history.StateQuery{Market: market, At: start.Add(-1)}, "curves")
	}
	t.Run("stream", func(t *testing.T) { check(t, streamOf(t, p.stream)) })
	testenv.EachInflux(t, func(t *testing.T, server *testenv.InfluxServer) {
		check(t, influxOf(t, configOf(server), p.stream))
	})
}

func TestTheStateBeforeACommandLeavesOutItsEvents(t *testing.T) {
	p := newTape(market)
	p.tick(0).curves()
	p.tick(time.Second).quote("1Y")
	p.tick(time.Second).quote("2Y")
	p.tick(0).quote("2Y")
	p.fit(3)
	at, before, query := p.now, p.state, history.StateQuery{Market: market, At: p.now, BeforeSeq: p.seq + 1}
	p.tick(0).quote("2Y")
	p.tick(0).remove("1Y")
	p.truth[at] = before
	for _, store := range []history.Store{streamOf(t, p.stream), influxOf(t, configOf(testenv.Influx(t)), p.stream)} {
		got, err := store.StateAt(t.Context(), query)
		if err != nil {
			t.Fatal(err)
		}
		if diff := p.difference(store, at, got); diff != "" {
			t.Errorf("%s: %s", store.Source(), diff)
		}
	}
}

func TestATrimmedStreamGivesAWholeCubeOrNone(t *testing.T) {
	p := randomTape()
	answered := 0
	for cut := 2; cut < len(p.stream); cut += 7 {
		store := history.NewStream(readerOf(t, p.stream[cut:]), nil)
		for at, want := range p.truth {
			got, err := store.StateAt(t.Context(), history.StateQuery{Market: market, At: at})
			if errors.Is(err, history.ErrBeyondReach) {
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			if got.LMM == nil {
				got.LMM = want.LMM
			}
			if diff := p.difference(store, at, got); diff != "" {
				t.Fatalf("cut at %d, at %v: %s", cut, at, diff)
			}
			answered++
		}
	}
	if answered < 5*len(p.truth) {
		t.Errorf("only %d answers", answered)
	}
}

func TestRepeatedCurvesDoNotVouchForLostSmiles(t *testing.T) {
	p := newTape("M")
	p.tick(0).curves()
	p.tick(time.Hour).quote("1Y")
	p.tick(time.Hour).quote("2Y")
	asked := p.now
	p.tick(time.Hour).quote("1Y")
	store := history.NewStream(readerOf(t, append(p.stream[2:], p.state.Forwards)), nil)
	expectBeyondReach(t, store, history.StateQuery{Market: "M", At: asked}, "1Yx10Y")
	p.expectState(t, store, p.now)
}

func TestInfluxDBKnowsWhatItLacks(t *testing.T) {
	server := testenv.Influx(t)
	begin := func(market string) *tape {
		p := newTape(market)
		p.tick(0).curves()
		p.tick(time.Second).quote("1Y")
		p.tick(time.Second).quote("2Y")
		return p
	}

	t.Run("a gap lasts until the next curves", func(t *testing.T) {
		p := begin("A")
		before := p.now
		p.stream = append(p.stream, nil)
		p.tick(time.Hour).quote("1Y")
		during := p.now
		p.tick(time.Hour).curves()
		store := influxOf(t, configOf(server), p.stream)
		p.expectState(t, store, before)
		expectBeyondReach(t, store, history.StateQuery{Market: "A", At: during}, "were lost")
		p.expectState(t, store, p.now)
	})

	t.Run("a node that has expired", func(t *testing.T) {
		p := begin("B")
		p.tick(time.Hour).curves()
		store := influxOf(t, configOf(server), p.stream)
		server.Query(`DELETE FROM smile WHERE market = 'B' AND expiry = '2Y'`)
		expectBeyondReach(t, store, history.StateQuery{Market: "B", At: p.now}, "2Yx10Y")
	})

	t.Run("a recorder that is behind", func(t *testing.T) {
		p := begin("C")
		store := influxOf(t, configOf(server), p.stream)
		query := history.StateQuery{Market: "C", At: p.now.Add(time.Minute), Newest: p.now.Add(time.Hour)}
		expectBeyondReach(t, store, query, "not yet")
		query.Newest = p.now
		if _, err := store.StateAt(t.Context(), query); err != nil {
			t.Error(err)
		}
	})

	t.Run("a minute with many LMMs", func(t *testing.T) {
		p := begin("D")
		var times []time.Time
		for range 10 {
			p.tick(time.Second).fit(1)
			times = append(times, p.now)
		}
		store := influxOf(t, configOf(server), p.stream)
		p.expectState(t, store, times[3])
		p.expectState(t, store, times[9])
		got, err := store.StateAt(t.Context(), history.StateQuery{Market: "D", At: times[6]})
		if err != nil || !got.LMM.Time.Equal(times[3]) || !got.LaterLMM.Equal(times[6]) {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}
