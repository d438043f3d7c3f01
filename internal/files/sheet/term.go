package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/period"
)

// term is a cell of an expiry, tenor or maturity column.
type term struct {
	// Period is zero for a date, whose day and month are settled later.
	period.Period
	date string
	bare bool // a number of years, with no unit

	// The rest are for curves. Period is then the length of a FRA or a future.
	night      string
	instrument events.Instrument
	start      period.Period
	contract   contract
}

// contract is a future's month. Its year may have one digit, or two.
type contract struct {
	month time.Month
	year  string
	// unsure is set by a name such as DEC 25, which does not show that it is a future's.
	unsure bool
}

// termOf reads a period, a date, or a bare number: of years, unless the heading says otherwise.
func (c *column) termOf(cell string) (term, bool) {
	if p, err := lenient.ParsePeriod(cell); err == nil {
		return term{Period: p}, true
	}
	if n, err := lenient.ParseNumber(cell); err == nil && n.Unit == "" {
		if p, ok := lenient.PeriodOfYears(n.Value / cmp.Or(c.perYear, 1)); ok {
			if c.perYear > monthsPerYear { // days and weeks are exact
				p = period.Period{Days: int(n.Value*daysPerYear/c.perYear + 0.5)}
			}
			return term{Period: p, bare: c.perYear == 0}, true
		}
	}
	return term{date: cell}, isDate(cell)
}

const monthsPerYear, daysPerYear = 12, 365

var (
	instrumentWord = regexp.MustCompile(`(?i)\b(deposit|depo|cash|fra|swap|irs|ois|futures?|fut|comdty)\b`)
	fraName        = regexp.MustCompile(`(?i)^(\d\d?) *m? *[x/] *(\d\d?) *m?$`)
	// The codes of three-month futures, and then of one-month ones.
	futureCode = regexp.MustCompile(`(?i)^(?:(SFR|SR3|SRA|ED|GE|ER|FEI|SFI|SO3|TKY|COR|CRA|BAX?|IR|L)|(SER|SR1|FF|ZQ|SOO)) ?([FGHJKMNQUVXZ])(\d\d?|20\d\d)$`)
	// A terminal writes DEC 25+3 for three months from December 2025, after the row's number.
	futureMonth = regexp.MustCompile(`(?i)^(?:\d{1,2}\)? ?)??([a-z]{3})[ -]?(\d\d|20\d\d)(?: ?[+-] ?([13]))?$`)
)

// pillarOf reads what termOf does, and the names of a curve's instruments: TN, 6x12, SFRU5, DEC 25+3, 3M deposit.
func (c *column) pillarOf(cell string) (t term, ok bool) {
	name := cell
	var said events.Instrument
	if found := instrumentWord.FindString(cell); found != "" {
		name, said = strings.Trim(instrumentWord.ReplaceAllString(cell, ""), " :_"), labelOf(found).instrument
	}
	if night := lenient.NightNamed(name); night != "" {
		return term{Period: period.Period{Days: 1}, night: night, instrument: cmp.Or(said, events.InstrumentDeposit)}, true
	}
	if t, ok = c.termOf(name); !ok {
		if t, ok = fraOf(name); !ok {
			t, ok = futureOf(name)
		}
	}
	fill(&t.instrument, said)
	return t, ok
}

func fraOf(name string) (term, bool) {
	found := fraName.FindStringSubmatch(name)
	if found == nil {
		return term{}, false
	}
	from, _ := strconv.Atoi(found[1])
	to, _ := strconv.Atoi(found[2])
	t := term{Period: period.Period{Months: to - from}, start: period.Period{Months: from}, instrument: events.InstrumentFRA}
	if from == 0 {
		t.instrument = events.InstrumentDeposit
	}
	return t, slices.Contains([]int{1, 3, 6, 12}, to-from)
}

func futureOf(name string) (term, bool) {
	const quarter = 3
	t := term{Period: period.Period{Months: quarter}, instrument: events.InstrumentFuture}
	if found := futureCode.FindStringSubmatch(name); found != nil {
		t.contract = contract{month: time.Month(1 + strings.Index("FGHJKMNQUVXZ", strings.ToUpper(found[3]))), year: found[4]}
		if found[2] != "" {
			t.Months = 1
		}
		return t, true
	}
	found := futureMonth.FindStringSubmatch(name)
	if found == nil {
		return term{}, false
	}
	month, err := time.Parse("Jan", found[1])
	t.contract = contract{month: month.Month(), year: found[2], unsure: found[3] == ""}
	if found[3] == "1" {
		t.Months = 1
	}
	// Other months than the quarterly ones have contracts of both lengths.
	return t, err == nil && (found[3] != "" || month.Month()%quarter == 0)
}

// at spells the month as a tick does. A short year is the first that fits from last year on.
func (c contract) at(today time.Time) string {
	year := today.Year() - 1
	for len(c.year) < len("2025") && !strings.HasSuffix(strconv.Itoa(year), c.year) {
		year++
	}
	if len(c.year) == len("2025") {
		year, _ = strconv.Atoi(c.year)
	}
	return fmt.Sprintf("%d-%02d", year, c.month)
}
