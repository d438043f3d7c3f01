package codec

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
)

func typicalTick() *events.QuoteTick {
	return &events.QuoteTick{
		Kind: events.KindQuote, Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y", Time: time.Unix(1.7e9, 123456789).UTC(),
		Type: events.QuoteNormal, Quotes: []events.Quote{{Offset: new(0.0), Bid: new(0.00905), Ask: new(0.00915)}},
	}
}

func typicalSmile() *events.Smile {
	at := time.Unix(1.7e9, 123456789).UTC()
	smile := &events.Smile{
		Kind: events.KindSmile, Market: "USD-SOFR", Expiry: "5Y", Tenor: "10Y", Time: at, QuoteTime: at, Seq: 1842,
		Status: events.StatusOK, Model: "hagan", Forward: math.Pi / 77, Years: 1827.0 / 365, Annuity: 2 * math.Pi, ATM: 0.0091,
		Params: events.SABR{Alpha: math.Pi / 93, Beta: 0.5, Rho: math.Pi / 39, Nu: math.Pi / 10, Shift: 0.03},
		StdErr: events.SABRErrors{Alpha: math.Pi / 9e4, Rho: math.Pi / 390, Nu: math.Pi / 700},
		Fit:    events.SmileFit{RMS: math.Pi / 7e4, MaxError: math.Pi / 3e4, Iterations: 2, Start: events.StartWarm, Micros: 1.312},
	}
	for i := -8; i <= 8; i++ {
		vol := float64(910037+1234*i*i) / 1e8
		smile.Quotes = append(smile.Quotes, events.FittedQuote{Offset: float64(25*i) / 1e4, Market: vol, Model: vol + math.Pi/1e5, State: events.QuoteUsed})
	}
	return smile
}

func TestHotPathAllocatesLittle(t *testing.T) {
	for event, want := range map[events.Event]float64{typicalTick(): 1, typicalSmile(): 2} {
		body, _ := Append(nil, event)
		if got := testing.AllocsPerRun(20, func() { body, _ = Append(body[:0], event) }); got > 0 {
			t.Errorf("Append of %T allocates %v times", event, got)
		}
		if got := testing.AllocsPerRun(20, func() { _, _ = Decode(body) }); got > want {
			t.Errorf("Decode of %T allocates %v times, want %v", event, got, want)
		}
	}
}

// BenchmarkCodec times a one-strike tick and a 17-strike smile, beside encoding/json.
func BenchmarkCodec(b *testing.B) {
	run := func(name string, work func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := work(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	for name, event := range map[string]events.Event{"tick": typicalTick(), "smile": typicalSmile()} {
		body, _ := Append(nil, event)
		run(name+"/append/wire", func() (err error) { body, err = Append(body[:0], event); return err })
		run(name+"/append/json", func() error { _, err := json.Marshal(event); return err })
		run(name+"/decode/wire", func() error { _, err := Decode(body); return err })
		run(name+"/decode/json", func() error { _, err := events.Decode(body); return err })
	}
}
