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
	"github.com/volstream/volstream/internal/files/datum"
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
	taken, currencies := map[string]bool{}, map[string]string{}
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
			if len(m.others) > 0 {
				err = fmt.Errorf("no curve is clearly its own; --projection-curve can choose %s", m.otherNames())
			}
		}
		if err = cmp.Or(err, tick.CheckMarketName(m.name)); err != nil {
			p.remark(d, "%s cannot be built: %v", m.name, err)
			continue
		}
		taken[m.name], use.market = true, m.name
		currencies[m.name] = s.currency
		d.quoteUses[s] = use
		p.built++
		p.remark(d, "%s: %s; %s", m.name, what, m.useCurves(d))
	}
	p.planInstruments(d, currencies)
	if wanted := p.wantedCurrency(); len(currencies) == 0 && p.accompanied && wanted != "" {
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
