package sheet

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
)

var (
	dateInTitle = regexp.MustCompile(`(?i)\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d\b)|(19|20)\d{6}|` +
		`\d\d?(st|nd|rd|th)?[ -]?[a-z]{3,9}[ ,-]*(\d{4}|\d\d\b)|[a-z]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4}`)
	serialInTitle = regexp.MustCompile(`(?i)(?:date|as ?of)[: ]+(\d{5})$`)
)

// titleDate finds the date in the titles, the sheet's name or the file's.
func (b *block) titleDate() (moment lenient.Moment, found bool, err error) {
	return b.dateIn(append(b.headings(), b.fileName())...)
}

func (b *block) dateIn(texts ...string) (moment lenient.Moment, found bool, err error) {
	for _, text := range texts {
		if wordsOf(text).has("exported export printed generated created saved downloaded extracted run modified") {
			continue
		}
		candidates := dateInTitle.FindAllString(text, -1)
		if serial := serialInTitle.FindStringSubmatch(text); serial != nil {
			candidates = serial[1:]
		}
		if i := slices.IndexFunc(candidates, isDate); i >= 0 {
			dates := datum.NewDates(b.options)
			err = dates.Observe(b.place, candidates[i])
			if _, doubt := dates.Settle(); err != nil || doubt != nil {
				return moment, false, cmp.Or(err, doubt)
			}
			moment, err = dates.Read(candidates[i])
			moment.Order = ""
			return moment, err == nil, err
		}
	}
	return moment, false, nil
}

// gap is a date or a market, for the tables that have no column of them.
type gap[T comparable] struct {
	flag     string
	given    T
	inTitles map[*block]T
	// inColumns holds the values of the tables that do have a column.
	inColumns []T
}

// fill returns a table's value and where it is from. The flag wins over titles, unless they tell
// tables of quotes apart, as in a workbook with a sheet for each day.
func (g *gap[T]) fill(b *block) (value T, from string) {
	var none T
	ofQuotes, all := map[T]bool{}, map[T]bool{}
	for other, v := range g.inTitles {
		if other.layout != curveTable {
			ofQuotes[v], all[v] = true, true
		}
	}
	for _, v := range g.inColumns {
		all[v] = true
	}
	own, titled := g.inTitles[b]
	switch {
	case g.given != none && (!titled || len(ofQuotes) < 2):
		if titled && own != g.given {
			return g.given, g.flag + ", not from its title"
		}
		return g.given, g.flag
	case titled:
		return own, "its title or path"
	}
	if len(all) == 0 {
		for _, v := range g.inTitles {
			all[v] = true
		}
	}
	if len(all) == 1 {
		for value = range all {
			from = "the tables beside it"
		}
	}
	return value, from
}

func settleDates(blocks []*block) error {
	dates := gap[lenient.Moment]{flag: "--date", inTitles: map[*block]lenient.Moment{}}
	var undated []*block
	for _, b := range blocks {
		given, hasFlag := b.options.Moment()
		given.Order, dates.given = "", given
		if b.keys[dateKey] == nil {
			moment, found, err := b.titleDate()
			if err != nil && !hasFlag {
				return err
			}
			if found {
				dates.inTitles[b] = moment
			}
			undated = append(undated, b)
			continue
		}
		remark, err := b.dates.Settle()
		if err != nil {
			return err
		}
		b.remarks = append(b.remarks, remark)
		b.strays = b.dates.Strays()
		for text := range b.dateTexts {
			if b.strays[text] {
				continue
			}
			moment, _ := b.dates.Read(text) // the second pass reports any error, with its line
			if moment.Order = ""; b.keys[timeKey] != nil {
				moment.DateOnly, moment.NoZone = false, true // from the start of the day
			}
			dates.inColumns = append(dates.inColumns, moment)
		}
	}
	if len(dates.inTitles)+len(dates.inColumns) == 0 {
		for _, b := range undated {
			if moment, found, err := b.dateIn(filepath.Base(filepath.Dir(b.place.File))); found && err == nil {
				dates.inTitles[b] = moment
			}
		}
	}
	for _, b := range undated {
		var from string
		if b.moment, from = dates.fill(b); from == "" {
			return b.place.Errorf("the %s has no date: give one, as in --date 2024-08-05", b.layout)
		}
		b.remarks = append(b.remarks, "date from "+from)
		if err := b.settleBareDates(); err != nil {
			return err
		}
	}
	return nil
}

// settleBareDates reads a table such as Date,Rate. If its dates are past, it is a history and not a curve.
func (b *block) settleBareDates() error {
	const week = 7 * 24 * time.Hour
	switch {
	case b.layout != curveTable || !b.datedRows || len(b.groups) == 0:
	case b.keys[tenorKey].role == dateKey && b.moment.Time.Sub(b.pillars.Span().First) > week:
		b.groups = nil
		b.foreigners = []foreigners{{"a history of one rate, as their dates are past", datum.Tally{Count: b.rows, First: b.place}}}
	case b.onlyDates && b.groups[0].rates == events.CurvePar && cmp.Or(b.groups[0].curveType, b.options.CurveType, b.title.curveType) == "":
		return b.place.Errorf("rates by date could be zero rates or par swap rates: label them, or say which with --curve-type zero or --curve-type par")
	}
	return nil
}

var marketInTitle = regexp.MustCompile(`(?i)^market[: ]+((?:[a-z]{3} )?[\w-]+)$`)

// titleMarket finds a line such as "Market: USD-SOFR", or else the name of an index.
func (b *block) titleMarket() string {
	texts := append(b.headings(), b.fileName())
	for _, text := range texts {
		if found := marketInTitle.FindStringSubmatch(text); found != nil && isMarketName(found[1]) {
			return b.spellMarket(found[1])
		}
	}
	for _, text := range texts {
		if market := datum.IndexIn(text).Market(); market != "" {
			return market
		}
	}
	return ""
}

// isMarketName tells "Market USD-SOFR" and "Market DESK1" from "Market data".
func isMarketName(name string) bool {
	if datum.IndexIn(name).Currency != "" {
		return len(name) > len("USD")
	}
	return name == strings.ToUpper(name) && !strings.Contains(name, " ") && !wordsOf(name).has("data quotes close "+volWords+" "+rateWords)
}

func settleMarkets(blocks []*block) error {
	markets := gap[string]{flag: "--market", inTitles: map[*block]string{}}
	for _, b := range blocks {
		markets.given = b.options.Market
		for name := range b.markets {
			markets.inColumns = append(markets.inColumns, b.spellMarket(name))
		}
		if market := b.titleMarket(); market != "" {
			markets.inTitles[b] = market
		}
	}
	for _, b := range blocks {
		if b.keys[marketKey] != nil {
			continue
		}
		var from string
		b.market, from = markets.fill(b)
		if own, titled := markets.inTitles[b]; titled && b.layout == curveTable && from != "--market" {
			delete(markets.inTitles, b)
			if beside, source := markets.fill(b); beside != own && serves(datum.IndexIn(own), datum.IndexIn(beside)) {
				b.market, from = beside, source
			}
			markets.inTitles[b] = own
		}
		switch {
		case b.keys[currencyKey] != nil:
		case from == "":
			return b.place.Errorf("the %s names no market: give one, as in --market USD-SOFR", b.layout)
		default:
			b.remarks = append(b.remarks, "market from "+from)
		}
	}
	return nil
}

// serves reports whether a curve on one index is of use to the swaptions on another.
func serves(curve, swaptions datum.Index) bool {
	return curve == swaptions || curve.Currency == swaptions.Currency && curve.Overnight && swaptions.Term
}
