package cms

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Quote is the spread of a spot CMS swap.
type Quote struct {
	Maturity period.Period
	Spread   float64
}

// Expiry is one of a tenor's expiries, with the offsets between which swaptions are quoted on it.
type Expiry struct {
	Expiry    period.Period
	Low, High float64
}

// Problem is the CMS swaps of one tenor.
type Problem struct {
	Curves  *curve.Set
	Surface *cube.Cube
	Tenor   period.Period
	// Expiries are those at which smiles are refitted, in rising order: usually the surface's own.
	Expiries []Expiry
	// Quotes are by rising maturity.
	Quotes []Quote
	// Start is the last solution, or nil.
	Start *Pinned
}

// Pinned is a tenor's smiles, with the high wings that its CMS swaps call for.
type Pinned struct {
	// Wing is the value of Settings.Wing that was used.
	Wing string
	// Surface holds Smiles, and prices this tenor's rates.
	Surface *cube.Cube
	// Smiles follow Problem.Expiries, and Spreads follow Problem.Quotes.
	Smiles  []PinnedSmile
	Spreads []float64
}

// PinnedSmile is a smile that was refitted under another wing.
type PinnedSmile struct {
	sabr.Smile
	Expiry period.Period
	// RMS is its distance from the surface's own smile, over the strikes at which swaptions are quoted.
	RMS float64
	// AtBound says that the wing could move no further toward the quotes.
	AtBound bool
	dial    float64
}

// pinTolerance is on a swap's spread.
const pinTolerance = 1e-4 * bp

// Pin refits a tenor's smiles so that they meet its CMS swaps, and still pass through the same ATM vols and as
// near as they can to the same quoted wings.
//
// One quote spans many expiries, so the wing is constant over those that each swap adds to the one before,
// and is solved for swap by swap. Expiries beyond the last swap keep its wing. Swaps that add no expiry are met
// on average with the one before, and a quote that no wing meets is left as near as it can be.
func Pin(settings Settings, problem Problem) (*Pinned, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	if len(problem.Quotes) == 0 || len(problem.Expiries) == 0 || settings.Wing == WingNone {
		return nil, errors.New("there is no quote, no smile or no wing to pin")
	}
	p := &pinner{Problem: problem, settled: map[curve.Coupon]float64{}}
	if err := p.prepare(settings); err != nil {
		return nil, err
	}
	for from, first := 0, 0; first < len(p.swaps); {
		to, last := p.needs(first), first+1
		for last < len(p.swaps) && p.needs(last) <= to {
			last++
		}
		if err := p.solve(from, to, first, last); err != nil {
			return nil, fmt.Errorf("the %s swap: %w", p.Quotes[first].Maturity, err)
		}
		from, first = to, last
	}
	reached := p.needs(len(p.swaps) - 1)
	if err := p.turn(reached, len(p.Expiries), p.out.Smiles[reached-1].dial); err != nil {
		return nil, err
	}
	return &p.out, nil
}

type pinner struct {
	Problem
	wing    *wing
	samples []sample
	swaps   []Swap
	// settled holds the CMS rates of the coupons whose smiles will not move again.
	settled map[curve.Coupon]float64
	out     Pinned
}

func (p *pinner) prepare(settings Settings) (err error) {
	for _, expiry := range p.Expiries {
		s, err := newSample(p.Curves, p.Surface, p.Tenor, expiry)
		if err != nil {
			return err
		}
		p.samples = append(p.samples, s)
	}
	for _, q := range p.Quotes {
		swap, err := NewSwap(p.Curves, settings, p.Tenor, period.Period{}, q.Maturity)
		if err != nil {
			return err
		}
		p.swaps = append(p.swaps, swap)
	}
	p.wing, err = newWing(settings.Wing, p.samples[0].smile)
	if err != nil {
		return err
	}
	p.out = Pinned{
		Wing: p.wing.name, Surface: new(cube.Cube),
		Smiles: make([]PinnedSmile, len(p.Expiries)), Spreads: make([]float64, len(p.Quotes)),
	}
	return nil
}

// needs counts the expiries up to the first that is at or after a swap's last fixing.
func (p *pinner) needs(swap int) int {
	coupons := p.swaps[swap].Coupons
	fixing := p.Curves.Today().YearsTo(coupons[len(coupons)-1].Fixing)
	i := slices.IndexFunc(p.samples, func(s sample) bool { return s.smile.Years >= fixing })
	if i < 0 {
		return len(p.samples)
	}
	return i + 1
}

// solve turns the wing of a run of expiries until a run of swaps is met.
func (p *pinner) solve(from, to, first, last int) error {
	rates := map[curve.Coupon]float64{}
	gap := func(dial float64) (mean float64, err error) {
		if err := p.turn(from, to, dial); err != nil {
			return 0, err
		}
		clear(rates)
		for i := first; i < last; i++ {
			p.out.Spreads[i], err = p.spread(p.swaps[i], rates)
			if err != nil {
				return 0, err
			}
			mean += (p.out.Spreads[i] - p.Quotes[i].Spread) / float64(last-first)
		}
		return mean, nil
	}
	start := p.wing.neutral(p.samples[to-1])
	if last := p.Start; last != nil && last.Wing == p.wing.name && len(last.Smiles) == len(p.samples) {
		start = last.Smiles[to-1].dial
	}
	const firstStep = 0.05
	_, met, err := rootOfRising(gap, min(max(start, p.wing.low), p.wing.high), firstStep, p.wing.low, p.wing.high, pinTolerance)
	for i := from; i < to; i++ {
		p.out.Smiles[i].AtBound = !met
	}
	for coupon, rate := range rates {
		p.settled[coupon] = rate
	}
	return err
}

// spread is a swap's fair spread on the smiles so far. It notes the rates that it had to work out.
func (p *pinner) spread(swap Swap, rates map[curve.Coupon]float64) (float64, error) {
	return swap.spreadOf(func(coupon curve.Coupon) (rate float64, err error) {
		rate, known := p.settled[coupon]
		if !known {
			rate, known = rates[coupon]
		}
		if !known {
			rate, err = swap.Expected(p.out.Surface, coupon)
			rates[coupon] = rate
		}
		return rate, err
	})
}

// turn refits a run of expiries with the wing's dial at a value.
func (p *pinner) turn(from, to int, dial float64) error {
	for i := from; i < to; i++ {
		s := &p.samples[i]
		fit, err := p.wing.refit(s, dial)
		if err == nil {
			err = p.out.Surface.Set(s.node, fit.Smile())
		}
		if err != nil {
			return fmt.Errorf("refit %s: %w", s.node, err)
		}
		p.out.Smiles[i] = PinnedSmile{Smile: fit.Smile(), Expiry: s.node.Expiry, RMS: fit.RMS, dial: dial}
	}
	return nil
}

// reach is how far from the forward a smile is held on a side where nothing is quoted.
func reach(quoted, deviation float64) float64 {
	const usualReach, deviations = 200 * bp, 2.5
	if quoted > 0 {
		return quoted
	}
	return math.Min(usualReach, deviations*deviation)
}
