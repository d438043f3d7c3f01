package calibrate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/strike"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
)

const (
	bp = 1e-4
	// minSwaptions is the fewest that say anything about a term structure.
	minSwaptions = 3
	// maxMonths is the longest grid.
	maxMonths = 12 * 100
	// A quote whose half spread is usualError counts half.
	usualError = 2 * bp
	// fullWeight caps the quotes' total weight. The errors of a dense cube are far from independent,
	// and more of them must not drown the priors.
	fullWeight = 1000
)

// Quote is a market normal vol at the forward plus Offset.
type Quote struct {
	Offset, Vol float64
	// Spread is ask minus bid, or zero for a mid.
	Spread float64
	// Bias is the simulated vol less the formula's. The fit matches formula plus bias to the market.
	Bias float64
}

// Bias is the simulated vol less the formula's, at one offset.
type Bias struct{ Offset, Vol float64 }

// WithBias returns a copy of the quotes whose bias is linear between the points and flat beyond.
func WithBias(quotes []Quote, points []Bias) []Quote {
	var line polyline
	for _, p := range points {
		line = line.with(p.Offset, p.Vol)
	}
	quotes = slices.Clone(quotes)
	for i := 0; len(line) > 0 && i < len(quotes); i++ {
		quotes[i].Bias = line.at(quotes[i].Offset)
	}
	return quotes
}

// Swaption holds the quotes of one node. One whose tenor is a grid period is a caplet.
type Swaption struct {
	Node   period.Node
	Quotes []Quote
	// Beta is that of the node's own smile.
	Beta float64
}

// NoDataError says what a market lacks before it can be calibrated.
type NoDataError struct{ Reason string }

func (e *NoDataError) Error() string { return e.Reason }

// Select returns the quotes that the settings let a fit use, or nil if there are none.
func (c *Calibrator) Select(node period.Node, quotes []Quote) (kept []Quote) {
	if _, ok := lmm.SpanOf(node, c.plan.months); !ok || node.Expiry.Months+node.Tenor.Months > maxMonths {
		return nil
	}
	for _, q := range quotes {
		if c.plan.wants(q) {
			kept = append(kept, q)
		}
	}
	return kept
}

func (p *plan) wants(q Quote) bool {
	return math.Abs(q.Offset) <= p.MaxOffset+strike.ATMWidth && q.Vol > 0 && q.Vol < math.Inf(1)
}

// book is a problem laid on a grid.
type book struct {
	// base has the grid and the backbone, and whatever parameters the search leaves alone.
	base      *lmm.Model
	swaps     *lmm.Swaps
	swaptions []Swaption
	// The quotes of swaption k are quotes[starts[k]:starts[k+1]].
	starts  []int
	quotes  []Quote
	weights []float64
}

// market turns problems into books, and keeps what the next problem is likely to share.
type market struct {
	plan     *plan
	curves   *curve.Set
	schedule *lmm.Schedule
	last     *book
}

func (m *market) book(in *Problem) (*book, error) {
	if in.Curves == nil {
		return nil, &NoDataError{"there is no curve yet, and the model needs one for its forwards"}
	}
	swaptions := slices.Clone(in.Swaptions)
	slices.SortFunc(swaptions, func(a, b Swaption) int {
		return cmp.Or(a.Node.Expiry.Months-b.Node.Expiry.Months, a.Node.Tenor.Months-b.Node.Tenor.Months)
	})
	// A node whose strikes are all below the shift shows only once its forward is known.
	for {
		b, err := m.lay(in.Curves, swaptions)
		if err != nil {
			return nil, err
		}
		if swaptions = b.fill(m.plan, swaptions); len(swaptions) == len(b.swaps.Spans) {
			return b, nil
		}
	}
}

func (m *market) lay(curves *curve.Set, swaptions []Swaption) (*book, error) {
	p := m.plan
	if len(swaptions) < minSwaptions {
		return nil, &NoDataError{fmt.Sprintf(
			"the model needs %d swaptions with a live quote within %g bp of the money and an expiry and tenor in multiples of %s; there are %d",
			minSwaptions, p.MaxOffset/bp, p.Grid, len(swaptions))}
	}
	spans, n := make([]lmm.Span, len(swaptions)), 0
	for k := range swaptions {
		span, ok := lmm.SpanOf(swaptions[k].Node, p.months)
		if !ok || k > 0 && span == spans[k-1] {
			return nil, fmt.Errorf("%s is repeated, or does not lie on the %s grid", swaptions[k].Node, p.Grid)
		}
		spans[k], n = span, max(n, span.End)
	}
	betas := p.forwardBetas(swaptions, n)
	if last := m.last; last != nil && curves == m.curves && slices.Equal(spans, last.swaps.Spans) && slices.Equal(betas, last.base.Betas) {
		return &book{base: last.base, swaps: last.swaps}, nil
	}
	if m.schedule == nil || !m.schedule.Suits(curves, n) {
		m.schedule = lmm.NewSchedule(curves.Conventions(), curves.Today(), p.months, n)
	}
	ones := func() []float64 { return slices.Repeat([]float64{1}, n) }
	base := &lmm.Model{
		Name: p.Model, Dynamics: p.Dynamics, Approximation: p.Approximation, Grid: m.schedule.Grid(curves),
		Shift: p.Shift, Betas: betas, G: lmm.Flat(1), H: lmm.Flat(1),
		K: ones(), Xi: ones(), F: ones(), E: ones(), Skews: make([]float64, n), Correlation: p.prior.Clone(),
	}
	if err := base.Validate(); err != nil {
		return nil, err
	}
	m.curves, m.last = curves, &book{base: base, swaps: lmm.NewSwaps(base, spans)}
	return &book{base: base, swaps: m.last.swaps}, nil
}

func (p *plan) forwardBetas(swaptions []Swaption, n int) []float64 {
	line := p.betas
	if p.Model == lmm.HaganLesniewski && len(line) == 0 && p.Beta == nil {
		for _, s := range swaptions { // the shortest tenor comes first
			line = line.with(s.Node.Expiry.Years(), min(max(s.Beta, 0), p.formula.Domain().MaxBeta))
		}
	}
	betas := slices.Repeat([]float64{p.beta}, n)
	for i := 0; len(line) > 0 && i < n; i++ {
		betas[i] = line.at(float64(i*p.months) / 12)
	}
	return betas
}

// fill takes in the quotes that the formula can price, and returns the swaptions that have any.
func (b *book) fill(p *plan, swaptions []Swaption) []Swaption {
	count := 0
	for _, s := range swaptions {
		count += len(s.Quotes)
	}
	b.quotes, b.weights = make([]Quote, 0, count), make([]float64, 0, count)
	b.swaptions, b.starts = make([]Swaption, 0, len(swaptions)), make([]int, 1, len(swaptions)+1)
	lowest, total := p.formula.Domain().LowestStrike(p.Shift), 0.0
	for k, s := range swaptions {
		from := len(b.quotes)
		for _, q := range s.Quotes {
			room := b.swaps.Rates[k] + q.Offset - lowest
			if room <= 0 {
				continue
			}
			// A strike fades out toward minus the shift, so that the fit does not jump as it crosses.
			half, fade := q.Spread/2/usualError, min(room/strike.FadeWidth, 1)
			weight := fade * fade / (1 + half*half)
			if q.AtTheMoney() {
				weight *= p.ATMWeight
			}
			b.quotes, b.weights, total = append(b.quotes, q), append(b.weights, weight), total+weight
		}
		if s.Quotes = b.quotes[from:]; len(s.Quotes) > 0 {
			b.swaptions, b.starts = append(b.swaptions, s), append(b.starts, len(b.quotes))
		}
	}
	// Spreads say how far to trust one quote against another, not the market against the priors.
	scale := min(float64(len(b.quotes)), fullWeight) / total
	for i := range b.weights {
		b.weights[i] *= scale
	}
	return b.swaptions
}

// AtTheMoney reports whether the strike is the forward.
func (q Quote) AtTheMoney() bool { return math.Abs(q.Offset) < strike.ATMWidth }

// strikeShift is how far any strike's offset differs from another book's: infinite if they do not
// hold the same quotes.
func (b *book) strikeShift(other *book) (shift float64) {
	if other == nil || !slices.Equal(b.starts, other.starts) || !slices.Equal(b.swaps.Spans, other.swaps.Spans) {
		return math.Inf(1)
	}
	for i := range b.quotes {
		if gap := math.Abs(b.quotes[i].Offset - other.quotes[i].Offset); gap > shift {
			shift = gap
		}
	}
	return shift
}
