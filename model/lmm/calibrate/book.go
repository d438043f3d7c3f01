package calibrate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/strike"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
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

// Swaption holds the quotes of one node. One whose tenor is a grid period is a caplet.
type Swaption struct {
	Node   period.Node
	Quotes []smile.Quote
	// Beta is that of the node's own smile. Only the Hagan-Lesniewski model reads it, and only if the
	// settings give no beta.
	Beta float64
}

// NoDataError says what a market lacks before it can be calibrated. Unlike other errors, it goes away
// as more quotes or a curve arrive.
type NoDataError struct{ Reason string }

func (e *NoDataError) Error() string { return e.Reason }

// Select returns those of a node's quotes that Fit would use, or nil if there are none. A caller that
// follows a market can so tell whether a tick calls for a refit.
func (c *Calibrator) Select(node period.Node, quotes []smile.Quote) (kept []smile.Quote) {
	if !c.plan.onGrid(node) {
		return nil
	}
	for _, q := range quotes {
		if c.plan.wants(q) {
			kept = append(kept, q)
		}
	}
	return kept
}

func (p *plan) onGrid(node period.Node) bool {
	whole := func(length period.Period) bool {
		return length.Months > 0 && length.Months <= maxMonths && length.Months%p.months == 0
	}
	return whole(node.Expiry) && whole(node.Tenor) && node.Expiry.Months+node.Tenor.Months <= maxMonths
}

// usable returns the swaptions that have a quote to fit, by expiry and then tenor.
func (p *plan) usable(all []Swaption) ([]Swaption, error) {
	swaptions := make([]Swaption, 0, len(all))
	for _, s := range all {
		for _, q := range s.Quotes {
			if !(q.Vol > 0 && q.Spread >= 0 && q.Vol+q.Spread+math.Abs(q.Offset) < math.Inf(1)) {
				return nil, fmt.Errorf("%s: the quote at %g bp has a vol of %g bp and a spread of %g bp, which cannot be fitted",
					s.Node, q.Offset/bp, q.Vol/bp, q.Spread/bp)
			}
		}
		if p.onGrid(s.Node) && slices.ContainsFunc(s.Quotes, p.wants) {
			swaptions = append(swaptions, s)
		}
	}
	slices.SortFunc(swaptions, func(a, b Swaption) int {
		return cmp.Or(a.Node.Expiry.Months-b.Node.Expiry.Months, a.Node.Tenor.Months-b.Node.Tenor.Months)
	})
	return swaptions, nil
}

func (p *plan) wants(q smile.Quote) bool {
	return math.Abs(q.Offset) <= p.MaxOffset+strike.ATMWidth && q.Vol > 0 && q.Vol < math.Inf(1)
}

// book is a problem laid on a grid.
type book struct {
	// base has the grid and the backbone, and whatever parameters the search leaves alone.
	base      *swaprate.Model
	swaps     *swaprate.Swaps
	swaptions []Swaption
	// The quotes of swaption k are quotes[starts[k]:starts[k+1]].
	starts  []int
	quotes  []smile.Quote
	weights []float64
	// biases are added to the formula's vols before they meet the quotes.
	biases []float64
}

// market turns problems into books, and keeps what the next problem is likely to share.
type market struct {
	plan   *plan
	curves *curve.Set
	last   *book
}

func (m *market) book(in *Problem, bias map[period.Node][]Bias) (*book, error) {
	if in.Curves == nil {
		return nil, &NoDataError{"there is no curve yet, and the model needs one for its forwards"}
	}
	swaptions, err := m.plan.usable(in.Swaptions)
	if err != nil {
		return nil, err
	}
	// A node whose strikes are all below the shift shows only once its forward is known.
	for {
		b, err := m.lay(in.Curves, swaptions)
		if err != nil {
			return nil, err
		}
		if swaptions = b.fill(m.plan, swaptions, bias); len(swaptions) == len(b.swaps.Spans) {
			return b, nil
		}
	}
}

func (m *market) lay(curves *curve.Set, swaptions []Swaption) (*book, error) {
	p := m.plan
	if len(swaptions) < minSwaptions {
		return nil, &NoDataError{fmt.Sprintf(
			"the model needs %d swaptions with a live quote within %g bp of the money "+
				"and an expiry and tenor in multiples of %s; there are %d",
			minSwaptions, p.MaxOffset/bp, p.Grid, len(swaptions))}
	}
	spans, n := make([]lmm.Span, len(swaptions)), 0
	for k := range swaptions {
		node := swaptions[k].Node
		first := node.Expiry.Months / p.months
		spans[k] = lmm.Span{First: first, End: first + node.Tenor.Months/p.months}
		if k > 0 && spans[k] == spans[k-1] {
			return nil, fmt.Errorf("%s is repeated", node)
		}
		n = max(n, spans[k].End)
	}
	betas := p.forwardBetas(swaptions, n)
	last := m.last
	if last != nil && curves == m.curves && slices.Equal(spans, last.swaps.Spans) && slices.Equal(betas, last.base.Betas) {
		return &book{base: last.base, swaps: last.swaps}, nil
	}
	grid, err := m.grid(curves, n)
	if err != nil {
		return nil, err
	}
	ones := func() []float64 { return slices.Repeat([]float64{1}, n) }
	base := &swaprate.Model{Correlation: p.prior.Clone(), Model: lmm.Model{
		Name: p.Model, Dynamics: p.Dynamics, Approximation: p.Approximation, Grid: grid,
		Shift: p.Shift, Betas: betas, G: lmm.Flat(1), H: lmm.Flat(1),
		K: ones(), Xi: ones(), F: ones(), E: ones(), Skews: make([]float64, n),
	}}
	if err := base.Export().Validate(); err != nil {
		return nil, err
	}
	m.curves = curves
	m.last = &book{base: base, swaps: swaprate.NewSwaps(base, spans)}
	return &book{base: base, swaps: m.last.swaps}, nil
}

// grid reuses the last one's dates where it can.
func (m *market) grid(curves *curve.Set, n int) (lmm.Grid, error) {
	if m.last != nil && m.last.base.Len() == n {
		return m.last.base.On(curves)
	}
	return lmm.NewGrid(curves, m.plan.months, n)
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
func (b *book) fill(p *plan, swaptions []Swaption, bias map[period.Node][]Bias) []Swaption {
	count := 0
	for _, s := range swaptions {
		count += len(s.Quotes)
	}
	b.quotes = make([]smile.Quote, 0, count)
	b.weights = make([]float64, 0, count)
	b.biases = make([]float64, 0, count)
	b.swaptions = make([]Swaption, 0, len(swaptions))
	b.starts = make([]int, 1, len(swaptions)+1)
	lowest, total := p.formula.Domain().LowestStrike(p.Shift), 0.0
	for k, s := range swaptions {
		from := len(b.quotes)
		biasLine := lineOf(bias[s.Node])
		for _, q := range s.Quotes {
			room := b.swaps.Rates[k] + q.Offset - lowest
			if room <= 0 || !p.wants(q) {
				continue
			}
			// A strike fades out toward minus the shift, so that the fit does not jump as it crosses.
			half, fade := q.Spread/2/usualError, min(room/strike.FadeWidth, 1)
			weight := fade * fade / (1 + half*half)
			if atTheMoney(q.Offset) {
				weight *= p.ATMWeight
			}
			b.quotes = append(b.quotes, q)
			b.weights = append(b.weights, weight)
			b.biases = append(b.biases, biasLine.at(q.Offset))
			total += weight
		}
		s.Quotes = b.quotes[from:]
		if len(s.Quotes) > 0 {
			b.swaptions = append(b.swaptions, s)
			b.starts = append(b.starts, len(b.quotes))
		}
	}
	// Spreads say how far to trust one quote against another, not the market against the priors.
	scale := min(float64(len(b.quotes)), fullWeight) / total
	for i := range b.weights {
		b.weights[i] *= scale
	}
	return b.swaptions
}

func atTheMoney(offset float64) bool { return math.Abs(offset) < strike.ATMWidth }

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
