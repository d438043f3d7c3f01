package sheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/table"
)

// dropAlternatives keeps the best of the columns that say the same thing in different terms, such as
// normal and Black vols, or par and zero rates.
func (h *header) dropAlternatives(first table.Row, options *datum.Options) {
	hasZeros := slices.ContainsFunc(h.values, func(c *column) bool { return c.label.curveType == events.CurveZero })
	for _, c := range h.values {
		if hasZeros && c.words.are(discountWords) { // as terminals head a curve's discount factors
			c.label = label{curveType: events.CurveDiscountFactor}
		}
	}
	ranks := map[*column]int{}
	for _, c := range h.values {
		if ranks[c] = c.quoteRank(options); h.layout == curveTable {
			ranks[c] = h.curveRank(c, first, options)
		}
	}
	all := slices.Clone(h.values)
	h.values = slices.DeleteFunc(h.values, func(c *column) bool {
		beaten := slices.ContainsFunc(all, func(other *column) bool {
			return other.role == c.role && other.strike == c.strike && other.period == c.period && other.node == c.node &&
				ranks[other] < ranks[c] && other.label.role == c.label.role && other.label.pairs == c.label.pairs &&
				(!c.label.pairs || other.label.side == c.label.side) && datum.IndexIn(other.name) == datum.IndexIn(c.name)
		})
		if beaten {
			h.unused = append(h.unused, c)
		}
		return beaten
	})
}

func (c *column) quoteRank(options *datum.Options) int {
	l := c.label
	return slices.Index([]bool{
		options.VolType != "" && cmp.Or(l.quoteType, options.VolType) == options.VolType && !l.spread,
		!c.words.has("sabr calibrated") && !l.spread && cmp.Or(l.quoteType, events.QuoteNormal) == events.QuoteNormal,
		!l.spread && l.quoteType != events.QuotePremium,
		l.quoteType != events.QuotePremium,
		true,
	}, true)
}

// curveRank prefers par rates, which are what trades, unless their pillars are dates, which do not say what
// instruments they are. Discount factors have no compounding to be in doubt, but need their digits.
func (h *header) curveRank(c *column, first table.Row, options *datum.Options) int {
	const precise = len("0.123456")
	order := []events.CurveType{events.CurveZero, events.CurveDiscountFactor}
	if slices.ContainsFunc(h.values, func(other *column) bool {
		cell := first.Cell(other.index)
		return other.label.curveType == events.CurveDiscountFactor && (len(cell) >= precise || strings.TrimRight(cell, "0.,") == "1")
	}) {
		slices.Reverse(order)
	}
	at := 0
	if key := h.keys[tenorKey]; key != nil && isDate(first.Cell(key.index)) {
		at = len(order)
	}
	order = slices.Insert(order, at, events.CurvePar)
	return slices.Index(slices.Insert(order, 0, options.CurveType), cmp.Or(c.label.curveType, events.CurvePar))
}
