package export_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/offline"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/valuation"
)

const testBook = `id,product,side,expiry,tenor,strike,notional,index,correlation
european,swaption,payer,1Y,5Y,4.5%,1e7
between,swaption,receiver,2026-08-19,4Y,3.5%,1e7
cap,cap,,,5Y,4%,1e7
cms cap,cms_cap,,1Y,2Y,4.5%,1e7,10Y
cms swap,cms_swap,payer,,3Y,20bp,1e7,5Y
spread,spread,payer,2Y,,25bp,1e7,10Y-2Y,0.8
bermudan,bermudan,receiver,1Y,5Y,3.75%,1e7
`

// recalibrated values the book on the sample market, after moving some of its quotes by so many bp.
func recalibrated(t *testing.T, curveTenor, node string, by float64) *events.BookValue {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), "samples", "ticks.jsonl"))
	check(err)
	var moved strings.Builder
	for line := range strings.Lines(string(text)) {
		var tick map[string]any
		check(json.Unmarshal([]byte(line), &tick))
		points, _ := tick["points"].([]any)
		quotes, _ := tick["quotes"].([]any)
		for _, item := range append(points, quotes...) {
			fields := item.(map[string]any)
			for _, name := range []string{"value", "mid", "bid", "ask"} {
				value, has := fields[name].(float64)
				if has && (fields["tenor"] == curveTenor || quotes != nil && tick["expiry"].(string)+"x"+tick["tenor"].(string) == node) {
					fields[name] = value + by*1e-4
				}
			}
		}
		check(json.NewEncoder(&moved).Encode(tick))
	}
	reader, err := files.Open([]string{"-"}, files.Options{Stdin: strings.NewReader(moved.String())})
	check(err)
	settings, err := config.Load("")
	check(err)
	engine := offline.New(settings, offline.Options{NoAlerts: true})
	var cubes export.Cubes
	check(engine.Run(t.Context(), reader.Next, func(batch []events.Event) error {
		cubes.Add(batch)
		return nil
	}))
	check(engine.Close())
	check(reader.Close())
	trades, err := files.ReadTrades("book", strings.NewReader(testBook), files.TradeOptions{})
	check(err)
	book, err := (&export.Pricing{Cube: cubes.All()[0]}).Value(t.Context(), trades, valuation.Config{NoGreeks: by != 0})
	check(err)
	if book.Failed > 0 {
		t.Fatalf("got %+v", book.Trades)
	}
	return book
}

// Each bucket is set against the trade's largest. A Bermudan's bumps have a noise of about 3% of that, as they
// change its rule, and its linear refit misses the true one by up to 8%. Package bermudan checks the adjoint itself.
func TestGreeksAreThoseOfARecalibration(t *testing.T) {
	testenv.Heavy(t)
	const step = 4
	base := recalibrated(t, "", "", 0)
	for _, bucket := range [][2]string{{"1Y", ""}, {"5Y", ""}, {"7Y", ""}, {"", "1Yx5Y"}, {"", "2Yx2Y"}, {"", "5Yx2Y"}, {"", "2Yx10Y"}} {
		up, down := recalibrated(t, bucket[0], bucket[1], step), recalibrated(t, bucket[0], bucket[1], -step)
		for i, trade := range base.Trades {
			greeks := map[[2]string]float64{}
			for _, delta := range trade.Delta {
				if bucket[0] != "" {
					greeks[[2]string{delta.Tenor, ""}] = delta.Value
				}
			}
			for _, vega := range trade.Vega {
				if bucket[1] != "" {
					greeks[[2]string{"", vega.Expiry + "x" + vega.Tenor}] = vega.Value
				}
			}
			var largest float64
			for _, value := range greeks {
				largest = max(largest, math.Abs(value))
			}
			tolerance := 0.005
			if trade.StdErr != nil {
				tolerance = 0.12
			}
			want := (*up.Trades[i].Value - *down.Trades[i].Value) / (2 * step)
			miss := math.Abs(greeks[bucket]-want) / largest
			t.Logf("%s, %v: %.1f against %.1f, off by %.2f%%", trade.ID, bucket, greeks[bucket], want, 100*miss)
			if !(miss <= tolerance) {
				t.Errorf("%s, %v: got %.1f, and a recalibration gives %.1f", trade.ID, bucket, greeks[bucket], want)
			}
		}
	}
}
