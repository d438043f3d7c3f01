// Package period parses and normalises expiries and tenors, such as 2W, 18M and 10Y, and the dates
// that can stand in for an expiry.
package period

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
)

// MaxYears is the longest period.
const MaxYears = 100

const (
	maxText     = 12
	daysPerYear = 365
	// Dates outside these years are typing errors, or a feed's way to say that it has none.
	firstYear, lastYear = 1980, 2199
)

// Period is a number of months, a number of days, or the time until a date: only one field is set.
// Equal periods compare equal however they were spelled: 12m is 1Y, and 7D is 1W.
type Period struct {
	Months int
	Days   int
	// Date makes a dated period, which ends on the same day as time passes, where the others roll.
	Date Date
}

// IsDate reports whether the period ends on a fixed date.
func (p Period) IsDate() bool { return p.Date != 0 }

// ParseExpiry reads what Parse does, or a date as YYYY-MM-DD.
func ParseExpiry(text string) (Period, error) {
	if len(text) < len("2025-") || text[len("2025")] != '-' {
		return Parse(text)
	}
	date, err := ParseDate(text)
	if err != nil {
		return Period{}, err
	}
	if year := date.Time().Year(); year < firstYear || year > lastYear {
		return Period{}, fmt.Errorf("date %s is not between %d and %d", date, firstYear, lastYear)
	}
	return Period{Date: date}, nil
}

// Parse reads a period in either letter case: 3D, 2W, 18M, 10Y, 1Y6M or 1.5Y.
func Parse(text string) (Period, error) {
	if len(text) > maxText {
		return Period{}, fmt.Errorf("period %.12q... is longer than %d characters: write it like 3M or 10Y", text, maxText)
	}
	var months, days float64
	start := 0
	for i := range len(text) {
		if c := text[i]; c == '.' || '0' <= c && c <= '9' {
			continue
		}
		count, err := strconv.ParseFloat(text[start:i], 64)
		// Only months may follow years. Anything else, such as 5Y10Y, is a swaption's label and not a sum.
		monthsAfterYears := start > 0 && text[start-1]|0x20 == 'y' && text[i]|0x20 == 'm' && count < 12
		if err != nil || start > 0 && !monthsAfterYears {
			return Period{}, misspelled(text)
		}
		switch text[i] {
		case 'Y', 'y':
			months += 12 * count
		case 'M', 'm':
			months += count
		case 'W', 'w':
			days += 7 * count
		case 'D', 'd':
			days += count
		default:
			return Period{}, misspelled(text)
		}
		start = i + 1
	}
	if months > 12*MaxYears || days > daysPerYear*MaxYears {
		return Period{}, fmt.Errorf("period %q is above the limit of %dY", text, MaxYears)
	}
	p := Period{Months: int(months), Days: int(days)}
	whole := float64(p.Months) == months && float64(p.Days) == days
	if start != len(text) || !whole || (p.Months > 0) == (p.Days > 0) {
		return Period{}, misspelled(text)
	}
	return p, nil
}

func misspelled(text string) error {
	return fmt.Errorf("%q is not a period: write a positive whole number of days, weeks, months or years, like 3M or 10Y", text)
}

// MustParse is Parse for literals. It panics on a bad one.
func MustParse(text string) Period {
	p, err := Parse(text)
	if err != nil {
		panic(err)
	}
	return p
}

// String spells the period in the largest unit that divides it, or as its date.
func (p Period) String() string {
	switch {
	case p.IsDate():
		return p.Date.String()
	case p.Months > 0 && p.Months%12 == 0:
		return strconv.Itoa(p.Months/12) + "Y"
	case p.Months > 0:
		return strconv.Itoa(p.Months) + "M"
	case p.Days > 0 && p.Days%7 == 0:
		return strconv.Itoa(p.Days/7) + "W"
	default:
		return strconv.Itoa(p.Days) + "D"
	}
}

// Years is the nominal length, with no calendar. A dated period has none and gives NaN: the Rolling
// method of curve.Conventions turns it into the period that ends on the same day.
func (p Period) Years() float64 {
	if p.IsDate() {
		return math.NaN()
	}
	return float64(p.Months)/12 + float64(p.Days)/daysPerYear
}

// Compare orders periods by length, with the dated ones last and by date. Only equal periods give 0.
func (p Period) Compare(q Period) int {
	if p.IsDate() || q.IsDate() {
		return cmp.Compare(p.Date, q.Date)
	}
	return cmp.Or(cmp.Compare(p.Years(), q.Years()), cmp.Compare(p.Months, q.Months))
}

// MarshalText writes the normal spelling.
func (p Period) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText is Parse. It refuses dates, which settings by period have no use for.
func (p *Period) UnmarshalText(text []byte) (err error) {
	*p, err = Parse(string(text))
	return err
}

// Node is a swaption's place in the cube.
type Node struct {
	Expiry Period
	Tenor  Period
}

// ParseNode reads an expiry, which may be a date, and a tenor, and says which one is wrong.
func ParseNode(expiry, tenor string) (Node, error) {
	e, err := ParseExpiry(expiry)
	if err != nil {
		return Node{}, fmt.Errorf("expiry: %w", err)
	}
	t, err := Parse(tenor)
	if err != nil {
		return Node{}, fmt.Errorf("tenor: %w", err)
	}
	return Node{Expiry: e, Tenor: t}, nil
}

// String gives the label that desks use, such as 5Yx10Y.
func (n Node) String() string { return n.Expiry.String() + "x" + n.Tenor.String() }

// Compare orders nodes by expiry, then tenor.
func (n Node) Compare(m Node) int {
	return cmp.Or(n.Expiry.Compare(m.Expiry), n.Tenor.Compare(m.Tenor))
}
