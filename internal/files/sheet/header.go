package sheet

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// The layouts.
const (
	smileSheet = "smile sheet"
	grid       = "grid"
	longTable  = "long table"
	curveTable = "curve table"
)

// header is a table's columns.
type header struct {
	names  []string
	layout string
	keys   map[role]*column
	labels []*column
	values []*column
	// unused holds numbers that are not read.
	unused []*column
	// repeated is a column whose role another already has.
	repeated *column
	// named is false for a header of bare numbers, which might be a row of data.
	named bool
}

// headerOf reads a row as the header of a table whose first row of data is first. It returns nil
// if it is not one.
func headerOf(names []string, first table.Row, options *datum.Options) *header {
	h := &header{names: names, keys: map[role]*column{}}
	var spare []*column
	for i, name := range names {
		c := columnOf(i, name)
		h.named = h.named || c.role.isKey() || c.role == periodValues || c.strike.isATM()
		c.checkAgainst(first.Cell(i))
		switch {
		case c.role.isKey() && h.keys[c.role] == nil:
			h.keys[c.role] = c
		case c.role.isKey():
			h.repeated = c
		case c.role == labelColumn:
			h.labels = append(h.labels, c)
		case c.role.isValue():
			h.values = append(h.values, c)
		default:
			spare = append(spare, c)
		}
	}
	if h.count(strikeValues) > 0 && h.count(periodValues)+h.count(nodeValues) > 0 {
		return nil
	}
	h.assignPeriods()
	spare = slices.DeleteFunc(spare, func(c *column) bool { return c.role == unknown && h.adopt(c, first) })
	if !h.chooseLayout(spare, first) || !h.isData(first) {
		return nil
	}
	h.dropAlternatives(options)
	return h
}

// checkAgainst corrects a role that the column's first cell contradicts.
func (c *column) checkAgainst(cell string) {
	switch {
	case isNode(cell) && !isPeriod(cell) && c.role != ignored && c.role != dateKey && c.role != timeKey:
		c.role = nodeKey
	case c.role == nodeKey && !isNode(cell):
		c.role = unknown
	case c.role == timeKey && isDate(cell):
		c.role = dateKey
	case c.role == marketKey && isNumber(cell):
		c.role = plainValues
	case c.role == tenorKey && c.words.has("swap") && len(c.words) == 1 && !isPeriod(cell):
		c.role = unknown
	case c.role == labelColumn || c.role == ignored || lenient.Missing(cell) || isNumber(cell):
	case isPeriod(cell) && (c.role == plainValues || c.role == strikeValues && c.strike.isATM()):
		c.role = unknown // a title in the corner of a grid
	case c.role == plainValues && labelOf(cell) != label{} && !strings.ContainsAny(cell, "0123456789"):
		c.role = labelColumn
	}
}

func isNumber(cell string) bool {
	_, err := lenient.ParseNumber(cell)
	return err == nil
}

func isPeriod(cell string) bool {
	_, err := lenient.ParsePeriod(cell)
	return err == nil
}

func isNode(cell string) bool {
	_, err := lenient.ParseNode(cell)
	return err == nil
}

func isDate(cell string) bool {
	_, dayErr := lenient.ParseMoment(cell, lenient.DayFirst)
	_, monthErr := lenient.ParseMoment(cell, lenient.MonthFirst)
	return dayErr == nil || monthErr == nil
}

func (h *header) count(r role) (count int) {
	for _, c := range h.values {
		if c.role == r {
			count++
		}
	}
	return count
}

func (h *header) assignPeriods() {
	c := h.keys[maturityKey]
	delete(h.keys, maturityKey)
	switch {
	case c == nil:
	case h.keys[tenorKey] == nil:
		h.keys[tenorKey] = c
	case h.keys[expiryKey] == nil && !h.onlyRates():
		h.keys[expiryKey] = c
	}
}

func (h *header) onlyRates() bool {
	return !slices.ContainsFunc(h.values, func(c *column) bool { return !c.words.has(rateWords + " df") })
}

// adopt gives a role to a column with no known name, by what its first cell holds.
func (h *header) adopt(c *column, first table.Row) bool {
	cell := first.Cell(c.index)
	periods := len(slices.DeleteFunc(slices.Clone(first.Cells), func(cell string) bool { return !isPeriod(cell) }))
	var candidates []role
	switch {
	case isPeriod(cell) && h.keys[nodeKey] != nil:
	case isPeriod(cell) && h.count(periodValues) > 0:
		if h.rowPeriods() == nil {
			candidates = []role{cornerKey}
		}
	case isPeriod(cell) && periods == 2 && !h.onlyRates():
		candidates = []role{expiryKey, tenorKey}
	case isPeriod(cell):
		candidates = []role{tenorKey}
	case c.index == 0 && isDate(cell) && !isNumber(cell):
		candidates = []role{dateKey}
	}
	for _, r := range candidates {
		if h.keys[r] == nil {
			h.keys[r] = c
			return true
		}
	}
	return false
}

// rowPeriods is the column of periods in a table that has only one.
func (h *header) rowPeriods() *column {
	return cmp.Or(h.keys[cornerKey], h.keys[expiryKey], h.keys[tenorKey])
}

func (h *header) chooseLayout(spare []*column, first table.Row) bool {
	hasNode := h.keys[nodeKey] != nil || h.keys[expiryKey] != nil && h.keys[tenorKey] != nil
	if !hasNode && h.rowPeriods() != nil {
		h.readHeadingsAsYears()
	}
	spare = slices.DeleteFunc(spare, func(c *column) bool { return !isNumber(first.Cell(c.index)) })
	wanted := plainValues
	switch {
	case hasNode && h.count(periodValues) > 0:
		h.layout, wanted, h.repeated = grid, periodValues, h.keys[tenorKey]
	case hasNode && h.count(strikeValues) > 0:
		h.layout, wanted = smileSheet, strikeValues
	case hasNode:
		h.layout = longTable
	case h.count(nodeValues) > 0:
		h.layout, wanted = smileSheet, nodeValues
	case h.count(periodValues) > 0 && h.rowPeriods() != nil:
		h.layout, wanted = grid, periodValues
	case h.count(periodValues) > 1:
		h.layout, wanted = curveTable, periodValues
	case h.keys[tenorKey] != nil && h.count(strikeValues) == 0 && h.keys[strikeKey] == nil:
		h.layout = curveTable
		spare = h.adoptCurves(spare)
	default:
		return false
	}
	h.values = slices.DeleteFunc(h.values, func(c *column) bool {
		if h.wants(c, wanted) {
			return false
		}
		spare = append(spare, c)
		return true
	})
	h.unused = spare
	return len(h.values) > 0
}

func (h *header) wants(c *column, wanted role) bool {
	isRate := c.words.has("rate rates yield par zero df") && !c.words.has(volWords)
	switch {
	case h.layout == curveTable:
		return c.role == wanted && !c.words.has(volWords+" "+spreadWords)
	case c.role == plainValues && isRate:
		return false
	case c.role == plainValues && h.layout == smileSheet:
		return h.keys[strikeKey] != nil // a long table that has the ATM vol beside each quote
	}
	return c.role == wanted
}

// adoptCurves takes the columns that are named for an index, or else a lone column of numbers, as rates.
func (h *header) adoptCurves(spare []*column) []*column {
	if len(h.values) == 0 && len(spare) == 1 && spare[0].role == unknown {
		spare[0].role = plainValues
	}
	return slices.DeleteFunc(spare, func(c *column) bool {
		if c.role == unknown && datum.IndexIn(c.name).Name != "" {
			c.role = plainValues
		}
		if c.role == plainValues {
			h.values = append(h.values, c)
		}
		return c.role == plainValues
	})
}

// readHeadingsAsYears makes a grid of a table whose headings are 1, 2, 5, 10.
func (h *header) readHeadingsAsYears() {
	const longestTenor = 60
	for _, c := range h.values {
		if k := c.strike; c.role != strikeValues || k.relative || k.Unit != "" || k.Value < 1 || k.Value > longestTenor || k.Value != math.Trunc(k.Value) {
			return
		}
	}
	for _, c := range h.values {
		c.role, c.period = periodValues, period.Period{Months: 12 * int(c.strike.Value)}
	}
}

// dropAlternatives keeps the best of the columns that say the same thing in different terms, such as
// normal and Black vols, or par and zero rates.
func (h *header) dropAlternatives(options *datum.Options) {
	rank := func(c *column) int {
		l := c.label
		switch {
		case h.layout == curveTable && l.curveType != "" && l.curveType == options.CurveType:
			return -1
		case h.layout == curveTable:
			return max(0, slices.Index([]events.CurveType{events.CurvePar, events.CurveZero, events.CurveDiscountFactor}, l.curveType))
		case l.quoteType == events.QuotePremium:
			return 3
		case l.spread:
			return 2
		case l.quoteType != "" && l.quoteType != cmp.Or(options.VolType, events.QuoteNormal):
			return 1
		}
		return 0
	}
	all := slices.Clone(h.values)
	h.values = slices.DeleteFunc(h.values, func(c *column) bool {
		beaten := slices.ContainsFunc(all, func(other *column) bool {
			return other.role == c.role && other.strike == c.strike && other.period == c.period && other.node == c.node &&
				other.label.role == c.label.role && datum.IndexIn(other.name) == datum.IndexIn(c.name) && rank(other) < rank(c)
		})
		if beaten {
			h.unused = append(h.unused, c)
		}
		return beaten
	})
}
