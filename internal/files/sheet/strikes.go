package sheet

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

// strikeSurvey is what a table's strikes look like.
type strikeSurvey struct {
	// extents spans them, by the unit that they are written in.
	extents map[lenient.Unit]*extent
	// all samples them, and bare those that have no unit; written is the unit of the others.
	all, bare                  sample
	written                    lenient.Unit
	atm, zero, relative, wings bool

	// What Settle decided.
	unit     lenient.Unit
	absolute bool
}

type extent struct{ low, high float64 }

func (s *strikeSurvey) observe(k strike) {
	switch {
	case k.isATM():
		s.atm = true
		return
	case k.Value == 0:
		s.zero = true
		return
	case k.Unit == "":
		s.bare.add(k.Value)
	default:
		s.written = k.Unit
	}
	s.all.add(k.Value)
	s.wings, s.relative = true, s.relative || k.relative
	if s.extents == nil {
		s.extents = map[lenient.Unit]*extent{}
	}
	if s.extents[k.Unit] == nil {
		s.extents[k.Unit] = &extent{k.Value, k.Value}
	}
	e := s.extents[k.Unit]
	e.low, e.high = min(e.low, k.Value), max(e.high, k.Value)
}

func (b *block) settleStrikes() error {
	s := &b.strikes
	if !s.wings {
		return nil
	}
	said := b.title
	if c := cmp.Or(b.keys[strikeKey], b.keys[widthKey]); c != nil {
		said.strikeUnit, said.strikes = cmp.Or(c.label.anyUnit(), said.strikeUnit), cmp.Or(c.label.strikes, said.strikes)
	}
	size := s.bare.quantile(1)
	if b.keys[strikeKey] != nil {
		size = s.bare.quantile(0.9) // among many cells, one may be a slip
	}
	s.unit = cmp.Or(b.options.StrikeUnit, said.strikeUnit, strikeUnitBySize(size), s.written)
	if s.bare.count == 0 {
		s.unit = s.written
	}
	if s.unit == "" {
		return b.place.Errorf("strikes of up to about %.4g could be in more than one unit: label them, or give --strike-unit bp, percent or decimal", size)
	}
	kind := cmp.Or(b.options.Strikes, said.strikes, s.kindBySize())
	if c := b.keys[strikeKey]; c != nil && b.options.Strikes == "" && c.words.has("moneyness") &&
		(c.words.has("log ln") || s.all.negatives == 0 && !s.relative && !s.zero) {
		return b.place.Errorf("column %s could hold ratios of the strike to the forward, which are not read: if it holds offsets, give --strikes offset", c.title())
	}
	if kind == "" {
		return b.place.Errorf("the strikes could be offsets from the forward or absolute strikes: say which with --strikes offset or --strikes absolute")
	}
	const highestStrike = 50 // percent
	if e := s.extents[lenient.Percent]; e != nil && e.low >= highestStrike {
		return b.place.Errorf("strikes such as %.4g%% look like shares of the forward, which are not read: give offsets or absolute strikes", e.low)
	}
	s.absolute = kind == datum.Absolute
	what := "offsets from the forward"
	if s.absolute {
		what = "absolute strikes"
	}
	if slices.ContainsFunc(b.groups, func(g *group) bool { return datum.IsPair(g.side) }) {
		what = "widths (from the forward to each strike)"
		if b.options.Widths == datum.Total {
			what = "widths (from strike to strike)"
		}
	}
	b.remarks = append(b.remarks, what+" in "+unitName(s.unit))
	return nil
}

func strikeUnitBySize(size float64) lenient.Unit {
	switch {
	case size <= 0.12:
		return lenient.Decimal
	case size >= 0.2 && size < 10:
		return lenient.Percent
	case size >= 20:
		return lenient.BP
	}
	return ""
}

// kindBySize tells offsets, which lie on both sides of zero, from absolute strikes, which mostly do not.
func (s *strikeSurvey) kindBySize() string {
	low, high := math.Inf(1), math.Inf(-1)
	for unit, e := range s.extents {
		unit = cmp.Or(unit, s.unit)
		low, high = min(low, unit.ToDecimal(e.low)), max(high, unit.ToDecimal(e.high))
	}
	const widestFirstOffset = 0.005
	// Offsets are a few round numbers that every node shares.
	const mostOffsets = 64
	slices.Sort(s.all.sizes)
	switch {
	case !s.relative && len(slices.Compact(s.all.sizes)) > mostOffsets && low > -high/2:
		return datum.Absolute
	case s.relative, low < 0 && (low <= -high/2 || s.atm), s.unit == lenient.BP && (low < 0 || s.zero || low <= widestFirstOffset):
		return datum.Offset
	case s.unit != lenient.BP && low > 0 && !s.zero && (!s.atm || low > widestFirstOffset):
		return datum.Absolute
	}
	return ""
}

// level converts a strike.
func (s *strikeSurvey) level(k strike) (level float64, absolute bool) {
	unit := cmp.Or(k.Unit, s.unit)
	if k.MaybeThousands && unit == lenient.BP && math.Abs(k.Value) < 3 { // 1,000 bp, where 12.500 bp is an eighth of a percent
		k.Value *= 1000
	}
	return unit.ToDecimal(k.Value), s.absolute && !k.relative
}
