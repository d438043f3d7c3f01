package query

import (
	"math"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/sabr"
)

// Value gives all that a smile says of one strike. It fails only if there is no price: whatever
// else the model does not define is left out, with the reason.
func Value(s cube.Smile, strike, blackShift float64) (events.Valuation, error) {
	timeValue, err := s.Sum(sabr.Smile.TimeValue, strike)
	if err != nil {
		return events.Valuation{}, err
	}
	o := s.Option(strike)
	v := events.Valuation{BlackShift: blackShift, CallPrice: o.Call(timeValue), PutPrice: o.Put(timeValue)}
	defined := func(name string) func(float64, error) *float64 {
		return func(value float64, err error) *float64 {
			switch {
			case err != nil:
				leaveOut(&v, err.Error(), name)
			case math.IsNaN(value) || math.IsInf(value, 0):
				leaveOut(&v, "it is beyond the range of floating point", name)
			default:
				return &value
			}
			return nil
		}
	}
	if vol := defined("normal_vol")(s.NormalVol(strike)); vol != nil {
		v.NormalVol = *vol
	}
	if vol := defined("black_vol")(s.BlackVol(strike, blackShift)); vol != nil {
		v.BlackVol = *vol
	}
	v.Delta = defined("delta")(s.Sum(sabr.Smile.Delta, strike))
	v.Gamma = defined("gamma")(s.Sum(sabr.Smile.Gamma, strike))
	v.Vega = defined("vega")(s.Sum(sabr.Smile.Vega, strike))
	v.PutVega = defined("put_vega")(s.Sum(sabr.Smile.PutVega, strike))
	v.ATMVega = defined("atm_vega")(s.Sum(sabr.Smile.ATMVega, strike))
	v.Skew = defined("skew")(s.Sum(sabr.Smile.Skew, strike))
	v.Curvature = defined("curvature")(s.Sum(sabr.Smile.Curvature, strike))
	v.Density = defined("density")(s.Sum(sabr.Smile.Density, strike))
	return v, nil
}

func leaveOut(v *events.Valuation, reason string, names ...string) {
	if v.Undefined == nil {
		v.Undefined = map[string]string{}
	}
	for _, name := range names {
		v.Undefined[name] = reason
	}
}
