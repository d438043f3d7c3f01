package caplet

import (
	"errors"
	"math"
	"sort"

	"github.com/volstream/volstream/model/sabr"
)

// Knot gives the parameters of the caplet whose period ends Years from now.
type Knot struct {
	Years  float64
	Params sabr.Params
}

// Surface gives each caplet a SABR smile. Between knots ln alpha, atanh rho and ln nu are linear in the
// time to the end of the caplet's period, and beyond them they are constant.
type Surface struct {
	Model sabr.Model
	// Knots rise in time, and share their beta and shift.
	Knots []Knot
}

// shape is ln alpha, atanh rho and ln nu.
type shape [3]float64

const (
	alphaAxis = iota
	rhoAxis
	nuAxis
	axes
)

func shapeOf(p sabr.Params) shape { return shape{math.Log(p.Alpha), math.Atanh(p.Rho), math.Log(p.Nu)} }

// onto returns p with the shape's alpha, rho and nu.
func (s shape) onto(p sabr.Params) sabr.Params {
	p.Alpha = math.Exp(s[alphaAxis])
	p.Rho = math.Tanh(s[rhoAxis])
	p.Nu = math.Exp(s[nuAxis])
	return p
}

// between locates a time among knots: it has share of the right one, and the rest of the left.
type between struct {
	left, right int
	share       float64
}

func locate(knots []Knot, years float64) between {
	right := sort.Search(len(knots), func(i int) bool { return knots[i].Years >= years })
	if right == 0 || right == len(knots) {
		only := min(right, len(knots)-1)
		return between{left: only, right: only}
	}
	from := knots[right-1].Years
	return between{left: right - 1, right: right, share: (years - from) / (knots[right].Years - from)}
}

func (b between) mix(left, right shape) (s shape) {
	for axis := range s {
		s[axis] = left[axis] + b.share*(right[axis]-left[axis])
	}
	return s
}

// Params describe the forward of the caplet that ends at a time, up to its fixing or the start of its period.
// The surface must have a knot.
func (s Surface) Params(endYears float64) sabr.Params {
	at := locate(s.Knots, endYears)
	left, right := s.Knots[at.left].Params, s.Knots[at.right].Params
	return at.mix(shapeOf(left), shapeOf(right)).onto(left)
}

// Smile prices a caplet's options, undiscounted and per unit accrual. For a compounded rate its expiry is
// the end of the period, so its own vols are not the quoted ones: NormalVol gives those.
func (s Surface) Smile(c Caplet) (sabr.Smile, error) {
	if s.Model == nil || len(s.Knots) == 0 {
		return sabr.Smile{}, errors.New("the caplet surface is empty")
	}
	smile := c.smile(s.Model, s.Params(c.EndYears))
	return smile, s.Model.Domain().Check(smile.Params, smile.Forward, smile.Years)
}

// NormalVol is a caplet's vol at a strike, over its QuotedYears.
func (s Surface) NormalVol(c Caplet, strike float64) (float64, error) {
	smile, err := s.Smile(c)
	if err != nil {
		return 0, err
	}
	vol, err := smile.NormalVol(strike)
	return vol * math.Sqrt(smile.Years/c.QuotedYears), err
}

// TimeValue is the price of a cap or a floor less its intrinsic value.
func (s Surface) TimeValue(c Cap, strike float64) (float64, error) {
	var sum float64
	for _, caplet := range c {
		if caplet.hasFixed() {
			continue
		}
		smile, err := s.Smile(caplet)
		if err != nil {
			return 0, err
		}
		value, err := smile.TimeValue(strike)
		if err != nil {
			return 0, err
		}
		sum += caplet.Annuity * value
	}
	return sum, nil
}

// Price returns today's values of a cap and of its floor.
func (s Surface) Price(c Cap, strike float64) (capValue, floorValue float64, err error) {
	value, err := s.TimeValue(c, strike)
	if err != nil {
		return 0, 0, err
	}
	capValue, floorValue = c.Intrinsic(strike)
	return capValue + value, floorValue + value, nil
}

func (c Caplet) hasFixed() bool { return c.QuotedYears <= 0 }

func (c Caplet) smile(model sabr.Model, p sabr.Params) sabr.Smile {
	if c.Compounded {
		return sabr.Smile{Model: model, Params: Compound(p, c.Years, c.EndYears), Forward: c.Forward, Years: c.EndYears}
	}
	return sabr.Smile{Model: model, Params: p, Forward: c.Forward, Years: c.Years}
}

// Compound returns the parameters that price a compounded rate's caplet with the usual formulas, at an
// expiry of end. p describes the forward until start, which may have passed. Both are in years from now.
// This is the effective smile of Willems (2020), for a vol that falls linearly over the period.
func Compound(p sabr.Params, start, end float64) sabr.Params {
	e, m := end, max(start, 0)
	u := 2*m + e
	level := u * (2*u*u*u + e*e*e + 2*m*m*m + 6*m*m*e) / 21
	skew := 3 * p.Rho * p.Rho * (e - m) * (e - m) * (3*u*u - e*e + 5*m*m + 4*m*e) / 175
	g := level + skew

	out := p
	out.Nu = p.Nu * math.Sqrt(3*g/(u*u*u*e))
	out.Rho = p.Rho * (3*u*u + 2*m*m + e*e) / (10 * math.Sqrt(g))
	drift := p.Nu*p.Nu*(u*u+2*m*m+e*e)/(4*u) - out.Nu*out.Nu*e
	out.Alpha = p.Alpha * (e - m) / (e - start) * math.Sqrt(u/(3*e)) * math.Exp(drift/4)
	return out
}
