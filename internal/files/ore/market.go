package ore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/model/period"
)

// market is a market's name and curves.
type market struct {
	name                 string
	projection, discount *curve
	// further are the curves of other index tenors that the market needs.
	further, others []*curve
	// caveat says why the projection curve may not be the swaptions' own.
	caveat string
}

// marketOf takes the swaptions to be on the index that --market or their tag names, or else on the
// currency's usual term rate while that is published and has a curve, or else on the overnight rate.
func (p *planner) marketOf(d *day, s surface) market {
	at := d.moment.Time
	currency, _ := datum.CurrencyOf(s.currency)
	curves := d.curvesOf(currency)
	for _, c := range curves {
		p.known[c.id().String()] = true
	}
	source := s.tag
	if datum.IndexIn(p.options.Market).Name != "" {
		source = p.options.Market
	}
	index := datum.IndexIn(source)
	overnight := overnightCurve(curves, currency.Overnight(at))
	term := termCurve(curves, cmp.Or(periodIn(source).Months, currency.TermMonths))
	m := market{projection: chosenCurve(curves, p.options.ProjectionCurves, p.flagsUsed)}
	exported := first(curves, func(c *curve) bool { return strings.HasSuffix(c.id().tag, exportedProjection) })
	if exported != nil && m.projection == nil {
		return p.exportedMarket(exported, curves)
	}
	switch {
	case m.projection != nil:
	case index.Overnight:
		m.projection = overnightCurve(curves, index.Name)
	case index.Term:
		m.projection = cmp.Or(term, anyTermCurve(curves))
	case currency.TermEnded(at):
		m.projection = cmp.Or(overnight, term, anyTermCurve(curves))
	default:
		m.projection = cmp.Or(term, overnight, anyTermCurve(curves))
		if term == nil && m.projection != nil {
			m.caveat = fmt.Sprintf("these swaptions are usually on %s %dM, for which there are no swaps and no basis here, so the forwards may be off",
				currency.Term, currency.TermMonths)
		}
	}
	m.discount = chosenCurve(curves, p.options.DiscountCurves, p.flagsUsed)
	if m.discount == nil && m.projection != nil && !m.projection.index.Overnight && !slices.Contains(p.options.DiscountCurves, noCurve) {
		m.discount = overnight
	}
	m.addFurther(curves)
	m.others = slices.DeleteFunc(curves, m.uses)
	m.name = m.nameFor(currency, index, at)
	if p.options.Market != "" && !strings.EqualFold(p.options.Market, s.currency) {
		m.name = p.options.Market
	}
	return m
}

const exportedProjection = "-PROJECTION"

// exportedMarket reads the curves of an export, which are named for their market X: X-PROJECTION, X-DISCOUNT and X-3M.
func (p *planner) exportedMarket(projection *curve, curves []*curve) market {
	name := strings.TrimSuffix(projection.id().tag, exportedProjection)
	m := market{name: cmp.Or(p.options.Market, name), projection: projection}
	for _, c := range curves {
		switch suffix, ok := strings.CutPrefix(c.id().tag, name+"-"); {
		case !ok:
		case suffix == "DISCOUNT" && !slices.Contains(p.options.DiscountCurves, noCurve):
			m.discount = c
		case suffix == periodIn(suffix).String():
			m.further = append(m.further, c)
		}
	}
	m.discount = cmp.Or(chosenCurve(curves, p.options.DiscountCurves, p.flagsUsed), m.discount)
	return m
}

// addFurther adds the curve that a basis builds on, and the 3M curve on which the short swaps of a 6M market float.
func (m *market) addFurther(curves []*curve) {
	add := func(c *curve) {
		if c != nil && !m.uses(c) {
			m.further = append(m.further, c)
		}
	}
	if m.projection == nil {
		return
	}
	add(m.projection.base)
	if short := termCurve(curves, 3); m.projection.months == 6 && short != nil {
		add(short.base)
		add(short)
	}
}

// uses also holds for the untagged part of a tagged curve.
func (m *market) uses(c *curve) bool {
	return slices.ContainsFunc(append([]*curve{m.projection, m.discount}, m.further...), func(used *curve) bool {
		return used == c || used != nil && c.base == nil && slices.Contains(used.parts, c.id())
	})
}

// nameFor names the market so that the name implies the projection curve's conventions.
func (m *market) nameFor(currency datum.Currency, tagged datum.Index, at time.Time) string {
	switch c := m.projection; {
	case c == nil && tagged.Name != "":
		return currency.Code + "-" + tagged.Name
	case c == nil, !c.index.Overnight && !c.index.Term && c.months == 0:
		return currency.UsualMarket(at)
	case c.index.Overnight && tagged.Overnight:
		return currency.Code + "-" + cmp.Or(c.index.Name, tagged.Name)
	case c.index.Overnight:
		return currency.Code + "-" + cmp.Or(c.index.Name, currency.Overnight(at))
	case c.months != 0 && c.months != currency.TermMonths:
		return currency.Code + "-" + currency.Term + "-" + period.Period{Months: c.months}.String()
	}
	return currency.Code + "-" + currency.Term
}

// useCurves marks the market's curves to be read, and describes them.
func (m *market) useCurves(d *day) string {
	use := func(c *curve, role events.CurveRole, index string) {
		for _, id := range slices.Concat(c.parts, c.extras) {
			series := datum.Series{Market: m.name, Role: role, Index: index, CurveType: id.curveType, Instrument: id.instrument, Replace: true, FirstWins: true}
			if id.instrument == events.InstrumentBasis {
				series.Against = period.Period{Months: c.base.months}.String()
			}
			d.curveUses[id] = append(d.curveUses[id], series)
		}
	}
	if m.projection == nil {
		return "no curve here"
	}
	use(m.projection, events.RoleProjection, "")
	text := "projection and discount curve " + m.projection.describe()
	if m.discount != nil {
		use(m.discount, events.RoleDiscount, "")
		text = "projection curve " + m.projection.describe() + ", discount curve " + m.discount.describe()
	}
	for _, c := range m.further {
		index := period.Period{Months: c.months}.String()
		use(c, events.RoleProjection, index)
		text += ", " + index + " curve " + c.describe()
	}
	if m.caveat != "" {
		text += "; " + m.caveat
	}
	if len(m.others) > 0 {
		text += "; --projection-curve or --discount-curve can choose " + m.otherNames()
	}
	return text
}

func (m *market) otherNames() string {
	names := make([]string, len(m.others))
	for i, c := range m.others {
		names[i] = c.id().String()
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}
