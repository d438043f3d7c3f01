package smiles

import (
	"math"
	"testing"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/smile"
)

func TestGridModelsBorrowFollowAndArePinned(t *testing.T) {
	for model, gamma := range map[string]smile.Choice{"pde": {}, "zabr": {Mode: smile.Fitted}} {
		t.Run(model, func(t *testing.T) {
			settings := DefaultSettings()
			settings.Smile.Model, settings.Smile.Gamma = model, gamma
			r := newRig(t, testMarket, settings)
			r.feed(flatCurve(monday, testForward), sabrQuotes("5Yx2Y", monday, 0.3, 0.5, ladder...),
				quotes("5Yx5Y", monday, 0, 92*bp), sabrQuotes("5Yx10Y", monday, 0.1, 0.4, ladder...))
			low, high := r.expect("5Yx2Y", events.StatusOK, ""), r.expect("5Yx10Y", events.StatusOK, "")
			borrower := r.expect("5Yx5Y", events.StatusBorrowed, "ATM quote only")
			got := borrower.Params
			if (got.Rho-low.Params.Rho)*(got.Rho-high.Params.Rho) > 0 || (got.Gamma-low.Params.Gamma)*(got.Gamma-high.Params.Gamma) > 1e-12 ||
				(got.Gamma > 0) != (model == "zabr") {
				t.Errorf("%+v is not between %+v and %+v", got, low.Params, high.Params)
			}

			later := monday.Add(2 * time.Hour)
			r.feed(quotes("5Yx5Y", later, 0, 94*bp))
			wantATM := func(label string, basis events.Basis, from, to float64) *events.Smile {
				t.Helper()
				s := r.smiles[label]
				if s.Mark.Basis != basis || s.ATM < from-1e-6*bp || s.ATM > to+1e-6*bp || math.Abs(volAt(t, s, 0)-s.ATM) > 1e-6*bp {
					t.Fatalf("want %s from %g to %g, got %+v", basis, from, to, s)
				}
				return s
			}
			wantATM("5Yx10Y", events.BasisFollowed, high.ATM+bp, high.ATM+2.5*bp)

			pin := func(terms events.PinTerms) {
				r.feed(&events.Command{
					Kind: events.KindCommand, Market: testMarket, Time: later, Action: events.ActionPin,
					Expiry: "5Y", Tenor: "10Y", PinTerms: terms,
				})
			}
			pin(events.PinTerms{ATM: new(100 * bp)})
			wantATM("5Yx10Y", events.BasisPinned, 100*bp, 100*bp)
			pin(events.PinTerms{Params: &events.PinParams{Alpha: 0.03, Rho: 0.1, Nu: 0.3, Gamma: new(0.7)}})
			r.restart(settings)
			r.feed(quotes("5Yx10Y", later, 0, 95*bp))
			if model == "pde" { // it has no gamma, so that pin is refused
				wantATM("5Yx10Y", events.BasisPinned, 100*bp, 100*bp)
			} else if s := wantATM("5Yx10Y", events.BasisPinned, 78*bp, 86*bp); s.Params.Gamma != 0.7 {
				t.Errorf("got %+v", s.Params)
			}
		})
	}
}
