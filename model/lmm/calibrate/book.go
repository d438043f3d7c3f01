package calibrate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/internal/strike"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/internal/tuning"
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
	// spreadWeight is that of a spread option at the money, while there are no more than fewSpreads. Any more
	// share the same total. It takes this much to outweigh the prior and a whole cube's slight preference.
	spreadWeight = 60
	fewSpreads   = 4
	// spreadWingShare is the weight of another strike against that. Correlation has little say in the wings.
	spreadWingShare = 0.05
)

// Swaption holds the quotes of one node. One whose tenor is a grid period is a caplet.
type Swaption struct {
	Node   period.Node
	Quotes []smile.Quote
	// Beta is that of the node's own smile. Only the Hagan-Lesniewski model reads it, and only if the
	// settings give no beta.
	Beta float64
}

// Spread holds the quotes of a single-look option on one swap rate less another, paid when it expires. They
// are normal vols, at offsets from the mean of that difference.
type Spread struct {
	// Node has the expiry and the tenor of the first rate, and Short the tenor of the second.
	Node  period.Node
	Short period.Period
	// Convexity is how far the mean lies above the difference of the forward swap rates. It only tells a
	// simulation where to put the strikes.
	Convexity float64
	Quotes    []smile.Quote
}

// series is the quotes of a swaption, a caplet or a spread option.
type series struct {
	Swaption
	caplet    bool
	short     period.Period
	convexity float64
}

func (s *series) spread() bool { return s.short.Months > 0 }

// key orders a book: the spreads come last, and a caplet before the swaption that has its node.
func (s *series) key() [4]int {
	swaption := 1
	if s.caplet {
		swaption = 0
	}
	return [4]int{s.short.Months, s.Node.Expiry.Months, s.Node.Tenor.Months, swaption}
}

// NoDataError says what a market lacks before it can be calibrated. Unlike other errors, it goes away
// as more quotes or a curve arrive.
type NoDataError struct{ Reason string }

func (e *NoDataError) Error() string { return e.Reason }

// Select returns those of a node's quotes that Fit would use, or nil if there are none. A caller that
// follows a market can so tell whether a tick calls for a refit.
func (c *Calibrator) Select(node period.Node, quotes []smile.Quote) (kept []smile.Quote) {
	p := c.main.plan
	if !p.onGrid(node) && p.stubOf(node) == 0 {
		return nil
	}
	for _, q := range quotes {
		if p.wants(q) {
			kept = append(kept, q)
		}
	}
	return kept
}

func (p *plan) wholePeriods(length period.Period) bool {
	return length.Months > 0 && length.Months <= maxMonths && length.Months%p.months == 0
}

func (p *plan) onGrid(node period.Node) bool {
	expires := p.wholePeriods(node.Expiry)
	if p.stub > 0 {
		expires = node.Expiry.Months == p.stub
	}
	return expires && p.wholePeriods(node.Tenor) && node.Expiry.Months+node.Tenor.Months <= maxMonths
}

func (p *plan) span(expiry, tenor period.Period) lmm.Span {
	first := 1
	if p.stub == 0 {
		first = expiry.Months / p.months
	}
	return lmm.Span{First: first, End: first + tenor.Months/p.months}
}

// usable returns the series that have a quote to fit, in order of their keys.
func (p *plan) usable(in *Problem) ([]series, error) {
	all := make([]series, 0, len(in.Swaptions)+len(in.Caplets)+len(in.Spreads))
	for _, s := range in.Swaptions {
		all = append(all, series{Swaption: s})
	}
	for _, s := range in.Caplets {
		if s.Node.Tenor.Months == p.months {
			all = append(all, series{Swaption: s, caplet: true})
		}
	}
	for _, s := range in.Spreads {
		if s.Short != s.Node.Tenor && p.onGrid(period.Node{Expiry: s.Node.Expiry, Tenor: s.Short}) {
			all = append(all, series{Swaption: Swaption{Node: s.Node, Quotes: s.Quotes}, short: s.Short, convexity: s.Convexity})
		}
	}
	for _, s := range all {
		for _, q := range s.Quotes {
			if !(q.Vol > 0 && q.Spread >= 0 && finite(q.Vol+q.Spread+q.Offset+s.convexity)) {
				return nil, fmt.Errorf("%s: the quote at %g bp has a vol of %g bp and a spread of %g bp, which cannot be fitted",
					s.Node, q.Offset/bp, q.Vol/bp, q.Spread/bp)
			}
		}
	}
	all = slices.DeleteFunc(all, func(s series) bool { return !p.onGrid(s.Node) || !slices.ContainsFunc(s.Quotes, p.wants) })
	slices.SortFunc(all, func(a, b series) int { return compareKeys(a.key(), b.key()) })
	for k := 1; k < len(all); k++ {
		if all[k].key() == all[k-1].key() {
			return nil, fmt.Errorf("%s is repeated", all[k].Node)
		}
	}
	return all, nil
}

func compareKeys(a, b [4]int) int { return slices.Compare(a[:], b[:]) }

func (p *plan) wants(q smile.Quote) bool {
	return math.Abs(q.Offset) <= p.MaxOffset+strike.ATMWidth && q.Vol > 0 && q.Vol < math.Inf(1)
}

// book is a problem laid on a grid.
type book struct {
	// base has the grid and the backbone, and whatever parameters the search leaves alone.
	base   *swaprate.Model
	swaps  *swaprate.Swaps
	series []series
	// The quotes of series k are quotes[starts[k]:starts[k+1]].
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

func (m *market) book(in *Problem) (*book, error) {
	if in.Curves == nil {
		return nil, &NoDataError{"there is no curve yet, and the model needs one for its forwards"}
	}
	all, err := m.plan.usable(in)
	if err != nil {
		return nil, err
	}
	// A node whose strikes are all below the shift shows only once its forward is known.
	for {
		b, err := m.lay(in.Curves, all)
		if err != nil {
			return nil, err
		}
		if all = b.fill(m.plan, all); len(all) == len(b.swaps.Rates) {
			return b, nil
		}
	}
}

func (m *market) lay(curves *curve.Set, all []series) (*book, error) {
	p := m.plan
	spans := make([]lmm.Span, 0, len(all))
	var spreads []swaprate.Spread
	n, swaptions := 0, 0
	for k := range all {
		s := &all[k]
		span := p.span(s.Node.Expiry, s.Node.Tenor)
		n = max(n, span.End)
		if s.spread() {
			spread := swaprate.Spread{Long: span, Short: p.span(s.Node.Expiry, s.short)}
			spreads = append(spreads, spread)
			n = max(n, spread.Short.End)
			continue
		}
		spans = append(spans, span)
		if !s.caplet || p.CapWeight > 0 {
			swaptions++
		}
	}
	if swaptions < minSwaptions && p.stub == 0 || swaptions == 0 {
		return nil, &NoDataError{fmt.Sprintf(
			"the model needs %d swaptions with a live quote within %g bp of the money "+
				"and an expiry and tenor in multiples of %s; there are %d",
			minSwaptions, p.MaxOffset/bp, p.Grid, swaptions)}
	}
	betas := p.forwardBetas(all[:len(spans)], n)
	if last := m.last; last != nil && curves == m.curves && slices.Equal(betas, last.base.Betas) &&
		slices.Equal(spans, last.swaps.Spans) && slices.Equal(spreads, last.swaps.Spreads) {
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
	m.last.swaps.AddSpreads(base, spreads)
	return &book{base: base, swaps: m.last.swaps}, nil
}

// grid reuses the last one's dates where it can.
func (m *market) grid(curves *curve.Set, n int) (lmm.Grid, error) {
	if m.last != nil && m.last.base.Len() == n {
		return m.last.base.On(curves)
	}
	return lmm.NewStubGrid(curves, m.plan.stub, m.plan.months, n)
}

func (p *plan) forwardBetas(swaptions []series, n int) []float64 {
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

// fill takes in the quotes that the formula can price, and returns the series that have any.
func (b *book) fill(p *plan, all []series) []series {
	count := 0
	for _, s := range all {
		count += len(s.Quotes)
	}
	b.quotes = make([]smile.Quote, 0, count)
	b.weights = make([]float64, 0, count)
	b.series = all[:0]
	b.starts = make([]int, 1, len(all)+1)
	lowest := p.formula.Domain().LowestStrike(p.Shift)
	for k, s := range all {
		from := len(b.quotes)
		for _, q := range s.Quotes {
			room := b.swaps.Rates[k] + q.Offset - lowest
			if s.spread() {
				room = math.Inf(1)
			}
			if room <= 0 || !p.wants(q) {
				continue
			}
			// A strike fades out toward minus the shift, so that the fit does not jump as it crosses.
			half, fade := q.Spread/2/usualError, min(room/strike.FadeWidth, 1)
			b.quotes = append(b.quotes, q)
			b.weights = append(b.weights, fade*fade/(1+half*half))
		}
		s.Quotes = b.quotes[from:len(b.quotes):len(b.quotes)]
		if len(s.Quotes) > 0 {
			b.series = append(b.series, s)
			b.starts = append(b.starts, len(b.quotes))
		}
	}
	b.biases = make([]float64, len(b.quotes))
	b.weigh(p)
	return b.series
}

// weigh scales the quotes' weights by their kinds.
func (b *book) weigh(p *plan) {
	var count, total float64
	spreadShare := min(1, fewSpreads/float64(len(b.swaps.Spreads)))
	swapQuotes := 0
	for k := range b.series {
		s := &b.series[k]
		usual, atm := 1.0, p.ATMWeight
		switch {
		case s.spread():
			atm = spreadWeight * spreadShare * p.SpreadWeight
			usual = atm * spreadWingShare
		case s.caplet:
			usual, atm = p.CapWeight, p.CapWeight*p.ATMWeight
		}
		for i := b.starts[k]; i < b.starts[k+1]; i++ {
			if atTheMoney(b.quotes[i].Offset) {
				b.weights[i] *= atm
			} else {
				b.weights[i] *= usual
			}
			if !s.spread() {
				count += usual
				total += b.weights[i]
				swapQuotes++
			}
		}
	}
	// Bid-ask spreads say how far to trust one quote against another, not the market against the priors.
	floats.Scale(min(count, tuning.FullWeight)/total, b.weights[:swapQuotes])
}

func atTheMoney(offset float64) bool { return math.Abs(offset) < strike.ATMWidth }

// strikeShift is how far any strike's offset differs from another book's: infinite if they do not
// hold the same quotes.
func (b *book) strikeShift(other *book) (shift float64) {
	if other == nil || !slices.Equal(b.starts, other.starts) || !slices.Equal(b.swaps.Spans, other.swaps.Spans) ||
		!slices.Equal(b.swaps.Spreads, other.swaps.Spreads) {
		return math.Inf(1)
	}
	for i := range b.quotes {
		if gap := math.Abs(b.quotes[i].Offset - other.quotes[i].Offset); gap > shift {
			shift = gap
		}
	}
	return shift
}
