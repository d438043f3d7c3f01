package codec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
)

var nights = []curve.Instrument{curve.OvernightDeposit, curve.TomNextDeposit, curve.SpotNextDeposit}

// QuotedCurves describes the arguments of curve.Bootstrap.
func QuotedCurves(projection, discount *curve.Quotes, further []*curve.Quotes) (out []events.QuotedCurve) {
	for i, quotes := range append([]*curve.Quotes{projection, discount}, further...) {
		if quotes == nil || len(quotes.Points) == 0 {
			continue
		}
		c := events.QuotedCurve{Role: events.RoleProjection, Type: events.CurveType(quotes.Type)}
		switch {
		case i == 1:
			c.Role = events.RoleDiscount
		case i > 1:
			c.Index = quotes.Index.String()
		}
		for _, point := range quotes.Points {
			c.Points = append(c.Points, CurvePoint(point))
		}
		out = append(out, c)
	}
	return out
}

// CurvePoint spells a point as a curve tick would.
func CurvePoint(p curve.Point) events.CurvePoint {
	spell := func(p period.Period) string {
		if p == (period.Period{}) {
			return ""
		}
		return p.String()
	}
	out := events.CurvePoint{
		Tenor: spell(p.Tenor), Value: p.Value, Instrument: events.Instrument(p.Instrument),
		Start: spell(p.Start), Against: spell(p.Against),
	}
	if p.Convexity != nil {
		out.Convexity = new(*p.Convexity)
	}
	if p.ContractMonth {
		out.Start = p.Start.Date.Time().Format(contractMonth)
	}
	switch {
	case slices.Contains(nights, p.Instrument):
		out.Tenor = string(p.Instrument)
		out.Instrument = events.InstrumentDeposit
	case p.Tenor.IsDate():
		out.Date = out.Tenor
		out.Tenor = ""
	}
	return out
}

const contractMonth = "2006-01"

// curveQuotes undoes QuotedCurves for one curve.
func curveQuotes(c *events.QuotedCurve) (*curve.Quotes, error) {
	var failure error
	parse := func(text string) period.Period {
		if text == "" {
			return period.Period{}
		}
		p, err := period.ParseExpiry(text)
		failure = cmp.Or(failure, err)
		return p
	}
	quotes := &curve.Quotes{Type: curve.Type(c.Type), Index: parse(c.Index)}
	for _, p := range c.Points {
		point := curve.Point{Value: p.Value, Convexity: p.Convexity}
		point.Instrument = curve.Instrument(p.Tenor)
		if !slices.Contains(nights, point.Instrument) {
			point.Instrument = curve.Instrument(p.Instrument)
			point.Tenor = parse(cmp.Or(p.Date, p.Tenor))
		}
		point.ContractMonth = len(p.Start) == len(contractMonth) && p.Start[len("2006")] == '-'
		if point.ContractMonth {
			p.Start += "-01"
		}
		point.Start = parse(p.Start)
		point.Against = parse(p.Against)
		quotes.Points = append(quotes.Points, point)
	}
	if failure != nil {
		return nil, fmt.Errorf("the quotes of the %s curve: %w", c.Role, failure)
	}
	return quotes, nil
}
