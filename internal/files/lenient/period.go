package lenient

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/volstream/volstream/model/period"
)

var periodWords = strings.NewReplacer(
	"years", "y", "year", "y", "yrs", "y", "yr", "y",
	"months", "m", "month", "m", "mths", "m", "mth", "m", "mos", "m", "mon", "m", "mo", "m",
	"weeks", "w", "week", "w", "wks", "w", "wk", "w", "days", "d", "day", "d", ",", ".",
)

// periodSpelling is a number and its unit, or years and odd months. 5Y10Y is a swaption, not a sum.
var periodSpelling = regexp.MustCompile(`^(\d+(\.\d+)?[ -]*[ymwd]|\d+ *y *(\d|1[01]) *m)\.?$`)

// ParsePeriod reads clean text such as 1y, 12M, 1 Yr, 18 months, 1Y 6M or O/N.
func ParsePeriod(text string) (period.Period, error) {
	if text != "" && strings.Trim(text[:len(text)-1], "0123456789") == "" {
		if p, err := period.Parse(text); err == nil {
			return p, nil
		}
	}
	short := periodWords.Replace(strings.ToLower(text))
	switch short {
	case "on", "o/n", "overnight":
		return period.Period{Days: 1}, nil
	case "sw", "s/w":
		return period.Period{Days: 7}, nil
	case "1.5 m", "1.5m": // the US Treasury's name for its six-week bill
		return period.Period{Days: 42}, nil
	}
	if periodSpelling.MatchString(short) {
		short = strings.TrimSuffix(strings.NewReplacer(" ", "", "-", "").Replace(short), ".")
		if p, err := period.Parse(short); err == nil {
			return p, nil
		}
		if years, err := strconv.ParseFloat(strings.TrimSuffix(short, "y"), 64); err == nil {
			if p, ok := PeriodOfYears(years); ok {
				return p, nil
			}
		}
	}
	return period.Period{}, fmt.Errorf("%.40q is not a period such as 3M or 10Y", text)
}

// PeriodOfYears gives whole months where a year fraction is that when rounded, such as 0.083, and otherwise days.
func PeriodOfYears(years float64) (period.Period, bool) {
	const slack, daysPerYear = 0.05, 365 // the slack is in months
	if years <= 0 || years > period.MaxYears {
		return period.Period{}, false
	}
	if months := math.Round(12 * years); months >= 1 && math.Abs(12*years-months) < slack {
		return period.Period{Months: int(months)}, true
	}
	days := int(math.Round(daysPerYear * years))
	return period.Period{Days: days}, days > 0
}

// NightNamed returns ON, TN or SN for the usual names of the first three nights, or else "".
func NightNamed(text string) string {
	switch strings.Join(Words(text), "") {
	case "on", "overnight":
		return "ON"
	case "tn", "tomnext", "tomorrownext":
		return "TN"
	case "sn", "spotnext":
		return "SN"
	}
	return ""
}

var (
	nodeSpelling = regexp.MustCompile(`^(\d[\d.,]* *[a-z]+?) *(?:x|into|[-/*_:,])? *(\d.*)$`)
	nodeInYears  = regexp.MustCompile(`^(\d+ *[a-z]*?) *x *(\d+ *[a-z]*)$`)
	nodeWithX    = regexp.MustCompile(`^(\d.*?) *(?:x|into|[/*_]) *(\d.*)$`)
)

// ParseNode reads a swaption's clean label, such as 5Yx10Y, 5y10y, 3M/2Y, 1 Yr into 5 Yr or 5x10.
func ParseNode(text string) (period.Node, error) {
	lower := strings.ToLower(text)
	for _, spelling := range []*regexp.Regexp{nodeWithX, nodeInYears, nodeSpelling} {
		parts := spelling.FindStringSubmatch(lower)
		if parts == nil {
			continue
		}
		for i := range parts {
			if spelling == nodeInYears && strings.Trim(parts[i], "0123456789 ") == "" {
				parts[i] += "y"
			}
		}
		expiry, expiryErr := ParsePeriod(parts[1])
		tenor, tenorErr := ParsePeriod(parts[2])
		if expiryErr == nil && tenorErr == nil {
			return period.Node{Expiry: expiry, Tenor: tenor}, nil
		}
	}
	return period.Node{}, fmt.Errorf("%.40q is not a swaption such as 5Yx10Y", text)
}
