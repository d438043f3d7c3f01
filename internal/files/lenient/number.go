package lenient

import (
	"fmt"
	"strconv"
	"strings"
)

// Unit is the scale that a rate or a vol is written in. The empty Unit is one that was not stated.
type Unit string

// The units.
const (
	Decimal Unit = "decimal"
	Percent Unit = "percent"
	BP      Unit = "bp"
)

// ToDecimal converts a value in u. The result is the number that the same digits give when they
// are typed as a decimal, free of the rounding of the division.
func (u Unit) ToDecimal(value float64) float64 {
	switch u {
	case Percent:
		return Tidy(value / 100)
	case BP:
		return Tidy(value / 10000)
	default:
		return value
	}
}

// Tidy rounds to the 15 significant digits that a spreadsheet keeps.
func Tidy(value float64) float64 {
	var text [32]byte
	tidy, err := strconv.ParseFloat(string(strconv.AppendFloat(text[:0], value, 'e', 14, 64)), 64)
	if err != nil {
		return value
	}
	return tidy
}

// Number is a number as it was written.
type Number struct {
	Value float64
	Unit  Unit
	// Mark is the decimal mark, '.' or ',', and 0 for a whole number.
	Mark byte
	// MaybeThousands is set when Mark could also separate thousands, as in 1,250.
	MaybeThousands bool
}

// Decimal is the value with its unit, if any, applied.
func (n Number) Decimal() float64 { return n.Unit.ToDecimal(n.Value) }

var unitSuffixes = []struct {
	text string
	unit Unit
}{{"%", Percent}, {"pct", Percent}, {"percent", Percent}, {"bp", BP}, {"bps", BP}}

// ParseNumber reads clean text such as 0.0381, 3,81 %, -50bp, (50), 50- or 1,250.5. The result is finite.
func ParseNumber(text string) (Number, error) {
	var n Number
	digits, negative := strings.ToLower(text), false
	if len(digits) > 2 && digits[0] == '(' && digits[len(digits)-1] == ')' {
		digits, negative = digits[1:len(digits)-1], true
	}
	for _, suffix := range unitSuffixes {
		if rest, ok := strings.CutSuffix(digits, suffix.text); ok {
			digits, n.Unit = strings.TrimSpace(rest), suffix.unit
			break
		}
	}
	if !negative {
		digits, negative = cutSign(digits)
	}
	digits = n.readMarks(strings.TrimSpace(digits))
	value, err := strconv.ParseFloat(digits, 64)
	if err != nil || strings.Trim(digits, "0123456789.e+-") != "" || digits[0] == '-' || digits[0] == '+' {
		return Number{}, fmt.Errorf("%.40q is not a number", text)
	}
	n.Value = value
	if negative && value != 0 {
		n.Value = -value
	}
	return n, nil
}

func cutSign(text string) (digits string, negative bool) {
	switch n := len(text); {
	case n < 2:
		return text, false
	case text[0] == '-' || text[0] == '+':
		return text[1:], text[0] == '-'
	case text[n-1] == '-':
		return text[:n-1], true
	case text[0] == '(' && text[n-1] == ')':
		return text[1 : n-1], true
	}
	return text, false
}

// readMarks finds the decimal mark, and returns the digits as Go writes them.
func (n *Number) readMarks(digits string) string {
	at := strings.LastIndexAny(digits, ".,")
	if at < 0 {
		return ungrouped(digits)
	}
	whole, fraction := digits[:at], digits[at+1:]
	n.Mark = digits[at]
	if strings.IndexByte(whole, n.Mark) >= 0 {
		return "" // a date, perhaps; nothing in a market file runs to millions
	}
	n.MaybeThousands = len(fraction) == 3 && !strings.Contains(fraction, "e") && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0'
	if plain := ungrouped(whole); plain != whole || n.Mark == ',' {
		return plain + "." + fraction
	}
	return digits
}

// ungrouped drops a separator of thousands that stands in its proper place.
func ungrouped(whole string) string {
	if at := len(whole) - 4; at >= 1 && at <= 3 && strings.IndexByte(".,' ", whole[at]) >= 0 {
		return whole[:at] + whole[at+1:]
	}
	return whole
}
