package sheet

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/model/period"
)

// Settle decides how to read the sheets of one run, which fill in one another's gaps: a curve with
// no date takes that of the quotes beside it.
func Settle(sheets []*Sheet) error {
	var blocks []*block
	for _, s := range sheets {
		blocks = append(blocks, s.blocks...)
	}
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
	return cmp.Or(settleDates(blocks), settleMarkets(blocks))
}

// headings returns the texts that speak of the table, nearest first.
func (b *block) headings() []string {
	texts := slices.Clone(b.titles)
	if c := b.rowPeriods(); c != nil && c.role == unknown {
		texts = append(texts, c.name) // the corner of a grid
	}
	slices.Reverse(texts)
	if b.top != nil {
		texts = append(texts, b.top.titles...)
	}
	return append(texts, b.place.Sheet)
}

func (b *block) fileName() string {
	name, _, _ := strings.Cut(filepath.Base(b.place.File), ".")
	return name
}

func (b *block) settleLayout() error {
	for i, text := range slices.Concat(b.headings(), b.footnotes) {
		said := labelOf(text)
		if said.quoteType == events.QuotePremium && !wordsOf(text).has("premium premiums premia") {
			said.quoteType = "" // "closing prices" may well head vols
		}
		if b.top != nil && i >= len(b.titles) && b.top.layout != b.layout {
			said.unit = "" // it is that of the sheet's first table
		}
		b.title = b.title.or(said)
	}
	for _, c := range b.values {
		if c.role == strikeValues && c.strike.isATM() { // "ATM normal vol (bp)" speaks for the wings too
			b.title = label{quoteType: c.label.quoteType, volUnit: c.label.anyUnit(), shifted: c.label.shifted}.or(b.title)
		}
	}
	name := labelOf(b.fileName())
	if name.quoteType == events.QuotePremium {
		name.quoteType = ""
	}
	b.title = b.title.or(label{quoteType: name.quoteType, shifted: name.shifted, spread: name.spread, curveType: name.curveType})
	if b.bareRows {
		b.remarks = append(b.remarks, "periods without a unit in years")
	}
	if b.layout != grid {
		return nil
	}
	b.takeStrikeFromTitle()
	return b.settleGrid()
}

// takeStrikeFromTitle reads a cube that is kept as a grid for each strike, under a title such as ATM+50.
func (b *block) takeStrikeFromTitle() {
	if b.keys[strikeKey] != nil {
		return
	}
	texts := b.headings()
	if b.top != nil {
		texts = slices.Delete(texts, len(texts)-1-len(b.top.titles), len(texts)-1)
	}
	for _, text := range texts {
		k, ok := parseStrike(coordinateIn(text))
		if found := strikeInTitle.FindString(text); !ok && found != "" {
			k, ok = parseStrike(strings.TrimSpace(found))
		}
		if !ok || !k.relative && k.Unit == "" && k.Value >= 0 {
			continue
		}
		if k.Value != 0 {
			k.relative = k.relative || k.Value < 0
			b.ownStrike, b.strikes = &k, strikeSurvey{}
			b.strikes.observe(k)
			for _, g := range b.groups {
				g.atm, g.wings = sample{}, g.atm
			}
			b.remarks = append(b.remarks, "all at the strike in its title, "+text)
		}
		return
	}
}

var strikeInTitle = regexp.MustCompile(`(?i)\batmf? *[+-]\d+(\.\d+)? *(bps?\b|%|$)|\batmf? *[+-] *\d+ *bps?\b|(^| )[+-]\d+ *bps?\b`)

// settleGrid decides whether the rows are expiries. Those start at a few months, and tenors at a year.
func (b *block) settleGrid() error {
	shortestColumn := slices.MinFunc(b.values, func(x, y *column) int { return x.period.Compare(y.period) }).period
	byShape, shortest := "", period.Period{}
	switch rows, columns := b.shortestRow.Years() < 1, shortestColumn.Years() < 1; {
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
		switch {
		case g.curve:
			err = b.settleCurve(g)
		case g.atm.count > 0 && !g.spread:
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
		if i := slices.IndexFunc(other.groups, func(g *group) bool { return g.atm.count > 0 && !g.spread }); i >= 0 {
			atm = other.groups[i]
			break
		}
	}
	for _, g := range b.groups {
		if !g.curve && (g.atm.count == 0 || g.spread) {
			if err := b.settleWithoutATM(g, atm); err != nil {
				return err
			}
		}
	}
	return nil
}
