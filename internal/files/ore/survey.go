// Package ore reads the market data files of the Open Source Risk Engine: a date, a key and a value
// on each line.
//
// It reads a file twice. Survey finds which swaption quotes and curves there are on each date; Plan
// chooses those of each market; Read then gives their numbers.
package ore

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// Files is the ORE files of one run. One may hold the curves for another's quotes.
type Files struct {
	options *datum.Options
	files   []*file
	days    map[time.Time]*day
	// terms numbers the terms of curves, so that a set of them is small.
	terms map[string]int
}

// New starts an empty set.
func New(options *datum.Options) *Files {
	return &Files{options: options, days: map[time.Time]*day{}, terms: map[string]int{}}
}

type file struct {
	table *table.Table
	dates *datum.Dates
	span  datum.Span
	lines int
	// others counts the lines of other instruments.
	others                    map[string]int
	malformed, missing, zeros datum.Tally
	unusable                  datum.Tally
}

// day is what the files hold for one date.
type day struct {
	moment   lenient.Moment
	surfaces map[surface]*quotes
	curves   map[curveID]*big.Int // the set of its terms
	// instruments are the sets of caps and correlations, each with its first value.
	instruments map[instrumentSet]float64
	// What Plan decided.
	instrumentUses map[instrumentSet]instrumentUse
	quoteUses      map[surface]quoteUse
	curveUses      map[curveID][]datum.Series
}

// quotes is what a surface holds on one date.
type quotes struct {
	kinds  map[string]*counts
	shifts map[period.Period]float64
}

type counts struct{ atm, wings, negativeWings int }

// Survey makes the first pass over a file.
func (fs *Files) Survey(t *table.Table) error {
	f := &file{table: t, dates: datum.NewDates(fs.options), others: map[string]int{}}
	fs.files = append(fs.files, f)
	err := fs.surveyLines(f)
	if !errors.Is(err, lenient.ErrDateOrder) {
		return err
	}
	// ORE's own dates have the year first, so this is rare: a spreadsheet has saved the file.
	*f = file{table: t, dates: datum.NewDates(fs.options), others: map[string]int{}}
	err = t.Scan(func(row table.Row) error {
		if l, ok := lineOf(row); ok && isDate(l.date) {
			return f.dates.Observe(t.Place.At(row.Line), l.date)
		}
		return nil
	})
	remark, doubt := f.dates.Settle()
	if err = cmp.Or(err, doubt); err != nil {
		return err
	}
	fs.options.Notef(t.Place, "dates have the %s", remark)
	return fs.surveyLines(f)
}

func (fs *Files) surveyLines(f *file) error {
	return f.table.Scan(func(row table.Row) error {
		place := f.table.Place.At(row.Line)
		l, ok := lineOf(row)
		if !ok {
			if f.lines > 0 && !strings.HasPrefix(row.Cells[0], "#") {
				f.malformed.Add(place)
			}
			return nil
		}
		f.lines++
		s, isSwaption := swaptionOf(l.key)
		point, isPoint := curvePointOf(l.key)
		switch {
		case !isSwaption && !isPoint && l.key[0] == "SWAPTION" && l.key[1] != "PRICE":
			f.unusable.Add(place)
			return nil
		case !isSwaption && !isPoint:
			if !fs.surveyInstrument(f, place, l) {
				f.others[l.key[0]]++
			}
			return nil
		case lenient.Missing(l.value):
			f.missing.Add(place)
			return nil
		}
		d, value, err := fs.readLine(f, place, l)
		if err != nil {
			return err
		}
		f.span.Add(d.moment.Time)
		if isSwaption {
			d.observeSwaption(s, value)
		} else {
			d.observePoint(point.curveID, fs.termNumber(point.term))
		}
		return nil
	})
}

func (fs *Files) readLine(f *file, place datum.Place, l line) (*day, float64, error) {
	moment, err := f.dates.Read(l.date)
	if err != nil {
		return nil, 0, place.Errorf("%w", err)
	}
	n, err := lenient.ParseNumber(l.value)
	if err != nil {
		return nil, 0, place.Errorf("the value %w", err)
	}
	d := fs.days[moment.Time]
	if d == nil {
		d = &day{moment: moment, surfaces: map[surface]*quotes{}, curves: map[curveID]*big.Int{}}
		d.instruments = map[instrumentSet]float64{}
		fs.days[moment.Time] = d
	}
	return d, n.Decimal(), nil
}

func (fs *Files) termNumber(term string) int {
	if _, err := period.Parse(term); err != nil {
		term = "a date"
	}
	if _, ok := fs.terms[term]; !ok {
		fs.terms[term] = len(fs.terms)
	}
	return fs.terms[term]
}

func (d *day) observePoint(id curveID, term int) {
	if d.curves[id] == nil {
		d.curves[id] = new(big.Int)
	}
	d.curves[id].SetBit(d.curves[id], term, 1)
}

func (d *day) observeSwaption(s swaption, value float64) {
	q := d.surfaces[s.surface]
	if q == nil {
		q = &quotes{kinds: map[string]*counts{}, shifts: map[period.Period]float64{}}
		d.surfaces[s.surface] = q
	}
	if s.kind == shifts {
		if _, repeated := q.shifts[s.node.Tenor]; !repeated {
			q.shifts[s.node.Tenor] = value
		}
		return
	}
	if value == 0 {
		return
	}
	if q.kinds[s.kind] == nil {
		q.kinds[s.kind] = new(counts)
	}
	c := q.kinds[s.kind]
	switch {
	case !s.smile:
		c.atm++
	case value < 0:
		c.negativeWings++
		fallthrough
	default:
		c.wings++
	}
}

func (f *file) report(options *datum.Options) {
	text := fmt.Sprintf("ORE market data, %s", datum.Counted(f.lines, "line"))
	if !f.span.First.IsZero() {
		text += ", " + f.span.String()
	}
	total := 0
	var parts []string
	for _, instrument := range slices.Sorted(maps.Keys(f.others)) {
		total += f.others[instrument]
		parts = append(parts, fmt.Sprintf("%d %s", f.others[instrument], instrument))
	}
	if total > 0 {
		text += fmt.Sprintf("; skipped %s of other instruments (%s)", datum.Counted(total, "line"), strings.Join(parts, ", "))
	}
	options.Notef(f.table.Place, "%s", text)
	f.malformed.Report(options, "skipped %s without a date, a key and a value", "line")
	f.unusable.Report(options, "skipped %s whose key could not be read", "swaption quote")
	f.missing.Report(options, "skipped %s without a value", "line")
}
