package files

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/files/table"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/valuation"
)

var (
	products = byName(map[valuation.Product]string{
		valuation.Swaption: "swaption european europeanswaption swaptioneuropean swpt",
		valuation.Bermudan: "bermudan berm bermuda bermudanswaption swaptionbermudan",
		valuation.Cap:      "cap ircap",
		valuation.Floor:    "floor irfloor",
		valuation.CMSCap:   "cmscap",
		valuation.CMSFloor: "cmsfloor",
		valuation.CMSSwap:  "cmsswap cms",
		valuation.Spread:   "spread spreadoption cmsspread cmsspreadoption",
	})
	sides = byName(map[valuation.Side]string{
		valuation.Payer:    "payer payers pay payfixed call cap",
		valuation.Receiver: "receiver receivers receive rec recv rcv r receivefixed put floor",
	})
	positions = byName(map[float64]string{1: "buy bought long b l", -1: "sell sold short s"})
	// parYields are the settlements, true for the one that changes the value.
	parYields = byName(map[bool]string{false: "physical swap delivery cleared cashprice", true: "cashirr irr paryield cashparyield"})
)

// tradeReader reads the cells of one row, and keeps the first error.
type tradeReader struct {
	*tradeSheet
	row   table.Row
	trade valuation.Trade
	err   error
}

// read parses a cell unless it is empty.
func (r *tradeReader) read(column tradeColumn, parse func(cell string) error) {
	if cell := r.cell(r.row, column); cell != "" && r.err == nil {
		if err := parse(cell); err != nil {
			r.err = fmt.Errorf("%s %.40q: %w", column, cell, err)
		}
	}
}

func (s *tradeSheet) trade(row table.Row) (valuation.Trade, error) {
	if len(row.Cells) > len(s.headings) {
		return valuation.Trade{}, errors.New("the row has more cells than there are headings: put a number that has commas in quotes")
	}
	r := &tradeReader{tradeSheet: s, row: row, trade: valuation.Trade{Notional: 1}}
	if !s.has(productColumn) {
		r.trade.Product = valuation.Swaption
	}
	r.read(productColumn, r.product)
	r.read(styleColumn, r.style)
	r.read(notionalColumn, r.notional)
	r.read(sideColumn, r.side)
	r.read(positionColumn, r.side)
	r.read(expiryColumn, r.expiry)
	r.read(startColumn, r.start)
	r.read(tenorColumn, r.tenor)
	r.read(maturityColumn, r.maturity)
	r.read(indexColumn, r.index)
	r.read(longColumn, r.index)
	r.read(shortColumn, func(cell string) (err error) {
		r.trade.Short, err = lenient.ParsePeriod(cell)
		return err
	})
	r.read(strikeColumn, r.strike)
	r.read(correlationColumn, func(cell string) error {
		n, err := lenient.ParseNumber(cell)
		r.trade.Correlation = new(n.Decimal())
		return err
	})
	r.read(settlementColumn, r.settlement)
	switch {
	case r.err != nil:
	case r.trade.Product == "":
		r.err = errors.New("it has no product")
	case s.cell(row, strikeColumn) == "" && r.trade.Product != valuation.CMSSwap:
		r.err = errors.New("it has no strike: give a rate such as 3.5%, or ATM")
	case s.cell(row, notionalColumn) == "" && s.has(notionalColumn):
		r.err = errors.New("it has no notional")
	}
	return r.trade, r.err
}

// product also takes a side beside the name, as in "payer swaption".
func (r *tradeReader) product(cell string) error {
	name := squeezed(cell)
	for _, side := range []valuation.Side{valuation.Payer, valuation.Receiver} {
		if before, after, found := strings.Cut(name, string(side)); found {
			r.trade.Side = side
			name = cmp.Or(before+after, string(valuation.Swaption))
		}
	}
	r.trade.Product = products[name]
	if r.trade.Product == "" {
		return errors.New("use swaption, bermudan, cap, floor, cms_cap, cms_floor, cms_swap or spread")
	}
	return nil
}

func (r *tradeReader) style(cell string) error {
	switch style := products[squeezed(cell)]; {
	case style == valuation.Bermudan && r.isSwaption():
		r.trade.Product = style
	case style != valuation.Swaption || r.trade.Product == valuation.Bermudan:
		return fmt.Errorf("a %s cannot be valued with that exercise", r.trade.Product)
	}
	return nil
}

func (r *tradeReader) isSwaption() bool {
	return r.trade.Product == valuation.Swaption || r.trade.Product == valuation.Bermudan
}

// side takes either kind of word, since desks head both kinds of column "side" or "direction".
func (r *tradeReader) side(cell string) error {
	word := squeezed(cell)
	// P is a payer in one column and a put in another.
	if heading := squeezed(r.headings[r.columns[sideColumn]]); word == "p" || word == "c" {
		isPut := word == "p" && (strings.Contains(heading, "put") || heading == "optiontype" || r.trade.Product == valuation.Spread)
		word = "call"
		if isPut {
			word = "put"
		}
	}
	switch side, position := sides[word], positions[word]; {
	case side != "" && r.trade.Side != "" && side != r.trade.Side:
		return fmt.Errorf("the row also says %s", r.trade.Side)
	case side != "":
		r.trade.Side = side
	case position == 0:
		return errors.New("use payer or receiver, or buy or sell")
	case position > 0 && r.trade.Notional < 0:
		return errors.New("the notional is negative, which means sold")
	default:
		r.trade.Notional = math.Copysign(r.trade.Notional, position)
	}
	return nil
}

// when reads a period, a number of years or a date. Spot is the zero period.
func (r *tradeReader) when(cell string) (period.Period, error) {
	if word := squeezed(cell); word == "spot" || word == "0" || word == "0d" || word == "0m" || word == "0y" {
		return period.Period{}, nil
	}
	if p, err := lenient.ParsePeriod(cell); err == nil {
		return p, nil
	}
	if n, err := lenient.ParseNumber(cell); err == nil && n.Unit == "" && n.Value <= period.MaxYears {
		if p, ok := lenient.PeriodOfYears(n.Value); ok {
			return p, nil
		}
	}
	moment, err := lenient.ParseMoment(cell, r.DateOrder)
	switch {
	case errors.Is(err, lenient.ErrDateOrder):
		return period.Period{}, fmt.Errorf("it %w: write YYYY-MM-DD, or give the date order", lenient.ErrDateOrder)
	case err != nil:
		return period.Period{}, errors.New("use a period such as 5Y, or a date such as 2026-03-17")
	}
	return period.Period{Date: period.DateOf(moment.Time)}, nil
}

func (r *tradeReader) expiry(cell string) (err error) {
	r.trade.Expiry, err = r.when(cell)
	return err
}

// start is the expiry of what has no exercise. An option's swap can only start at the spot date of its expiry.
func (r *tradeReader) start(cell string) error {
	const longestLag = 10
	start, err := r.when(cell)
	expiry := r.trade.Expiry
	switch lag := start.Date - expiry.Date; {
	case err != nil || start == expiry:
		return err
	case expiry == period.Period{} && !r.isSwaption():
		r.trade.Expiry = start
	case !r.isSwaption() || !start.IsDate() || !expiry.IsDate() || lag < 0 || lag > longestLag:
		return errors.New("only a trade that starts at its expiry can be valued")
	}
	return nil
}

func (r *tradeReader) tenor(cell string) (err error) {
	if r.trade.Product == valuation.Spread && twoTenors.MatchString(cell) {
		return r.index(cell)
	}
	r.trade.Tenor, err = r.when(cell)
	if r.trade.Tenor.IsDate() {
		r.trade.Tenor = period.Period{}
		return r.maturity(cell)
	}
	return err
}

// maturity gives the tenor, or must agree with it.
func (r *tradeReader) maturity(cell string) error {
	// An end may be this many days from a whole number of months, through the spot lag and holidays.
	const slack = 10
	end, err := r.when(cell)
	start, tenor := r.trade.Expiry, end
	switch {
	case err != nil:
		return err
	case end.IsDate() && start.IsDate():
		tenor = period.Period{Months: int(math.Round(12 * start.Date.YearsTo(end.Date)))}
		if off := end.Date - start.Date.Add(tenor); max(off, -off) > slack || tenor.Months < 1 {
			return errors.New("it is not a whole number of months after the start")
		}
	case start == period.Period{} && !end.IsDate():
	case r.trade.Tenor == period.Period{}:
		return errors.New("give the length of the swap or the cap as a tenor, or both of its ends as dates")
	default:
		return nil
	}
	if r.trade.Tenor != (period.Period{}) && r.trade.Tenor != tenor {
		return fmt.Errorf("it makes a tenor of %s, and the row also says %s", tenor, r.trade.Tenor)
	}
	r.trade.Tenor = tenor
	return nil
}

var (
	twoTenors  = regexp.MustCompile(`(?i)^(?:cms ?)?(\d+ ?[ym]) ?(?:[-/]|vs\.?) ?(?:cms ?)?(\d+ ?[ym])$`)
	indexTenor = regexp.MustCompile(`(?i)\d+ ?[dwmy]\b`)
	overnight  = regexp.MustCompile(`(?i)\b(sofr|sonia|estr|ester|saron|tona|tonar|corra|aonia|ois|on|overnight)\b`)
)

func (r *tradeReader) index(cell string) (err error) {
	if r.isSwaption() {
		return nil
	}
	if pair := twoTenors.FindStringSubmatch(cell); pair != nil && r.trade.Product == valuation.Spread {
		r.trade.Short, err = lenient.ParsePeriod(pair[2])
		cell = pair[1]
	}
	tenors := indexTenor.FindAllString(cell, 2)
	isCap := r.trade.Product == valuation.Cap || r.trade.Product == valuation.Floor
	switch {
	case err != nil:
	case isCap && overnight.MatchString(cell) && len(tenors) == 0:
		r.trade.Index = curve.Overnight()
	case len(tenors) == 1:
		r.trade.Index, err = lenient.ParsePeriod(tenors[0])
	default:
		r.trade.Index, err = lenient.ParsePeriod(cell)
	}
	return err
}

// A number with no unit is a decimal below the first of these, and in percent between the other two.
const highestDecimal, lowestPercent, highestPercent = 0.15, 0.2, 20

func isPercent(value float64) bool {
	return math.Abs(value) >= lowestPercent && math.Abs(value) <= highestPercent
}

var atTheMoney = regexp.MustCompile(`(?i)^atmf? *(?:([+-]) *(.+))?$`)

func (r *tradeReader) strike(cell string) error {
	offset := atTheMoney.FindStringSubmatch(cell)
	if offset != nil {
		cell = offset[1] + cmp.Or(offset[2], "0")
	}
	n, err := lenient.ParseNumber(cell)
	switch {
	case err != nil:
		return errors.New("use a rate such as 3.5%, or ATM, or ATM+25bp")
	case n.Unit != "" || n.Value == 0:
	case offset != nil && math.Abs(n.Value) >= 5:
		n.Unit = lenient.BP
	case offset != nil:
		return errors.New("give the offset a unit, as in ATM+25bp")
	case r.StrikeUnit != "":
		n.Unit = r.StrikeUnit
	case isPercent(n.Value):
		n.Unit = lenient.Percent
	case r.percents || math.Abs(n.Value) >= highestDecimal:
		return errors.New("its unit is in doubt: write % or bp in the cell or in the heading")
	}
	r.trade.Strike = n.Decimal()
	r.trade.FromATM = offset != nil
	return nil
}

var (
	withMultiple = regexp.MustCompile(`^(.*\d)([A-Za-z]+)$`)
	// millions have two or more marks between groups of three digits, which no rate has.
	millions     = regexp.MustCompile(`^[-+(]?\d{1,3}(?:(?:,\d{3}){2,}(?:\.\d+)?|(?:\.\d{3}){2,}(?:,\d+)?)\)?$`)
	currencySign = strings.NewReplacer("$", "", "€", "", "£", "", "¥", "", "_", "", "'", "", " ", "")
)

func (r *tradeReader) notional(cell string) error {
	multiple := r.multiple
	cell = currencySign.Replace(cell)
	if parts := withMultiple.FindStringSubmatch(cell); parts != nil {
		cell = parts[1]
		multiple = multiples[strings.ToLower(parts[2])]
	}
	if mark := strings.IndexAny(cell, ",."); mark >= 0 && millions.MatchString(cell) {
		cell = strings.ReplaceAll(cell, cell[mark:mark+1], "")
	}
	n, err := lenient.ParseNumber(cell)
	switch {
	case err != nil || n.Unit != "" || multiple == 0:
		return errors.New("use an amount such as 10000000 or 10m")
	case n.MaybeThousands && multiple != 1:
		return errors.New("its mark could separate thousands or decimals: write the amount in full")
	case n.MaybeThousands:
		n.Value = math.Round(1000 * n.Value) // No amount of money has three decimals.
	}
	r.trade.Notional = n.Value * multiple
	return nil
}

func (r *tradeReader) settlement(cell string) error {
	parYield, known := parYields[squeezed(cell)]
	if !known && r.isSwaption() {
		return errors.New("use physical, cash_price or cash_irr")
	}
	r.trade.ParYield = parYield && r.isSwaption()
	return nil
}
