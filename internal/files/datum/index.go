package datum

import (
	"slices"
	"strings"
	"time"

	"github.com/volstream/volstream/internal/files/lenient"
)

// Currency says which indices a currency's swaptions are written on.
type Currency struct {
	Code string
	// Term is the term rate, such as EURIBOR, and TermMonths its usual period.
	Term       string
	TermMonths int
	// termEnded is when the term rate ceased, if it has.
	termEnded string
	// overnight took over from earlier on the day overnightFrom.
	overnight, earlier, overnightFrom string
}

var currencies = []Currency{
	{"USD", "LIBOR", 3, "2023-07-01", "SOFR", "FEDFUNDS", "2020-10-16"},
	{"EUR", "EURIBOR", 6, "", "ESTR", "EONIA", "2020-07-27"},
	{"GBP", "LIBOR", 6, "2022-01-01", "SONIA", "", ""},
	{"JPY", "LIBOR", 6, "2022-01-01", "TONA", "", ""},
	{"CHF", "LIBOR", 6, "2022-01-01", "SARON", "", ""},
	{"CAD", "CDOR", 3, "2024-07-01", "CORRA", "", ""},
	{"AUD", "BBSW", 6, "", "AONIA", "", ""},
	{"NZD", "BKBM", 3, "", "NZIONA", "", ""},
	{"SEK", "STIBOR", 3, "", "SWESTR", "OIS", "2021-09-02"},
	{"NOK", "NIBOR", 6, "", "NOWA", "", ""},
	{"DKK", "CIBOR", 6, "", "DESTR", "OIS", "2022-04-04"},
}

// CurrencyOf returns the currency of a code in upper case, with general names if it is not known.
func CurrencyOf(code string) (currency Currency, known bool) {
	if i := slices.IndexFunc(currencies, func(c Currency) bool { return c.Code == code }); i >= 0 {
		return currencies[i], true
	}
	return Currency{Code: code, Term: "IBOR", TermMonths: 6, overnight: "OIS"}, false
}

// Overnight names the overnight rate that swaps were written on at a time.
func (c Currency) Overnight(at time.Time) string {
	if at.Format(time.DateOnly) < c.overnightFrom {
		return c.earlier
	}
	return c.overnight
}

// TermEnded reports whether the term rate had ceased by a time.
func (c Currency) TermEnded(at time.Time) bool {
	return c.termEnded != "" && at.Format(time.DateOnly) >= c.termEnded
}

// UsualMarket names the market that swaptions in the currency belonged to at a time.
func (c Currency) UsualMarket(at time.Time) string {
	if c.TermEnded(at) {
		return c.Code + "-" + c.Overnight(at)
	}
	return c.Code + "-" + c.Term
}

// Index is what some text says about an interest rate index. Any part may be missing.
type Index struct {
	Currency, Name  string
	Overnight, Term bool
}

var indexAliases = map[string]string{"ESTER": "ESTR", "TONAR": "TONA", "FED": "FEDFUNDS", "EFFR": "FEDFUNDS", "FF": "FEDFUNDS"}

// IndexIn finds the first index named in text, such as "USD SOFR swaptions" or "Euribor 6M".
func IndexIn(text string) Index {
	var index Index
	for _, word := range lenient.Words(strings.ReplaceAll(text, "€", "E")) {
		word = strings.ToUpper(word)
		if len(word) >= 3 && index.Currency == "" {
			if _, known := CurrencyOf(word[:3]); known && (len(word) == 3 || indexNamed(word[3:]).Name != "") {
				index.Currency, word = word[:3], word[3:]
			}
		}
		if named := indexNamed(word); named.Name != "" && (index.Name == "" || index.Name == "OIS") {
			index.Name, index.Overnight, index.Term = named.Name, named.Overnight, named.Term
			if index.Currency == "" {
				index.Currency = named.Currency
			}
		}
	}
	return index
}

func indexNamed(word string) Index {
	if alias, ok := indexAliases[word]; ok {
		word = alias
	}
	switch word {
	case "":
		return Index{}
	case "OIS":
		return Index{Name: word, Overnight: true}
	case "LIBOR", "IBOR":
		return Index{Name: word, Term: true}
	}
	for _, c := range currencies {
		if word == c.Term || word == c.overnight || word == c.earlier {
			return Index{Currency: c.Code, Name: word, Overnight: word != c.Term, Term: word == c.Term}
		}
	}
	return Index{}
}

// Market names the index's market, or is empty if the currency or the index is not known.
func (x Index) Market() string {
	if x.Currency == "" || x.Name == "" || x.Name == "OIS" {
		return ""
	}
	return x.Currency + "-" + x.Name
}
