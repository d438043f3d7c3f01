package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// A table of caps is left out of the swaptions, and read by a block of its own. Doubt about it never stops a
// run, and never changes how another table is read: the caps are then left out with a note.

const capletWords = "caplet caplets floorlet floorlets optionlet optionlets stripped"

// newCapBlock returns the block that reads a table's caps, or nil if it is not laid out as caps are.
func (b *block) newCapBlock() *block {
	across := b.layout == curveTable && b.keys[strikeKey] != nil && b.count(periodValues) > 0
	if b.layout != capTable && !across || b.title.product != datum.Cap || namedIn(b.options.Skip, b.ownTitles()...) {
		return nil
	}
	h := *b.header
	h.layout = capTable
	options := *b.options
	options.Wings = datum.Absolute
	caps := newBlock(b.place, &h, &options)
	caps.holds = events.KindCap
	caps.titles, caps.top = b.titles, b.top
	caps.title, caps.titleAbove = b.title, b.titleAbove
	if slices.ContainsFunc(append(b.ownNames(), b.names...), func(text string) bool { return wordsOf(text).has(capletWords) }) {
		caps.trouble = errors.New("these may be caplets' vols, and only caps' flat vols and premiums are read")
	}
	return caps
}

// surveyCaps takes in a row on the first pass.
func (b *block) surveyCaps(row table.Row) {
	if caps := b.caps; caps != nil && caps.trouble == nil {
		caps.trouble = caps.survey(row)
	}
}

// settleExtras decides how to read the tables of caps, CMS swaps and spread options. others are the rest, which
// are settled. Flags about units and strikes are meant for the swaptions, if there are any.
func settleExtras(extras, others []*block) {
	hasSwaptions := slices.ContainsFunc(others, (*block).hasQuotes)
	for _, b := range extras {
		if b.holds == events.KindCap && b.trouble == nil {
			b.trouble = b.settleCaps(hasSwaptions)
		}
		if b.trouble != nil || b.settled {
			continue
		}
		beside := []*block{b}
		for _, other := range others {
			unchanged := *other
			unchanged.remarks = nil
			beside = append(beside, &unchanged)
		}
		for _, settle := range []func([]*block) error{settleDates, settleMarkets} {
			remarks := b.remarks
			if b.trouble == nil && settle(beside) != nil {
				b.remarks = remarks
				b.trouble = settle(beside[:1])
			}
		}
		own, taken := datum.IndexIn(b.titleMarket()).Currency, datum.IndexIn(b.market).Currency
		if b.trouble == nil && own != "" && taken != "" && own != taken {
			b.trouble = fmt.Errorf("it is titled %s, and the market is %s", own, b.market)
		}
	}
}

func (b *block) hasQuotes() bool { return slices.ContainsFunc(b.groups, (*group).isQuotes) }

func (b *block) settleCaps(besideSwaptions bool) error {
	if o := b.options; besideSwaptions && o.Product != datum.Cap {
		o.VolType, o.VolUnit, o.StrikeUnit, o.Strikes = "", "", "", ""
	}
	// Caps are struck at rates, from a little below zero to 10% and more.
	s := &b.strikes
	const highestStrike = 20
	if size := s.bare.quantile(1); size >= 1 && size < highestStrike {
		b.title.strikeUnit = cmp.Or(b.title.strikeUnit, lenient.Percent)
	}
	var low, high float64
	for _, e := range s.extents {
		low, high = min(low, e.low), max(high, e.high)
	}
	if !s.relative && high > -2*low {
		b.title.strikes = cmp.Or(b.title.strikes, datum.Absolute)
	}
	for _, step := range []func() error{b.checkOdd, b.settleLayout, b.settleATMGroups, b.settleStrikes} {
		if err := step(); err != nil {
			return err
		}
	}
	return b.settleOtherGroups(nil)
}

var indexInTitle = regexp.MustCompile(`(?i)(?:^|[^a-z\d]|bor|vs)(1|3|6|12) ?m(?:$|[^a-z])`)

// fillCap is fillQuote for a cap.
func (b *block) fillCap(d *datum.Datum, row table.Row, v *cell, g *group) (wanted bool, err error) {
	d.Product = events.KindCap
	d.Node.Tenor = v.column.period
	if v.column.role != periodValues {
		d.Node.Tenor, err = b.period(row, b.rowPeriods(), b.gridRow(row))
	}
	if err != nil || d.Value == 0 || !g.isQuotes() {
		return false, err
	}
	if maturity := d.Node.Tenor; maturity.IsDate() || maturity == (period.Period{}) {
		return false, d.Place.Errorf("a cap's maturity must be a period such as 5Y")
	}
	for _, text := range b.ownNames() {
		if found := indexInTitle.FindStringSubmatch(text); found != nil && d.Index == "" {
			d.Index = period.MustParse(found[1] + "M").String()
			b.remarks = remember(b.remarks, "caplets of "+d.Index)
		}
	}
	d.Strike, d.Absolute = b.strikes.level(v.strike)
	d.QuoteType, d.Source = g.quotes, b.key(row, sourceKey)
	said := v.said.or(b.title)
	switch {
	case datum.IsPair(said.side) || said.deal == traded || g.spread || g.perDay || b.title.perDay:
		return false, d.Place.Errorf("only standing quotes of one strike are read for caps, as yearly vols or as premiums")
	case g.quotes == events.QuoteLognormal:
		return true, b.fillShift(d, row, said)
	case g.quotes == events.QuotePremium:
		d.PremiumPaid = said.paid
		d.Side, err = b.capSide(d.Place, row, v, said)
	}
	return true, err
}

// capSide finds the nearest text that speaks of caps or of floors, and not of both.
func (b *block) capSide(place datum.Place, row table.Row, v *cell, said label) (events.Side, error) {
	if said.side != "" {
		return said.side, nil
	}
	var texts []string
	for _, c := range b.labels {
		texts = append(texts, row.Cell(c.index))
	}
	for _, text := range slices.Concat(texts, []string{v.column.name}, b.ownNames()) {
		w := wordsOf(text)
		switch caps, floors := w.has("cap caps capfloor capfloors"), w.has("floor floors capfloor capfloors"); {
		case caps && floors:
			return "", place.Errorf("a premium under %.40q could be a cap's or a floor's: say which in its heading or in a Side column",
				strings.TrimSpace(text))
		case floors:
			return events.SideFloor, nil
		case caps:
			return events.SideCap, nil
		}
	}
	return events.SideCap, nil
}

// readCaps gives the caps of a row, or none if any is in doubt.
func (b *block) readCaps(row table.Row, add func(*datum.Datum) error) error {
	if b.trouble != nil || b.odd.skipped[row.Seq] {
		return nil
	}
	var data []datum.Datum
	err := b.read(row, func(d *datum.Datum) error {
		data = append(data, *d)
		return nil
	})
	if err != nil {
		b.odd.add(err)
		return nil
	}
	for i := range data {
		if err := add(&data[i]); err != nil {
			return err
		}
	}
	return nil
}

// reportExtra says how a table of caps, CMS swaps or spread options was read, or why it was not.
func (b *block) reportExtra() {
	switch {
	case b.trouble != nil:
		cause := strings.TrimPrefix(b.trouble.Error(), b.place.String()+": ")
		b.options.Notef(b.place, "left out the %s: %s", b.layout, cause)
	case len(b.marketsRead) > 0:
		b.report()
		fallthrough
	default:
		b.reportOdd()
	}
}
