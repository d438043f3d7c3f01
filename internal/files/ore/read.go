package ore

import (
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// Read makes the second pass, and gives each number that the plan uses to add.
func (fs *Files) Read(add func(*datum.Datum) error) error {
	for _, f := range fs.files {
		if err := f.table.Scan(func(row table.Row) error { return fs.readRow(f, row, add) }); err != nil {
			return err
		}
		f.zeros.Report(fs.options, "took %s for no quote", "zero")
	}
	return nil
}

func (fs *Files) readRow(f *file, row table.Row, add func(*datum.Datum) error) error {
	l, ok := lineOf(row)
	if !ok || lenient.Missing(l.value) {
		return nil
	}
	s, isSwaption := swaptionOf(l.key)
	point, isPoint := curvePointOf(l.key)
	if !isSwaption && !isPoint {
		return fs.readInstrument(f, row, l, add)
	}
	out := datum.Datum{Place: f.table.Place.At(row.Line)}
	d, value, err := fs.readLine(f, out.Place, l)
	if err != nil {
		return err
	}
	out.Value = value
	if isSwaption {
		if !fs.fillQuote(f, d, s, &out) {
			return nil
		}
		out.Time = fs.options.TimeOf(d.moment, out.Market)
		return add(&out)
	}
	if !point.fill(&out, d.moment.Time) {
		return nil
	}
	for _, out.Series = range d.curveUses[point.curveID] {
		out.Time = fs.options.TimeOf(d.moment, out.Market)
		if err := add(&out); err != nil {
			return err
		}
	}
	return nil
}

func (fs *Files) fillQuote(f *file, d *day, s swaption, out *datum.Datum) (wanted bool) {
	use := d.quoteUses[s.surface]
	if s.kind != use.kind {
		return false
	}
	q := d.surfaces[s.surface]
	isSpread := use.spreads && s.smile
	switch {
	case s.smile && s.offset == 0 && q.kinds[s.kind].atm > 0:
		return false // ORE too takes the level from the ATM quote
	case out.Value == 0 && !isSpread:
		f.zeros.Add(out.Place)
		return false
	}
	out.Series = datum.Series{Market: use.market, QuoteType: events.QuoteLognormal, FirstWins: true}
	out.Node, out.Strike = s.node, s.offset
	switch {
	case s.kind == normalVols && isSpread:
		out.QuoteType = events.QuoteNormalSpread
	case s.kind == normalVols:
		out.QuoteType = events.QuoteNormal
	case isSpread:
		out.QuoteType = datum.LognormalSpread
	case s.kind == shiftedVols:
		var given bool
		if out.Shift, given = fs.options.Shift(); !given {
			out.Shift = q.shiftAt(s.node.Tenor)
		}
	}
	return true
}

// shiftAt is linear between the quoted tenors, and flat beyond them.
func (q *quotes) shiftAt(tenor period.Period) float64 {
	if shift, ok := q.shifts[tenor]; ok {
		return shift
	}
	tenors := slices.SortedFunc(maps.Keys(q.shifts), period.Period.Compare)
	i, _ := slices.BinarySearchFunc(tenors, tenor, period.Period.Compare)
	below, above := tenors[max(i-1, 0)], tenors[min(i, len(tenors)-1)]
	if below == above {
		return q.shifts[below]
	}
	weight := (tenor.Years() - below.Years()) / (above.Years() - below.Years())
	return lenient.Tidy(q.shifts[below] + weight*(q.shifts[above]-q.shifts[below]))
}
