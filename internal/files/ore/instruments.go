package ore

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/period"
)

// Caps and CMS correlations are extras: a line of theirs that cannot be read is counted, and never an error.

const (
	correlations = "CORRELATION"
	overnight    = "1D"
)

// instrumentSet is a currency's caps of one kind on one index, or its correlations.
type instrumentSet struct {
	currency, tag string
	// kind is as for swaptions, or correlations. index is a period, and empty for correlations.
	kind, index string
}

// instrument is the key of a cap's or a correlation's quote.
type instrument struct {
	instrumentSet
	// node has only a Tenor for a cap, which is its maturity. short is a correlation's shorter tenor.
	node     period.Node
	short    period.Period
	strike   float64
	absolute bool
}

func instrumentOf(key []string) (instrument, bool) {
	switch key[0] {
	case "CAPFLOOR":
		return capOf(key)
	case correlations:
		return correlationOf(key)
	}
	return instrument{}, false
}

// capOf reads CAPFLOOR/kind/currency[/index name]/maturity/index tenor/atm/relative/strike and
// CAPFLOOR/SHIFT/currency[/index name]/index tenor.
func capOf(key []string) (c instrument, ok bool) {
	c.kind, c.currency = key[1], key[2]
	var rest []string
	c.tag, rest = cutTag(key[3:])
	if c.kind == shifts && len(rest) == 1 {
		index, err := period.Parse(rest[0])
		c.index = index.String()
		return c, err == nil
	}
	if len(rest) < 5 || c.kind != normalVols && c.kind != shiftedVols && c.kind != lognormalVols {
		return c, false
	}
	maturity, badMaturity := period.Parse(rest[0])
	index, badIndex := period.Parse(rest[1])
	strike, badStrike := lenient.ParseNumber(rest[4])
	isSet := func(flag string) bool { return flag == "1" || flag == "TRUE" || flag == "Y" }
	c.node.Tenor = maturity
	c.index = index.String()
	if !isSet(rest[2]) || isSet(rest[3]) {
		c.strike = strike.Decimal()
	}
	c.absolute = !isSet(rest[2]) && !isSet(rest[3])
	return c, cmp.Or(badMaturity, badIndex, badStrike, caplet.CheckIndex(index)) == nil
}

// correlationOf reads CORRELATION/RATE/EUR-CMS-10Y/EUR-CMS-2Y/expiry/{ATM,strike}, with its rates in either order.
func correlationOf(key []string) (c instrument, ok bool) {
	if len(key) != 6 || key[1] != "RATE" {
		return c, false
	}
	var tenors [2]period.Period
	for i, name := range key[2:4] {
		parts := strings.Split(name, "-")
		if len(parts) < 3 || parts[1] != "CMS" || tenors[i].UnmarshalText([]byte(parts[len(parts)-1])) != nil {
			return c, false
		}
		tag := strings.Join(parts[2:len(parts)-1], "-")
		if i > 0 && (parts[0] != c.currency || tag != c.tag) {
			return c, false
		}
		c.currency, c.tag = parts[0], tag
	}
	c.kind = correlations
	c.node.Tenor, c.short = tenors[0], tenors[1]
	reversed := tenors[0].Compare(tenors[1]) < 0
	if reversed {
		c.node.Tenor, c.short = tenors[1], tenors[0]
	}
	if key[5] != "ATM" {
		strike, err := lenient.ParseNumber(key[5])
		if err != nil {
			return c, false
		}
		c.strike, c.absolute = strike.Decimal(), true
		if reversed {
			c.strike = -c.strike
		}
	}
	return c, c.node.Expiry.UnmarshalText([]byte(key[4])) == nil && tenors[0] != tenors[1]
}

// surveyInstrument reports whether a line is a cap's or a correlation's that can be read.
func (fs *Files) surveyInstrument(f *file, place datum.Place, l line) bool {
	key, ok := instrumentOf(l.key)
	if !ok {
		return false
	}
	d, value, err := fs.readLine(f, place, l)
	if err != nil {
		return false
	}
	if _, repeated := d.instruments[key.instrumentSet]; !repeated {
		d.instruments[key.instrumentSet] = value // which only a shift has a use for
	}
	return true
}

// capMarkets lists the currencies whose caps make a market though they have no swaptions: that which --market
// names, or all of them if nothing else does.
func (p *planner) capMarkets(d *day, built map[string]string) (surfaces []surface) {
	currencies := map[string]bool{}
	for set := range d.instruments {
		if set.kind != correlations && set.kind != shifts && !slices.Contains(slices.Collect(maps.Values(built)), set.currency) {
			currencies[set.currency] = true
		}
	}
	for _, currency := range slices.Sorted(maps.Keys(currencies)) {
		switch {
		case currency == p.wantedCurrency(), p.options.Market == "" && len(built) == 0 && !p.accompanied:
			surfaces = append(surfaces, surface{currency: currency})
		case p.options.Market == "":
			p.remark(d, "the %s caps are skipped, as they have no swaptions here: --market %[1]s reads them", currency)
		}
	}
	return surfaces
}

// instrumentUse says which market a set of quotes is read for, and with what shift.
type instrumentUse struct {
	market string
	shift  float64
}

// planInstruments gives each market its currency's caps and correlations. built has the markets' currencies.
func (p *planner) planInstruments(d *day, built map[string]string) {
	for _, s := range p.capMarkets(d, built) {
		m := p.marketOf(d, s)
		if m.projection == nil && !p.accompanied {
			p.remark(d, "%s cannot be built: there is no curve for its caps", m.name)
			continue
		}
		built[m.name] = s.currency
		p.built++
		p.remark(d, "%s: %s", m.name, m.useCurves(d))
	}
	d.instrumentUses = map[instrumentSet]instrumentUse{}
	sets := slices.SortedFunc(maps.Keys(d.instruments), func(a, b instrumentSet) int {
		rank := func(s instrumentSet) int {
			return slices.Index([]string{normalVols, shiftedVols, lognormalVols, correlations}, s.kind)
		}
		return cmp.Or(rank(a)-rank(b), cmp.Compare(a.index, b.index), -cmp.Compare(a.tag, b.tag))
	})
	for _, name := range slices.Sorted(maps.Keys(built)) {
		var read []string
		for _, set := range sets {
			if set.currency != built[name] || set.kind == shifts || d.instrumentUses[set].market != "" {
				continue
			}
			what := "CMS correlations"
			if set.kind != correlations {
				what = "caps on " + set.index
			}
			shift, err := p.suits(d, set, name, read)
			if err != nil {
				p.remark(d, "%s: its %s are skipped, as %v", name, what, err)
			} else if !slices.Contains(read, what) {
				read = append(read, what)
				d.instrumentUses[set] = instrumentUse{market: name, shift: shift}
			}
		}
		if len(read) > 0 {
			p.remark(d, "%s: %s", name, strings.Join(read, ", "))
		}
	}
}

// suits returns the shift of a set, or says why it is not for a market.
func (p *planner) suits(d *day, set instrumentSet, market string, read []string) (float64, error) {
	own, named := datum.IndexIn(market), datum.IndexIn(set.tag)
	currency, _ := datum.CurrencyOf(set.currency)
	isTerm := named.Term || set.kind != correlations && named.Name == "" && set.index != overnight && !currency.TermEnded(d.moment.Time)
	switch {
	case own.Overnight && isTerm:
		return 0, fmt.Errorf("they are on %s", currency.Term)
	case named.Name != "" && own.Name != "" && named.Name != own.Name && (!named.Overnight || own.Overnight || set.index != overnight):
		return 0, fmt.Errorf("they are on %s", named.Name)
	case own.Overnight && set.index == "3M" && slices.Contains(read, "caps on "+overnight):
		return 0, fmt.Errorf("those on %s are the same caps", overnight)
	case set.kind != shiftedVols:
		return 0, nil
	}
	if shift, given := p.options.Shift(); given {
		return shift, nil
	}
	set.kind = shifts
	shift, given := d.instruments[set]
	if !given {
		return 0, errors.New("there is no CAPFLOOR/SHIFT line for their lognormal vols: see --vol-shift")
	}
	return shift, nil
}

func (fs *Files) readInstrument(f *file, row table.Row, l line, add func(*datum.Datum) error) error {
	key, ok := instrumentOf(l.key)
	if !ok {
		return nil
	}
	out := datum.Datum{Place: f.table.Place.At(row.Line)}
	d, value, err := fs.readLine(f, out.Place, l)
	if err != nil || d.instrumentUses[key.instrumentSet].market == "" {
		return nil // The survey has counted it.
	}
	use := d.instrumentUses[key.instrumentSet]
	out.Series = datum.Series{Market: use.market, Product: events.KindCap, Index: key.index, QuoteType: events.QuoteLognormal, FirstWins: true}
	out.Point = datum.Point{
		Time: fs.options.TimeOf(d.moment, use.market), Node: key.node, Strike: key.strike, Absolute: key.absolute, Value: value, Shift: use.shift,
	}
	switch {
	case key.kind == correlations:
		out.Product = events.KindSpread
		out.QuoteType = events.QuoteCorrelation
		out.Against = key.short.String()
	case value == 0:
		f.zeros.Add(out.Place)
		return nil
	case key.kind == normalVols:
		out.QuoteType = events.QuoteNormal
	}
	return add(&out)
}
