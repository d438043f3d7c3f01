package sheet

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// placeOnCurve finds a number's pillar and instrument.
func (b *block) placeOnCurve(row table.Row, v *cell) error {
	t, key := term{Period: v.column.period}, b.keys[tenorKey]
	if v.column.role != periodValues {
		t, _ = b.term(row, key, row.Cell(key.index)) // which isData has read
	}
	named := t.instrument
	t.instrument = cmp.Or(named, v.label.instrument, titledInstrument(b.title.instrument, t))
	if t.instrument == "" && v.isPrice() && v.label.unit == "" && t.date != "" {
		t.instrument = events.InstrumentFuture
	}
	isForward := t.instrument == events.InstrumentFuture || t.instrument == events.InstrumentFRA
	switch {
	case t.contract.unsure && !v.isPrice() && cmp.Or(v.said.instrument, key.label.instrument) != events.InstrumentFuture:
		return b.cellError(row, key, "could be a future or a maturity: write a whole date, or head the column Contract")
	case isForward && t.date != "" && key.role == dateKey && b.keys[startKey] == nil:
		return b.cellError(row, key, "could be the start or the end of the contract: head the column End date, or name the contract, as in SFRU5")
	}
	v.pillar = &t
	return nil
}

// titledInstrument is the instrument that a title names, if it can be the row's: "cash and futures curve" may head swaps.
func titledInstrument(said events.Instrument, t term) events.Instrument {
	const longestDeposit, longestFRA = 1, 3 // years
	switch {
	case said == events.InstrumentDeposit && t.date == "" && t.Years() <= longestDeposit,
		said == events.InstrumentFRA && t.date == "" && t.Years() <= longestFRA,
		said == events.InstrumentBasis:
		return said
	}
	return ""
}

// isPrice reports whether a number has the size of a future's price.
func (v *cell) isPrice() bool { return v.Unit == "" && v.Value > 75 && v.Value < 105 }

func (v *cell) isFuturesPrice() bool {
	return v.pillar != nil && v.pillar.instrument == events.InstrumentFuture && v.isPrice()
}

// onePerFuture keeps a future's price where its row has a rate too, and neither if they disagree.
func onePerFuture(cells []cell) []cell {
	const widestConvexity = 0.08 // percent
	i := slices.IndexFunc(cells, func(v cell) bool { return v.isFuturesPrice() })
	if i < 0 {
		return cells
	}
	implied := 100 - cells[i].Value
	disagree := slices.ContainsFunc(cells, func(v cell) bool {
		return !v.isPrice() && min(math.Abs(v.Value-implied), math.Abs(100*v.Value-implied)) > widestConvexity
	})
	cells = slices.DeleteFunc(cells, func(v cell) bool { return !v.isPrice() })
	for i := range cells {
		if disagree {
			cells[i].foreign = "futures whose price and rate disagree"
		}
	}
	return cells
}

// settleCurve reads a group of curve points.
func (b *block) settleCurve(g *group) (err error) {
	g.rates = cmp.Or(g.curveType, b.options.CurveType, b.title.curveType)
	if err := b.checkCurveTitle(g); err != nil {
		return err
	}
	// Discount factors start near 1, and rates in percent near 1% look the same.
	nearOne := g.ownUnit == "" && g.labelUnit == "" && g.wings.negatives == 0 &&
		math.Abs(g.wings.quantile(1)-1.025) < 0.1 && g.wings.median() > 0.3
	switch {
	case g.prices, g.basis:
		g.rates = events.CurvePar
	case g.rates == "" && nearOne && cmp.Or(g.role, b.title.role) == events.RoleDiscount:
		g.rates = events.CurveDiscountFactor
	case g.rates == "" && nearOne && b.options.RateUnit == "" && !b.namesRates():
		return g.place.Errorf("numbers near 1 could be discount factors or rates in percent: say which with --curve-type discount_factor, or with --rate-unit percent")
	}
	g.rates = cmp.Or(g.rates, events.CurvePar)
	switch {
	case g.prices:
		g.unit = lenient.Decimal
	case g.ownUnit != "":
		g.unit, g.grounds = g.ownUnit, byLabel
	case g.rates == events.CurveDiscountFactor:
		g.unit = cmp.Or(g.labelUnit, lenient.Decimal)
	case g.basis:
		if g.unit, g.grounds = cmp.Or(g.labelUnit, b.titleUnit(), b.options.RateUnit), byLabel; g.unit == "" {
			return g.place.Errorf("the basis has no unit: label it, as in Basis (bp), or give --rate-unit")
		}
	default:
		g.unit, g.grounds, err = b.settleRates(g.place, &g.wings, g.labelUnit, cmp.Or(b.title.rateUnit, b.title.unit))
	}
	return err
}

// checkCurveTitle stops at a table that has a curve's shape, and is said to be something that no curve tick holds.
func (b *block) checkCurveTitle(g *group) error {
	if g.rates == events.CurveZero && cmp.Or(g.compounding, b.title.compounding) == simple {
		return g.place.Errorf("zero rates with simple compounding are not read: give discount factors, or label them as deposits")
	}
	if g.rates != "" || b.layout != curveTable {
		return nil
	}
	const settle = "if it is a curve, give --curve-type par, zero or discount_factor; otherwise "
	for _, text := range b.ownNames() {
		switch w := wordsOf(text); {
		case w.has("forward fwd") && w.has("rate rates") && !w.has("curve swap") && b.instruments == nil:
			return b.place.Errorf("%.60q heads a table that is laid out as a curve: %sleave it out with --skip", text, settle)
		case w.has(rateWords + " swap swaps"):
			return nil
		case w.has(volWords) && !b.namesRates():
			return b.place.Errorf("%.60q heads a table that is laid out as a curve: %sgive it both expiries and tenors", text, settle)
		}
	}
	return nil
}

func (b *block) namesRates() bool {
	return slices.ContainsFunc(b.values, func(c *column) bool {
		return c.words.has("rate rates yield yields swap par zero df") || datum.IndexIn(c.name).Name != ""
	})
}

func (b *block) fillCurve(d *datum.Datum, row table.Row, v *cell, g *group) (wanted bool, err error) {
	t := v.pillar
	if d.Node.Tenor, err = b.periodOf(*t); err != nil {
		return false, d.Place.Errorf("%w", err)
	}
	if d.Node.Tenor.IsDate() && d.Node.Tenor.Date <= b.options.DateOf(d.Time, d.Market) {
		b.past.Add(d.Place)
		return false, nil
	}
	name := b.curveName(row, v)
	d.CurveType, d.Role = g.rates, b.curveRole(name, v.label.role, d.Market)
	if d.Role == "" {
		b.curvesPassed = remember(b.curvesPassed, name)
		return false, nil
	}
	if d.Role == events.RoleProjection && !namedIn(b.options.ProjectionCurves, b.curveNames(name)...) {
		b.fillIndex(d, b.indexOf(name), g.basis)
	}
	d.Night = t.night
	if g.rates == events.CurvePar {
		err = b.fillInstrument(d, row, t)
	}
	if times := float64(cmp.Or(g.compounding, b.title.compounding)); g.rates == events.CurveZero && times > 0 {
		d.Value = times * math.Log1p(d.Value/times)
	}
	b.curvesRead = remember(b.curvesRead, strings.TrimSpace(d.Index+" "+string(d.Role)))
	return err == nil, err
}

func (b *block) fillInstrument(d *datum.Datum, row table.Row, t *term) error {
	const longestSpotLag = 4 // days
	if t.instrument != events.InstrumentSwap {
		d.Instrument = t.instrument
	}
	start := t.start
	if c := b.keys[startKey]; c != nil && start == (period.Period{}) && t.night == "" {
		if given, ok := c.termOf(row.Cell(c.index)); ok {
			var err error
			if start, err = b.periodOf(given); err != nil {
				return d.Place.Errorf("%w", err)
			}
		}
	}
	today := b.options.DateOf(d.Time, d.Market)
	switch {
	case t.contract.month != 0:
		d.Start = t.contract.at(d.Time)
	case today.Add(start) > today+longestSpotLag, start.IsDate() && d.Instrument == events.InstrumentFuture:
		d.Start = start.String()
		// A maturity is counted from today, and a tick's tenor from the start.
		if key := b.keys[tenorKey]; t.start == (period.Period{}) && t.date == "" && !key.words.has(tenorWords) {
			if start.Months == 0 || t.Months <= start.Months {
				d.Start = ""
			} else {
				d.Node.Tenor.Months -= start.Months
			}
		}
	}
	return nil
}

func (b *block) curveName(row table.Row, v *cell) string {
	name := b.key(row, curveKey)
	isDiscountFactors := v.column.words.are(discountWords) && v.column.label.role == ""
	if name == "" && v.column.role == plainValues && !isDiscountFactors {
		name = v.column.name
	}
	return name
}

// curveNames are the texts that may name a curve, nearest first.
func (b *block) curveNames(name string) []string {
	return slices.Concat([]string{name}, b.headings(), []string{b.fileName()})
}

// curveRole says what a curve is for, by the name of its column or row, its titles and its file.
// It is empty for a curve that the flags pass over.
func (b *block) curveRole(name string, labelled events.CurveRole, market string) events.CurveRole {
	key := [3]string{name, string(labelled), market}
	if role, ok := b.roles[key]; ok {
		return role
	}
	texts, role := b.curveNames(name), labelled
	for _, text := range texts {
		role = cmp.Or(role, roleIn(text, market))
	}
	switch projection, discount := b.options.ProjectionCurves, b.options.DiscountCurves; {
	case namedIn(projection, texts...):
		role = events.RoleProjection
	case namedIn(discount, texts...):
		role = events.RoleDiscount
	case role == events.RoleDiscount && len(discount) > 0, role != events.RoleDiscount && len(projection) > 0:
		role = ""
	default:
		role = cmp.Or(role, events.RoleProjection)
	}
	b.roles[key] = role
	return role
}

func roleIn(text, market string) events.CurveRole {
	switch index, said := datum.IndexIn(text), labelOf(text).role; {
	case index.Term: // even in "Euribor swaps, OIS discounting"
		return events.RoleProjection
	case said != "" || !index.Overnight:
		return said
	case datum.IndexIn(market).Term:
		return events.RoleDiscount
	}
	return events.RoleProjection
}

var indexTenor = regexp.MustCompile(`(?i)(?:^|[^\d.])(1|3|6|12) ?m(?:$|[^a-z])`)

// indexOf returns the tenor of the rate that a curve is named for, such as the 3M of "Euribor 3M", or "".
func (b *block) indexOf(name string) string {
	index, ok := b.curveIndices[name]
	if ok {
		return index
	}
	for _, text := range b.curveNames(name) {
		if datum.IndexIn(text).Overnight || labelOf(text).role == events.RoleDiscount {
			index = overnightIndex
			break
		}
		if found := indexTenor.FindStringSubmatch(text); found != nil && !threesSixes.MatchString(text) {
			index = period.MustParse(found[1] + "M").String()
			break
		}
		if strings.EqualFold(text, string(events.RoleProjection)) {
			break
		}
	}
	b.curveIndices[name] = index
	return index
}

const overnightIndex = "1D"

// indices is what a run's sheets hold of projection curves. A lone curve is the market's own, however
// it is named. Several, or one with a basis, are each for the rate that they name.
type indices struct {
	named []string
	basis bool
	// own is the tenor of each market's rate.
	own map[string]string
}

func (b *block) fillIndex(d *datum.Datum, index string, isBasis bool) {
	x, own := b.indices, b.indices.own[d.Market]
	if own == "" {
		conventions, _ := curve.ConventionsFor(d.Market)
		own = conventions.Index().String()
		x.own[d.Market] = own
	}
	switch {
	case isBasis: // it builds the curve that has no swaps
		quoted := "6M"
		if own == "3M" {
			quoted = own
		}
		if len(x.named) == 1 {
			quoted = cmp.Or(x.named[0], quoted)
		}
		if d.Against, d.Index = "6M", "3M"; quoted == "3M" {
			d.Against, d.Index = "3M", "6M"
		}
	case index != overnightIndex && (x.basis || len(x.named) > 1):
		d.Index = index
	case index != "" && index != overnightIndex && index != own:
		b.remarks = remember(b.remarks, "named for the "+index+" rate but taken as the market's own curve, as there is no other")
	}
}
