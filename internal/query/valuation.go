package query

import (
	"math"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/model/sabr"
)

// Value gives all that a smile says of one strike. It fails only if there is no price: whatever
// else the model does not define is left out, with the reason.
func Value(s sabr.Smile, strike, blackShift float64) (events.Valuation, error) {
	timeValue, err := s.TimeValue(strike)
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
	if vol := defined("black_vol")(blackVol(s, strike, blackShift)); vol != nil {
		v.BlackVol = *vol
	}
	delta, gamma, err := s.Delta(strike)
	v.Delta, v.Gamma = defined("delta")(delta, err), defined("gamma")(gamma, err)
	call, put, err := s.Vega(strike)
	v.Vega, v.PutVega = defined("vega")(call, err), defined("put_vega")(put, err)
	v.ATMVega = defined("atm_vega")(s.ATMVega(strike))
	v.Skew = defined("skew")(s.Skew(strike))
	v.Curvature = defined("curvature")(s.Curvature(strike))
	v.Density = defined("density")(s.Density(strike))
	return v, nil
}

func blackVol(s sabr.Smile, strike, shift float64) (float64, error) {
	if shift == s.Params.Shift {
		return s.Model.BlackVol(s.Params, s.Forward, strike, s.Years)
	}
	normal, err := s.NormalVol(strike)
	if err != nil {
		return 0, err
	}
	return s.Option(strike).Shifted(shift).NormalToBlack(normal)
}

func leaveOut(v *events.Valuation, reason string, names ...string) {
	if v.Undefined == nil {
		v.Undefined = map[string]string{}
	}
	for _, name := range names {
		v.Undefined[name] = reason
	}
}
