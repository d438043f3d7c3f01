package ore

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/period"
)

// curveID is a set of quotes of one instrument on one rate.
type curveID struct {
	currency, tag string
	curveType     events.CurveType
	// instrument is empty for swaps, zero rates and discount factors, which can make a curve alone.
	instrument events.Instrument
	// index is the period of a par curve's rate: 1D for an overnight one. A basis swap is of that rate
	// against a shorter one.
	index, against period.Period
}

var oneDay = period.Period{Days: 1}

// String is the name by which flags choose the curve, such as EUR/6M or USD/SOFR/1D.
func (c curveID) String() string {
	parts := []string{c.currency, c.tag}
	if c.curveType == events.CurvePar {
		parts = append(parts, c.index.String())
	}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "/")
}

// curvePoint is a rate's key.
type curvePoint struct {
	curveID
	// term is a period, or a date for zero rates and discount factors. The rest are as in a curve tick.
	term, start, night string
	dayCount           string
	// imm counts the IMM dates to the start and the end of a FRA.
	imm [2]int
}

// curvePointOf reads the keys of curve instruments. ok is false for any other, such as a forward-starting swap.
func curvePointOf(key []string) (p curvePoint, ok bool) {
	if len(key) < 5 {
		return p, false
	}
	p.currency, p.term, p.curveType = key[2], key[len(key)-1], events.CurvePar
	switch key[0] + "/" + key[1] {
	case "ZERO/RATE": // currency/tag/day count/term
		p.curveType, p.tag, p.dayCount = events.CurveZero, key[3], key[4]
		return p, len(key) >= 6
	case "DISCOUNT/RATE": // currency/tag/term
		p.curveType, p.tag = events.CurveDiscountFactor, key[3]
		return p, len(key) <= 6
	case "IR_SWAP/RATE":
		ok = p.readSwap(key[3:])
	case "MM/RATE":
		ok = p.readDeposit(key[3:])
	case "FRA/RATE", "IMM_FRA/RATE":
		ok = p.readFRA(key[3:])
	case "MM_FUTURE/PRICE", "OI_FUTURE/PRICE":
		ok = p.readFuture(key[3:], key[0] == "OI_FUTURE")
	case "BASIS_SWAP/BASIS_SPREAD":
		ok = p.readBasis(key[2:])
	}
	return p, ok
}

var spotLags = []string{"0D", "1D", "2D", "3D"}

// readSwap reads [tag/]start/index/term.
func (p *curvePoint) readSwap(fields []string) bool {
	var rest []string
	if p.tag, rest = cutTag(fields); len(rest) != 3 || !slices.Contains(spotLags, rest[0]) {
		return false
	}
	return parse(&p.index, rest[1]) && parse(new(period.Period), rest[2])
}

// readDeposit reads [tag/]start/term.
func (p *curvePoint) readDeposit(fields []string) bool {
	p.instrument = events.InstrumentDeposit
	var rest []string
	if p.tag, rest = cutTag(fields); len(rest) != 2 || !parse(&p.index, rest[1]) {
		return false
	}
	lag := slices.Index(spotLags, rest[0])
	if nights := []string{"ON", "TN", "SN"}; p.index == oneDay && lag >= 0 && lag < len(nights) {
		p.night = nights[lag]
		return true
	}
	return lag >= 0 && p.index.Months > 0
}

// readFRA reads start/term, or the numbers of two IMM dates.
func (p *curvePoint) readFRA(fields []string) bool {
	const monthsApart, furthest = 3, 100
	p.instrument = events.InstrumentFRA
	if len(fields) != 2 {
		return false
	}
	from, fromErr := strconv.Atoi(fields[0])
	to, toErr := strconv.Atoi(fields[1])
	if fromErr == nil && toErr == nil {
		p.imm, p.index, p.start = [2]int{from, to}, period.Period{Months: monthsApart * (to - from)}, fields[0]
		return from > 0 && to > from && to < furthest
	}
	p.start = fields[0]
	return parse(new(period.Period), p.start) && parse(&p.index, p.term)
}

// readFuture reads month/contract/term. A future on an overnight rate expires when it stops accruing.
func (p *curvePoint) readFuture(fields []string, overnight bool) bool {
	p.instrument = events.InstrumentFuture
	month, err := time.Parse("2006-01", fields[0])
	if err != nil || len(fields) != 3 || !parse(&p.index, p.term) {
		return false
	}
	if overnight {
		if p.index.Months > 1 {
			month = month.AddDate(0, -p.index.Months, 0)
		}
		p.index = oneDay
		switch code := fields[1][strings.LastIndex(fields[1], ":")+1:]; {
		case p.currency != "USD":
		case strings.HasPrefix(code, "FF"), strings.HasPrefix(code, "ZQ"):
			p.tag = "FEDFUNDS"
		default:
			p.tag = "SOFR"
		}
	}
	p.start = month.Format("2006-01")
	return true
}

// readBasis reads index/index/currency/term. Files give the two in either order, and the spread on the shorter.
func (p *curvePoint) readBasis(fields []string) bool {
	p.instrument = events.InstrumentBasis
	if len(fields) != 4 || !parse(&p.index, fields[0]) || !parse(&p.against, fields[1]) || !parse(new(period.Period), p.term) {
		return false
	}
	p.currency = fields[2]
	if p.index.Compare(p.against) < 0 {
		p.index, p.against = p.against, p.index
	}
	return p.against.Months > 0 && p.against != p.index
}

func parse(into *period.Period, text string) bool {
	var err error
	*into, err = period.Parse(text)
	return err == nil
}

// fill puts the point's pillar in a datum. A point at the valuation date itself says nothing.
func (p *curvePoint) fill(out *datum.Datum, today time.Time) (wanted bool) {
	out.Start, out.Night = p.start, p.night
	if strings.Contains(p.dayCount, "360") && !strings.HasPrefix(p.dayCount, "30") {
		out.Value *= 365.0 / 360
	}
	if p.imm[0] > 0 {
		out.Start, out.Node.Tenor = immDate(today, p.imm[0]).String(), period.Period{Date: immDate(today, p.imm[1])}
		return true
	}
	if parse(&out.Node.Tenor, p.term) {
		return true
	}
	moment, err := lenient.ParseMoment(p.term, lenient.DayFirst)
	out.Node.Tenor = period.Period{Date: period.DateOf(moment.Time)}
	return err == nil && out.Node.Tenor.Date > period.DateOf(today)
}

// immDate is the nth third Wednesday of March, June, September or December after today.
func immDate(today time.Time, n int) period.Date {
	const quarter, week = 3, 7
	for month := (today.Month() + quarter - 1) / quarter * quarter; ; month += quarter {
		date := period.NewDate(today.Year(), month, 2*week+1)
		date += period.Date(time.Wednesday-date.Time().Weekday()+week) % week
		if date > period.DateOf(today) {
			if n--; n == 0 {
				return date
			}
		}
	}
}
