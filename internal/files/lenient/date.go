package lenient

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// DateOrder says whether the day or the month comes first in a date such as 05/08/2024.
type DateOrder string

// The orders. The empty DateOrder is one that is not known.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// ErrDateOrder marks a date that needs a DateOrder.
var ErrDateOrder = errors.New("could have the day or the month first")

// Moment is a date, with or without a time of day.
type Moment struct {
	// Time is in UTC, and midnight for a date alone.
	Time     time.Time
	DateOnly bool
	// NoZone is set for a time of day that named no zone, and was taken as UTC.
	NoZone bool
	// Order is the order that the text was read in, if it has one.
	Order DateOrder
}

var clockSpelling = regexp.MustCompile(
	`(?i)(?:^|[T ,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([ap]m)? *(Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?)?$`)

// ParseMoment reads clean text such as 2024-08-05, 20240805, 5 Aug 2024, 05/08/2024 16:00, an RFC
// 3339 time or a spreadsheet's serial number.
func ParseMoment(text string, order DateOrder) (Moment, error) {
	if moment, ok := parseSerial(text); ok {
		return moment, nil
	}
	clock := clockSpelling.FindStringSubmatch(text)
	day := text
	if clock != nil {
		day = strings.TrimSuffix(text, clock[0])
	}
	moment, err := parseDay(day, order)
	if err == nil && clock != nil {
		err = moment.addClock(clock)
	}
	if err != nil {
		return Moment{}, fmt.Errorf("%.40q %w", text, err)
	}
	return moment, nil
}

// At returns the date at a time of day, such as 16:00, 4:00 pm or a spreadsheet's fraction of a day.
func (m Moment) At(clock string) (Moment, error) {
	m.Time = m.Time.Truncate(24 * time.Hour)
	if n, err := ParseNumber(clock); err == nil && n.Value >= 0 && n.Value < 1 {
		return Moment{Time: m.Time.Add(dayFraction(n.Value)), NoZone: true}, nil
	}
	parts := clockSpelling.FindStringSubmatch(clock)
	if parts == nil || parts[0] != clock || m.addClock(parts) != nil {
		return Moment{}, fmt.Errorf("%.40q is not a time of day such as 16:00:00", clock)
	}
	m.DateOnly = false
	return m, nil
}

var errNotDate = errors.New("is not a date such as 2024-08-05")

func (m *Moment) addClock(parts []string) error {
	hour, minute := atoi(parts[1]), atoi(parts[2])
	seconds, _ := time.ParseDuration("0" + strings.Replace(parts[3], ",", ".", 1) + "s")
	half := strings.ToLower(parts[4])
	if hour > 23 || minute > 59 || seconds >= time.Minute || half != "" && hour > 12 {
		return errNotDate
	}
	switch half {
	case "am":
		hour %= 12
	case "pm":
		hour = hour%12 + 12
	}
	elapsed := time.Duration(60*hour+minute)*time.Minute + seconds
	ahead := time.Duration(60*atoi(parts[7])+atoi(parts[8])) * time.Minute
	if parts[6] == "-" {
		ahead = -ahead
	}
	// Programs that have no type for a date alone write it as midnight.
	m.DateOnly = elapsed == 0 && parts[5] == ""
	m.Time, m.NoZone = m.Time.Add(elapsed-ahead), parts[5] == "" && !m.DateOnly
	return nil
}

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // an absent part is zero
	return n
}

func dayFraction(fraction float64) time.Duration {
	return time.Duration(math.Round(fraction*86400)) * time.Second
}

// parseSerial reads Excel's days, and Unix seconds or milliseconds, for the years from 1980 to 2079.
func parseSerial(text string) (Moment, bool) {
	n, err := ParseNumber(text)
	switch v := n.Value; {
	case err != nil || n.Unit != "":
	case v >= 29221 && v < 65746:
		days, fraction := math.Modf(v)
		at := time.Date(1899, 12, 30+int(days), 0, 0, 0, 0, time.UTC).Add(dayFraction(fraction))
		return Moment{Time: at, DateOnly: fraction == 0, NoZone: fraction != 0}, true
	case v >= 3.2e8 && v < 3.4e9:
		return Moment{Time: time.UnixMilli(int64(math.Round(v * 1000))).UTC()}, true
	case v >= 3.2e11 && v < 3.4e12:
		return Moment{Time: time.UnixMilli(int64(v)).UTC()}, true
	}
	return Moment{}, false
}

var (
	monthNames = strings.Fields("january february march april may june july august september october november december")
	dateFiller = strings.Fields("st nd rd th of mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday 年 月 日")
)

func parseDay(text string, order DateOrder) (Moment, error) {
	var numbers []string
	month := 0
	for _, word := range Words(text) {
		named := 1 + slices.IndexFunc(monthNames, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
		switch {
		case '0' <= word[0] && word[0] <= '9':
			numbers = append(numbers, word)
		case named > 0 && month == 0:
			month = named
		case !slices.Contains(dateFiller, word):
			return Moment{}, errNotDate
		}
	}
	switch n := numbers; {
	case month > 0 && len(n) == 2 && len(n[0]) == 4:
		return dateOf(n[0], month, atoi(n[1]), "")
	case month > 0 && len(n) == 2:
		return dateOf(n[1], month, atoi(n[0]), "")
	case month > 0:
	case len(n) == 1 && len(n[0]) == 8:
		return dateOf(n[0][:4], atoi(n[0][4:6]), atoi(n[0][6:]), "")
	case len(n) == 3 && len(n[0]) == 4:
		return dateOf(n[0], atoi(n[1]), atoi(n[2]), "")
	case len(n) == 3:
		return yearLast(text, n, order)
	}
	return Moment{}, errNotDate
}

func yearLast(text string, n []string, order DateOrder) (Moment, error) {
	dayFirst, dayErr := dateOf(n[2], atoi(n[1]), atoi(n[0]), DayFirst)
	monthFirst, monthErr := dateOf(n[2], atoi(n[0]), atoi(n[1]), MonthFirst)
	switch {
	case order == DayFirst:
		return dayFirst, dayErr
	case order == MonthFirst:
		return monthFirst, monthErr
	case dayErr != nil && monthErr != nil:
		return Moment{}, errNotDate
	case len(n[2]) == 2 && strings.Contains(text, "-"): // 24-08-05 may even have the year first
		return Moment{}, ErrDateOrder
	case dayErr != nil:
		return monthFirst, nil
	case monthErr != nil, strings.Contains(text, "."): // those who write dots put the day first
		return dayFirst, nil
	case dayFirst.Time.Equal(monthFirst.Time):
		return Moment{Time: dayFirst.Time, DateOnly: true}, nil
	}
	return Moment{}, ErrDateOrder
}

func dateOf(yearDigits string, month, day int, order DateOrder) (Moment, error) {
	year := atoi(yearDigits)
	if len(yearDigits) == 2 {
		year = 1980 + (year+20)%100
	}
	at := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1900 || year > 2199 || int(at.Month()) != month || at.Day() != day {
		return Moment{}, errNotDate
	}
	return Moment{Time: at, DateOnly: true, Order: order}, nil
}
