package codec

import (
	"reflect"
	"testing"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

func TestCurveQuotesSurviveTheirEvent(t *testing.T) {
	june, _ := period.ParseExpiry("2025-06-01")
	quarter := period.MustParse("3M")
	want := &curve.Quotes{Type: curve.Par, Index: quarter, Points: []curve.Point{
		{Value: 0.01, Terms: curve.Terms{Instrument: curve.TomNextDeposit}},
		{Tenor: june, Value: 0.02, Terms: curve.Terms{Instrument: curve.Deposit}},
		{Tenor: quarter, Value: 0.03, Terms: curve.Terms{Instrument: curve.Future, Start: june, ContractMonth: true}, Convexity: new(1e-4)},
		{Tenor: quarter, Value: 0.03, Terms: curve.Terms{Instrument: curve.FRA, Start: period.MustParse("9M")}},
		{Tenor: period.MustParse("5Y"), Value: 0.001, Terms: curve.Terms{Instrument: curve.BasisSwap, Against: curve.Overnight()}},
	}}
	described := QuotedCurves(nil, &curve.Quotes{}, []*curve.Quotes{want})
	if got, err := curveQuotes(&described[0]); err != nil || len(described) != 1 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}
