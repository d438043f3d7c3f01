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
	// capTable has one period and strikes. Swaptions that lack their tenors look the same.
	capTable = "cap sheet"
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
	// bareHeadings is set for a grid whose periods across are numbers without a unit.
	bareHeadings bool
}

// headerOf reads a row as the header of a table whose first row of data is first. It returns nil
// if it is not one.
func headerOf(names []string, first table.Row, options *datum.Options) *header {
	h := &header{names: names, keys: map[role]*column{}}
	var spare []*column
	for i, name := range names {
		c := columnOf(i, name)
		if namedIn(options.IgnoreColumns, name, c.letters()) {
			c.role = ignored
			spare = append(spare, c)
			continue
		}
		h.named = h.named || c.role.isKey() || c.role == periodValues || c.strike.isATM()
		c.checkAgainst(first.Cell(i))
		switch {
		case c.role.isKey() && h.keys[c.role] == nil:
			h.keys[c.role] = c
		case c.role.isKey():
			spare = append(spare, h.chooseBetween(h.keys[c.role], c, first))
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
	h.assignPeriods(first)
	spare = slices.DeleteFunc(spare, func(c *column) bool { return c.role == unknown && h.adopt(c, first) })
	h.assignDates(first)
	spare = slices.DeleteFunc(spare, func(c *column) bool { return h.adoptLabels(c, first) })
	if !h.chooseLayout(spare, first) || !h.isData(first) || !h.named && !h.hasNumbers(first) {
		return nil
	}
	h.dropAlternatives(first, options)
	return h
}

// chooseBetween keeps one of two columns with the same role, and returns the other. It marks a pair that
// do not say the same thing in other terms.
func (h *header) chooseBetween(kept, other *column, first table.Row) *column {
	const slack = 0.03 // years
	a, b := first.Cell(kept.index), first.Cell(other.index)
	x, isTerm := kept.termOf(a)
	y, isOtherTerm := other.termOf(b)
	swap, doubt := false, false
	switch r := kept.role; {
	case strings.EqualFold(kept.name, other.name):
		doubt = true
	case r == strikeKey:
		rank := func(c *column) int {
			return slices.Index([]bool{c.words.has("offset offsets relative rel spread"), !c.words.has(offsetWords), true}, true)
		}
		swap, doubt = rank(other) < rank(kept), rank(other) == rank(kept) && kept.label.anyUnit() == other.label.anyUnit()
	case r == dateKey && a != b && (kept.words.are("date") || other.words.are("date")) && !strings.HasPrefix(b, a) && !strings.HasPrefix(a, b):
		if kept.words.are("date") {
			kept, other = other, kept
		}
		h.keys[endDateKey] = cmp.Or(h.keys[endDateKey], other)
	case r == dateKey:
		swap, doubt = len(b) > len(a), !strings.HasPrefix(b, a) && !strings.HasPrefix(a, b)
	case r == expiryKey, r == tenorKey, r == maturityKey, r == cornerKey:
		swap = !isPeriod(a) && isPeriod(b)
		doubt = isTerm && isOtherTerm && x.date == "" && y.date == "" && math.Abs(x.Years()-y.Years()) > slack*max(1, x.Years())
	case r == forwardKey, r == shiftKey, r == widthKey, r == marketKey, r == currencyKey:
		doubt = a != b && kept.label.anyUnit() == other.label.anyUnit()
	}
	if doubt {
		h.repeated = other
	}
	if swap {
		kept, other = other, kept
	}
	h.keys[kept.role] = kept
	return other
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

func (h *header) assignPeriods(first table.Row) {
	if c := h.keys[nodeKey]; c != nil && h.rowPeriods() == nil && h.onlyRates() {
		if _, isFRA := fraOf(first.Cell(c.index)); isFRA {
			h.move(nodeKey, tenorKey)
		}
	}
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

// assignDates lets a column of dates or times stand in for periods that have no column.
func (h *header) assignDates(first table.Row) {
	if h.keys[nodeKey] != nil {
		return
	}
	if h.keys[expiryKey] == nil && h.keys[cornerKey] == nil && !h.onlyRates() {
		h.move(expiryDateKey, expiryKey)
	}
	if h.rowPeriods() != nil || h.count(periodValues)+h.count(nodeValues) > 0 {
		return
	}
	if c := h.keys[timeKey]; c != nil && isNumber(first.Cell(c.index)) {
		h.move(timeKey, tenorKey)
	}
	h.move(endDateKey, tenorKey)
	if !slices.ContainsFunc(h.values, func(c *column) bool { return c.role != plainValues || c.label.measure == vols }) {
		h.move(dateKey, tenorKey)
	}
}

// move gives a column another role, if that is free.
func (h *header) move(from, to role) {
	if c := h.keys[from]; c != nil && h.keys[to] == nil {
		h.keys[to] = c
		delete(h.keys, from)
	}
}

func (h *header) onlyRates() bool {
	return !slices.ContainsFunc(h.values, func(c *column) bool {
		return !c.words.has(rateWords+" df "+discountWords) || c.label.measure == vols || c.label.measure == premiums
	})
}

// adoptLabels takes any column of text for labels, lest a Cap or a Black in it go unseen.
func (h *header) adoptLabels(c *column, first table.Row) bool {
	cell := first.Cell(c.index)
	if c.role != unknown || isNumber(cell) || isPeriod(cell) || isDate(cell) {
		return false
	}
	c.loose = true
	c.loose = c.labelOfCell(cell).label == label{} || !c.words.has(productWords)
	h.labels = append(h.labels, c)
	return true
}

// adopt gives a role to a column with no known name, by what its first cell holds.
func (h *header) adopt(c *column, first table.Row) bool {
	cell := first.Cell(c.index)
	periods := len(slices.DeleteFunc(slices.Clone(first.Cells), func(cell string) bool { return !isPeriod(cell) }))
	pillar, isPillar := c.pillarOf(cell)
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
	case isPillar && pillar.instrument != "" && h.keys[nodeKey] == nil && h.rowPeriods() == nil:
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
	h.unused = slices.DeleteFunc(slices.Clone(spare), func(c *column) bool { return c.name == "" || isNumber(first.Cell(c.index)) })
	spare = slices.DeleteFunc(spare, func(c *column) bool { return !isNumber(first.Cell(c.index)) })
	wanted := plainValues
	switch {
	case hasNode && h.keys[nodeKey] == nil && h.count(periodValues) > 0:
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
	case h.keys[tenorKey] != nil && h.count(strikeValues) == 0 && h.keys[strikeKey] == nil && !h.onlyVols():
		h.layout = curveTable
		spare = h.adoptCurves(spare)
	case h.rowPeriods() != nil && h.named && h.count(strikeValues) > 0:
		h.layout, wanted = capTable, strikeValues
	case h.rowPeriods() != nil && h.named:
		h.layout = capTable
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
	h.unused = append(h.unused, spare...)
	return len(h.values) > 0
}

func (h *header) onlyVols() bool {
	return len(h.values) > 0 && !slices.ContainsFunc(h.values, func(c *column) bool { return c.label.measure != vols })
}

func (h *header) wants(c *column, wanted role) bool {
	isRate := c.words.has("rate rates yield par zero df") && !c.words.has(volWords+" "+premiumWords)
	switch {
	case h.layout == curveTable:
		isBasis := c.label.instrument == events.InstrumentBasis
		return c.role == wanted && !c.words.has(volWords) && (isBasis || !c.words.has(spreadWords))
	case c.role == plainValues && isRate:
		return false
	case c.role == plainValues && wanted == strikeValues:
		return c.label.side == events.SideStraddle || h.keys[strikeKey] != nil // a long table that has the ATM vol beside each quote
	}
	return c.role == wanted
}

// adoptCurves takes the columns that are named for an index, or else a lone column of numbers, as rates.
func (h *header) adoptCurves(spare []*column) []*column {
	if len(h.values) == 0 && len(spare) == 1 && spare[0].role == unknown {
		spare[0].role = plainValues
	}
	return slices.DeleteFunc(spare, func(c *column) bool {
		if c.role == unknown && (datum.IndexIn(c.name).Name != "" || c.label.instrument == events.InstrumentBasis) {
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
	h.bareHeadings = len(h.values) > 0
	for _, c := range h.values {
		c.role, c.period = periodValues, period.Period{Months: 12 * int(c.strike.Value)}
	}
}
