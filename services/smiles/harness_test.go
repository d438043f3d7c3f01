package smiles

import (
	"cmp"
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/services"
)

const (
	testMarket  = "USD-SOFR"
	testForward = 0.04
)

var (
	monday = time.Date(2025, 2, 10, 10, 0, 0, 0, time.UTC)
	ladder = []float64{-200 * bp, -100 * bp, -50 * bp, 0, 50 * bp, 100 * bp, 200 * bp}
)

// rig drives a core as a service would, and keeps the latest smile of every node.
type rig struct {
	t      testing.TB
	core   *core
	seq    uint64
	smiles map[string]*events.Smile
	screen *events.Screen
	other  []events.Event
	// now is the wall clock, which is zero as it is offline unless a test sets it.
	now time.Time
	// arrived is when the stream takes each tick, if not now.
	arrived time.Time
}

func newRig(t testing.TB, market string, settings Settings) *rig {
	t.Helper()
	c, err := newCore(market, settings)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{t: t, core: c, smiles: map[string]*events.Smile{}}
}

func (r *rig) apply(ticks ...events.Event) {
	r.t.Helper()
	for _, tick := range ticks {
		body, err := codec.Append(nil, tick)
		if err != nil {
			r.t.Fatal(err)
		}
		r.seq++
		r.core.Apply(&services.Input{Subject: tick.Subject(), Seq: r.seq, Stored: cmp.Or(r.arrived, time.Now()), Body: body})
	}
}

// feed applies ticks and flushes. It returns the nodes that were published, and checks every event.
func (r *rig) feed(ticks ...events.Event) string {
	r.t.Helper()
	r.apply(ticks...)
	out, err := r.core.Flush(context.Background(), r.now)
	if err != nil {
		r.t.Fatal(err)
	}
	for due := r.core.Due(); r.now.IsZero() && !due.IsZero(); due = r.core.Due() {
		late, _ := r.core.Flush(context.Background(), due)
		out = append(out, late...)
	}
	return r.note(out)
}

// note keeps events as a subscriber would, and returns the nodes among them.
func (r *rig) note(out []events.Event) string {
	r.t.Helper()
	var published []string
	r.other = nil
	for _, event := range out {
		if screen, ok := event.(*events.Screen); ok {
			r.screen = screen
			continue
		}
		smile, ok := event.(*events.Smile)
		if !ok {
			r.other = append(r.other, event)
			continue
		}
		checkSmile(r.t, smile)
		label := smile.Expiry + "x" + smile.Tenor
		r.smiles[label], published = smile, append(published, label)
		if smile.Removed {
			delete(r.smiles, label)
		}
	}
	return strings.Join(published, " ")
}

// restart gives the rig a new core, restored from the old one's snapshot.
func (r *rig) restart(settings Settings) {
	r.t.Helper()
	saved, err := r.core.Snapshot()
	if err != nil {
		r.t.Fatal(err)
	}
	r.core = newRig(r.t, r.core.market, settings).core
	if err := r.core.Restore(saved); err != nil {
		r.t.Fatal(err)
	}
}

// checkSmile holds an event to what the contract says of every one.
func checkSmile(t testing.TB, s *events.Smile) {
	t.Helper()
	if _, err := codec.Append(nil, s); err != nil {
		t.Fatal(err)
	}
	if (s.Status == events.StatusOK) != (s.Reason == "") {
		t.Fatalf("%s is %s with the reason %q", s.Subject(), s.Status, s.Reason)
	}
	for _, q := range s.Quotes {
		if q.State != events.QuoteOutsideModel && math.Abs(volAt(t, s, q.Offset)-q.Model) > 1e-6*bp {
			t.Fatalf("%s: the parameters give %v at %v, and the event says %v", s.Subject(), volAt(t, s, q.Offset), q.Offset, q.Model)
		}
		if q.Offset == 0 && q.State == events.QuoteUsed && s.Status != events.StatusHeld && math.Abs(s.ATM-q.Market) > 1e-5*bp {
			t.Fatalf("%s: ATM %v, quoted %v", s.Subject(), s.ATM, q.Market)
		}
	}
}

func volAt(t testing.TB, s *events.Smile, offset float64) float64 {
	t.Helper()
	model, err := sabr.Lookup(s.Model)
	if err != nil {
		t.Fatal(err)
	}
	vol, err := model.NormalVol(sabr.Params(s.Params), s.Forward, s.Forward+offset, s.Years)
	if err != nil {
		t.Fatalf("%s at %v: %v", s.Subject(), offset, err)
	}
	return vol
}

// largestGap is the greatest difference between two cubes' model vols, over the quotes of the first.
func largestGap(t testing.TB, a, b map[string]*events.Smile) (gap float64, where string) {
	t.Helper()
	for label, s := range a {
		if b[label] == nil {
			t.Fatalf("%s is missing", label)
		}
		offsets := []float64{-100 * bp, 100 * bp}
		for _, q := range s.Quotes {
			if q.State != events.QuoteOutsideModel {
				offsets = append(offsets, q.Offset)
			}
		}
		for _, offset := range offsets {
			if d := math.Abs(volAt(t, s, offset) - volAt(t, b[label], offset)); d > gap {
				gap, where = d, label
			}
		}
	}
	return gap, where
}

func flatCurve(at time.Time, rate float64) *events.CurveTick {
	return &events.CurveTick{
		Kind: events.KindCurve, Market: testMarket, Time: at, Type: events.CurvePar,
		Points: []events.CurvePoint{{Tenor: "2Y", Value: rate}, {Tenor: "50Y", Value: rate}},
	}
}

// quotes makes a tick of offset and vol pairs.
func quotes(label string, at time.Time, pairs ...float64) *events.QuoteTick {
	expiry, tenor, _ := strings.Cut(label, "x")
	tick := &events.QuoteTick{Kind: events.KindQuote, Market: testMarket, Expiry: expiry, Tenor: tenor, Time: at, Type: events.QuoteNormal}
	for i := 0; i < len(pairs); i += 2 {
		tick.Quotes = append(tick.Quotes, events.Quote{Offset: &pairs[i], Mid: &pairs[i+1]})
	}
	return tick
}

// sabrQuotes quotes a five-year smile of a known shape.
func sabrQuotes(label string, at time.Time, rho, nu float64, offsets ...float64) *events.QuoteTick {
	model, _ := sabr.Lookup(sabr.Default)
	var pairs []float64
	for _, offset := range offsets {
		vol, _ := model.NormalVol(sabr.Params{Alpha: 0.033, Beta: 0.5, Rho: rho, Nu: nu, Shift: 0.03}, testForward, testForward+offset, 5.005)
		pairs = append(pairs, offset, vol)
	}
	return quotes(label, at, pairs...)
}

// row is a rig with smiles at the 2Y, 10Y and 30Y tenors, and ATM quotes between them.
func row(t testing.TB) *rig {
	r := newRig(t, testMarket, DefaultSettings())
	r.feed(flatCurve(monday, testForward),
		sabrQuotes("5Yx2Y", monday, 0.3, 0.5, ladder...), quotes("5Yx5Y", monday, 0, 92*bp),
		sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...), quotes("5Yx15Y", monday, 0, 95*bp),
		sabrQuotes("5Yx30Y", monday, -0.2, 0.3, ladder...))
	return r
}

func (r *rig) expect(label string, status events.Status, reason string) *events.Smile {
	r.t.Helper()
	s := r.smiles[label]
	if s == nil || s.Status != status || !strings.Contains(s.Reason, reason) {
		r.t.Fatalf("%s: want %s with %q, got %+v", label, status, reason, s)
	}
	return s
}

func mustNode(t testing.TB, expiry, tenor string) period.Node {
	t.Helper()
	node, err := period.ParseNode(expiry, tenor)
	if err != nil {
		t.Fatal(err)
	}
	return node
}
