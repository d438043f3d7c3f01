package curve

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/volstream/volstream/model/period"
)

// defaultFuturesVol is about what the market's adjustments implied in 2025, in dollars.
const defaultFuturesVol = 0.008

// index is a rate that a market's name can imply.
type index struct {
	currency     string
	names        []string // the first is the usual one
	calendar     string
	spotLag      int
	fixed, float Leg
	short        ShortSwaps
	term         bool // a term rate, whose float period a suffix such as -3M can set
	basisOnFixed bool
	futures      monthlyDay
}

var (
	plain = index{calendar: "weekends", fixed: every(12, Act365), float: every(12, Act365), term: true, futures: immDay}

	oneYearOn3M = ShortSwaps{UpTo: months(12), Fixed: months(12), Float: months(3)}

	// A currency's first overnight rate is the one that its term rates are discounted on.
	indices = []index{
		overnight("USD", "SOFR", "us-government-bond", 2, Act360, 0),
		overnight("EUR", "ESTR ESTER EONIA OIS", "target", 2, Act360, 0),
		overnight("GBP", "SONIA OIS", "london", 0, Act365, 0),
		overnight("JPY", "TONA TONAR OIS", "tokyo", 2, Act365, 0),
		overnight("CHF", "SARON OIS", "zurich", 2, Act360, 0),
		term("EUR", "EURIBOR", "target", 2, every(12, Thirty360), every(6, Act360)).
			withShort(oneYearOn3M).withBasisOnFixed(),
		term("USD", "LIBOR", "new-york+london", 2, every(6, Thirty360), every(3, Act360)),
		overnight("USD", "FEDFUNDS FEDFUND EFFR FF FUNDS", "federal-reserve", 2, Act360, 0),
		term("GBP", "LIBOR", "london", 0, every(6, Act365), every(6, Act365)).withShort(oneYearOn3M),
		term("CHF", "LIBOR", "zurich+london", 2, every(12, Thirty360), every(6, Act360)),
		term("JPY", "LIBOR", "tokyo+london", 2, every(6, Act365), every(6, Act360)),

		overnight("CAD", "CORRA OIS", "toronto", 1, Act365, 1).semiannual(),
		term("CAD", "CDOR BA", "toronto", 0, every(6, Act365), every(3, Act365)).withShort(oneYearOn3M),
		overnight("AUD", "AONIA OIS", "sydney", 1, Act365, 2),
		term("AUD", "BBSW BBR", "sydney", 1, every(6, Act365), every(6, Act365)).
			withShort(ShortSwaps{UpTo: months(36), Fixed: months(3), Float: months(3)}).withFutures(time.Friday, 8),
		overnight("NZD", "NZIONA NZONIA NZOCR OCR OIS", "wellington+auckland", 2, Act365, 2),
		term("NZD", "BKBM BBR", "wellington+auckland", 2, every(6, Act365), every(3, Act365)).
			withFutures(time.Thursday, 11),
		overnight("SEK", "SWESTR OIS", "stockholm", 2, Act360, 1),
		term("SEK", "STIBOR", "stockholm", 2, every(12, Thirty360), every(3, Act360)),
		overnight("NOK", "NOWA OIS", "oslo", 2, Act365, 2),
		term("NOK", "NIBOR OIBOR", "oslo", 2, every(12, Thirty360), every(6, Act360)).withShort(oneYearOn3M),
		overnight("DKK", "DESTR CITA OIS", "copenhagen", 2, Act360, 1),
		term("DKK", "CIBOR", "copenhagen", 2, every(12, Thirty360), every(6, Act360)),
	}

	// sharedNames mean an index only beside its currency.
	sharedNames = strings.Fields("LIBOR OIS BBR BA FF FUNDS OCR")

	// foreignWords are currencies and indices that have no entry above, beside those that end in IBOR.
	foreignWords = strings.Fields(`AED ARS BRL CLP CNH CNY COP CZK HKD HUF IDR ILS INR ISK KRW MXN MYR PHP PLN RON RUB
		SAR SGD THB TRY TWD ZAR BSBY BUBOR CDI CZEONIA HONIA JIBAR KOFR OIS POLONIA ROBOR RUONIA SHIR SORA TELBOR THOR
		TIIE TLREF TORF ZARONIA`)
)

func months(n int) period.Period { return period.Period{Months: n} }

func every(n int, count DayCount) Leg { return Leg{Period: months(n), DayCount: count} }

func overnight(currency, names, calendar string, spotLag int, count DayCount, paymentLag int) index {
	leg := Leg{Period: months(12), DayCount: count, EndOfMonth: true, PaymentLag: paymentLag}
	x := term(currency, names, calendar, spotLag, leg, leg)
	x.term = false
	return x
}

func term(currency, names, calendar string, spotLag int, fixed, float Leg) index {
	return index{
		currency: currency, names: strings.Fields(names), calendar: calendar, spotLag: spotLag,
		fixed: fixed, float: float, term: true, futures: immDay,
	}
}

// semiannual makes both legs pay twice a year, except in swaps of a year or less, which pay once.
func (x index) semiannual() index {
	x.fixed.Period = months(6)
	x.float.Period = months(6)
	return x.withShort(ShortSwaps{UpTo: months(12), Fixed: months(12), Float: months(12)})
}

func (x index) withShort(short ShortSwaps) index {
	x.short = short
	return x
}

func (x index) withBasisOnFixed() index {
	x.basisOnFixed = true
	return x
}

func (x index) withFutures(weekday time.Weekday, onOrAfter int) index {
	x.futures = monthlyDay{weekday, onOrAfter}
	return x
}

// ConventionsFor returns the conventions that a market's name implies, in any letter case and with
// any suffix: USD-SOFR, usd_sofr_desk2, EUR-EURIBOR-3M. An unknown name gets annual ACT/365F legs,
// no spot lag and no holidays.
func ConventionsFor(market string) (conventions Conventions, known bool) {
	words := wordsOf(market)
	// OIS comes second, as in EUR-EURIBOR-OIS it says how the swaps are discounted.
	withoutOIS := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return strings.HasSuffix(word, "OIS") })
	for _, words := range [][]string{withoutOIS, words} {
		for _, x := range indices {
			if at := x.find(words); at >= 0 {
				return x.conventions(words[at+1:]), true
			}
		}
	}
	return plain.conventionsDiscountedOn(plain), false
}

// MarketWord returns the currency or index that a name of no known conventions shows, or nothing if it is just
// a name. A currency that has known conventions is returned only if the name shows nothing else.
func MarketWord(market string) (word string, isKnownCurrency bool) {
	const currencyLength = 3
	isKnown := func(word string) bool {
		return slices.ContainsFunc(indices, func(x index) bool { return x.currency == word })
	}
	isForeign := func(word string) bool { return slices.Contains(foreignWords, word) || strings.HasSuffix(word, "IBOR") }
	words := wordsOf(market)
	for _, word := range words {
		currency, rest := word[:min(len(word), currencyLength)], word[min(len(word), currencyLength):]
		if isForeign(word) || isForeign(rest) && (isKnown(currency) || isForeign(currency)) {
			return word, false
		}
	}
	if i := slices.IndexFunc(words, isKnown); i >= 0 {
		return words[i], true
	}
	return "", false
}

// wordsOf splits a name at punctuation and before a number: EURIBOR3M is EURIBOR and 3M.
func wordsOf(market string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range strings.ToUpper(market) {
		if unicode.IsDigit(r) && unicode.IsLetter(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// find returns the position of the word that names the index, or -1.
func (x index) find(words []string) int {
	return slices.IndexFunc(words, func(word string) bool {
		return slices.ContainsFunc(x.names, func(name string) bool {
			if word == name {
				return !slices.Contains(sharedNames, name) || slices.Contains(words, x.currency)
			}
			return word == x.currency+name
		})
	})
}

func (x index) conventions(suffixes []string) Conventions {
	if !x.term {
		return x.conventionsDiscountedOn(x)
	}
	discount := slices.IndexFunc(indices, func(other index) bool { return other.currency == x.currency && !other.term })
	c := x.conventionsDiscountedOn(indices[discount])
	if len(suffixes) == 0 {
		return c
	}
	if p, err := parseLegPeriod(suffixes[0]); err == nil && p != c.Float.Period {
		if c.legsMatch() {
			c.Fixed.Period = p
		}
		c.Float.Period = p
		c.Short = ShortSwaps{}
	}
	return c
}

func (x index) conventionsDiscountedOn(discount index) Conventions {
	calendar, _ := NewCalendar(x.calendar) // the table above names known centres only
	return Conventions{
		Calendar: calendar, SpotLag: x.spotLag, Fixed: x.fixed, Float: x.float, Short: x.short, Compounded: !x.term,
		Discount: discount.float, BasisOnFixed: x.basisOnFixed, FuturesVol: defaultFuturesVol,
		discountShort: discount.short, termFutures: x.futures,
	}
}
