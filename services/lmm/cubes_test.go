package lmm_test

import (
	"math"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// streamed is the last model after a file's ticks, with a flush after every so many.
func streamed(t *testing.T, file string, every int) (last *events.LMM) {
	t.Helper()
	ticks, err := files.Open([]string{testenv.Shared(t, "market/"+file)}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p := offline.New(config.Default(), offline.Options{NoAlerts: true})
	defer func() { _, _ = ticks.Close(), p.Close() }()
	for count := range len(testenv.Ticks(t, file)) {
		tick, err := ticks.Next()
		if err == nil {
			err = p.Add(tick)
		}
		if err != nil {
			t.Fatal(err)
		}
		if count%every == every-1 {
			last = flushed(t, p, last)
		}
	}
	return flushed(t, p, last)
}

func flushed(t *testing.T, p *offline.Pipeline, last *events.LMM) *events.LMM {
	t.Helper()
	out, err := p.Flush(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, event := range out {
		if model, ok := event.(*events.LMM); ok {
			last = model
		}
	}
	return last
}

// misses reads the event's swaptions with the default formula, against the file's own quotes at
// whole-year expiries and within 200 bp.
func misses(t *testing.T, file string, event *events.LMM) (atm, all []float64) {
	t.Helper()
	formula, _ := sabr.Lookup(sabr.Default)
	swaptions := map[string]*events.LMMSwaption{}
	for i, s := range event.Swaptions {
		swaptions[s.Expiry+"x"+s.Tenor] = &event.Swaptions[i]
	}
	for _, tick := range testenv.Ticks(t, file) {
		quotes, ok := tick.(*events.QuoteTick)
		if !ok || period.MustParse(quotes.Expiry).Months%12 != 0 {
			continue
		}
		s := swaptions[quotes.Expiry+"x"+quotes.Tenor]
		for _, q := range quotes.Quotes {
			if math.Abs(*q.Offset) > 0.02 {
				continue
			}
			vol, err := formula.NormalVol(codec.LMMSmile(event, s), s.Forward, s.Forward+*q.Offset, s.Years)
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, vol-*q.Mid)
			if *q.Offset == 0 {
				atm = append(atm, vol-*q.Mid)
			}
		}
	}
	return atm, all
}

func rms(values []float64) (sum float64) {
	for _, v := range values {
		sum += v * v
	}
	return math.Sqrt(sum / float64(len(values)))
}

func TestHistoryOnTheDailyFile(t *testing.T) {
	testenv.Heavy(t)
	// The default prior was measured on this file, so the test starts from one that is too high.
	settings, err := config.Parse([]byte(`defaults: {lmm: {grid: 1Y, history: {enabled: true},
  correlation: {vol: {form: exponential, params: {floor: 0.7, decay: 0.1}}}}}`))
	if err != nil {
		t.Fatal(err)
	}
	ticks, err := files.Open([]string{testenv.Shared(t, "market/usd-sofr-2024-daily.jsonl.gz")}, files.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p := offline.New(settings, offline.Options{NoAlerts: true})
	defer func() { _, _ = ticks.Close(), p.Close() }()
	var days []*events.LMM
	err = p.Run(t.Context(), ticks.Next, func(batch []events.Event) error {
		for _, event := range batch {
			if model, ok := event.(*events.LMM); ok && model.Status != events.StatusHeld {
				days = append(days, model)
			}
		}
		return nil
	})
	if err != nil || len(days) != 168 {
		t.Fatalf("%d days were fitted: %v", len(days), err)
	}
	early, last := days[30].Correlation, days[167].Correlation
	t.Logf("from %+v to %+v, with an RMS error of %v", early, last, days[167].Fit.RMS)
	if early.Rate.Prior != "configured" || last.Rate.Prior != "history" || last.Vol.Prior != "history" ||
		last.Vol.Min > early.Vol.Min-0.1 || !(last.MinEigenvalue > 0) {
		t.Error("the estimate did not become the prior")
	}
}

func TestACubeThatArrivesInPiecesEndsAtTheColdFit(t *testing.T) {
	testenv.Heavy(t)
	for _, file := range []string{"usd-sofr-2025-02-10.jsonl", "eur-2025-02-10.jsonl", "usd-2019-12-30.jsonl"} {
		whole, pieces := streamed(t, file, math.MaxInt), streamed(t, file, 23)
		_, cold := misses(t, file, whole)
		atm, all := misses(t, file, pieces)
		if whole.Fit.Start != events.StartCold || pieces.Status != events.StatusOK || rms(atm) > 1e-4 || rms(all) > 1.5e-4 {
			t.Errorf("%s: %s (%s), RMS %v at the money and %v overall", file, pieces.Status, pieces.Reason, rms(atm), rms(all))
		}
		for i := range all {
			if math.Abs(all[i]-cold[i]) > 0.25e-4 {
				t.Fatalf("%s: quote %d is off by %v, and by %v in a cold fit", file, i, all[i], cold[i])
			}
		}
	}
}
