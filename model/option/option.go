// Package option prices European options on a forward under the models of Bachelier and Black, and
// implies their vols.
//
// Prices are undiscounted and per unit annuity. Everything works from the time value, which a call
// and a put share: an in-the-money price has already lost the digits that carry the vol.
package option

import (
	"errors"
	"math"
)

// The reasons why no vol gives a price.
var (
	ErrContract    = errors.New("the forward and strike must be finite, and the expiry positive")
	ErrNoTimeValue = errors.New("the price is not above the option's intrinsic value, so no vol gives it")
	ErrNotPositive = errors.New("a Black vol needs the forward and the strike above minus the shift")
	ErrTooDear     = errors.New("the price is at or above the most that any vol gives")
)

// European is an option on a forward rate. For shifted Black, call Shifted first.
type European struct {
	Forward float64
	Strike  float64
	Years   float64
}

// Shifted adds shift to the forward and the strike.
func (o European) Shifted(shift float64) European {
	return European{Forward: o.Forward + shift, Strike: o.Strike + shift, Years: o.Years}
}

// Call is the price of the call (payer) that has this time value.
func (o European) Call(timeValue float64) float64 { return timeValue + max(o.Forward-o.Strike, 0) }

// Put is the price of the put (receiver) that has this time value.
func (o European) Put(timeValue float64) float64 { return timeValue + max(o.Strike-o.Forward, 0) }

// LogMoneyness is ln(Forward/Strike), accurate both next to the money and far from it.
func (o European) LogMoneyness() float64 {
	if ratio := o.Forward / o.Strike; ratio < 0.5 {
		return math.Log(ratio)
	}
	return math.Log1p((o.Forward - o.Strike) / o.Strike)
}

// BlackToNormal returns the normal vol that gives the same price as a Black vol. It holds in wings
// so deep that the price itself underflows.
func (o European) BlackToNormal(vol float64) (float64, error) {
	if err := o.checkBlack(); err != nil {
		return 0, err
	}
	if !(vol > 0) {
		return 0, ErrNoTimeValue
	}
	logValue, _ := logBlack(math.Abs(o.LogMoneyness()), vol*math.Sqrt(o.Years))
	return o.NormalVolFromLog(logValue + math.Log(o.Forward*o.Strike)/2)
}

// NormalToBlack is the inverse of BlackToNormal.
func (o European) NormalToBlack(vol float64) (float64, error) {
	if !(vol > 0) {
		return 0, ErrNoTimeValue
	}
	return o.BlackVolFromLog(o.LogBachelierValue(vol))
}

func (o European) distance() float64 { return math.Abs(o.Forward - o.Strike) }

func (o European) check() error {
	if !(o.Years > 0 && o.Years+o.distance() <= math.MaxFloat64) {
		return ErrContract
	}
	return nil
}

func (o European) checkBlack() error {
	if err := o.check(); err != nil {
		return err
	}
	if o.Forward <= 0 || o.Strike <= 0 {
		return ErrNotPositive
	}
	return nil
}
