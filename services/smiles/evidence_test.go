package smiles

import (
	"encoding/csv"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/testenv"
	"github.com/volstream/volstream/model/period"
)

// These tests print the figures of docs/marking.md: go test -v -run Evidence ./services/smiles

var (
	liquid = []string{"1Mx10Y", "3Mx2Y", "3Mx10Y", "1Yx1Y", "1Yx10Y", "5Yx5Y", "10Yx10Y", "5Yx30Y"}
	// The cubes of these days are broken, so their moves, and those of the next day, say nothing of the market.
	brokenDays = []string{"2024-01-10", "2024-01-24"}
)

// dailyCubes returns each day's ticks, the curve first.
func dailyCubes(t *testing.T) (days [][]events.Event) {
	for _, tick := range testenv.Ticks(t, "usd-sofr-2024-daily.jsonl.gz") {
		if _, ok := tick.(*events.CurveTick); ok {
			days = append(days, nil)
		}
		days[len(days)-1] = append(days[len(days)-1], tick)
	}
	return days
}

func timeOfDay(day []events.Event) time.Time { return day[0].(*events.CurveTick).Time }

func isBroken(day []events.Event) bool {
	return slices.Contains(brokenDays, timeOfDay(day).Format(time.DateOnly))
}

func atmsOf(day []events.Event) map[string]float64 {
	atms := map[string]float64{}
	for _, tick := range day[1:] {
		quote := tick.(*events.QuoteTick)
		for _, q := range quote.Quotes {
			if *q.Offset == 0 {
				atms[quote.Expiry+"x"+quote.Tenor] = *q.Mid
			}
		}
	}
	return atms
}

func rms(values []float64) float64 { return floats.Norm(values, 2) / math.Sqrt(float64(len(values))) }

func quantile(p float64, values []float64) float64 {
	sizes := make([]float64, len(values))
	for i, v := range values {
		sizes[i] = math.Abs(v)
	}
	slices.Sort(sizes)
	return stat.Quantile(p, stat.Empirical, sizes, nil)
}

func shareWithin(limit float64, values []float64) float64 {
	return float64(floats.Count(func(v float64) bool { return math.Abs(v) <= limit }, values)) / float64(len(values))
}

func plainSettings() Settings {
	settings := DefaultSettings()
	settings.Quotes.Marking = "plain"
	return settings
}

// Each day the eight liquid ATMs come a minute before the whole cube, and the marks then are set against it.
func TestEvidenceEightLiquidNodesMarkTheRest(t *testing.T) {
	testenv.Heavy(t)
	days := dailyCubes(t)
	run := func(settings Settings, afresh bool) (misses, scores []float64) {
		r := newRig(t, testMarket, settings)
		r.feed(days[0]...)
		for i := 1; i < len(days); i++ {
			if afresh {
				r = newRig(t, testMarket, settings)
				r.feed(days[i-1]...)
			}
			truth := atmsOf(days[i])
			for _, label := range liquid {
				r.apply(quotes(label, timeOfDay(days[i]).Add(-time.Minute), 0, truth[label]))
			}
			r.feed()
			for label, s := range r.smiles {
				if !slices.Contains(liquid, label) && !isBroken(days[i]) && !isBroken(days[i-1]) {
					misses, scores = append(misses, s.ATM-truth[label]), append(scores, (s.ATM-truth[label])/s.Mark.Error)
				}
			}
			if !afresh {
				r.feed(days[i]...)
			}
		}
		return misses, scores
	}
	still, _ := run(plainSettings(), false)
	t.Logf("plain marking: %.2f bp RMS", rms(still)/bp)
	for name, afresh := range map[string]bool{"default covariance": true, "learning": false} {
		misses, scores := run(DefaultSettings(), afresh)
		one, two := shareWithin(1, scores), shareWithin(2, scores)
		t.Logf("%s: %.2f bp RMS; %.0f%% within one error bar, %.0f%% within two", name, rms(misses)/bp, 100*one, 100*two)
		if !(rms(misses) <= 0.45*bp && one >= 0.6 && one <= 0.82 && two >= 0.9) {
			t.Errorf("%s misses its target", name)
		}
	}
}

func TestEvidenceEverySoundCubeEndsFullyMarked(t *testing.T) {
	testenv.Heavy(t)
	for name, spacing := range map[string]time.Duration{"at one time": 0, "10 ms apart": 10 * time.Millisecond} {
		r := newRig(t, testMarket, DefaultSettings())
		for _, day := range dailyCubes(t) {
			for i, tick := range day[1:] {
				quote := tick.(*events.QuoteTick)
				quote.Time = quote.Time.Add(time.Duration(i) * spacing)
			}
			r.feed(day...)
			var off []float64
			for label, atm := range atmsOf(day) {
				if s := r.smiles[label]; !(math.Abs(s.ATM-atm) < 1e-3*bp) || s.Mark.Suspect {
					off = append(off, s.ATM-atm)
				}
			}
			switch date := timeOfDay(day).Format(time.DateOnly); {
			case isBroken(day):
				t.Logf("%s, %s: %d nodes are suspect or off their quotes, and the screen lists %d", name, date, len(off), len(r.screen.Suspects))
			case len(off) > 0:
				t.Errorf("%s, %s: %d nodes are not at their quotes, by up to %.2f bp: %+v", name, date, len(off), quantile(1, off)/bp, r.screen.Suspects)
			}
			if date := timeOfDay(day).Format(time.DateOnly); date == "2024-01-24" && r.smiles["30Yx1Y"].ATM > 100*bp {
				t.Errorf("%s: the print that is 147 bp off got through", name)
			}
		}
	}
}

func TestEvidenceShapesKeepOffTheirBounds(t *testing.T) {
	testenv.Heavy(t)
	for name, settings := range map[string]Settings{"plain": plainSettings(), "default": DefaultSettings()} {
		r := newRig(t, testMarket, settings)
		var changes, errs []float64
		var bound, ok, count float64
		for _, day := range dailyCubes(t) {
			before := maps.Clone(r.smiles)
			r.feed(day...)
			for label, s := range r.smiles {
				count++
				errs = append(errs, s.Fit.RMS)
				if len(s.AtBound) > 0 {
					bound++
				}
				if s.Status == events.StatusOK {
					ok++
				}
				if last := before[label]; last != nil {
					changes = append(changes, s.Params.Rho-last.Params.Rho)
				}
			}
		}
		t.Logf("%s: %.1f%% of smiles at a bound, %.1f%% ok; rho's daily change is %.2f at p95; median RMS error %.2f bp",
			name, 100*bound/count, 100*ok/count, quantile(0.95, changes), quantile(0.5, errs)/bp)
		if name == "default" && !(bound/count < 0.03 && quantile(0.95, changes) < 0.25) {
			t.Error("the target is missed")
		}
	}
}

func closingATMs(t *testing.T) map[string]float64 {
	file, err := os.Open(testenv.Shared(t, "market/usd-sofr-2024-11-06-close.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	atms := map[string]float64{}
	for _, row := range rows[1:] {
		vol, _ := strconv.ParseFloat(row[2], 64)
		atms[row[0]+"x"+row[1]] = vol * bp
	}
	return atms
}

func TestEvidenceTheTapeMarksTheClose(t *testing.T) {
	// A print is wrong if the level that it implies is this far from both closes.
	const wrongBy = 15 * bp
	closing := closingATMs(t)
	r := newRig(t, testMarket, DefaultSettings())
	var opening map[string]*events.Smile
	traded, straddles := map[string]bool{}, map[uint64]bool{}
	var worstMove float64
	wrong := map[uint64]bool{}
	for _, tick := range testenv.Ticks(t, "usd-sofr-2024-11-06-tape.jsonl") {
		quote, _ := tick.(*events.QuoteTick)
		if quote == nil || !quote.Trade {
			r.apply(tick)
			continue
		}
		r.feed()
		before := maps.Clone(r.smiles)
		if opening == nil {
			opening = before
		}
		r.feed(tick)
		trade := r.screen.Trades[len(r.screen.Trades)-1]
		if trade.Seq != r.seq {
			t.Logf("refused: %+v", r.other[0])
			continue
		}
		label := quote.Expiry + "x" + quote.Tenor
		traded[label], straddles[r.seq] = true, quote.Side == events.SideStraddle
		var move float64
		for label, s := range r.smiles {
			move = max(move, math.Abs(s.ATM-before[label].ATM))
		}
		near := nearestNode(t, r.smiles, quote)
		if min(math.Abs(trade.ATM-closing[near]), math.Abs(trade.ATM-opening[near].ATM)) > wrongBy {
			wrong[r.seq], worstMove = true, max(worstMove, move)
		}
	}
	var atTraded, elsewhere, scores []float64
	for label, s := range r.smiles {
		if scores = append(scores, (s.ATM-closing[label])/s.Mark.Error); traded[label] {
			atTraded = append(atTraded, s.ATM-closing[label])
		} else {
			elsewhere = append(elsewhere, s.ATM-closing[label])
		}
	}
	unconfirmed := 0
	for _, trade := range r.screen.Trades {
		if straddles[trade.Seq] && !trade.Used && !wrong[trade.Seq] {
			unconfirmed++
		}
	}
	t.Logf("%d untraded nodes: %.2f bp RMS from the close, median %.2f; %d traded: median %.2f bp; %.0f%% within two error bars",
		len(elsewhere), rms(elsewhere)/bp, quantile(0.5, elsewhere)/bp, len(atTraded), quantile(0.5, atTraded)/bp, 100*shareWithin(2, scores))
	t.Logf("%d wrong prints moved a mark by %.1f bp at most; %d good straddles were never confirmed", len(wrong), worstMove/bp, unconfirmed)
	if !(len(r.smiles) == 252 && rms(elsewhere) <= 3*bp && quantile(0.5, atTraded) <= 1.5*bp && len(wrong) >= 4 && worstMove <= 3*bp && unconfirmed <= 5) {
		t.Error("a target is missed")
	}
}

func nearestNode(t *testing.T, smiles map[string]*events.Smile, quote *events.QuoteTick) (nearest string) {
	at, least := mustNode(t, quote.Expiry, quote.Tenor), math.Inf(1)
	if at.Expiry.IsDate() {
		at.Expiry = period.Period{Days: int(at.Expiry.Date - period.DateOf(quote.Time))}
	}
	for label, s := range smiles {
		node := mustNode(t, s.Expiry, s.Tenor)
		distance := math.Hypot(math.Log(node.Expiry.Years()/at.Expiry.Years()), math.Log(node.Tenor.Years()/at.Tenor.Years()))
		if distance < least {
			nearest, least = label, distance
		}
	}
	return nearest
}
