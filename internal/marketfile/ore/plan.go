package ore

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/marketfile/datum"
	"github.com/volstream/volstream/internal/model/period"
	"github.com/volstream/volstream/internal/tick"
)

// quoteUse says which of a surface's quotes are read, and for which market.
type quoteUse struct {
	market  string
	kind    string
	spreads bool
}

// noCurve, given as a discount curve, makes the projection curve serve as both.
const noCurve = "none"

// planner chooses each market's quotes and curves, date by date.
type planner struct {
	*Files
	// accompanied is set when other kinds of file may hold curves or quotes.
	accompanied bool
	// remarks are said once, with the dates that they hold for.
	remarks   []string
	spans     map[string]*datum.Span
	flagsUsed map[string]bool
	known     map[string]bool // the names of all curves
	built     int
}

// Plan chooses the quotes and curves of each market, and says which. accompanied says whether the
// run has other kinds of file, which may hold what these lack.
func (fs *Files) Plan(accompanied bool) error {
	if len(fs.files) == 0 {
		return nil
	}
	for _, f := range fs.files {
		f.report(fs.options)
	}
	p := &planner{Files: fs, accompanied: accompanied, spans: map[string]*datum.Span{}, flagsUsed: map[string]bool{noCurve: true}, known: map[string]bool{}}
	place := fs.files[0].table.Place
	days, err := p.chosenDays()
	if err != nil {
		return place.Errorf("%w", err)
	}
	for _, d := range days {
		p.planDay(d)
	}
	for _, remark := range p.remarks {
		if len(days) > 1 {
			remark += "; " + p.spans[remark].String()
		}
		fs.options.Notef(place, "%s", remark)
	}
	if err := p.check(); err != nil {
		return place.Errorf("%w", err)
	}
	return nil
}

func (p *planner) chosenDays() ([]*day, error) {
	days := slices.SortedFunc(maps.Values(p.days), func(a, b *day) int { return a.moment.Time.Compare(b.moment.Time) })
	wanted, ok := p.options.Moment()
	if !ok || len(days) == 0 {
		return days, nil
	}
	held := datum.Span{First: days[0].moment.Time, Last: days[len(days)-1].moment.Time}
	days = slices.DeleteFunc(days, func(d *day) bool { return !datum.SameDay(d.moment.Time, wanted.Time) })
	if len(days) == 0 {
		return nil, fmt.Errorf("there is no data for --date %s: the dates here are %s", wanted.Time.Format(time.DateOnly), held)
	}
	return days, nil
}

func (p *planner) check() error {
	for _, name := range slices.Concat(p.options.ProjectionCurves, p.options.DiscountCurves) {
		if !p.flagsUsed[name] && !p.accompanied {
			return fmt.Errorf("there is no curve %q: choose from %s", name, strings.Join(slices.Sorted(maps.Keys(p.known)), ", "))
		}
	}
	if p.built > 0 || p.accompanied {
		return nil
	}
	currencies := map[string]bool{}
	for _, d := range p.days {
		for s := range d.surfaces {
			currencies[s.currency] = true
		}
	}
	switch held := strings.Join(slices.Sorted(maps.Keys(currencies)), ", "); {
	case held == "":
		return errors.New("there are no swaption quotes")
	case p.options.Market != "" && len(p.remarks) == 0:
		return fmt.Errorf("there are no swaption quotes for --market %s: begin it with one of %s", p.options.Market, held)
	}
	return errors.New("no market could be built")
}

func (p *planner) remark(d *day, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if p.spans[text] == nil {
		p.spans[text], p.remarks = new(datum.Span), append(p.remarks, text)
	}
	p.spans[text].Add(d.moment.Time)
}

func (p *planner) planDay(d *day) {
	d.quoteUses, d.curveUses = map[surface]quoteUse{}, map[curveID][]datum.Series{}
	taken := map[string]bool{}
	for _, s := range p.chosenSurfaces(d) {
		m := p.marketOf(d, s)
		if taken[m.name] && s.tag != "" {
			m.name += "-" + s.tag
		}
		use, what, err := p.chooseQuotes(d.surfaces[s])
		switch {
		case taken[m.name]:
			p.remark(d, "the untagged %s swaption quotes are skipped, as tagged ones make %s", s.currency, m.name)
			continue
		case err == nil && m.projection == nil && !p.accompanied:
			err = errors.New("there is no curve for " + s.currency)
		}
		if err = cmp.Or(err, tick.CheckMarketName(m.name)); err != nil {
			p.remark(d, "%s cannot be built: %v", m.name, err)
			continue
		}
		taken[m.name], use.market = true, m.name
		d.quoteUses[s] = use
		p.built++
		p.remark(d, "%s: %s; %s", m.name, what, m.useCurves(d))
	}
	if wanted := p.wantedCurrency(); len(taken) == 0 && p.accompanied && wanted != "" {
		if m := p.marketOf(d, surface{currency: wanted}); m.projection != nil {
			p.remark(d, "%s: %s", m.name, m.useCurves(d))
		}
	}
}

// wantedCurrency is the currency that --market names, if any.
func (p *planner) wantedCurrency() string {
	if code := datum.IndexIn(p.options.Market).Currency; code != "" {
		return code
	}
	code, _, _ := strings.Cut(strings.ToUpper(p.options.Market), "-")
	if len(code) != 3 {
		return ""
	}
	return code
}

// chosenSurfaces puts tagged quotes before untagged ones, and keeps the best alone for --market.
func (p *planner) chosenSurfaces(d *day) []surface {
	surfaces := slices.DeleteFunc(slices.Collect(maps.Keys(d.surfaces)), func(s surface) bool { return len(d.surfaces[s].kinds) == 0 })
	rank := func(s surface) int {
		wanted, tagged := datum.IndexIn(p.options.Market), datum.IndexIn(s.tag)
		switch {
		case s.tag == "":
			return 2
		case strings.HasSuffix(strings.ToUpper(p.options.Market), "-"+s.tag):
			return 0
		case tagged.Name != "" && cmp.Or(wanted.Name, tagged.Name) == tagged.Name:
			return 1
		}
		return 3
	}
	slices.SortFunc(surfaces, func(a, b surface) int {
		return cmp.Or(cmp.Compare(a.currency, b.currency), rank(a)-rank(b), cmp.Compare(a.tag, b.tag))
	})
	wanted := p.wantedCurrency()
	if p.options.Market == "" || wanted == "" && len(surfaces) == 1 {
		return surfaces
	}
	if i := slices.IndexFunc(surfaces, func(s surface) bool { return s.currency == wanted }); i >= 0 {
		return surfaces[i : i+1]
	}
	return nil
}

func (p *planner) chooseQuotes(q *quotes) (use quoteUse, what string, err error) {
	order := []string{normalVols, shiftedVols, lognormalVols}
	if p.options.VolType == events.QuoteLognormal {
		order = []string{shiftedVols, lognormalVols, normalVols}
	}
	names := map[string]string{normalVols: "normal", shiftedVols: "shifted lognormal", lognormalVols: "lognormal"}
	_, hasShift := p.options.Shift()
	order = slices.DeleteFunc(order, func(kind string) bool { return q.kinds[kind] == nil })
	i := slices.IndexFunc(order, func(kind string) bool { return kind != shiftedVols || len(q.shifts) > 0 || hasShift })
	if i < 0 {
		return use, "", errors.New("its lognormal vols are shifted, but there is no SWAPTION/SHIFT line: give the shift, as in --vol-shift 3%")
	}
	use.kind = order[i]
	c := q.kinds[use.kind]
	what = names[use.kind] + " vols"
	use.spreads = p.options.Wings == datum.Spread || p.options.Wings == "" && 20*c.negativeWings > c.wings
	switch {
	case c.wings == 0:
		what += ", ATM only, so the smiles are flat"
	case use.spreads:
		what += ", with the smile as spreads over ATM"
	}
	for _, other := range slices.Delete(order, i, i+1) {
		what += fmt.Sprintf(" (its %s vols are skipped: see --vol-type)", names[other])
	}
	return use, what, nil
}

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
	if m.projection == nil && len(curves) > 0 && index.Name == "" {
		m.projection = first(curves, func(c *curve) bool { return c.parts[0].curveType == events.CurvePar })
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
	case c == nil:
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
		names := make([]string, len(m.others))
		for i, c := range m.others {
			names[i] = c.parts[0].String()
		}
		slices.Sort(names)
		text += "; --projection-curve or --discount-curve can choose " + strings.Join(slices.Compact(names), ", ")
	}
	return text
}
