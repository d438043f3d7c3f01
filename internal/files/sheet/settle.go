package sheet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/model/period"
)

// Settle decides how to read the sheets of one run, which fill in one another's gaps: a curve with
// no date takes that of the quotes beside it.
func Settle(sheets []*Sheet) error {
	var blocks, extras []*block
	for _, s := range sheets {
		blocks = append(blocks, s.blocks...)
		extras = append(extras, s.extras()...)
	}
	blocks = slices.DeleteFunc(blocks, func(b *block) bool { return !b.isWanted() })
	settleBareOffsets(blocks)
	settleIndices(blocks)
	for _, step := range []func(*block) error{(*block).settleLayout, (*block).settleATMGroups, (*block).settleStrikes} {
		for _, b := range blocks {
			if err := step(b); err != nil {
				return err
			}
		}
	}
	for _, b := range blocks {
		if err := b.settleOtherGroups(blocks); err != nil {
			return err
		}
	}
	err := cmp.Or(settleDates(blocks), settleMarkets(blocks))
	if err != nil && len(extras) > 0 && !slices.ContainsFunc(blocks, (*block).hasQuotes) {
		// With no swaptions, a curve takes its date and its market from the caps.
		all := slices.Concat(blocks, extras)
		for _, b := range all {
			b.remarks = slices.DeleteFunc(b.remarks, isDateOrMarketRemark)
			b.settled = true
		}
		err = cmp.Or(settleDates(all), settleMarkets(all))
	}
	if err == nil {
		settleExtras(extras, blocks)
	}
	return err
}

func isDateOrMarketRemark(remark string) bool {
	return strings.HasPrefix(remark, "date from ") || strings.HasPrefix(remark, "market from ")
}

// extras lists the tables of caps, CMS swaps and spread options.
func (s *Sheet) extras() (extras []*block) {
	for _, b := range s.blocks {
		if b.caps != nil {
			b.caps.footnotes = b.footnotes
			extras = append(extras, b.caps)
		}
	}
	for _, g := range s.cms {
		extras = append(extras, g.block)
	}
	return extras
}

func (b *block) settleLayout() error {
	for _, text := range b.footnotes {
		said := labelOfTitle(text)
		said.product, said.part, said.deal, said.instrument = "", "", "", ""
		if datum.IsPair(said.side) {
			said.side = ""
		}
		if said.measure != vols && said.measure != premiums {
			said.measure = ""
		}
		b.title = b.title.or(said)
	}
	if b.bareRows {
		b.remarks = append(b.remarks, "periods without a unit in years")
	}
	if b.puzzlingTitle != "" && b.ownStrike == nil && b.options.Product == "" {
		return b.place.Errorf("%.60q may name a strike, and is not understood: write it like ATM-100, or give --product swaption to read the table as ATM",
			b.puzzlingTitle)
	}
	if b.ownStrike != nil {
		b.remarks = append(b.remarks, "all at the strike in its name, "+b.strikeName)
	}
	remark, err := b.pillars.Settle()
	if b.remarks = append(b.remarks, remark); err != nil || b.layout != grid {
		return err
	}
	return cmp.Or(b.checkBareHeadings(), b.settleGrid())
}

// checkBareHeadings stops at a grid headed 2, 3, 4, 5 that nothing shows to be of swaptions.
func (b *block) checkBareHeadings() error {
	const highestStrike, shortestCap = 14, 0.5 // percent and years
	if !b.bareHeadings || b.title.product != "" || b.options.GridRows != "" || b.rowPeriods().role == cornerKey ||
		b.shortestRow.Years() < shortestCap || b.keys[strikeKey] != nil ||
		slices.ContainsFunc(b.values, func(c *column) bool { return c.strike.Value > highestStrike }) ||
		slices.ContainsFunc(b.headings(), func(text string) bool { return wordsOf(text).has(tenorWords + " atm") }) {
		return nil
	}
	return b.place.Errorf("headings such as %s could be swap tenors in years or cap strikes in percent: "+
		"give them their units, or say which with --product swaption or --product cap", b.values[0].name)
}

func settleIndices(blocks []*block) {
	all := &indices{own: map[string]string{}}
	for _, b := range blocks {
		b.indices = all
		all.basis = all.basis || slices.ContainsFunc(b.groups, func(g *group) bool { return g.basis })
		for _, index := range b.curveIndices {
			if index != overnightIndex && !slices.Contains(all.named, index) {
				all.named = append(all.named, index)
			}
		}
	}
}

// settleGrid decides whether the rows are expiries. Those start at a few months, and tenors at a year.
func (b *block) settleGrid() error {
	shortestColumn := slices.MinFunc(b.values, func(x, y *column) int { return x.period.Compare(y.period) }).period
	byShape, shortest := "", period.Period{}
	switch rows, columns := b.shortestRow.Years() < 1, shortestColumn.Years() < 1; {
	case b.datedRows:
		byShape = datum.Expiry
	case rows && !columns:
		byShape, shortest = datum.Expiry, b.shortestRow
	case columns && !rows:
		byShape, shortest = datum.Tenor, shortestColumn
	}
	byName := ""
	switch c := b.rowPeriods(); {
	case c.role == expiryKey, c.role == cornerKey && among(c.words[0], expiryWords):
		byName = datum.Expiry
	case c.role == tenorKey, c.role == cornerKey && among(c.words[0], tenorWords+" swap"):
		byName = datum.Tenor
	}
	if b.rowPeriods().words.has("down rows") && byName != "" {
		byShape = ""
	}
	const shortestTenor = 0.25 // that of a caplet
	if b.options.GridRows == "" && byName != "" && byShape != "" && byName != byShape && shortest.Years() >= shortestTenor {
		return b.place.Errorf("the rows could be expiries or tenors: say which with --grid-rows expiry or --grid-rows tenor")
	}
	b.transposed = cmp.Or(b.options.GridRows, byShape, byName) == datum.Tenor
	if b.transposed {
		b.remarks = append(b.remarks, "tenors down and expiries across")
	} else {
		b.remarks = append(b.remarks, "expiries down and tenors across")
	}
	return nil
}

// settleATMGroups reads the groups that need no help from others.
func (b *block) settleATMGroups() (err error) {
	for _, g := range b.groups {
		if g.curve {
			err = b.settleCurve(g)
		} else if g.measure == forwards {
			err = b.settleForwards(g)
		}
		if err == nil && g.isQuotes() {
			err = b.checkNotPremiums(g)
		}
		if err == nil && g.hasATM() {
			err = b.settleWithATM(g)
		}
		if err != nil {
			return err
		}
	}
	if c := b.keys[forwardKey]; c != nil && b.layout != curveTable {
		var grounds string
		if b.rateUnit, grounds, err = b.settleRates(b.place, &b.forwards, c.label.anyUnit(), b.title.rateUnit); err != nil {
			return err
		}
		remark := "forwards from column " + c.title()
		if b.forwards.count > 0 {
			remark += ", in " + unitName(b.rateUnit) + " " + grounds
		}
		b.remarks = append(b.remarks, remark)
	}
	if c := b.keys[shiftKey]; c != nil {
		if b.shiftUnit = cmp.Or(c.label.anyUnit(), rateUnitBySize(&b.shifts)); b.shiftUnit == "" {
			return b.place.Errorf("the shifts in column %s could be in more than one unit: label it, as in Shift (%%)", c.title())
		}
	}
	return nil
}

func (b *block) settleOtherGroups(all []*block) error {
	var atm *group
	for _, other := range slices.Concat([]*block{b}, all) {
		if i := slices.IndexFunc(other.groups, (*group).hasATM); i >= 0 {
			atm = other.groups[i]
			break
		}
	}
	for _, g := range b.groups {
		if g.isQuotes() && !g.hasATM() {
			if err := b.settleWithoutATM(g, atm); err != nil {
				return err
			}
		}
	}
	return nil
}
