package curve

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/volstream/volstream/model/period"
)

// Leg is how often one side of a swap pays, and how it counts days.
type Leg struct {
	Period   period.Period // a whole number of months
	DayCount DayCount
	// EndOfMonth keeps a leg that starts on a month's last business day on such days throughout.
	EndOfMonth bool
}

// Conventions describe a market's swaps. Get them from ConventionsFor or Settings.
type Conventions struct {
	Calendar Calendar
	// SpotLag is the number of business days from a trade or an exercise to the start of the swap.
	SpotLag      int
	Fixed, Float Leg
	// Discount is both legs of the overnight swaps whose par rates make the discount curve.
	Discount Leg
}

// index is a rate that a market's name can imply.
type index struct {
	currency     string
	names        []string // the first is the usual one
	calendar     string
	spotLag      int
	fixed, float Leg
	term         bool // a term rate, whose float period a suffix such as -3M can set
}

var (
	overnight360 = Leg{period.Period{Months: 12}, Act360, true}
	overnight365 = Leg{period.Period{Months: 12}, Act365, true}

	plain   = index{calendar: "weekends", fixed: every(12, Act365), float: every(12, Act365)}
	indices = []index{
		{"USD", []string{"SOFR"}, "us-government-bond", 2, overnight360, overnight360, false},
		{"EUR", []string{"ESTR", "ESTER", "EONIA"}, "target", 2, overnight360, overnight360, false},
		{"GBP", []string{"SONIA"}, "london", 0, overnight365, overnight365, false},
		{"JPY", []string{"TONA", "TONAR"}, "tokyo", 2, overnight365, overnight365, false},
		{"CHF", []string{"SARON"}, "zurich", 2, overnight360, overnight360, false},
		{"EUR", []string{"EURIBOR"}, "target", 2, every(12, Thirty360), every(6, Act360), true},
		{"USD", []string{"LIBOR"}, "new-york+london", 2, every(6, Thirty360), every(3, Act360), true},
		{"USD", []string{"FEDFUNDS"}, "new-york", 2, overnight360, overnight360, false},
		{"GBP", []string{"LIBOR"}, "london", 0, every(6, Act365), every(6, Act365), true},
		{"CHF", []string{"LIBOR"}, "zurich+london", 2, every(12, Thirty360), every(6, Act360), true},
		{"JPY", []string{"LIBOR"}, "tokyo+london", 2, every(6, Act365), every(6, Act360), true},
	}
)

func every(months int, count DayCount) Leg {
	return Leg{Period: period.Period{Months: months}, DayCount: count}
}

// ConventionsFor returns the conventions that a market's name implies, in any letter case and with
// any suffix: USD-SOFR, usd_sofr_desk2, EUR-EURIBOR-3M. An unknown name gets annual ACT/365F legs,
// no spot lag and no holidays.
func ConventionsFor(market string) (conventions Conventions, known bool) {
	words := wordsOf(market)
	for _, x := range indices {
		if at := x.find(words); at >= 0 {
			return x.conventions(words[at+1:]), true
		}
	}
	return plain.conventions(nil), false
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
			// Libor was fixed in several currencies, each with its own swaps.
			return word == x.currency+name || word == name && (name != "LIBOR" || slices.Contains(words, x.currency))
		})
	})
}

func (x index) conventions(suffixes []string) Conventions {
	calendar, _ := NewCalendar(x.calendar) // the table above names known centres only
	c := Conventions{Calendar: calendar, SpotLag: x.spotLag, Fixed: x.fixed, Float: x.float, Discount: x.float}
	if !x.term {
		return c
	}
	overnight := slices.IndexFunc(indices, func(other index) bool { return other.currency == x.currency && !other.term })
	c.Discount = indices[overnight].float
	if len(suffixes) > 0 {
		if p, err := parseLegPeriod(suffixes[0]); err == nil {
			c.Float.Period = p
		}
	}
	return c
}

// IsBusinessDay reports whether the market is open on d.
func (c Conventions) IsBusinessDay(d Date) bool { return c.Calendar.IsBusinessDay(d) }

// Spot is the day on which a swap traded or exercised on d starts.
func (c Conventions) Spot(d Date) Date { return c.Calendar.advance(d, c.SpotLag) }

// Exercise returns an option's exercise date and the ACT/365F time to it. A rolling expiry always ends
// after today. A dated one moves only if the market is closed on that day, and may have passed.
func (c Conventions) Exercise(today Date, expiry period.Period) (date Date, years float64) {
	if expiry.IsDate() {
		date = c.Calendar.Adjust(expiry.Date)
	} else {
		date = c.Calendar.adjustAfter(today, today.Add(expiry))
	}
	return date, today.YearsTo(date)
}

// Rolling returns the node that is the same swaption today and has no date in it, for whatever places
// nodes by their length: 1Y if the date is the 1Y exercise date, or else a number of days. A rolling
// node is returned as it is. The error is that of an option with no time left.
func (c Conventions) Rolling(today Date, node period.Node) (period.Node, error) {
	if !node.Expiry.IsDate() {
		return node, nil
	}
	exercise, years := c.Exercise(today, node.Expiry)
	switch {
	case exercise <= today:
		return node, fmt.Errorf("expiry %s has passed: it must be after the valuation date, %s", node.Expiry, today)
	case years > period.MaxYears:
		return node, fmt.Errorf("expiry %s is more than %d years after the valuation date, %s", node.Expiry, period.MaxYears, today)
	}
	node.Expiry = period.Period{Months: int(math.Round(12 * years))}
	if monthly, _ := c.Exercise(today, node.Expiry); node.Expiry.Months == 0 || monthly != exercise {
		node.Expiry = period.Period{Days: int(exercise - today)}
	}
	return node, nil
}
