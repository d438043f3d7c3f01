package client_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/volstream/volstream/client"
	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

func TestEventsBecomeTheLibrarysTypes(t *testing.T) {
	smile, err := client.SmileOf(&events.Smile{
		Model: "hagan_normal_beta0", Params: events.SABR{Alpha: 0.009}, Forward: 0.04, Years: 5,
	})
	if err != nil {
		t.Fatal(err)
	}
	if vol, err := smile.NormalVol(0.05); err != nil || vol != 0.009 {
		t.Errorf("a smile with no vol of vol gives %v, %v", vol, err)
	}

	conventions, _ := curve.ConventionsFor("USD-SOFR")
	today := period.DateOf(time.Date(2025, 2, 10, 0, 0, 0, 0, time.UTC))
	set, err := curve.FromPillars(conventions, today, []curve.Pillar{{Date: today + 365, DiscountFactor: 0.96}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	curves, err := client.CurvesOf(codec.Forwards("M", conventions, today, set))
	if err != nil || !(math.Abs(curves.Discount(today+365)-0.96) < 1e-15) {
		t.Errorf("got %v, %v", curves, err)
	}

	surface, caps, err := client.CapletsOf(&events.CapletSurface{
		Index: "3M", Compounded: true, Model: "hagan", Knots: []events.CapletKnot{{Years: 1, Params: events.SABR{Alpha: 0.04}}},
	})
	if err != nil || len(surface.Knots) != 1 || surface.Knots[0].Params.Alpha != 0.04 || caps.Rate != caplet.RateCompounded {
		t.Errorf("got %v under %v, %v", surface, caps, err)
	}
	_, _, noCaplets := client.CapletsOf(nil)

	failure := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"no lmm event":      failure(client.ModelOf(nil)),
		`market "M": grid`:  failure(client.ModelOf(&events.LMM{Market: "M"})),
		"no smile event":    failure(client.SmileOf(nil)),
		"unknown model":     failure(client.SmileOf(new(events.Smile))),
		"no forwards event": failure(client.CurvesOf(nil)),
		"no caplet surface": noCaplets,
		"no curve yet":      failure(client.CurvesOf(codec.Forwards("M", conventions, today, nil))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
