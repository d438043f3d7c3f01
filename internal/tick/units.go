package tick

import (
	"fmt"
	"math"
	"strconv"
)

// A scale is the plausible range of one kind of number. Most values beyond it are in the wrong unit.
type scale struct {
	name      string
	low, high float64
	// typical is the size of an ordinary value, to tell bp from percent in the advice.
	typical float64
}

const (
	maxRate   = 0.3
	maxOffset = 0.2
)

var (
	normalVol     = scale{"normal vol", 0.00001, 0.1, 0.005}
	lognormalVol  = scale{"lognormal vol", 0.015, 12, 0.3}
	normalSpread  = scale{"normal spread", -0.05, 0.05, 0.0005}
	premium       = scale{"premium", 0, 5, 0.03}
	offset        = scale{"offset", -maxOffset, maxOffset, 0.005}
	strike        = scale{"strike", -maxRate, maxRate, 0.02}
	forward       = scale{"forward", -maxRate, maxRate, 0.02}
	shift         = scale{"shift", 0, maxOffset, 0.02}
	curveRate     = scale{"rate", -maxRate, maxRate, 0.02}
	basisSpread   = scale{"basis", -0.05, 0.05, 0.001}
	convexity     = scale{"convexity", -0.01, 0.01, 0.0001}
	width         = scale{"width", 0.00001, maxOffset, 0.01}
	collarPremium = scale{"collar premium", -5, 5, 0.003}
	collarVol     = scale{"collar vol", -0.05, 0.05, 0.0005}
	discount      = scale{"discount factor", 1e-9, 3, 0.8}
)

func (s scale) check(value float64) error {
	switch {
	case value >= s.low && value <= s.high:
		return nil
	case math.IsNaN(value):
		return fmt.Errorf("%s is not a number", s.name)
	case value > s.high:
		return fmt.Errorf("%s %s is above the limit of %s%s", s.name, plain(value), plain(s.high), s.advice(value))
	case s.low < 0:
		return fmt.Errorf("%s %s is below the limit of %s%s", s.name, plain(value), plain(s.low), s.advice(value))
	case value < 0:
		return fmt.Errorf("%s %s is negative", s.name, plain(value))
	case s == lognormalVol && value > 0:
		return fmt.Errorf(`%s %s is below the limit of %s: if it is a normal vol, send type "normal"`, s.name, plain(value), plain(s.low))
	default:
		return fmt.Errorf("%s %s is below the limit of %s", s.name, plain(value), plain(s.low))
	}
}

// advice respells a value from whichever of bp and percent makes it the more ordinary.
func (s scale) advice(value float64) string {
	unit, decimal := "%", value/100
	if math.Abs(decimal) > 10*s.typical {
		unit, decimal = " bp", value/10000
	}
	if decimal < s.low || decimal > s.high {
		return ": send decimals (1 bp = 0.0001)"
	}
	return fmt.Sprintf(": send decimals (%s%s = %s)", plain(value), unit, plain(decimal))
}

// plain writes ten significant digits, with no exponent at the sizes that people type.
func plain(value float64) string {
	text := strconv.FormatFloat(value, 'g', 10, 64)
	if size := math.Abs(value); size < 1e-12 || size > 1e12 {
		return text
	}
	rounded, _ := strconv.ParseFloat(text, 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// CheckImplied says whether the normal vol that a quote converts to is plausible.
func CheckImplied(vol float64) error {
	if vol >= normalVol.low && vol <= normalVol.high {
		return nil
	}
	return fmt.Errorf("it implies a normal vol of %.4g bp, outside the limits of %g to %g bp: check its units",
		vol*1e4, normalVol.low*1e4, normalVol.high*1e4)
}

// Lognormal vols of several hundred percent are real only on a forward next to zero.
const (
	hugeLognormalVol = 5
	nearZeroForward  = 0.005
)

// CheckLognormal says whether a lognormal vol is plausible on its forward, shift included.
func CheckLognormal(vol, shiftedForward float64) error {
	if vol > hugeLognormalVol && shiftedForward > nearZeroForward {
		return fmt.Errorf("%s is above the limit of %d on a forward this far from zero%s", plain(vol), hugeLognormalVol, lognormalVol.advice(vol))
	}
	return nil
}
