package sheet

import (
	"cmp"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
)

// ownTitles returns the texts above the table and in its corner, nearest first.
func (b *block) ownTitles() []string {
	texts := slices.Clone(b.titles)
	if c := b.rowPeriods(); c != nil && c.role == unknown {
		texts = append(texts, c.name) // the corner of a grid
	}
	slices.Reverse(texts)
	return texts
}

// sheetNames are the name of a workbook's sheet, or the keys that lead to a table in JSON, nearest first.
func (b *block) sheetNames() []string {
	names := strings.Split(b.place.Sheet, table.SheetSeparator)
	slices.Reverse(names)
	return names
}

// headings returns the texts that speak of the table, nearest first.
func (b *block) headings() []string {
	texts := b.ownTitles()
	if b.top != nil {
		texts = append(texts, b.top.titles...)
	}
	return append(texts, b.sheetNames()...)
}

// ownNames leaves out the titles of the sheet's first table, and adds the file's name.
func (b *block) ownNames() []string {
	return slices.Concat(b.ownTitles(), b.sheetNames(), []string{b.fileName()})
}

var extensions = regexp.MustCompile(`(\.[A-Za-z]+)+$`)

func (b *block) fileName() string {
	return extensions.ReplaceAllString(filepath.Base(b.place.File), "")
}

var setting = regexp.MustCompile(`^\D*[ :=]-?\d[\d.,]* ?%?$`)

// longestTitle is in words. More make a remark.
const longestTitle = 8

// labelOfTitle is warier than labelOf, as a title may be a whole sentence about something else.
func labelOfTitle(text string) label {
	said, w := labelOf(text), wordsOf(text)
	isRemark := setting.MatchString(text) || len(slices.DeleteFunc(slices.Clone(w), isNumber)) > longestTitle
	switch {
	case said.measure == premiums && !w.has("premium premiums premia prem") && said.side == "" && !said.pairs:
		said.measure, said.quoteType = "", "" // "closing prices" may well head vols
	case isRemark && said.measure != vols && said.measure != premiums:
		said.measure = ""
	}
	if isRemark || !w.has("trades prints") {
		said.deal = ""
	}
	if isRemark {
		said.part, said.instrument = "", ""
	}
	if isRemark && said.product == otherProduct {
		said.product = ""
	}
	return said
}

// readTitles finds what the titles and names say of the whole table.
func (b *block) readTitles() {
	own := len(b.ownTitles())
	for i, text := range b.headings() {
		said := labelOfTitle(text)
		if b.top != nil && i >= own && i < own+len(b.top.titles) { // these may be for the sheet's first table alone
			said.part, said.deal, said.instrument = "", "", ""
			if b.top.layout != b.layout {
				said.unit, said.product = "", ""
			}
			if b.top.layout != b.layout && said.measure != premiums || said.measure == changes && own > 0 {
				said.measure = ""
			}
		}
		b.title = b.title.or(said)
	}
	for _, c := range b.values {
		b.title.pairs = b.title.pairs || c.label.pairs && b.keys[strikeKey] != nil
		if c.role == strikeValues && c.strike.isATM() { // "ATM normal vol (bp)" speaks for the wings too
			said := label{measure: c.label.measure, quoteType: c.label.quoteType, volUnit: c.label.anyUnit(), shifted: c.label.shifted, paid: c.label.paid}
			b.title = said.or(b.title)
		}
	}
	name := labelOfTitle(b.fileName())
	name.unit, name.rateUnit, name.strikeUnit, name.role = "", "", "", "" // too often those of a strike, as in plus50_bp
	if name.product == otherProduct {                                     // the vols to which a Bermudan pricer is calibrated are European
		name.product = ""
	}
	if name.measure != premiums {
		name.volUnit = ""
	}
	b.title = b.title.or(name)
	if b.options.Product == datum.Swaption {
		b.title.product = datum.Swaption
		if b.title.measure != vols && b.title.measure != premiums && b.title.measure != forwards {
			b.title.measure = ""
		}
	}
	b.recogniseCaps()
	b.titleAbove = b.title
	if b.keys[strikeKey] == nil && (b.layout == grid || b.layout == longTable) {
		b.takeStrikeFromName()
	}
}

// recogniseCaps tells a sheet of caps, which has one period and strikes, from one of swaptions.
func (b *block) recogniseCaps() {
	byStrike := slices.ContainsFunc(b.ownTitles(), func(text string) bool {
		w := wordsOf(text)
		return w.has("strike strikes") && !w.has("atm atmf "+tenorWords)
	})
	product := cmp.Or(b.title.product, b.options.Product)
	if b.bareHeadings && b.layout == grid && (product == datum.Cap || byStrike && b.options.Product == "") {
		b.layout, b.bareHeadings = capTable, false
		for _, c := range b.values {
			c.role = strikeValues
		}
	}
	// Offsets lie about evenly on both sides of zero.
	var lowest, highest float64
	for _, c := range b.values {
		if c.strike.Unit == lenient.Percent && !c.strike.relative {
			lowest, highest = min(lowest, c.strike.Value), max(highest, c.strike.Value)
		}
	}
	hasFixedStrikes := highest > -3*lowest
	if b.layout == capTable && (product == datum.Cap || product == "" && hasFixedStrikes) {
		b.title.product = datum.Cap
	}
}

const amount = `(\d+(?:\.\d+)?) *(bps?|%|pct)?(?:$|[^a-z\d.])`

var (
	// signedStrike is an offset within a title or a name: ATM+50, -50bp, vols_-50, minus50, m50.
	signedStrike = regexp.MustCompile(`(?i)(?:atmf? *([+-]) *|(?:^|[ _(])([+-])|(minus|plus|neg|pos)[ _-]*|(?:^|[ _-])([mp]))` + amount)
	namedStrike  = regexp.MustCompile(`(?i)(?:^|[ _(])(strike|offset|width|k|` + strings.ReplaceAll(strangleWords+" "+collarWords, " ", "|") + `)[ _:=]*` + amount)
	lastNumber   = regexp.MustCompile(`(?i)(?:^|[ _])` + amount + `$`)
)

// takeStrikeFromName reads a cube that is kept as a table for each strike, with the strike in the table's
// title or in the name of its sheet or file.
func (b *block) takeStrikeFromName() {
	for _, text := range b.ownNames() {
		if k, ok := strikeIn(text, b.title.pairs); ok {
			if k.Value != 0 {
				b.ownStrike, b.strikeName = &k, text
			}
			return
		}
		if strings.ContainsAny(text, "0123456789") && wordsOf(text).has("otm itm above below delta") && len(wordsOf(text)) <= longestTitle {
			b.puzzlingTitle = text
		}
		if found := lastNumber.FindStringSubmatch(text); found != nil && b.maybeStrike == nil {
			if k, ok := parseStrike(found[1] + found[2]); ok && k.isRoundOffset() {
				b.maybeStrike, b.strikeName = &k, text
			}
		}
	}
}

func strikeIn(text string, pairs bool) (strike, bool) {
	k, ok := parseStrike(coordinateIn(text))
	if ok && (k.relative || k.Unit != "" || k.Value < 0 || pairs) {
		k.relative = k.relative || k.Value < 0
		return k, true
	}
	if found := signedStrike.FindAllStringSubmatch(text, 2); len(found) == 1 && !wordsOf(text).has("shift shifted") {
		sign := "+"
		if among(strings.ToLower(strings.Join(found[0][1:5], "")), "- minus neg m") {
			sign = "-"
		}
		k, ok = parseStrike(sign + found[0][5] + found[0][6])
		k.relative = true
		return k, ok && (found[0][1] != "" || k.Unit != "" || k.isRoundOffset())
	}
	if found := namedStrike.FindStringSubmatch(text); found != nil {
		k, ok = parseStrike(found[2] + found[3])
		k.relative = !among(strings.ToLower(found[1]), "strike k")
		return k, ok
	}
	return strike{}, false
}

// isRoundOffset tells the usual offsets in bp from other numbers in a name, such as a day or a version.
func (k strike) isRoundOffset() bool {
	const smallest, largest = 10, 1000
	size := math.Abs(k.Value)
	return k.Unit != "" || size >= smallest && size <= largest && math.Mod(size, 2.5) == 0
}

// settleBareOffsets reads the 50 of a sheet's or a file's name as an offset, where another is named -50.
func settleBareOffsets(blocks []*block) {
	if !slices.ContainsFunc(blocks, func(b *block) bool { return b.ownStrike != nil && b.ownStrike.Value < 0 }) {
		return
	}
	for _, b := range blocks {
		if b.ownStrike != nil || b.maybeStrike == nil || b.strikes.wings {
			continue
		}
		b.ownStrike = b.maybeStrike
		b.ownStrike.relative = true
		b.strikes.observe(*b.ownStrike)
		for _, g := range b.groups {
			g.atm, g.wings = sample{}, g.atm
		}
	}
}
