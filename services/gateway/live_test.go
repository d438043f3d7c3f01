package gateway

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/interp"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/services"
)

// liveUpdate is the part of the dashboard's update that these tests read.
type liveUpdate struct {
	Cursor, Market string
	Whole          bool
	Cells          []struct {
		ATM  float64
		Base struct{ ATM float64 }
	}
	Rejects   []events.Reject
	DetailKey string `json:"detail_key"`
	Node      *struct {
		Smile                        events.Smile
		Offsets, Model, Density, LMM []float64
	}
	LMM *struct {
		Plots    []struct{ Lines []struct{ X, Y []float64 } }
		Matrices []struct{ Values [][]float64 }
	}
}

func TestASlowPageGetsOnlyTheNewestState(t *testing.T) {
	d := calibratedDesk(t)
	first := fetch[liveUpdate](d, "/ui/live?detail=5Yx5Y")
	if !first.Whole || first.Market != simulated || len(first.Cells) < 10 || len(first.Rejects) != 1 || first.Node == nil {
		t.Fatalf("first update: %+v", first)
	}
	next := "/ui/live?detail=5Yx5Y&cursor=" + first.Cursor + "&have=" + first.DetailKey
	if idle := fetch[liveUpdate](d, next); idle.Whole || idle.Cells != nil || idle.Rejects != nil || idle.Node != nil {
		t.Errorf("with nothing new: %+v", idle)
	}

	smile := first.Node.Smile
	for i := range 1000 {
		smile.ATM = 0.01 + 1e-6*float64(i)
		d.feed(&smile)
	}
	late := fetch[liveUpdate](d, next)
	if len(late.Cells) != 1 || late.Cells[0].ATM != smile.ATM || late.Node == nil || late.Node.Smile.ATM != smile.ATM {
		t.Errorf("after 1000 smiles of one node: %+v", late.Cells)
	}
	if restarted := fetch[liveUpdate](calibratedDesk(t), next); !restarted.Whole || len(restarted.Cells) != len(first.Cells) || restarted.Node == nil {
		t.Errorf("another process took the cursor for its own: whole %t, %d cells", restarted.Whole, len(restarted.Cells))
	}
}

func TestChangeIsFromTheLastClose(t *testing.T) {
	d := newDesk(t)
	for i, step := range []struct {
		after     time.Duration
		atm, base float64
	}{{0, 1, 1}, {time.Hour, 2, 1}, {day, 3, 2}, {day + time.Hour, 4, 2}, {4 * day, 5, 4}} {
		d.feed(smileAt(noon.Add(step.after), step.atm))
		if got := fetch[liveUpdate](d, "/ui/live").Cells[0].Base.ATM; got != step.base {
			t.Errorf("step %d: the change is from %g, want %g", i, got, step.base)
		}
	}
}

// stalledWriter is a client that never reads.
type stalledWriter struct {
	http.ResponseWriter
	stall func()
}

func (w stalledWriter) Write(body []byte) (int, error) {
	w.stall()
	return len(body), nil
}

func TestAStalledClientHoldsUpNobody(t *testing.T) {
	d := calibratedDesk(t)
	targets := []string{"/ui/live?detail=5Yx5Y", "/ui/live?detail=lmm", base + "/smiles", base + "/vol?expiry=2Y&tenor=2Y"}
	for range maxHistoryQueries {
		targets = append(targets, base+"/history?format=csv")
	}
	release := make(chan struct{})
	var stalled, clients sync.WaitGroup
	for _, target := range targets {
		stalled.Add(1)
		stall := sync.OnceFunc(func() { stalled.Done(); <-release })
		clients.Go(func() { d.ServeHTTP(stalledWriter{httptest.NewRecorder(), stall}, requestFor(target)) })
	}
	defer clients.Wait()
	defer close(release)
	stalled.Wait()

	// Were a lock or a slot held across a write, this would never end.
	var feeder sync.WaitGroup
	feeder.Go(func() {
		for _, event := range d.sent {
			d.Apply(&services.Input{Subject: event.Subject(), Event: event})
		}
	})
	for _, target := range targets {
		if answer := d.ask(target); answer.Code != http.StatusOK {
			t.Errorf("%s: %d %s", target, answer.Code, answer.Body)
		}
	}
	feeder.Wait()
}

func TestNodeCurvesAgreeWithTheEvents(t *testing.T) {
	d := calibratedDesk(t)
	node := fetch[liveUpdate](d, "/ui/live?detail=1Yx5Y").Node
	var model, lmm interp.AkimaSpline
	if model.Fit(node.Offsets, node.Model) != nil || lmm.Fit(node.Offsets, node.LMM) != nil {
		t.Fatal("the curves cannot be interpolated")
	}
	swaptions := fetch[events.LMM](d, base+"/lmm").Swaptions
	swaption := swaptions[slices.IndexFunc(swaptions, func(s events.LMMSwaption) bool { return s.Expiry == "1Y" && s.Tenor == "5Y" })]
	const hundredthOfABasisPoint = 1e-6
	for _, quote := range node.Smile.Quotes {
		if got := model.Predict(quote.Offset); math.Abs(got-quote.Model) > hundredthOfABasisPoint {
			t.Errorf("offset %g: the curve has %g, the event %g", quote.Offset, got, quote.Model)
		}
		if got := lmm.Predict(0) - quote.Market; quote.Offset == 0 && math.Abs(got-swaption.ATMError) > hundredthOfABasisPoint {
			t.Errorf("the LMM's curve misses the ATM quote by %g, the event says %g", got, swaption.ATMError)
		}
	}
	if mass := integrate.Trapezoidal(node.Offsets, node.Density); mass < 0.95 || mass > 1 {
		t.Errorf("the density over three standard deviations holds %g", mass)
	}
}

func drawnLMM(d *desk) (update liveUpdate) {
	d.t.Helper()
	testenv.Eventually(d.t, func() error {
		if update = fetch[liveUpdate](d, "/ui/live?detail=lmm"); update.LMM == nil {
			return errors.New("the LMM was never drawn")
		}
		return nil
	})
	return update
}

func TestEveryKindOfModelIsDrawn(t *testing.T) {
	testenv.Heavy(t)
	for _, settings := range []string{
		"lmm: {model: mercurio_morini, grid: 1Y}",
		"lmm: {model: hagan_lesniewski, grid: 3M}",
		"lmm: {calibration: staged, g: polynomial}",
		"lmm: {correlation: {rate: {form: double_exponential}, cross: {form: rebonato}, rank: 4}}",
		"smile: {model: mixture}",
	} {
		t.Run(settings, func(t *testing.T) {
			feed, err := calibrate("defaults: {"+settings+"}", 1)
			if err != nil {
				t.Fatal(err)
			}
			d := newDesk(t, feed...)
			lmm, node := drawnLMM(d).LMM, fetch[liveUpdate](d, "/ui/live?detail=1Yx5Y").Node
			if len(lmm.Matrices) != 3 || len(lmm.Plots) == 0 || slices.Min(lmm.Plots[0].Lines[0].Y) <= 0 {
				t.Errorf("%d matrices, with the plots %.200v", len(lmm.Matrices), fmt.Sprint(lmm.Plots))
			}
			// A gap in a curve is read as zero.
			if len(node.LMM) == 0 || min(slices.Min(node.Model), slices.Min(node.LMM), slices.Min(node.Density)) <= 0 {
				t.Errorf("a curve is missing or has gaps: %+v", node)
			}
		})
	}
}

func TestLMMPicturesAgreeWithTheEvent(t *testing.T) {
	d := calibratedDesk(t)
	event, update := fetch[events.LMM](d, base+"/lmm"), drawnLMM(d)
	for i, hump := range []events.Hump{event.G, event.H} {
		line := update.LMM.Plots[i].Lines[0]
		for j, u := range line.X {
			if want := (hump.A+hump.B*u)*math.Exp(-hump.C*u) + hump.D; math.Abs(line.Y[j]/want-1) > 1e-4 {
				t.Fatalf("plot %d at %g years: got %g, want %g", i, u, line.Y[j], want)
			}
		}
	}
	rates, vols, cross := update.LMM.Matrices[0].Values, update.LMM.Matrices[1].Values, update.LMM.Matrices[2].Values
	for i := range rates {
		if rates[i][i] != 1 || vols[i][i] != 1 || math.Abs(cross[i][i]-event.Skews[i+1]) > 1e-3 {
			t.Errorf("forward %d: diagonals %g, %g and %g; its skew is %g", i+1, rates[i][i], vols[i][i], cross[i][i], event.Skews[i+1])
		}
	}
	if got := rates[0][len(rates)-1]; math.Abs(got-event.Correlation.Rate.Min) > 1e-3 {
		t.Errorf("the first and last rates correlate %g, and the event's least is %g", got, event.Correlation.Rate.Min)
	}
}

func TestPageIsRevalidatedAndConfinedToItself(t *testing.T) {
	d := newDesk(t)
	page := d.ask("/")
	if page.Code != http.StatusOK || page.Header().Get("Content-Security-Policy") == "" {
		t.Fatalf("got %d with %v", page.Code, page.Header())
	}
	again, request := httptest.NewRecorder(), requestFor("/")
	request.Header.Set("If-None-Match", page.Header().Get("ETag"))
	if d.ServeHTTP(again, request); again.Code != http.StatusNotModified {
		t.Errorf("an unchanged page gave %d", again.Code)
	}
}
