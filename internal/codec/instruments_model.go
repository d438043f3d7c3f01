package codec

import (
	"cmp"
	"math"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Period reads a period that the engine has written. An absent one is zero.
func Period(text string) period.Period {
	if text == "" {
		return period.Period{}
	}
	p, _ := period.Parse(text)
	return p
}

// CapTerms are those of a quoted cap.
func CapTerms(t events.InstrumentTerms) caplet.Terms {
	return caplet.Terms{Start: Period(t.Start), Maturity: Period(t.Maturity), Index: Period(t.Index)}
}

// Strike is the absolute strike of a quote whose instrument has a given forward.
func Strike(q *events.InstrumentQuote, forward float64) float64 {
	if q.Strike != nil {
		return *q.Strike
	}
	return forward + q.Offset
}

// CapQuote turns a quote on a cap, in any terms, into a flat normal vol.
func CapQuote(curves *curve.Set, c caplet.Cap, q *events.InstrumentQuote) (out caplet.Quote, err error) {
	out = caplet.Quote{Cap: c, Strike: Strike(q, c.ATM()), Vol: q.Mid, Spread: q.Spread}
	var value, spread float64
	switch q.Type {
	case events.QuoteLognormal:
		value, err = c.BlackValue(out.Strike, q.Mid, q.Shift)
	case events.QuotePremium:
		paid := curves.Conventions().Spot(curves.Today())
		if q.Start != "" && q.PremiumPaid != events.PaidSpot {
			paid = c[0].Start
		}
		capValue, floorValue := c.Intrinsic(out.Strike)
		value, spread = timeValue(q, curves.Discount(paid), capValue, floorValue)
	default:
		return out, nil
	}
	if err != nil {
		return out, err
	}
	out.Vol, err = c.FlatVol(out.Strike, value)
	if err != nil {
		return out, err
	}
	out.Spread = q.Spread * out.Vol / q.Mid
	if q.Type == events.QuotePremium {
		out.Spread = math.Min(spread/c.BachelierVega(out.Strike, out.Vol), out.Vol)
	}
	return out, nil
}

// SpreadPremium returns the undiscounted time value of a spread option's premium, and its ask less its bid.
// paid is the day of the payoff.
func SpreadPremium(curves *curve.Set, o option.European, paid curve.Date, q *events.InstrumentQuote) (value, spread float64) {
	growth := 1.0
	if q.PremiumPaid == events.PaidSpot {
		growth = curves.Discount(curves.Conventions().Spot(curves.Today())) / curves.Discount(paid)
	}
	return timeValue(q, growth, o.Call(0), o.Put(0))
}

// timeValue scales a premium and its spread, and takes off the intrinsic value of its side.
func timeValue(q *events.InstrumentQuote, scale, capValue, floorValue float64) (value, spread float64) {
	switch q.Side {
	case events.SideStraddle:
		return (scale*q.Mid - capValue - floorValue) / 2, scale * q.Spread / 2
	case events.SideFloor:
		return scale*q.Mid - floorValue, scale * q.Spread
	}
	return scale*q.Mid - capValue, scale * q.Spread
}

// CapletSurface rebuilds a fitted surface, with the conventions that lay out its caps.
func CapletSurface(event *events.CapletSurface) (caplet.Surface, caplet.Conventions, error) {
	conventions := caplet.Conventions{
		Period: event.Index, Rate: caplet.RateTerm, FirstCaplet: event.FirstCaplet, VolTime: event.VolTime,
	}
	if event.Compounded {
		conventions.Rate = caplet.RateCompounded
	}
	model, err := sabr.Lookup(event.Model)
	surface := caplet.Surface{Model: model}
	for _, knot := range event.Knots {
		surface.Knots = append(surface.Knots, caplet.Knot{Years: knot.Years, Params: sabr.Params(knot.Params)})
	}
	return surface, conventions, cmp.Or(err, conventions.Validate())
}

// CapMaturity sums up the fitted quotes of one cap.
type CapMaturity struct {
	Start, Maturity string
	Quotes          int
	RMS, MaxError   float64
	// Nearest is the quote nearest the money, and Last the cap's last caplet.
	Nearest events.FittedCap
	Last    events.Caplet
}

// CapMaturities lists the caps of a surface that have a fitted quote.
func CapMaturities(surface *events.CapletSurface) (rows []CapMaturity) {
	for _, quote := range surface.Caps {
		if quote.Model == 0 {
			continue
		}
		if n := len(rows); n == 0 || rows[n-1].Start != quote.Start || rows[n-1].Maturity != quote.Maturity {
			rows = append(rows, CapMaturity{Start: quote.Start, Maturity: quote.Maturity, Nearest: quote})
		}
		row, miss := &rows[len(rows)-1], math.Abs(quote.Model-quote.Market)
		row.Quotes++
		row.RMS += miss * miss
		row.MaxError = max(row.MaxError, miss)
		if math.Abs(quote.Offset) < math.Abs(row.Nearest.Offset) {
			row.Nearest = quote
		}
	}
	for i := range rows {
		row := &rows[i]
		row.RMS = math.Sqrt(row.RMS / float64(row.Quotes))
		years := Period(row.Maturity).Years()
		for _, one := range surface.Caplets {
			if row.Last.End == "" || math.Abs(one.EndYears-years) < math.Abs(row.Last.EndYears-years) {
				row.Last = one
			}
		}
	}
	return rows
}
