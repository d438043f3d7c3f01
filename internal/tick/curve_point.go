package tick

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

// CurvePoint is one checked quote of a curve. A future's value is its rate.
type CurvePoint struct {
	curve.Point
	// openLength marks a FRA that gave a start, whose tenor only the curve's index can settle.
	openLength bool
}

// On returns the point as it is meant on the curve of an index. A FRA from 6M with a tenor of 12M on the
// 6M curve can only be the 6x12, and one with no tenor is as long as the index.
func (p CurvePoint) On(index period.Period) curve.Point {
	length := cmp.Or(index.Months, 3)
	if p.openLength && (p.Tenor == period.Period{} || p.Start.Months > 0 && p.Tenor.Months == p.Start.Months+length) {
		p.Tenor = period.Period{Months: length}
	}
	return p.Point
}

var nights = map[string]curve.Instrument{
	"ON": curve.OvernightDeposit, "O/N": curve.OvernightDeposit, "TN": curve.TomNextDeposit, "T/N": curve.TomNextDeposit,
	"SN": curve.SpotNextDeposit, "S/N": curve.SpotNextDeposit,
}

var instruments = map[events.Instrument]curve.Instrument{
	"": curve.ParSwap, events.InstrumentSwap: curve.ParSwap, events.InstrumentDeposit: curve.Deposit,
	events.InstrumentFRA: curve.FRA, events.InstrumentFuture: curve.Future, events.InstrumentBasis: curve.BasisSwap,
}

// A future's price is told from its rate by its size.
const minFuturePrice, maxFuturePrice = 100 * (1 - maxRate), 100 * (1 + maxRate)

func checkPoint(t *Curve, number int, in *events.CurvePoint) (CurvePoint, error) {
	var p CurvePoint
	if err := p.readTerms(t, in); err != nil {
		return p, fmt.Errorf("%s of point %d: %w", err.field, number, err.cause)
	}
	if math.IsNaN(in.Value) {
		return p, fmt.Errorf("the %s point has no value", p)
	}
	p.Value, p.Convexity = in.Value, in.Convexity
	unit := curveRate
	switch {
	case t.Type == events.CurveDiscountFactor:
		unit = discount
	case p.Instrument == curve.BasisSwap:
		unit = basisSpread
	case p.Instrument == curve.Future && minFuturePrice <= in.Value && in.Value <= maxFuturePrice:
		p.Value = (100 - in.Value) / 100
	}
	err := unit.check(p.Value)
	if err == nil && p.Convexity != nil {
		err = convexity.check(*p.Convexity)
	}
	if err != nil {
		return p, fmt.Errorf("%w, at the %s point", err, p)
	}
	return p, nil
}

type badField struct {
	field string
	cause error
}

func (p *CurvePoint) readTerms(t *Curve, in *events.CurvePoint) *badField {
	instrument, known := instruments[in.Instrument]
	p.Instrument = instrument
	switch {
	case !known:
		return &badField{"instrument", fmt.Errorf("it must be swap, deposit, fra, future or basis, not %.20q", in.Instrument)}
	case t.Type != events.CurvePar && (instrument != curve.ParSwap || in.Start != ""):
		return &badField{"instrument", fmt.Errorf("a %s curve has no instruments or starts: send type par", t.Type)}
	case instrument == curve.BasisSwap && t.Role == events.RoleDiscount:
		return &badField{"instrument", errors.New("a basis swap can build only a projection curve")}
	case in.Convexity != nil && instrument != curve.Future:
		return &badField{"convexity", errors.New("only a future has one")}
	case in.Against != "" && instrument != curve.BasisSwap:
		return &badField{"against", errors.New("only a basis swap has another leg")}
	case in.Tenor != "" && in.Date != "":
		return &badField{"date", errors.New("a point ends at a tenor or on a date, not both: give its first day as start")}
	}
	var err error
	p.Against, err = parseIndex(in.Against)
	if err != nil {
		return &badField{"against", err}
	}
	if err := p.readStart(in.Start); err != nil {
		return &badField{"start", err}
	}
	if in.Date != "" {
		if err := p.readDate(in.Date); err != nil {
			return &badField{"date", err}
		}
	} else if err := p.readTenor(in.Tenor); err != nil {
		return &badField{"tenor", err}
	}
	return nil
}

func (p *CurvePoint) readStart(text string) (err error) {
	if text == "" {
		return nil
	}
	if month, err := time.Parse("2006-01", text); err == nil && p.Instrument == curve.Future {
		p.ContractMonth = true
		text = month.Format(time.DateOnly)
	}
	p.Start, err = period.ParseExpiry(text)
	return err
}

func (p *CurvePoint) readDate(text string) (err error) {
	if _, err := period.ParseDate(text); err != nil {
		return err
	}
	p.Tenor, err = period.ParseExpiry(text)
	if err == nil && p.Start.IsDate() && p.Tenor.Date <= p.Start.Date {
		return fmt.Errorf("%s is not after its start, %s", p.Tenor, p.Start)
	}
	return err
}

func (p *CurvePoint) readTenor(text string) (err error) {
	upper := strings.ToUpper(text)
	hasStart := p.Start != period.Period{}
	p.openLength = hasStart && p.Instrument == curve.FRA
	if night, ok := nights[upper]; ok && !hasStart && (p.Instrument == curve.ParSwap || p.Instrument == curve.Deposit) {
		p.Instrument = night
		return nil
	}
	switch from, to, isRange := strings.Cut(upper, "X"); {
	case isRange && !hasStart && p.Instrument == curve.FRA:
		return p.readRange(from, to)
	case text == "" && p.openLength:
		return nil
	case text == "" && hasStart && p.Instrument == curve.Future:
		text = "3M"
	}
	p.Tenor, err = period.ParseExpiry(text)
	if p.Instrument == curve.Deposit && p.Tenor == curve.Overnight() && !hasStart {
		p.Point = curve.Point{Terms: curve.Terms{Instrument: curve.OvernightDeposit}}
	}
	return err
}

// readRange reads the two sides of 6x12 or 6Mx12M.
func (p *CurvePoint) readRange(from, to string) error {
	start, startErr := strconv.Atoi(strings.TrimSuffix(from, "M"))
	end, endErr := strconv.Atoi(strings.TrimSuffix(to, "M"))
	if cmp.Or(startErr, endErr) != nil || start < 0 || end <= start || end > 12*period.MaxYears {
		return fmt.Errorf("%.20q is not a FRA's start and end in months, like 6x12", from+"x"+to)
	}
	p.Start = period.Period{Months: start}
	p.Tenor = period.Period{Months: end - start}
	if start == 0 {
		p.Instrument = curve.Deposit
	}
	return nil
}

// parseIndex reads an index's tenor, alone or at the end of its name: 3M, EURIBOR-3M, 1D or ON.
func parseIndex(text string) (period.Period, error) {
	if text == "" {
		return period.Period{}, nil
	}
	upper := strings.ToUpper(text)
	if nights[upper] == curve.OvernightDeposit || upper == "OIS" || upper == "OVERNIGHT" {
		return curve.Overnight(), nil
	}
	index, err := period.Parse(strings.TrimLeft(upper, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-_ "))
	if err != nil || index != curve.Overnight() && (index.Months == 0 || index.Months > 12) {
		return index, fmt.Errorf("%.40q is not an index tenor: write 1M to 12M, or 1D for the overnight rate", text)
	}
	return index, nil
}
