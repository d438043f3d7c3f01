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
	b.carry(row)
	common := datum.Datum{Place: b.place.At(row.Line)}
	r, err := b.cellsOf(row)
	r.cells = slices.DeleteFunc(r.cells, func(v cell) bool { return v.foreign != "" })
	if err != nil || len(r.cells) == 0 {
		return err
	}
	if b.strays[b.key(row, dateKey)] {
		b.misdated.Add(common.Place)
		return nil
	}
	moment, err := b.rowMoment(row)
	if err != nil {
		return common.Place.Errorf("%w", err)
	}
	b.span.Add(moment.Time)
	b.noZone = b.noZone || moment.NoZone
	if common.Market, err = b.rowMarket(row, moment.Time); err != nil {
		return common.Place.Errorf("%w", err)
	}
	common.Time = b.options.TimeOf(moment, common.Market)
	b.marketsRead = remember(b.marketsRead, common.Market)
	for i := range r.cells {
		v := &r.cells[i]
		d, g := common, b.groupOf(v, common.Place)
		d.Part, d.Value = parts[v.said.part], g.unit.ToDecimal(b.unscaled(v, g))
		fill := b.fillQuote
		if b.holds == events.KindCap {
			fill = b.fillCap
		}
		if v.pillar != nil {
			fill, d.Replace = b.fillCurve, moment.DateOnly
		}
		wanted, err := fill(&d, row, v, g)
		if wanted && err == nil {
			err = add(&d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var parts = map[string]datum.Part{"bid": datum.Bid, "ask": datum.Ask}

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

// periodOf reads a term's date, now that the order of days and months is settled.
func (b *block) periodOf(t term) (period.Period, error) {
	if t.date == "" {
		return t.Period, nil
	}
	moment, err := b.pillars.Read(t.date)
	return period.Period{Date: period.DateOf(moment.Time)}, err
}

// period reads a cell that the first pass found sound.
func (b *block) period(row table.Row, c *column, cell string) (period.Period, error) {
	t, _ := b.term(row, c, cell)
	p, err := b.periodOf(t)
	if err != nil {
		return p, b.place.At(row.Line).Errorf("%w", err)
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
		node.Tenor = c.period
		node.Expiry, err = b.period(row, b.rowPeriods(), b.gridRow(row))
		if b.transposed {
			node.Expiry, node.Tenor = node.Tenor, node.Expiry
		}
		return node, err
	}
	if node.Expiry, err = b.period(row, b.keys[expiryKey], b.key(row, expiryKey)); err == nil {
		node.Tenor, err = b.period(row, b.keys[tenorKey], b.key(row, tenorKey))
	}
	return node, err
}

// tradingDays turns a vol in bp a day into one in bp a year.
const tradingDays = 252

func (b *block) fillQuote(d *datum.Datum, row table.Row, v *cell, g *group) (wanted bool, err error) {
	if d.Node, err = b.node(row, v.column); err != nil {
		return false, err
	}
	if b.ownStrike != nil && b.ownStrike == b.maybeStrike { // settled after the first pass
		v.strike = *b.ownStrike
	}
	d.Strike, d.Absolute = b.strikes.level(v.strike)
	d.QuoteType, d.Source = g.quotes, b.key(row, sourceKey)
	if g.quotes == datum.ForwardRate {
		d.Source = ""
		return true, nil
	}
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
	said := v.said.or(b.title) // which has gained its footnotes
	d.Trade = said.deal == traded
	if err := b.fillPair(d, said, g); err != nil {
		return false, err
	}
	switch {
	case g.quotes == events.QuotePremium:
		return true, b.fillPremium(d, said)
	case isSpread && g.quotes == events.QuoteNormal:
		d.QuoteType = events.QuoteNormalSpread
	case isSpread:
		d.QuoteType = datum.LognormalSpread
	case g.quotes == events.QuoteLognormal:
		return true, b.fillShift(d, row, said)
	}
	return true, nil
}

func (b *block) fillPair(d *datum.Datum, said label, g *group) error {
	switch {
	case !datum.IsPair(said.side):
		return nil
	case g.quotes == events.QuoteLognormal, g.quotes == events.QuotePremium && said.spread:
		return d.Place.Errorf("strangles and collars are read as premiums or as normal vols, and butterflies as normal vols alone")
	case said.wide && b.options.Widths == "":
		return d.Place.Errorf(`"wide" could mean from the forward to each strike, or from strike to strike: say which with --widths each-side or --widths total`)
	case b.options.Widths == datum.Total:
		d.Strike /= 2
	}
	d.Side, d.Absolute = said.side, false
	return nil
}

func (b *block) fillPremium(d *datum.Datum, said label) error {
	d.Side = said.side
	d.PremiumPaid = cmp.Or(said.paid, b.options.PremiumPaid)
	if d.Settlement = cmp.Or(said.settlement, b.options.Settlement); d.Settlement == someCash {
		d.Settlement = cmp.Or(b.options.Settlement, someCash)
	}
	switch {
	case d.Side == "":
		return d.Place.Errorf("the premium has no side: put payer, receiver, straddle, strangle or collar in its heading or in a Side column")
	case d.Settlement == someCash:
		return d.Place.Errorf("cash settlement could be on the par-yield annuity or at the collateralised price: " +
			"say which with --settlement cash_irr or --settlement cash_price")
	}
	b.remarks = remember(remember(b.remarks, termNames[string(d.PremiumPaid)]), cmp.Or(termNames["settled "+string(d.Settlement)], "physically settled"))
	return nil
}

var termNames = map[string]string{
	"":                   "taken as paid forward (see --premium-paid)",
	"forward":            "paid forward",
	"spot":               "paid spot",
	"settled ":           "taken as physically settled (see --settlement)",
	"settled cash_irr":   "cash-settled on the par-yield annuity",
	"settled cash_price": "cash-settled at the collateralised price",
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
