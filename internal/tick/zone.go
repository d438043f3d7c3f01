package tick

import (
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // The image and Windows have no zone database of their own.
	"unicode"
)

// centres gives the home of each currency, with the indices that imply it.
var centres = []struct {
	zone  string
	names []string
}{
	{"America/New_York", []string{"USD", "SOFR", "FEDFUNDS"}},
	{"Europe/Berlin", []string{"EUR", "ESTR", "ESTER", "EONIA"}},
	{"Europe/London", []string{"GBP", "SONIA"}},
	{"Asia/Tokyo", []string{"JPY", "TONA", "TIBOR"}},
	{"Europe/Zurich", []string{"CHF", "SARON"}},
	{"America/Toronto", []string{"CAD", "CORRA", "CDOR"}},
	{"Australia/Sydney", []string{"AUD", "AONIA", "BBSW"}},
	{"Pacific/Auckland", []string{"NZD", "NZIONA", "BKBM"}},
	{"Europe/Stockholm", []string{"SEK", "SWESTR", "STIBOR"}},
	{"Europe/Oslo", []string{"NOK", "NOWA", "NIBOR"}},
	{"Europe/Copenhagen", []string{"DKK", "DESTR", "CIBOR"}},
}

// gluedIndices may follow a currency with no punctuation, as in USDLIBOR and EURIBOR.
var gluedIndices = []string{"", "LIBOR", "IBOR", "OIS", "R"}

// Zone is the time zone that a market's name implies by its currency or index, or else UTC.
func Zone(market string) *time.Location {
	for _, word := range strings.FieldsFunc(strings.ToUpper(market), func(r rune) bool { return !unicode.IsLetter(r) }) {
		for _, centre := range centres {
			implies := func(name string) bool {
				rest, found := strings.CutPrefix(word, name)
				return found && (slices.Contains(gluedIndices, rest) || slices.Contains(centre.names, rest))
			}
			if slices.ContainsFunc(centre.names, implies) {
				zone, _ := time.LoadLocation(centre.zone) // The embedded database has them all.
				return zone
			}
		}
	}
	return time.UTC
}
