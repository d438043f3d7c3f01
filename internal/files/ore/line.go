package ore

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/period"
)

// line is a date, a key such as IR_SWAP/RATE/EUR/2D/6M/10Y, and a value.
type line struct {
	date, value string
	key         []string
}

var (
	keySpelling = regexp.MustCompile(`^[A-Za-z_]{2,}/[A-Za-z_]{2,}/\S`)
	// unsplit is a line whose separators are spaces, or not those of the rest of the file.
	unsplit = regexp.MustCompile(`^(.+?)[ ,;]+([A-Za-z_]{2,}/[^ ,;]+)[ ,;]*(.*?)[ ,;]*(?: #.*)?$`)
)

// lineOf finds the parts of a row, in any order of columns.
func lineOf(row table.Row) (line, bool) {
	cells := row.Cells
	if strings.HasPrefix(cells[0], "#") {
		return line{}, false
	}
	at := slices.IndexFunc(cells, keySpelling.MatchString)
	var l line
	switch {
	case at >= 1 && !strings.Contains(cells[at], " "):
		l.date, l.value = cells[at-1], row.Cell(at+1)
		if !isDate(l.date) && isDate(l.value) {
			l.date, l.value = l.value, l.date
		}
		l.key = strings.Split(strings.ToUpper(cells[at]), "/")
		if _, err := lenient.ParseNumber(row.Cell(at + 2)); err == nil && !strings.ContainsAny(l.value, ".,") {
			l.value += "," + cells[at+2] // a decimal comma, split as if it were a separator
		}
	default:
		found := unsplit.FindStringSubmatch(strings.Join(cells, ","))
		if found == nil || !keySpelling.MatchString(found[2]) {
			return line{}, false
		}
		l = line{date: found[1], key: strings.Split(strings.ToUpper(found[2]), "/"), value: found[3]}
	}
	return l, true
}

func isDate(text string) bool {
	if len(text) == len("2025-02-10") && text[4] == '-' || len(text) == len("20250210") && strings.Trim(text, "0123456789") == "" {
		return true
	}
	_, dayErr := lenient.ParseMoment(text, lenient.DayFirst)
	_, monthErr := lenient.ParseMoment(text, lenient.MonthFirst)
	return dayErr == nil || monthErr == nil
}

// Recognise reports whether a table is an ORE market data file.
func Recognise(t *table.Table) (bool, error) {
	const rowsToTry = 500
	found, rows := false, 0
	err := t.Scan(func(row table.Row) error {
		l, ok := lineOf(row)
		found = ok && isDate(l.date) && slices.Contains(quoteTypes, l.key[1])
		if rows++; found || rows > rowsToTry && !strings.HasPrefix(row.Cells[0], "#") {
			return table.ErrStop
		}
		return nil
	})
	if errors.Is(err, table.ErrStop) {
		err = nil
	}
	return found, err
}

var quoteTypes = strings.Fields(`RATE RATE_NVOL RATE_LNVOL RATE_SLNVOL SHIFT PRICE BASIS_SPREAD CREDIT_SPREAD CONV_CREDIT_SPREAD
	YIELD_SPREAD HAZARD_RATE RATIO BASE_CORRELATION TRANSITION_PROBABILITY`)

// The kinds of swaption quote, best first.
const (
	normalVols    = "RATE_NVOL"
	shiftedVols   = "RATE_SLNVOL"
	lognormalVols = "RATE_LNVOL"
	shifts        = "SHIFT"
)

// surface is a set of swaption quotes.
type surface struct{ currency, tag string }

// swaption is a quote's key.
type swaption struct {
	surface
	kind string
	// node has only a Tenor for a shift.
	node   period.Node
	smile  bool
	offset float64
}

// cutTag takes the optional name that stands before a key's periods.
func cutTag(fields []string) (tag string, rest []string) {
	if len(fields) > 0 && (fields[0] == "" || fields[0][0] < '0' || fields[0][0] > '9') {
		return fields[0], fields[1:]
	}
	return "", fields
}

// swaptionOf reads SWAPTION/kind/currency[/tag]/expiry/tenor/{ATM,Smile/offset}[/P or R] and
// SWAPTION/SHIFT/currency[/tag]/tenor.
func swaptionOf(key []string) (s swaption, ok bool) {
	if key[0] != "SWAPTION" {
		return s, false
	}
	s.kind, s.currency = key[1], key[2]
	var rest []string
	var err error
	s.tag, rest = cutTag(key[3:])
	if s.kind == shifts && len(rest) == 1 {
		s.node.Tenor, err = period.Parse(rest[0])
		return s, err == nil
	}
	if len(rest) < 3 || s.kind != normalVols && s.kind != shiftedVols && s.kind != lognormalVols {
		return s, false
	}
	if s.node, err = period.ParseNode(rest[0], rest[1]); err != nil || rest[2] == "ATM" {
		return s, err == nil
	}
	if rest[2] != "SMILE" || len(rest) < 4 {
		return s, false
	}
	offset, err := lenient.ParseNumber(rest[3])
	s.smile, s.offset = true, offset.Decimal()
	return s, err == nil
}
