package curve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// ErrOnlyBasis is the error of quotes that are all basis swaps, and so give no curve until more come.
var ErrOnlyBasis = errors.New("there are only basis swaps, and no curve for their other leg")

// Bootstrap builds the curves that reprice the quotes. Projection is for the rate that the market's swaps
// float on, and each further curve for the rate of its Index. Par rates of the discount curve are those of
// overnight swaps. Any curve may be nil or empty, and one alone serves for all.
//
// Quotes whose dates have begun to pass, or that overlap better ones, are left out: see Set.LeftOut.
func Bootstrap(conventions Conventions, today Date, projection, discount *Quotes, further ...*Quotes) (*Set, error) {
	b := &builder{set: newSet(conventions, today)}
	if err := b.take(projection, discount, further); err != nil {
		return nil, err
	}
	if err := b.assignBasisSwaps(); err != nil {
		return nil, err
	}
	discounts, err := b.buildDiscount()
	if err != nil {
		return nil, err
	}
	if discounts == nil {
		return nil, b.whyNoCurve()
	}
	for _, d := range b.projections {
		if err := d.build(discounts); err != nil {
			return nil, err
		}
	}
	return b.finish(discounts)
}

// builder is a set that is being bootstrapped.
type builder struct {
	set           *Set
	discount, own *draft
	// projections start with own.
	projections   []*draft
	hasShortCurve bool
}

func (b *builder) newDraft(name string, index period.Period) *draft {
	return &draft{
		layout:      layout{conventions: b.set.fingerprint, index: index, today: b.set.today, hasShortCurve: b.hasShortCurve},
		conventions: &b.set.conventions, name: name, kind: Par,
	}
}

// projection returns the draft of an index's curve, which may have no quotes.
func (b *builder) projection(index period.Period) *draft {
	if i := slices.IndexFunc(b.projections, func(d *draft) bool { return d.index == index }); i >= 0 {
		return b.projections[i]
	}
	d := b.newDraft(indexName(index)+" projection curve", index)
	b.projections = append(b.projections, d)
	return d
}

func (b *builder) take(projection, discount *Quotes, further []*Quotes) error {
	own, short := b.set.conventions.Index(), b.set.conventions.Short.Float
	b.hasShortCurve = quotesIndex(projection, own, short) ||
		slices.ContainsFunc(further, func(q *Quotes) bool { return q != nil && quotesIndex(q, q.Index, short) })

	b.discount = b.newDraft("discount curve", Overnight())
	b.discount.conventions = new(b.set.conventions.forDiscounting())
	b.discount.discounting = true
	b.own = b.newDraft("projection curve", own)
	b.projections = []*draft{b.own}
	if err := cmp.Or(b.discount.take(discount), b.own.take(projection)); err != nil {
		return err
	}
	for _, quotes := range further {
		if quotes.isEmpty() || quotes.Index == own && !projection.isEmpty() {
			continue
		}
		if quotes.Index != own && quotes.Index.Months <= 0 {
			return fmt.Errorf("index %s is not a whole number of months", quotes.Index)
		}
		if err := b.projection(quotes.Index).take(quotes); err != nil {
			return err
		}
	}
	return nil
}

// quotesIndex reports whether the quotes of one index's curve say anything about another index.
func quotesIndex(q *Quotes, index, other period.Period) bool {
	if q.isEmpty() {
		return false
	}
	return index == other || slices.ContainsFunc(q.Points, func(p Point) bool {
		return p.Instrument == BasisSwap && p.against(index) == other
	})
}

// buildDiscount returns the discount curve, or nil if there is nothing to build one from. Without quotes
// of its own it is the market's projection curve, or if that needs other curves, the longest of them.
func (b *builder) buildDiscount() (*logLinear, error) {
	source := b.discount
	switch {
	case len(source.pending) > 0:
	case len(b.own.pending) > 0 && !b.own.needsOthers:
		source = b.own
	default:
		longest := slices.MaxFunc(b.projections, func(d, e *draft) int { return cmp.Compare(d.reach, e.reach) })
		source = new(*longest)
		source.pending = slices.DeleteFunc(slices.Clone(longest.pending), func(x instrument) bool { return x.other != nil })
		source.leftOut = nil
	}
	err := source.build(nil)
	return source.curve, err
}

func (b *builder) finish(discounts *logLinear) (*Set, error) {
	b.set.leftOut = b.discount.leftOut
	for _, d := range b.projections {
		b.set.leftOut = append(b.set.leftOut, d.leftOut...)
		if d != b.own && d.isBuilt() {
			b.set.further = append(b.set.further, indexCurve{d.index, d.curve})
		}
	}
	b.set.discount = discounts
	b.set.projection = b.ownOrNearest(discounts)
	for _, f := range b.set.further {
		f.curve.follow(b.set.projection)
	}
	return b.set.complete()
}

func (b *builder) whyNoCurve() error {
	if slices.ContainsFunc(b.projections, func(d *draft) bool { return d.needsOthers }) {
		return ErrOnlyBasis
	}
	for _, d := range append(b.projections, b.discount) {
		if len(d.leftOut) > 0 {
			return fmt.Errorf("%w on %s: %s", errNoCurve, b.set.today, d.leftOut[0])
		}
	}
	return errNoCurve
}

// ownOrNearest returns the curve that the market's swaps are projected on, and says if it is not the one
// that the quotes meant.
func (b *builder) ownOrNearest(discounts *logLinear) *logLinear {
	own := indexName(b.own.index)
	if other := b.own.waitsFor; other != nil {
		b.caveat("basis swaps of the %s curve wait for a longer %s curve", own, indexName(other.index))
	}
	if b.own.isBuilt() {
		return b.own.curve
	}
	if len(b.set.further) == 0 || b.set.conventions.Compounded && b.discount.isBuilt() {
		if len(b.own.leftOut) > 0 && !b.set.conventions.Compounded {
			b.caveat("the %s curve has no usable point, so the discount curve stands in", own)
		}
		return discounts
	}
	distance := func(f indexCurve) float64 { return math.Abs(f.index.Years() - b.own.index.Years()) }
	nearest := slices.MinFunc(b.set.further, func(f, g indexCurve) int { return cmp.Compare(distance(f), distance(g)) })
	b.caveat("there is no %s curve, so the %s curve stands in", own, nearest.index)
	return nearest.curve
}

func (b *builder) caveat(format string, args ...any) {
	b.set.caveats = append(b.set.caveats, fmt.Sprintf(format, args...))
}
