package option

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"
)

func relative(got, want float64) float64 { return math.Abs(got/want - 1) }

// expectation integrates a payoff of the distance y beyond d against the normal density.
func expectation(d float64, payoff func(y float64) float64) float64 {
	f := func(y float64) float64 { return payoff(y) * math.Exp(-y*(d+y/2)) }
	return gaussian(d) * quad.Fixed(f, 0, math.Sqrt(d*d+120)-d, 90, nil, 0)
}

func TestValuesMatchTheirIntegrals(t *testing.T) {
	for _, d := range []float64{0, 1e-9, 0.3, 1, 3.99, 4, 4.5, 6, 12, 30} {
		normal := European{Forward: 0, Strike: d * 0.02, Years: 4}
		want := expectation(d, func(y float64) float64 { return 0.02 * y })
		if got := normal.BachelierValue(0.01); !(relative(got, want) <= 1e-12) {
			t.Errorf("Bachelier at %g deviations: got %g, want %g", d, got, want)
		}
		for _, sd := range []float64{1e-6, 0.1, 0.49, 0.51, 2} {
			black := European{Forward: 0.03, Strike: 0.03 * math.Exp(d*sd), Years: 1}
			want := expectation(sd/2-black.LogMoneyness()/sd, func(y float64) float64 { return black.Strike * math.Expm1(sd*y) })
			if got := black.BlackValue(sd); !(relative(got, want) <= 1e-12) {
				t.Errorf("Black at %g deviations of %g: got %g, want %g", d, sd, got, want)
			}
		}
	}
}

func logUniform(t *rapid.T, low, high float64, name string) float64 {
	return low * math.Pow(high/low, float64(rapid.IntRange(0, 1e6).Draw(t, name))/1e6)
}

func TestInversionRecoversTheVol(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		years, sd := logUniform(t, 1.0/365, 50, "years"), logUniform(t, 1e-5, 4, "deviation")
		vol := sd / math.Sqrt(years)
		for _, d := range []float64{0, logUniform(t, 1e-9, 0.1, "near"), logUniform(t, 0.1, 30, "far"), -logUniform(t, 0.1, 30, "low")} {
			o := European{Forward: 0.03, Strike: 0.03 + d*sd, Years: years}
			if got, err := o.NormalVol(o.BachelierValue(vol)); err != nil || !(relative(got, vol) <= 2e-14) {
				t.Fatalf("Bachelier %+v: got %v, %v, want %v", o, got, err, vol)
			}
			o.Strike = 0.03 * math.Exp(d*sd)
			if got, err := o.BlackVol(o.BlackValue(vol)); err != nil || !(relative(got, vol) <= 2e-14) {
				t.Fatalf("Black %+v: got %v, %v, want %v", o, got, err, vol)
			}
		}
	})
}

func TestConversionHoldsWhereThePriceUnderflows(t *testing.T) {
	o := European{Forward: 0.03, Strike: 0.13, Years: 1.0 / 365}
	if value := o.BlackValue(0.1); value != 0 {
		t.Fatalf("the value %g does not underflow", value)
	}
	normal, err := o.BlackToNormal(0.1)
	shortExpiryLimit := 0.1 * (o.Forward - o.Strike) / o.LogMoneyness()
	if err != nil || !(relative(normal, shortExpiryLimit) <= 2e-6) {
		t.Fatalf("got %v, %v, want about %v", normal, err, shortExpiryLimit)
	}
	if back, err := o.NormalToBlack(normal); err != nil || !(relative(back, 0.1) <= 1e-14) {
		t.Fatalf("back to Black: got %v, %v", back, err)
	}
}

func TestGreeksMatchDifferences(t *testing.T) {
	const h = 1e-7
	o := European{Forward: -0.002, Strike: 0.004, Years: 3}
	shifted, up, down := o.Shifted(0.03), o, o
	up.Forward += h
	down.Forward -= h
	for name, pair := range map[string][2]float64{
		"Bachelier vega":  {o.BachelierVega(0.007), o.BachelierValue(0.007+h) - o.BachelierValue(0.007-h)},
		"Bachelier delta": {o.BachelierDelta(0.007), up.Call(up.BachelierValue(0.007)) - down.Call(down.BachelierValue(0.007))},
		"Black vega":      {shifted.BlackVega(0.2), shifted.BlackValue(0.2+h) - shifted.BlackValue(0.2-h)},
	} {
		if want := pair[1] / (2 * h); !(relative(pair[0], want) <= 1e-7) {
			t.Errorf("%s: got %v, want %v", name, pair[0], want)
		}
	}
}

func TestImpossiblePricesAreRefused(t *testing.T) {
	o := European{Forward: 0.03, Strike: 0.02, Years: 1}
	for name, c := range map[string]struct {
		invert func(float64) (float64, error)
		value  float64
		want   error
	}{
		"zero":            {o.NormalVol, 0, ErrNoTimeValue},
		"negative":        {o.BlackVol, -1e-4, ErrNoTimeValue},
		"NaN":             {o.NormalVol, math.NaN(), ErrNoTimeValue},
		"infinite":        {o.NormalVol, math.Inf(1), ErrTooDear},
		"the strike":      {o.BlackVol, 0.02, ErrTooDear},
		"huge normal vol": {o.NormalToBlack, 0.5, ErrTooDear},
		"negative strike": {o.Shifted(-0.025).BlackVol, 1e-4, ErrNotPositive},
		"expired":         {European{Forward: 0.03, Strike: 0.02}.NormalVol, 1e-4, ErrContract},
	} {
		if vol, err := c.invert(c.value); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, %v, want %v", name, vol, err, c.want)
		}
	}
}
