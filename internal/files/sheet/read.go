package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

// read gives the numbers of a row, on the second pass.
func (b *block) read(row table.Row, add func(*datum.Datum) error) error {
	if b.span.First.IsZero() {
		clear(b.carried) // of the first pass
	}
	common := datum.Datum{Place: b.place.At(row.Line)}
	moment, err := b.rowMoment(row)
	if err != nil {
		return common.Place.Errorf("%w", err)
	}
	common.Time = b.options.TimeOf(moment)
	b.span.Add(common.Time)
	b.noZone = b.noZone || moment.NoZone
	if common.Market, err = b.rowMarket(row, common.Time); err != nil {
		return common.Place.Errorf("%w", err)
	}
	b.marketsRead = remember(b.marketsRead, common.Market)
	b.key(row, expiryKey) // to carry it past a row that has no numbers
	return b.cells(row, func(v *cell) error {
		d, g := common, b.groupOf(v, common.Place)
		d.Part, d.Value = v.label.part, g.unit.ToDecimal(b.unscaled(v, g))
		fill := b.fillQuote
		if v.curve {
			fill, d.Replace = b.fillCurve, moment.DateOnly
		}
		if wanted, err := fill(&d, row, v, g); err != nil || !wanted {
			return err
		}
		return add(&d)
	}, func() {})
}

// remember adds a name to a short list of distinct ones.
func remember(names []string, name string) []string {
	const longest = 20
	if len(names) == longest || slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

// unscaled reads 1,250 bp as a thousand and more where the table's decimal mark is the other one, or
// it is a premium: only those are often so large.
func (b *block) unscaled(v *cell, g *group) float64 {
	other := '.' + ',' - v.Mark
	if v.MaybeThousands && g.unit == lenient.BP && !b.marks[v.Mark] && (b.marks[other] || v.Mark == ',' && g.quotes == events.QuotePremium) {
		return lenient.Tidy(1000 * v.Value)
	}
	return v.Value
}

func (b *block) rowMoment(row table.Row) (moment lenient.Moment, err error) {
	moment = b.moment
	if b.keys[dateKey] != nil {
		if moment, err = b.dates.Read(b.key(row, dateKey)); err != nil {
			return moment, err
		}
	}
	if clock := b.key(row, timeKey); clock != "" {
		return moment.At(clock)
	}
	return moment, nil
}

func (b *block) rowMarket(row table.Row, at time.Time) (string, error) {
	market := b.market
	code := strings.ToUpper(b.key(row, currencyKey))
	switch name := b.key(row, marketKey); {
	case name != "":
		market = b.spellMarket(name)
	case code == "" || strings.HasPrefix(strings.ToUpper(market), code):
	case b.layout != curveTable && datum.IndexIn(code+" "+b.key(row, curveKey)).Market() != "":
		market = datum.IndexIn(code + " " + b.key(row, curveKey)).Market()
	case market == "" || datum.IndexIn(market).Currency != "":
		currency, _ := datum.CurrencyOf(code)
		market = currency.UsualMarket(at)
	}
	market = cmp.Or(market, b.options.Market)
	return market, tick.CheckMarketName(market)
}

// spellMarket makes "usd sofr" USD-SOFR, and leaves alone a name that the desk made up.
func (b *block) spellMarket(name string) string {
	name = strings.Join(strings.Fields(name), "-")
	if strings.EqualFold(name, b.options.Market) {
		return b.options.Market
	}
	index := datum.IndexIn(name)
	switch {
	case index.Currency == "":
		return name
	case len(name) == len(index.Currency) && index.Currency == datum.IndexIn(b.options.Market).Currency:
		return b.options.Market
	}
	return strings.ToUpper(name)
}

func (b *block) period(row table.Row, r role) (period.Period, error) {
	c := b.keys[r]
	p, err := c.readPeriod(b.key(row, r))
	if err != nil {
		return p, b.cellError(row, c, "is not a period such as 3M or 10Y")
	}
	return p, nil
}

func (b *block) node(row table.Row, c *column) (node period.Node, err error) {
	switch {
	case c.role == nodeValues:
		return c.node, nil
	case b.keys[nodeKey] != nil:
		return lenient.ParseNode(b.key(row, nodeKey))
	case b.layout == grid:
		key := b.rowPeriods()
		node.Tenor = c.period
		node.Expiry, err = key.readPeriod(row.Cell(key.index))
		if b.transposed {
			node.Expiry, node.Tenor = node.Tenor, node.Expiry
		}
		return node, err
	}
	if node.Expiry, err = b.period(row, expiryKey); err == nil {
		node.Tenor, err = b.period(row, tenorKey)
	}
	return node, err
}

// tradingDays turns a vol in bp a day into one in bp a year.
const tradingDays = 252

func (b *block) fillQuote(d *datum.Datum, row table.Row, v *cell, g *group) (wanted bool, err error) {
	if d.Node, err = b.node(row, v.column); err != nil {
		return false, err
	}
	if b.ownStrike != nil {
		v.strike = *b.ownStrike
	}
	d.Strike, d.Absolute = b.strikes.level(v.strike)
	d.QuoteType, d.Source = g.quotes, b.key(row, sourceKey)
	isSpread := g.wingsAreSpreads && (d.Strike != 0 || d.Absolute || g.spread)
	if d.Value == 0 && (!isSpread || d.Strike == 0) {
		if !g.wingsAreSpreads {
			b.zeros.Add(d.Place)
		}
		return false, nil
	}
	if g.quotes == events.QuoteNormal && (g.perDay || b.title.perDay) {
		d.Value *= math.Sqrt(tradingDays)
	}
	if n, err := lenient.ParseNumber(b.key(row, forwardKey)); err == nil {
		d.Forward, d.HasForward = cmp.Or(n.Unit, b.rateUnit).ToDecimal(n.Value), true
	}
	said := v.label.or(b.title)
	switch {
	case g.quotes == events.QuotePremium:
		return true, fillPremium(d, said)
	case isSpread && g.quotes == events.QuoteNormal:
		d.QuoteType = events.QuoteNormalSpread
	case isSpread:
		d.QuoteType = datum.LognormalSpread
	case g.quotes == events.QuoteLognormal:
		return true, b.fillShift(d, row, said)
	}
	return true, nil
}

func fillPremium(d *datum.Datum, said label) error {
	switch d.Side = said.side; {
	case said.spot:
		return d.Place.Errorf("these are spot premiums: give forward premiums, or vols")
	case d.Side == "":
		return d.Place.Errorf("the premium has no side: put payer, receiver or straddle in its heading or in a Side column")
	}
	return nil
}

func (b *block) fillShift(d *datum.Datum, row table.Row, said label) error {
	given, hasFlag := b.options.Shift()
	n, err := lenient.ParseNumber(b.key(row, shiftKey))
	switch {
	case err == nil:
		d.Shift = cmp.Or(n.Unit, b.shiftUnit).ToDecimal(n.Value)
		b.remarks = remember(b.remarks, "shifts from column "+b.keys[shiftKey].title())
		return nil
	case hasFlag:
		d.Shift = given
	case said.hasShift:
		d.Shift = said.shift
	case said.shifted:
		return d.Place.Errorf("the lognormal vols are shifted, but by how much is not said: give it, as in --vol-shift 3%%")
	}
	if d.Shift != 0 {
		b.remarks = remember(b.remarks, fmt.Sprintf("shift %.4g%%", 100*d.Shift))
	}
	return nil
}

func (b *block) fillCurve(d *datum.Datum, row table.Row, v *cell, g *group) (wanted bool, err error) {
	if d.Node.Tenor = v.column.period; v.column.role != periodValues {
		if d.Node.Tenor, err = b.period(row, tenorKey); err != nil {
			return false, err
		}
	}
	name := b.key(row, curveKey)
	if name == "" && v.column.role == plainValues {
		name = v.column.name
	}
	d.CurveType, d.Role = g.rates, b.curveRole(name, v.label.role, d.Market)
	if d.Role == "" {
		b.curvesPassed = remember(b.curvesPassed, name)
		return false, nil
	}
	if g.rates == events.CurveZero && (g.annual || b.title.annual) {
		d.Value = math.Log1p(d.Value)
	}
	b.curvesRead = remember(b.curvesRead, string(d.Role))
	return true, nil
}

// curveRole says what a curve is for, by the name of its column or row, its titles and its file.
// It is empty for a curve that the flags pass over.
func (b *block) curveRole(name string, labelled events.CurveRole, market string) events.CurveRole {
	texts := slices.Concat([]string{name}, b.headings(), []string{b.fileName()})
	named := func(wanted []string) bool {
		return slices.ContainsFunc(wanted, func(w string) bool {
			return slices.ContainsFunc(texts, func(text string) bool { return strings.EqualFold(text, w) })
		})
	}
	role := labelled
	for _, text := range texts {
		role = cmp.Or(role, roleIn(text, market))
	}
	switch projection, discount := b.options.ProjectionCurves, b.options.DiscountCurves; {
	case named(projection):
		return events.RoleProjection
	case named(discount):
		return events.RoleDiscount
	case role == events.RoleDiscount && len(discount) > 0, role != events.RoleDiscount && len(projection) > 0:
		return ""
	}
	return cmp.Or(role, events.RoleProjection)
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
