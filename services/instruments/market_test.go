package instruments

import (
	"errors"
	"io"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/caplet"
)

// realRig has one market of the Open Source Risk Engine's data for 10 February 2025.
func realRig(t testing.TB, name string) *rig {
	path := testenv.Shared(t, "market/files/ore-2025-02-10-rates.csv")
	reader := must(files.Open([]string{path}, files.Options{Market: name}))
	defer func() { _ = reader.Close() }()
	var ticks []events.Event
	for {
		tick, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		ticks = append(ticks, must(events.Decode(must(tick, err).Body)))
	}
	r := emptyRig(t, name)
	r.feed(ticks...)
	return r
}

func TestRealCapsAreFittedAndStripped(t *testing.T) {
	testenv.Heavy(t)
	for _, c := range []struct {
		market          string
		quotes, options int
		rms             float64
	}{{"USD-SOFR", 273, 1, 1.2 * bp}, {"GBP-SONIA", 273, 0, 1.2 * bp}, {"EUR-EURIBOR", 195, 2, 2.5 * bp}} {
		r := realRig(t, c.market)
		event := &r.core.Caplets.Surfaces[0]
		t.Logf("%s: %.2f bp RMS, at most %.1f; %s %s", c.market, event.Fit.RMS/bp, event.Fit.MaxError/bp, event.Status, event.Reason)
		if len(event.Caps) != c.quotes || event.Fit.RMS > c.rms {
			t.Errorf("%s has %d quotes, fitted to %.2f bp", c.market, len(event.Caps), event.Fit.RMS/bp)
		}
		if c.options > 0 && len(r.core.SpreadVols.Options) != c.options {
			t.Errorf("%s has the spread options %+v", c.market, r.core.SpreadVols)
		}
		checkRepricing(t, r, event)
	}
}

// checkRepricing prices each cap again from the event alone: on its smiles, and on its stripped vols.
func checkRepricing(t *testing.T, r *rig, event *events.CapletSurface) {
	surface, conventions, err := codec.CapletSurface(event)
	if err != nil {
		t.Fatal(err)
	}
	type covered struct {
		caplets int
		value   float64
	}
	strips, unstripped := map[float64]covered{}, 0
	for _, row := range event.Caps {
		c := must(caplet.New(r.core.curves, conventions, caplet.Terms{Maturity: codec.Period(row.Maturity)}))
		near(t, "a model vol", must(c.FlatVol(row.Strike, must(surface.TimeValue(c, row.Strike)))), row.Model, 1e-6*bp)
		if row.Stripped == 0 {
			unstripped++
			continue
		}
		before := strips[row.Strike]
		value := before.value + c[before.caplets:].BachelierValue(row.Strike, row.Stripped)
		strips[row.Strike] = covered{len(c), value}
		near(t, "a stripped cap's vol", must(c.FlatVol(row.Strike, value)), row.Market, 1e-6*bp)
	}
	const atmCaps = 13
	if unstripped > atmCaps {
		t.Errorf("%d quotes were not stripped", unstripped)
	}
}

func BenchmarkRealCaps(b *testing.B) {
	r := realRig(b, "USD-SOFR")
	b.Run("cold", func(b *testing.B) {
		for b.Loop() {
			r.core.Caplets = nil
			r.core.fitCaplets()
		}
	})
	b.Run("warm", func(b *testing.B) {
		for move := 0.2 * bp; b.Loop(); move = -move {
			r.core.Quoted.Quotes[100].Mid += move
			r.core.fitCaplets()
		}
	})
}
