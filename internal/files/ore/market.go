package ore

import (
	"cmp"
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
	others               []*curve
}

// marketOf takes the swaptions to be on the index that --market or their tag names, or else on the
// currency's usual term rate while that is published and has a curve, or else on the overnight rate.
func (p *planner) marketOf(d *day, s surface) market {
	at := d.moment.Time
	currency, _ := datum.CurrencyOf(s.currency)
	curves := d.curvesOf(s.currency)
	for _, c := range curves {
		p.known[c.parts[0].String()] = true
	}
	source := s.tag
	if datum.IndexIn(p.options.Market).Name != "" {
		source = p.options.Market
	}
	index := datum.IndexIn(source)
	overnight := overnightCurve(curves, currency.Overnight(at))
	term := termCurve(curves, cmp.Or(periodIn(source).Months, currency.TermMonths))
	m := market{projection: chosenCurve(curves, p.options.ProjectionCurves, p.flagsUsed)}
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
	}
	m.discount = chosenCurve(curves, p.options.DiscountCurves, p.flagsUsed)
	if m.discount == nil && m.projection != nil && !m.projection.index.Overnight && !slices.Contains(p.options.DiscountCurves, noCurve) {
		m.discount = overnight
	}
	m.others = slices.DeleteFunc(curves, func(c *curve) bool { return m.uses(c.parts[0]) })
	m.name = m.nameFor(currency, index, at)
	if p.options.Market != "" && !strings.EqualFold(p.options.Market, s.currency) {
		m.name = p.options.Market
	}
	return m
}

func (m *market) uses(id curveID) bool {
	return m.projection != nil && slices.Contains(m.projection.parts, id) || m.discount != nil && slices.Contains(m.discount.parts, id)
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
	use := func(c *curve, role events.CurveRole) {
		for _, id := range c.parts {
			series := datum.Series{Market: m.name, Role: role, CurveType: id.curveType, Replace: true, FirstWins: true}
			d.curveUses[id] = append(d.curveUses[id], series)
		}
	}
	if m.projection == nil {
		return "no curve here"
	}
	use(m.projection, events.RoleProjection)
	text := "projection and discount curve " + m.projection.describe()
	if m.discount != nil {
		use(m.discount, events.RoleDiscount)
		text = "projection curve " + m.projection.describe() + ", discount curve " + m.discount.describe()
	}
	if len(m.others) > 0 {
		text += "; --projection-curve or --discount-curve can choose " + m.otherNames()
	}
	return text
}

func (m *market) otherNames() string {
	names := make([]string, len(m.others))
	for i, c := range m.others {
		names[i] = c.parts[0].String()
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}
