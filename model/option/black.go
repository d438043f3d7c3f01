package option

import "math"

// BlackValue is the time value at a Black vol. It is zero unless forward and strike are positive.
func (o European) BlackValue(vol float64) float64 {
	sd := vol * math.Sqrt(o.Years)
	if sd <= 0 || o.Forward <= 0 || o.Strike <= 0 {
		return 0
	}
	logValue, _ := logBlack(math.Abs(o.LogMoneyness()), sd)
	return math.Sqrt(o.Forward*o.Strike) * math.Exp(logValue)
}

// BlackVega is the derivative of the price in the Black vol, which must be positive.
func (o European) BlackVega(vol float64) float64 {
	if o.Forward <= 0 || o.Strike <= 0 {
		return 0
	}
	root := math.Sqrt(o.Years)
	sd := vol * root
	return o.Forward * root * gaussian(o.LogMoneyness()/sd+sd/2)
}

// BlackVol returns the Black vol that gives a time value.
func (o European) BlackVol(timeValue float64) (float64, error) {
	if o.checkBlack() == nil && timeValue >= min(o.Forward, o.Strike) {
		return 0, ErrTooDear
	}
	return o.BlackVolFromLog(math.Log(timeValue))
}

// BlackVolFromLog is BlackVol from the logarithm of the time value, which does not underflow.
func (o European) BlackVolFromLog(logValue float64) (float64, error) {
	if err := o.checkBlack(); err != nil {
		return 0, err
	}
	if !(logValue > math.Inf(-1)) {
		return 0, ErrNoTimeValue
	}
	x := math.Abs(o.LogMoneyness())
	target := logValue - math.Log(o.Forward*o.Strike)/2
	if target >= -x/2 {
		return 0, ErrTooDear
	}
	// To first order in the variance, the scaled Black value is Bachelier's in the log-moneyness.
	sd := guessDeviation(x, target)
	for range maxSteps {
		got, slope := logBlack(x, sd)
		a, t := x/sd, sd/2
		step := halley(target-got, slope, 1+a*a-t*t-slope)
		sd *= math.Exp(step)
		if !(math.Abs(step) > lastStep) {
			break
		}
	}
	return annualise(sd, o.Years)
}

// logBlack returns the logarithm of the time value over sqrt(F K), at log-moneyness x >= 0 and
// standard deviation sd, and its derivative in ln(sd). The regions follow Jäckel, "Let's be
// rational" (2015).
func logBlack(x, sd float64) (logValue, slope float64) {
	const seriesHalfDeviation, seriesMoneyness = 0.25, 4
	a, t := x/sd, sd/2
	exponent := -(a*a + t*t) / 2
	var gap float64 // R(a-t) - R(a+t), for Mills' ratio R
	switch {
	case t < seriesHalfDeviation && x < seriesMoneyness:
		gap = millsGap(a, t)
	case a > t:
		near, _ := mills(a - t)
		far, _ := mills(a + t)
		gap = near - far
	default:
		logValue = math.Log1p(-upperTail(t-a)-math.Exp(x)*upperTail(a+t)) - x/2
		return logValue, sd * math.Exp(exponent-logValue) / sqrt2Pi
	}
	return exponent + math.Log(gap/sqrt2Pi), sd / gap
}

// millsGap is R(a-t) - R(a+t) by Taylor's series, for a t so small that the difference would cancel.
func millsGap(a, t float64) float64 {
	even, odd := mills(a) // the derivatives of R, up to their signs
	weight := 2 * t
	sum := weight * odd
	for n := 1.0; n < 30; n += 2 {
		even = n*even - a*odd
		odd = (n+1)*odd - a*even
		weight *= t * t / ((n + 1) * (n + 2))
		next := sum + weight*odd
		if next == sum {
			break
		}
		sum = next
	}
	return sum
}
