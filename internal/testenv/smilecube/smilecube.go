// Package smilecube turns whole-cube snapshots into smile problems, for tests and benchmarks of the
// fitter alone. It reads normal vols at offsets, and none of the quote book's other rules.
package smilecube

import (
	"fmt"
	"time"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

// MinQuotes is the least number of quotes for which a node is kept.
const MinQuotes = 5

// Smile is a node's problem at one time.
type Smile struct {
	smile.Problem
	Time time.Time
}

func (s *Smile) String() string { return s.Time.Format(time.DateOnly) + " " + s.Node.String() }

// Read gives a smile for each quote tick with enough strikes, on the curves that came before it.
func Read(ticks []events.Event) ([]Smile, error) {
	var smiles []Smile
	var set *curve.Set
	curves := map[bool]*curve.Quotes{} // by whether it discounts
	for _, tick := range ticks {
		var err error
		switch tick := tick.(type) {
		case *events.CurveTick:
			if curves[tick.Role == events.RoleDiscount], err = curveQuotes(tick); err == nil {
				conventions, _ := curve.ConventionsFor(tick.Market)
				set, err = curve.Bootstrap(conventions, period.DateOf(tick.Time), curves[false], curves[true])
			}
		case *events.QuoteTick:
			if len(tick.Quotes) >= MinQuotes {
				var problem smile.Problem
				problem, err = smileProblem(tick, set)
				smiles = append(smiles, Smile{problem, tick.Time})
			}
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", tick.Subject(), err)
		}
	}
	return smiles, nil
}

func curveQuotes(tick *events.CurveTick) (*curve.Quotes, error) {
	quotes := &curve.Quotes{Type: curve.Type(tick.Type)}
	for _, point := range tick.Points {
		tenor, err := period.Parse(point.Tenor)
		if err != nil {
			return nil, err
		}
		quotes.Points = append(quotes.Points, curve.Point{Tenor: tenor, Value: point.Value})
	}
	return quotes, nil
}

func smileProblem(tick *events.QuoteTick, set *curve.Set) (p smile.Problem, err error) {
	if p.Node, err = period.ParseNode(tick.Expiry, tick.Tenor); err != nil {
		return p, err
	}
	if set == nil || tick.Type != events.QuoteNormal {
		return p, fmt.Errorf("a snapshot needs a curve first, and quotes of type %s", events.QuoteNormal)
	}
	swap := set.Swap(p.Node)
	p.Forward, p.Years = swap.Forward, swap.Years
	for _, q := range tick.Quotes {
		switch {
		case q.Offset != nil && q.Mid != nil:
			p.Quotes = append(p.Quotes, smile.Quote{Offset: *q.Offset, Vol: *q.Mid})
		case q.Offset != nil && q.Bid != nil && q.Ask != nil:
			p.Quotes = append(p.Quotes, smile.Quote{Offset: *q.Offset, Vol: (*q.Bid + *q.Ask) / 2, Spread: *q.Ask - *q.Bid})
		}
	}
	return p, nil
}
