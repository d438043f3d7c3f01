package option

import (
	"math"

	"github.com/volstream/volstream/model/internal/quick"
)

// BachelierValue is the time value at a normal vol.
func (o European) BachelierValue(vol float64) float64 {
	sd := vol * math.Sqrt(o.Years)
	if sd <= 0 {
		return 0
	}
	d := o.distance() / sd
	_, excess := mills(d)
	return sd * gaussian(d) * excess
}

// LogBachelierValue is the logarithm of the time value at a positive normal vol. It does not underflow.
func (o European) LogBachelierValue(vol float64) float64 {
	logValue, _ := logBachelier(o.distance(), vol*math.Sqrt(o.Years))
	return logValue
}

// BachelierVega is the derivative of the price in the normal vol, which must be positive.
func (o European) BachelierVega(vol float64) float64 {
	root := math.Sqrt(o.Years)
	return root * gaussian(o.distance()/(vol*root))
}

// BachelierDelta is the derivative of the call's price in the forward at a fixed, positive normal
// vol. The put's is 1 less.
func (o European) BachelierDelta(vol float64) float64 {
	return upperTail((o.Strike - o.Forward) / (vol * math.Sqrt(o.Years)))
}

// NormalVol returns the normal vol that gives a time value.
func (o European) NormalVol(timeValue float64) (float64, error) {
	return o.NormalVolFromLog(math.Log(timeValue))
}

// NormalVolFromLog is NormalVol from the logarithm of the time value, which does not underflow.
func (o European) NormalVolFromLog(logValue float64) (float64, error) {
	if err := o.check(); err != nil {
		return 0, err
	}
	if !(logValue > math.Inf(-1)) {
		return 0, ErrNoTimeValue
	}
	x := o.distance()
	sd := guessDeviation(x, logValue)
	for range maxSteps {
		got, slope := logBachelier(x, sd)
		d := x / sd
		step := halley(logValue-got, slope, 1+d*d-slope)
		sd *= quick.Exp(step)
		if !(math.Abs(step) > lastStep) {
			break
		}
	}
	return annualise(sd, o.Years)
}

// logBachelier returns the logarithm of the time value at distance x from the money and standard
// deviation sd, and its derivative in ln(sd).
func logBachelier(x, sd float64) (logValue, slope float64) {
	d := x / sd
	_, excess := mills(d)
	return quick.Log(sd*excess/sqrt2Pi) - d*d/2, 1 / excess
}

// guessDeviation inverts logBachelier roughly, from its expansions at the money and in the wing.
func guessDeviation(x, logValue float64) float64 {
	const nearTheMoney = 0.1 // of time value over distance
	if value := quick.Exp(logValue); value >= nearTheMoney*x {
		return sqrt2Pi * (value + x/2)
	}
	depth := -2 * (logValue - quick.Log(x/sqrt2Pi))
	return x / math.Sqrt(depth-3*quick.Log(1+depth*depth/(depth+5)))
}
