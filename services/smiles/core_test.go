package smiles

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/smile"
)

var later = monday.Add(time.Minute)

func TestAnATMOnlyNodeBorrowsAndKeepsItsOwnATM(t *testing.T) {
	s := row(t).expect("5Yx15Y", events.StatusBorrowed, "ATM quote only: shape from 5Yx10Y, 5Yx30Y")
	weight := math.Log(1.5) / math.Log(3)
	if math.Abs(s.ATM-95*bp) > 1e-12 || math.Abs(s.Params.Rho-(0.1-0.3*weight)) > 1e-3 || s.Params.Nu < 0.3 || s.Params.Nu > 0.4 {
		t.Errorf("got %+v", s)
	}
}

func TestUnderPlainMarkingATickRefitsItsSmileAndItsBorrowersOnly(t *testing.T) {
	r := row(t)
	r.restart(plainSettings())
	r.feed(flatCurve(later, testForward))
	for _, c := range []struct {
		tick events.Event
		want string
	}{
		{quotes("5Yx30Y", later, 0, 91*bp), "5Yx30Y 5Yx15Y"},
		{quotes("5Yx30Y", later, 0, 91*bp), ""},
		{quotes("5Yx30Y", monday, 0, 70*bp), ""},
		{quotes("5Yx10Y", later, 0, 91*bp), "5Yx10Y 5Yx5Y 5Yx15Y"},
		{quotes("5Yx5Y", later, 0, 93*bp), "5Yx5Y"},
		{sabrQuotes("5Yx20Y", later, 0, 0.35, ladder...), "5Yx20Y 5Yx15Y"},
		{flatCurve(later, 0.041), "5Yx2Y 5Yx5Y 5Yx10Y 5Yx15Y 5Yx20Y 5Yx30Y"},
	} {
		got := r.feed(c.tick)
		if got != c.want {
			t.Errorf("tick %d published %q, want %q", r.seq, got, c.want)
		}
		for label := range strings.FieldsSeq(got) {
			if s := r.smiles[label]; s.Seq != r.seq || !s.Time.Equal(later) || s.Fit.Start != events.StartWarm && label != "5Yx20Y" {
				t.Errorf("tick %d gave %+v", r.seq, s)
			}
		}
	}
}

func TestAnATMTickMovesAlphaAndHardlyTheShape(t *testing.T) {
	r := row(t)
	before := r.smiles["5Yx10Y"]
	r.feed(quotes("5Yx10Y", later, 0, before.ATM+2*bp))
	was, is := before.Params, r.expect("5Yx10Y", events.StatusOK, "").Params
	if math.Abs(is.Alpha/was.Alpha-1-2*bp/before.ATM) > 0.002 || math.Abs(is.Rho-was.Rho) > 0.01 || math.Abs(is.Nu-was.Nu) > 0.01 {
		t.Errorf("%+v became %+v", was, is)
	}
}

func TestSparseNodesAreFittedOrBorrowedAndSayWhich(t *testing.T) {
	r := row(t)
	for _, c := range []struct {
		offsets []float64
		status  events.Status
		reason  string
	}{
		{[]float64{50 * bp}, events.StatusBorrowed, "too few strikes"},
		{[]float64{0, 50 * bp}, events.StatusBorrowed, "too few strikes"},
		{[]float64{-5 * bp, 0, 5 * bp}, events.StatusBorrowed, "too narrow"},
		{[]float64{-200 * bp, 0, 200 * bp}, events.StatusOK, ""},
		{[]float64{-200 * bp, -100 * bp, 100 * bp, 200 * bp}, events.StatusOK, ""},
	} {
		tick := sabrQuotes("5Yx7Y", later, 0.15, 0.42, c.offsets...)
		tick.Replace = true
		r.feed(tick)
		if s := r.expect("5Yx7Y", c.status, c.reason); math.Abs(s.Params.Rho-0.15) > 0.02 || math.Abs(s.Params.Nu-0.42) > 0.02 {
			t.Errorf("strikes %v gave %+v", c.offsets, s.Params)
		}
	}
}

func TestNoiseInNarrowStrikesDoesNotShakeTheShape(t *testing.T) {
	r := row(t)
	for i := range 20 {
		tick := sabrQuotes("5Yx7Y", later.Add(time.Duration(i)*time.Second), 0.15, 0.42, -10*bp, -5*bp, 0, 5*bp, 10*bp)
		for j, q := range tick.Quotes {
			*q.Mid += 0.2 * bp * math.Sin(float64(7*i*i+13*j))
		}
		r.feed(tick)
		if p := r.smiles["5Yx7Y"].Params; math.Abs(p.Rho-0.15) > 0.08 || math.Abs(p.Nu-0.42) > 0.05 {
			t.Fatalf("tick %d gave %+v", i, p)
		}
	}
}

func TestOneBadNodeDegradesNoOther(t *testing.T) {
	r := row(t)
	tick := sabrQuotes("5Yx10Y", later, 0.1, 0.4, -350*bp, -250*bp, -150*bp, -50*bp, 0, 50*bp, 150*bp, 250*bp)
	tick.Replace, tick.Quotes[0].Mid, tick.Quotes[1].Mid = true, tick.Quotes[2].Mid, tick.Quotes[2].Mid
	r.feed(tick)
	r.expect("5Yx10Y", events.StatusDegraded, "same vol")
	for label, s := range r.smiles {
		if (s.Status == events.StatusDegraded) != (label == "5Yx10Y") {
			t.Errorf("%s is %s: %s", label, s.Status, s.Reason)
		}
	}
}

func TestAMarketWithNoWingsGetsFlatSmilesUntilOneComes(t *testing.T) {
	r := newRig(t, testMarket, DefaultSettings())
	r.feed(flatCurve(monday, testForward), quotes("5Yx5Y", monday, 0, 92*bp))
	s := r.expect("5Yx5Y", events.StatusDegraded, "flat smile")
	for _, offset := range ladder {
		if vol := volAt(t, s, offset); math.Abs(vol-92*bp) > 1e-3*bp {
			t.Errorf("%v at %v", vol, offset)
		}
	}
	r.feed(sabrQuotes("5Yx2Y", later, 0.3, 0.5, ladder...))
	if s := r.expect("5Yx5Y", events.StatusBorrowed, "5Yx2Y"); s.Params.Beta != 0.5 {
		t.Errorf("beta %v", s.Params.Beta)
	}
}

func TestQuotesWaitForACurveAndSaySo(t *testing.T) {
	r := newRig(t, testMarket, DefaultSettings())
	notice := func() string { return r.other[len(r.other)-1].(*events.Notice).Message }
	if got := r.feed(sabrQuotes("5Yx2Y", monday, 0.3, 0.5, ladder...)); got != "" || !strings.Contains(notice(), "5Yx2Y has quotes but no smile, because there is no forward: send a curve") {
		t.Errorf("published %q with the notice %q", got, notice())
	}
	own := sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...)
	own.Forward = new(0.0412)
	if got := r.feed(own); got != "5Yx10Y" {
		t.Errorf("a tick with a forward published %q", got)
	}
	if got := r.feed(flatCurve(later, testForward)); got != "5Yx2Y 5Yx10Y" || notice() != "" || r.smiles["5Yx10Y"].Forward != 0.0412 {
		t.Errorf("published %q with the notice %q", got, notice())
	}
}

func TestUnderPlainMarkingStaleQuotesAreLeftOutThenHeld(t *testing.T) {
	r := row(t)
	r.restart(plainSettings())
	good := map[string]*events.Smile{"5Yx30Y": r.smiles["5Yx30Y"]}
	wednesday := monday.Add(48 * time.Hour)
	r.feed(quotes("5Yx10Y", wednesday, 0, 91*bp))
	s := r.expect("5Yx30Y", events.StatusHeld, "stale")
	if gap, _ := largestGap(t, good, r.smiles); gap > 0.01*bp || !s.Time.Equal(wednesday) {
		t.Errorf("held %+v, which is %.3f bp from its last smile", s, gap/bp)
	}
	r.expect("5Yx10Y", events.StatusDegraded, "shape from its own stale quotes")
	r.feed(sabrQuotes("5Yx2Y", wednesday, 0.3, 0.5, ladder...))
	for _, q := range r.expect("5Yx10Y", events.StatusBorrowed, "too few fresh quotes").Quotes {
		if (q.State == events.QuoteStale) != (q.Offset != 0) {
			t.Errorf("quote %+v", q)
		}
	}
}

func TestANodeWithNoUsableFitHoldsItsParameters(t *testing.T) {
	r := row(t)
	good := r.smiles["5Yx30Y"].Params
	withdrawn := quotes("5Yx10Y", later)
	withdrawn.Replace = true
	below := quotes("5Yx30Y", later, 0, 90*bp)
	below.Forward = new(-0.035)
	r.feed(withdrawn, below)
	if s := r.expect("5Yx30Y", events.StatusHeld, "shift"); s.Params != good || r.smiles["5Yx10Y"] != nil {
		t.Errorf("held %+v, want %+v", s.Params, good)
	}
	if s := r.expect("5Yx15Y", events.StatusBorrowed, "shape from 5Yx2Y"); s.Seq < r.seq-1 {
		t.Errorf("seq %d does not include the ticks that took its donors away", s.Seq)
	}
}

func TestARefusedTickGivesARejectAndNothingElse(t *testing.T) {
	r := row(t)
	if got := r.feed(quotes("5Yx10Y", monday.Add(24*time.Hour), 0, 85)); got != "" || len(r.other) != 1 {
		t.Fatalf("published %q and %v", got, r.other)
	}
	reject := r.other[0].(*events.Reject)
	if reject.TickSubject != "vol.quote.USD-SOFR.5Y.10Y" || reject.Seq != r.seq || !strings.Contains(reject.Reason, "85 bp = 0.0085") || !r.core.book.Clock().Equal(monday) {
		t.Errorf("got %+v, with the clock at %v", reject, r.core.book.Clock())
	}
}

func TestEachDaysCloseIsFittedEvenInOneBatch(t *testing.T) {
	r := newRig(t, testMarket, DefaultSettings())
	for day := range 3 {
		at := monday.AddDate(0, 0, day)
		r.apply(flatCurve(at, testForward), sabrQuotes("5Yx2Y", at, 0.3, 0.5, ladder...))
	}
	if got := r.feed(); got != "5Yx2Y 5Yx2Y 5Yx2Y" {
		t.Errorf("published %q", got)
	}
}

func TestBetaFromHistoryRecoversTheBackbone(t *testing.T) {
	const beta = 0.2
	settings := DefaultSettings()
	settings.Smile.Beta = smile.Choice{Mode: smile.History}
	r := newRig(t, testMarket, settings)
	for hour := range 40 {
		forward := testForward + 0.004*math.Sin(float64(hour*hour))
		tick := sabrQuotes("5Yx10Y", monday.Add(time.Duration(hour)*time.Hour), 0.1, 0.4, ladder...)
		tick.Forward = &forward
		for _, q := range tick.Quotes {
			*q.Mid *= math.Pow((forward+0.03)/0.07, beta)
		}
		r.feed(tick)
		if hour == 35 {
			r.restart(settings)
		}
	}
	if got := r.smiles["5Yx10Y"].Params.Beta; math.Abs(got-beta) > 1e-6 {
		t.Errorf("beta %v, want %v", got, beta)
	}
}
