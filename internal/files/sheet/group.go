package sheet

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// sample keeps a bounded random sample of some numbers' sizes.
type sample struct {
	sizes            []float64
	count, negatives int
	random           rand.PCG
}

func (s *sample) add(value float64) {
	const capacity = 2048
	s.count++
	if value < 0 {
		s.negatives++
	}
	if len(s.sizes) < capacity {
		s.sizes = append(s.sizes, math.Abs(value))
	} else if slot := s.random.Uint64() % uint64(s.count); slot < capacity {
		s.sizes[slot] = math.Abs(value)
	}
}

// addBare adds a number that has no unit of its own.
func (s *sample) addBare(text string) {
	if text == "" {
		return
	}
	if n, err := lenient.ParseNumber(text); err == nil && n.Unit == "" && n.Value != 0 {
		s.add(n.Value)
	}
}

// quantile is used in place of the extremes, so that one mistyped cell cannot change a unit.
func (s *sample) quantile(share float64) float64 {
	if len(s.sizes) == 0 {
		return 0
	}
	slices.Sort(s.sizes)
	return s.sizes[int(share*float64(len(s.sizes)-1))]
}

func (s *sample) median() float64 { return s.quantile(0.5) }

// groupKey is what labels say about a number. A table's numbers with one key are read one way.
type groupKey struct {
	curve     bool
	quoteType events.QuoteType
	curveType events.CurveType
	role      events.CurveRole
	spread    bool
	perDay    bool
	measure   measure
	// side is set for straddles, strangles and collars, and for columns that are headed by a side alone.
	side events.Side
	// prices is set for futures' prices, and basis for basis swaps.
	prices, basis bool
	compounding   int
	// ownUnit is written in the cell itself; labelUnit, in its row or over its column.
	ownUnit, labelUnit lenient.Unit
}

// group is the numbers of a table that have one groupKey.
type group struct {
	groupKey
	place      datum.Place // of the first
	atm, wings sample      // a curve's numbers are all wings
	// whole is set by a number such as 340, and dotted by one such as 1.900.
	whole, dotted bool

	// What Settle decided.
	reading
	wingsAreSpreads bool
}

// reading is how numbers are read, and on what grounds.
type reading struct {
	quotes  events.QuoteType
	rates   events.CurveType
	unit    lenient.Unit
	grounds string
}

func (v *cell) key() groupKey {
	l := v.label
	key := groupKey{curve: v.pillar != nil, ownUnit: v.Unit, labelUnit: l.unit}
	if key.curve {
		key.curveType, key.role, key.compounding = l.curveType, l.role, l.compounding
		key.prices, key.basis = v.isFuturesPrice(), v.pillar.instrument == events.InstrumentBasis
		return key
	}
	key.quoteType, key.spread, key.perDay = l.quoteType, l.spread, l.perDay
	key.measure = v.said.measure
	if side := v.said.side; side == events.SideStraddle || datum.IsPair(side) || v.column.words.are(sideWords) {
		key.side = side
	}
	return key
}

func (b *block) groupOf(v *cell, place datum.Place) *group {
	key := v.key()
	for _, g := range b.groups {
		if g.groupKey == key {
			return g
		}
	}
	b.groups = append(b.groups, &group{groupKey: key, place: place})
	return b.groups[len(b.groups)-1]
}

func (g *group) observe(v *cell) {
	g.whole = g.whole || v.Mark == 0 && v.Value >= 100
	g.dotted = g.dotted || v.Mark == '.' && v.MaybeThousands
	switch {
	case v.Value == 0: // says nothing about the unit
	case v.pillar == nil && v.strike.Value == 0:
		g.atm.add(v.Value)
	default:
		g.wings.add(v.Value)
	}
}

func (g *group) isQuotes() bool { return !g.curve && g.quotes != datum.ForwardRate }
func (g *group) hasATM() bool   { return g.isQuotes() && g.atm.count > 0 && !g.spread }
