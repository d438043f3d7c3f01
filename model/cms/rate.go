// Package cms values payments of a swap rate, and options on one or on the spread between two, by replication
// with the swaptions of every strike.
//
// NewRate gives one fixing, with its convexity, caplets and floorlets. NewSwap strings fixings into a CMS
// swap, and Pin refits a tenor's smiles so that their high wings meet the quotes of such swaps. NewSpread
// joins two rates with a Gaussian copula.
//
// Prices are undiscounted and per unit accrual: multiply by the accrual and the discount factor to the payment.
package cms

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

const bp = 1e-4

// Rate is a swap rate that fixes on one date and is paid on another.
type Rate struct {
	// Smile is that of the swaption which expires at the fixing.
	Smile cube.Smile
	// Theta is the slope of the linear terminal swap rate map (Hagan 2003): to be paid on the one date, and not
	// as an annuity, weights an outcome x by 1 + Theta (x - forward).
	Theta float64
	// Lower and Upper are the strikes beyond which options are taken to be worth nothing.
	Lower, Upper float64
}

// NewRate returns the rate of a node, whose expiry may be a date after today, for payment on a given day.
func NewRate(curves *curve.Set, surface *cube.Cube, settings Settings, node period.Node, paid curve.Date) (Rate, error) {
	node, err := curves.Conventions().Rolling(curves.Today(), node)
	if err != nil {
		return Rate{}, err
	}
	smile, err := surface.Smile(node, curves)
	if err != nil {
		return Rate{}, fmt.Errorf("the smile of %s: %w", node, err)
	}
	slope := Theta(curves, node, paid, settings.MeanReversion)
	return Rate{Smile: smile, Theta: slope, Lower: settings.LowerCutoff, Upper: settings.UpperCutoff}, nil
}

// Theta is the Theta of NewRate alone, for a node with no date. It follows Andersen and Piterbarg (2010),
// section 16.3.2, on the discount curve.
func Theta(curves *curve.Set, node period.Node, paid curve.Date, reversion float64) float64 {
	swap := curves.Swap(node)
	duration := func(d curve.Date) float64 {
		years := swap.Exercise.YearsTo(d)
		if reversion == 0 {
			return years
		}
		return -math.Expm1(-reversion*years) / reversion
	}
	dates, accruals := curves.FixedLeg(node)
	var mean float64
	for i, d := range dates {
		mean += accruals[i] * curves.Discount(d) * duration(d) / swap.Annuity
	}
	end := dates[len(dates)-1]
	return swap.Annuity * (mean - duration(paid)) / (curves.Discount(end)*duration(end) + swap.Annuity*swap.Forward*mean)
}

// Convexity is the expected rate, under the measure of its payment, less the forward.
func (r Rate) Convexity() (float64, error) {
	below, err := r.integral(r.Smile.Forward, r.floor())
	if err != nil {
		return 0, err
	}
	above, err := r.integral(r.Smile.Forward, r.ceiling())
	return 2 * r.Theta * (below + above), err
}

// Tail is the part of Convexity that comes from the strikes above a given one, which is above the forward.
func (r Rate) Tail(strike float64) (float64, error) {
	above, err := r.integral(strike, max(r.ceiling(), strike))
	return 2 * r.Theta * above, err
}

// Options returns the prices of a caplet and a floorlet on the rate. They differ by the CMS rate less the strike.
func (r Rate) Options(strike float64) (caplet, floorlet float64, err error) {
	forward := r.Smile.Forward
	convexity, err := r.Convexity()
	if err != nil {
		return 0, 0, err
	}
	parity := forward + convexity - strike
	if strike <= r.floor() || strike >= r.ceiling() {
		return max(parity, 0), max(-parity, 0), nil
	}
	vanilla, err := r.timeValue(strike)
	if err != nil {
		return 0, 0, err
	}
	vanilla *= 1 + r.Theta*(strike-forward)
	if strike >= forward {
		above, err := r.integral(strike, r.ceiling())
		caplet = vanilla + 2*r.Theta*above
		return caplet, caplet - parity, err
	}
	below, err := r.integral(strike, r.floor())
	floorlet = max(vanilla-2*r.Theta*below, 0) // The linear weight turns negative far enough down.
	return floorlet + parity, floorlet, err
}

func (r Rate) floor() float64 {
	return min(max(r.Lower, r.Smile.Model().Domain().LowestStrike(r.Smile.Shift())), r.Smile.Forward)
}

func (r Rate) ceiling() float64 { return max(r.Upper, r.Smile.Forward) }

// timeValue is zero where an expansion's vol has fallen to nothing, as it does next to its barrier.
func (r Rate) timeValue(strike float64) (float64, error) {
	value, err := r.Smile.Sum(sabr.Smile.TimeValue, strike)
	if err != nil && strike < r.Smile.Forward && (errors.Is(err, sabr.ErrUndefined) || errors.Is(err, sabr.ErrStrike)) {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("the smile has no price at a strike of %.1f%%: %w", 100*strike, err)
	}
	return value, nil
}

// deviation is the rate's standard deviation, as the ATM option has it.
func (r Rate) deviation() (float64, error) {
	atm, err := r.timeValue(r.Smile.Forward)
	return atm * math.Sqrt(2*math.Pi), err
}

var ruleNodes, ruleWeights = legendre(32)

func legendre(n int) (nodes, weights []float64) {
	nodes, weights = make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	return nodes, weights
}

// integral sums time values over the strikes between two, outward from the first. Spacing them as
// sinh resolves both the bend within a standard deviation and a long tail.
func (r Rate) integral(from, to float64) (float64, error) {
	scale, err := r.deviation()
	if err != nil || from == to || scale == 0 {
		return 0, err
	}
	span := math.Asinh((to - from) / scale)
	var sum float64
	for i, node := range ruleNodes {
		up := math.Exp(span * node)
		value, err := r.timeValue(from + scale*(up-1/up)/2)
		if err != nil {
			return 0, err
		}
		sum += ruleWeights[i] * value * (up + 1/up) / 2
	}
	return sum * scale * math.Abs(span), nil
}
