package sheet

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
)

// cell is one number and what is said about it.
type cell struct {
	lenient.Number
	column *column
	// label is what its row and its column say, and said adds what the titles do.
	label, said label
	strike      strike
	// pillar is set for a curve's point.
	pillar *term
	// foreign names what the number is, if it is not for reading.
	foreign string
}

// rowCells is the numbers of a row.
type rowCells struct {
	cells []cell
	empty int
	// flaw is the first cell that is not a number.
	flaw error
}

// cellsOf returns an error for a row of which nothing can be read.
func (b *block) cellsOf(row table.Row) (r rowCells, err error) {
	ofRow := b.labelOfRow(row)
	if ofRow.puzzle != nil && !ofRow.skipped {
		return r, b.cellError(row, ofRow.puzzle, "may change what the numbers mean, and is not understood: "+
			"leave such rows out with --skip TEXT, or read them all alike with --ignore-column NAME")
	}
	isCurve := b.isCurveRow(row, ofRow.label)
	for _, c := range b.values {
		text := row.Cell(c.index)
		if lenient.Missing(text) {
			r.empty++
			continue
		}
		v := cell{column: c, label: ofRow.or(c.label)}
		if v.Number, err = lenient.ParseNumber(text); err != nil {
			r.flaw = cmp.Or(r.flaw, b.cellError(row, c, "is not a number"))
			continue
		}
		v.label.unit = cmp.Or(ofRow.anyUnit(), c.valueUnit())
		v.said = v.label.or(b.titleAbove)
		if v.foreign = b.foreign(v.said, isCurve); ofRow.skipped {
			v.foreign = skippedByFlag
		}
		switch {
		case v.foreign != "":
		case isCurve:
			err = b.placeOnCurve(row, &v)
		default:
			err = b.placeOnSmile(row, &v, ofRow.strike)
		}
		if err != nil {
			return r, err
		}
		r.cells = append(r.cells, v)
	}
	if isCurve {
		r.cells = onePerFuture(r.cells)
	}
	return r, nil
}

const (
	skippedByFlag = "what --skip names"
	capQuotes     = "cap quotes"
)

// foreign names numbers that are neither swaption quotes nor a curve's.
func (b *block) foreign(said label, isCurve bool) string {
	switch {
	case said.measure == changes, said.measure == statistics:
		return string(said.measure)
	case isCurve && said.instrument == otherBasis:
		return "basis swaps that are not labelled 3s6s"
	case said.product == otherProduct && !isCurve:
		return otherProduct
	case b.holds == events.KindCap && said.product != datum.Cap:
		return "swaptions"
	case b.holds == "" && said.product == datum.Cap && (!isCurve || said.measure == vols && !b.namesRates()):
		return capQuotes
	}
	return ""
}

func (b *block) placeOnSmile(row table.Row, v *cell, labelled *strike) error {
	key := b.keys[strikeKey]
	if datum.IsPair(v.said.side) {
		key = cmp.Or(b.keys[widthKey], key)
	}
	switch own := cmp.Or(labelled, b.ownStrike); {
	case v.column.role == strikeValues:
		v.strike = v.column.strike
	case own != nil && (key == nil || lenient.Missing(row.Cell(key.index))):
		v.strike = *own
	case key == nil, v.column.label.side == events.SideStraddle && b.titleAbove.pairs,
		v.said.side == events.SideStraddle && lenient.Missing(row.Cell(key.index)):
		v.strike = strike{relative: true}
	default:
		var ok bool
		if v.strike, ok = parseStrike(row.Cell(key.index)); !ok {
			return b.cellError(row, key, "is not a strike such as ATM, -50bp or 3.5%")
		}
	}
	switch isATM := v.strike.Value == 0; {
	case !datum.IsPair(v.said.side) && (!v.said.pairs || v.said.side != ""):
	case isATM && (v.column.role == strikeValues || key != nil || v.said.side == ""):
		v.said.side = events.SideStraddle
	case isATM:
		return b.cellError(row, v.column, "is a strangle or a collar with no width: give it in the heading, the title or a Width column")
	case v.said.side == "":
		return b.cellError(row, v.column, "could be a strangle or a collar: say which in its heading")
	default:
		v.strike.Value, v.strike.relative = math.Abs(v.strike.Value), true
	}
	return nil
}

// valueUnit is the unit that a heading gives its numbers. In "-50 (bp)" it is that of the strike.
func (c *column) valueUnit() lenient.Unit {
	if c.role == strikeValues && !c.strike.isATM() {
		return c.label.volUnit
	}
	return c.label.anyUnit()
}

// isCurveRow also finds the curve points in a long table that holds them beside its quotes.
func (b *block) isCurveRow(row table.Row, said label) bool {
	expiry := b.keys[expiryKey]
	return b.layout == curveTable ||
		b.layout == longTable && expiry != nil && lenient.Missing(row.Cell(expiry.index)) &&
			(said.curveType != "" || said.role != "" || said.instrument != "" && said.settlement == "" ||
				slices.ContainsFunc(b.labels, func(c *column) bool { return !c.loose && wordsOf(row.Cell(c.index)).has("curve rate") }))
}

func (b *block) cellError(row table.Row, c *column, problem string) error {
	return b.place.At(row.Line).Errorf("%.40q in column %s %s", row.Cell(c.index), c.title(), problem)
}
