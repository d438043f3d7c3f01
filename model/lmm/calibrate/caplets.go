package calibrate

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/smile"
)

// caplet is the SABR model of one forward, as the staged calibration's first step finds it.
type caplet struct {
	forward int
	swaprate.SABR
}

// typicalShape serves a cube that has no smile at all.
var typicalShape = smile.Shape{Nu: 0.3}

const (
	// A smile needs this many strikes to give a shape.
	shapeQuotes = 3
	// An extrapolation in tenor changes a level or a nu by at most this factor.
	maxExtrapolation = 1.25
	maxSkew          = 0.95
	minNu            = 0.01
)

// capletFinder fits the smiles that the caplets are read from, under the model's own backbone.
type capletFinder struct {
	book *book
	// useCaps takes the caplets that were stripped from caps, as far as they reach.
	useCaps bool
	fitter  *smile.Fitter
	result  smile.Result
}

func (p *plan) newFitter() (*smile.Fitter, error) {
	settings := smile.DefaultSettings()
	settings.Model = p.Formula
	settings.Shift = p.Shift
	if p.Correlation.Cross.Form == correlation.Zero {
		settings.Rho = smile.FixedAt(0)
	}
	return smile.NewFitter(settings)
}

func (f *capletFinder) problem(k int) *smile.Problem {
	b := f.book
	return &smile.Problem{
		Node: b.series[k].Node, Quotes: b.series[k].Quotes, Forward: b.swaps.Rates[k],
		Years: b.base.Times[b.swaps.Spans[k].First], Beta: &b.swaps.Betas[k],
	}
}

// expiries lists the series of each expiry that gives a caplet. Caps and swaptions need not agree, so
// swaptions fill no gaps between the caps' caplets.
func (f *capletFinder) expiries() (expiries [][]int) {
	b, lastCap := f.book, 0
	for k, span := range b.swaps.Spans {
		if f.useCaps && b.series[k].caplet {
			lastCap = span.First
		}
	}
	last := 0
	for k, span := range b.swaps.Spans {
		if b.series[k].caplet != (span.First <= lastCap) {
			continue
		}
		if span.First != last {
			expiries = append(expiries, nil)
		}
		last = span.First
		expiries[len(expiries)-1] = append(expiries[len(expiries)-1], k)
	}
	return expiries
}

// find gives a caplet for each quoted expiry: the quoted one, or else the two shortest tenors
// extrapolated to the grid's. An expiry without a smile takes its shape from those around it.
func (f *capletFinder) find() (caplets []caplet) {
	expiries := f.expiries()
	var rhos, nus polyline
	for _, swaptions := range expiries {
		if rho, nu, ok := f.shape(swaptions); ok {
			first := float64(f.book.swaps.Spans[swaptions[0]].First)
			rhos, nus = rhos.with(first, rho), nus.with(first, nu)
		}
	}
	for _, swaptions := range expiries {
		first, shape := f.book.swaps.Spans[swaptions[0]].First, typicalShape
		if len(nus) > 0 {
			shape = smile.Shape{Rho: rhos.at(float64(first)), Nu: nus.at(float64(first))}
		}
		if alpha, ok := f.alpha(swaptions, shape); ok {
			caplets = append(caplets, caplet{first, swaprate.SABR{Alpha: alpha, Rho: shape.Rho, Nu: shape.Nu}})
		}
	}
	return caplets
}

// twoShortest collects a value from the two shortest swaps that give one, by their length in periods.
// A quoted caplet needs no second.
func (f *capletFinder) twoShortest(swaptions []int, value func(k int) (float64, bool)) (line polyline) {
	for _, k := range swaptions {
		if len(line) == 2 || len(line) == 1 && line[0].x == 1 {
			break
		}
		if y, ok := value(k); ok {
			line = line.with(float64(f.book.swaps.Spans[k].End-f.book.swaps.Spans[k].First), y)
		}
	}
	return line
}

// atOnePeriod extrapolates, by no more than limit.
func (p polyline) atOnePeriod(limit float64) float64 {
	if len(p) == 1 {
		return p[0].y
	}
	return p[0].y + min(max((p[1].y-p[0].y)*(1-p[0].x)/(p[1].x-p[0].x), -limit), limit)
}

func (f *capletFinder) shape(swaptions []int) (rho, nu float64, ok bool) {
	var logNus []float64
	rhos := f.twoShortest(swaptions, func(k int) (float64, bool) {
		if len(f.book.series[k].Quotes) < shapeQuotes || f.fitter.Fit(f.problem(k), &f.result) != nil {
			return 0, false
		}
		logNus = append(logNus, math.Log(max(f.result.Params.Nu, minNu)))
		return f.result.Params.Rho, true
	})
	if len(rhos) == 0 {
		return 0, 0, false
	}
	nus := slices.Clone(rhos)
	for i := range nus {
		nus[i].y = logNus[i]
	}
	limit := math.Log(maxExtrapolation)
	return min(max(rhos.atOnePeriod(limit), -maxSkew), maxSkew), math.Exp(nus.atOnePeriod(limit)), true
}

// alpha extrapolates alpha times the backbone, which unlike alpha is comparable across betas.
func (f *capletFinder) alpha(swaptions []int, shape smile.Shape) (float64, bool) {
	m, swaps := f.book.base, f.book.swaps
	first := swaps.Spans[swaptions[0]].First
	years := m.Times[first]
	levels := f.twoShortest(swaptions, func(k int) (float64, bool) {
		shape.Beta = swaps.Betas[k]
		if f.fitter.FitLevel(f.problem(k), shape, &f.result) != nil {
			return 0, false
		}
		return math.Log(f.result.Params.Alpha * m.TypicalC(swaps.Rates[k], swaps.Betas[k], years)), true
	})
	if len(levels) == 0 {
		return 0, false
	}
	return math.Exp(levels.atOnePeriod(math.Log(maxExtrapolation))) / m.TypicalC(m.Forwards[first], m.Betas[first], years), true
}
