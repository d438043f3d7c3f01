package smiles

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/model/sabr"
	"github.com/volstream/volstream/model/smile"
	"github.com/volstream/volstream/services/smiles/internal/book"
)

// One-sided wings, and strangles and collars that lack their other half, give no vol to fit. They
// change the smile that the node's other quotes and its donors have given.

const (
	// A bound is met to within boundTolerance, and reported if it is still missed by boundMiss.
	boundTolerance, boundMiss = 0.001 * bp, 0.25 * bp
	maxBoundSteps             = 30
	// A step's slopes come from shapeBump, and it moves rho or the logarithm of nu by maxShapeStep at most.
	shapeBump, maxShapeStep = 1e-4, 0.5
	// At the limits of rho and nu a smile no longer answers to them. leastVolOfVol is nu times the root of time.
	steepestRho, leastVolOfVol = 0.98, 0.1
)

func (w *worker) smile() sabr.Smile {
	return sabr.Smile{Model: w.fitter.Model(), Params: w.result.Params, Forward: w.problem.Forward, Years: w.problem.Years}
}

// volsAround returns a smile's vols at plus and minus an offset. Where it has none, its vol is NaN.
func volsAround(s sabr.Smile, offset float64) (above, below float64) {
	at := func(offset float64) float64 {
		vol, err := s.NormalVol(s.Forward + offset)
		if err != nil {
			return math.NaN()
		}
		return vol
	}
	return at(offset), at(-offset)
}

// meetConditions changes the worker's fit to suit a node's conditions. It returns the reason for the fit's
// status as that now stands, and any trouble.
func (c *core) meetConditions(w *worker, n *node, reason string) (_, trouble string) {
	before := w.result.Params
	usedHalves, trouble := c.fitHalves(w, n)
	trouble = cmp.Or(meetBounds(w, n.view.Conditions), trouble)
	if reason == "" || w.result.Params == before {
		return reason, trouble
	}
	by := "one-sided quotes"
	if usedHalves {
		by = "strangles or collars that lack their other half"
	}
	return strings.TrimPrefix(reason, flatSmile) + "; bent to meet " + by, trouble
}

// fitHalves fits again with the wings that each lone strangle or collar implies, if the present fit supplies
// the other half. It reports whether there was one to use.
func (c *core) fitHalves(w *worker, n *node) (used bool, trouble string) {
	before, own := w.smile(), len(w.problem.Quotes)
	var wings []smile.Quote // in twos: above the forward, then below it
	for i := range n.view.Conditions {
		half := &n.view.Conditions[i]
		if half.IsBound() {
			continue
		}
		above, below := volsAround(before, half.Offset())
		at := slices.IndexFunc(wings, func(q smile.Quote) bool { return q.Offset == half.Offset() })
		if at >= 0 {
			// Another source has given a half at this width.
			above, below = wings[at].Vol, wings[at+1].Vol
			wings = slices.Delete(wings, at, at+2)
		}
		above, below = half.Meet(above, below)
		if !(min(above, below) > bp) {
			trouble = fmt.Sprintf("%s is left out, as it leaves one of its strikes no vol", half)
			continue
		}
		wings = append(wings,
			smile.Quote{Offset: half.Offset(), Vol: above, Spread: half.Spread()},
			smile.Quote{Offset: -half.Offset(), Vol: below, Spread: half.Spread()})
	}
	if len(wings) == 0 {
		return false, trouble
	}
	problem := w.problem
	problem.Quotes = append(problem.Quotes[:own:own], wings...)
	problem.Beta = c.betaOf(n.quoted)
	if err := w.fitter.Fit(&problem, &w.result); err != nil {
		return false, "its lone strangles and collars are left out: " + err.Error()
	}
	return true, trouble
}

// meetBounds bends the worker's smile until it is within every one-sided wing quote, and says if it cannot.
func meetBounds(w *worker, conditions []book.Condition) (trouble string) {
	var bounds []*book.Condition
	for i := range conditions {
		bound := &conditions[i]
		if !bound.IsBound() {
			continue
		}
		above, below := volsAround(w.smile(), bound.Offset())
		if short := bound.Shortfall(above, below); short > book.MaxBoundMove*above {
			trouble = fmt.Sprintf("%s is %.1f bp through the smile, and is ignored", bound, short/bp)
		} else {
			bounds = append(bounds, bound)
		}
	}
	var binding *book.Condition
	for range maxBoundSteps {
		if worst, short := worstBound(w.smile(), bounds); short > boundTolerance {
			binding = worst
		} else if binding == nil || binding.Shortfall(volsAround(w.smile(), binding.Offset())) > -boundTolerance {
			break // Otherwise the last step went too far, and the next comes back.
		}
		if !stepToward(w, binding) {
			break
		}
	}
	if worst, short := worstBound(w.smile(), bounds); short > boundMiss {
		return fmt.Sprintf("the model cannot reach %s, and misses it by %.1f bp", worst, short/bp)
	}
	return trouble
}

func worstBound(s sabr.Smile, bounds []*book.Condition) (worst *book.Condition, most float64) {
	for _, bound := range bounds {
		if short := bound.Shortfall(volsAround(s, bound.Offset())); short > most {
			worst, most = bound, short
		}
	}
	return worst, most
}

// stepToward takes a Newton step in rho and nu onto a bound. Of all such steps it takes the one that least
// moves the vols at one deviation either side of the forward: with J their slopes, g that of the shortfall
// and M = J'J, the step is -shortfall M⁻¹g / (g'M⁻¹g).
func stepToward(w *worker, bound *book.Condition) (ok bool) {
	p, rootTime := w.result.Params, math.Sqrt(w.problem.Years)
	deviation := w.result.ATM * rootTime
	rho, nu := min(max(p.Rho, -steepestRho), steepestRho), max(p.Nu, leastVolOfVol/rootTime)
	var trial smile.Result
	type reading struct{ short, above, below float64 }
	read := func(rho, nu float64) (r reading) {
		if w.fitter.FitLevel(&w.problem, smile.Shape{Beta: p.Beta, Rho: rho, Nu: nu}, &trial) != nil {
			return reading{short: math.NaN()}
		}
		s := w.smile()
		s.Params = trial.Params
		r.short = bound.Shortfall(volsAround(s, bound.Offset()))
		// A low forward may leave less than a deviation above the model's lowest strike.
		r.above, r.below = volsAround(s, min(deviation, (s.Forward-s.Model.Domain().LowestStrike(p.Shift))/2))
		return r
	}
	base := read(rho, nu)
	slope := func(r reading) reading {
		return reading{(r.short - base.short) / shapeBump, (r.above - base.above) / shapeBump, (r.below - base.below) / shapeBump}
	}
	byRho, byNu := slope(read(rho+shapeBump, nu)), slope(read(rho, nu*(1+shapeBump)))
	// The ridge keeps M regular under a model or settings in which rho does nothing.
	const ridge = (0.01 * bp) * (0.01 * bp)
	rhoRho := byRho.above*byRho.above + byRho.below*byRho.below + ridge
	rhoNu := byRho.above*byNu.above + byRho.below*byNu.below
	nuNu := byNu.above*byNu.above + byNu.below*byNu.below + ridge
	inRho, inNu := nuNu*byRho.short-rhoNu*byNu.short, rhoRho*byNu.short-rhoNu*byRho.short
	if math.Abs(rho) == steepestRho && rho*byRho.short*base.short < 0 {
		// Rho can go no further that way.
		inRho, inNu = 0, 1
	}
	length := -base.short / (inRho*byRho.short + inNu*byNu.short)
	length /= max(1, math.Abs(length)*max(math.Abs(inRho), math.Abs(inNu))/maxShapeStep)
	if math.IsNaN(length) {
		return false
	}
	shape := smile.Shape{Beta: p.Beta, Rho: min(max(rho+length*inRho, -steepestRho), steepestRho), Nu: nu * math.Exp(length*inNu)}
	return w.fitter.FitLevel(&w.problem, shape, &w.result) == nil
}
