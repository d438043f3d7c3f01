package book

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/caplet"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/option"
	"github.com/volstream/volstream/model/period"
)

// unit says what a measured quote's value is. Only values of one unit are compared.
type unit string

const (
	unitUnknown     unit = "" // a premium or a Black vol that waits for a curve
	unitVol         unit = "vol"
	unitSpread      unit = "spread"
	unitCorrelation unit = "correlation"
)

const (
	// A CMS spread that moves by spreadScale counts as much as a vol whose logarithm moves by 1.
	spreadScale = 100 * bp
	// A spread's variance is about in proportion to topCorrelation less the correlation.
	topCorrelation = 1.1
)

var atmStrike tick.Strike

// level puts values on one scale, on which the screen's limits apply as they do to the logarithm of a vol.
func (u unit) level(value float64) float64 {
	switch u {
	case unitSpread:
		return value / spreadScale
	case unitCorrelation:
		return math.Log(topCorrelation-value) / 2
	}
	return math.Log(value)
}

// value undoes level.
func (u unit) value(level float64) float64 {
	switch u {
	case unitSpread:
		return level * spreadScale
	case unitCorrelation:
		return topCorrelation - math.Exp(2*level)
	}
	return math.Exp(level)
}

// measured is a quote with what the screen makes of it. It is stored by field name.
type measured struct {
	events.InstrumentQuote
	Unit unit
	// Value is the quote in its unit, Width its ask less its bid, and Level its place on the screen's scale.
	Value, Width, Level float64
	// Moneyness is the strike less the forward, when it came. It is zero if HasForward is not set.
	Moneyness  float64
	HasForward bool
	// Provisional is set until it has been measured against a curve of its own day.
	Provisional bool

	// Before is the level of its source's last quote. Swaption is that of the nearest swaptions when it was let
	// through, or zero, and Anchor its instrument's ATM vol.
	Before           *float64
	Swaption, Anchor float64
}

func (q *measured) time() int64 { return q.Time.UnixNano() }

func (q *measured) strike() tick.Strike { return tick.StrikeOf(&q.InstrumentQuote) }

// slack is half the quote's width, as a level.
func (q *measured) slack() float64 {
	return math.Abs(q.Unit.level(q.Value+math.Min(q.Width/2, 0.05)) - q.Level)
}

// repeats reports whether two quotes on a strike say the same thing.
func (q *measured) repeats(other *measured) bool {
	return q.Type == other.Type && q.Mid == other.Mid && q.Spread == other.Spread && q.Shift == other.Shift &&
		q.Side == other.Side && q.PremiumPaid == other.PremiumPaid
}

// gauge measures the quotes of one instrument against the present curves.
type gauge struct {
	curves *curve.Set
	// A cap has caplets, and a spread option years and paid.
	caplets        caplet.Cap
	forward, years float64
	paid           curve.Date
}

func (s *Instruments) gaugeOf(terms events.InstrumentTerms) (g gauge, err error) {
	g.curves = s.book.curves.set
	switch kind := events.Kind(terms.Product); {
	case g.curves == nil:
	case kind == events.KindCap:
		g.caplets, err = caplet.New(g.curves, s.conventions, codec.CapTerms(terms))
		if err == nil {
			g.forward = g.caplets.ATM()
		}
	case kind == events.KindSpread:
		// Convexity is left out, which matters little between one quote and the next.
		expiry := codec.Period(terms.Expiry)
		long := g.curves.Swap(period.Node{Expiry: expiry, Tenor: codec.Period(terms.Long)})
		g.forward = long.Forward - g.curves.Swap(period.Node{Expiry: expiry, Tenor: codec.Period(terms.Short)}).Forward
		g.years = long.Years
		g.paid = long.Start
	}
	return g, err
}

// measure leaves the unit unknown if it returns an error, or if there is no curve to convert the quote with.
func (g *gauge) measure(q *measured) (err error) {
	q.Unit = unitUnknown
	q.Moneyness, q.HasForward = q.Offset, q.Strike == nil
	if g.curves != nil {
		q.Moneyness, q.HasForward = codec.Strike(&q.InstrumentQuote, g.forward)-g.forward, true
	}
	kind, value, width := unitVol, q.Mid, q.Spread
	switch {
	case q.Product == string(events.KindCMS):
		kind = unitSpread
	case q.Type == events.QuoteCorrelation:
		kind = unitCorrelation
	case q.Type == events.QuoteNormal:
	case g.curves == nil:
		return nil
	case g.caplets != nil:
		var converted caplet.Quote
		converted, err = codec.CapQuote(g.curves, g.caplets, &q.InstrumentQuote)
		value, width = converted.Vol, converted.Spread
	default:
		value, width = g.spreadVol(q)
		if value == 0 {
			return nil // Only with its convexity can it be told to be wrong.
		}
	}
	if err == nil && kind == unitVol {
		err = tick.CheckImplied(value)
	}
	if err != nil {
		return fmt.Errorf("%s at %s: %w", q.Type, q.strike(), err)
	}
	q.Unit = kind
	q.Value, q.Width = value, width
	q.Level = kind.level(value)
	return nil
}

// spreadVol is about the normal vol of a spread option's premium, with its width, or zero.
func (g *gauge) spreadVol(q *measured) (vol, width float64) {
	european := option.European{Forward: g.forward, Strike: g.forward + q.Moneyness, Years: g.years}
	value, width := codec.SpreadPremium(g.curves, european, g.paid, &q.InstrumentQuote)
	vol, err := european.NormalVol(value)
	if err != nil || tick.CheckImplied(vol) != nil {
		return 0, 0
	}
	return vol, min(width/european.BachelierVega(vol), vol)
}

// measureTick returns the quotes that can be kept, and the reasons why the others cannot.
func (s *Instruments) measureTick(n *instrument, t *tick.Instrument) (quotes []*measured, leftOut []error) {
	if len(t.Quotes) == 0 {
		return nil, nil
	}
	g, err := s.gaugeOf(n.Terms)
	if err != nil {
		return nil, []error{err}
	}
	provisional := s.isProvisional(t.Time.UnixNano())
	for _, quote := range t.Quotes {
		q := &measured{InstrumentQuote: quote, Provisional: provisional}
		q.Product = n.Terms.Product
		q.Source = t.Source
		q.Time = t.Time.UTC()
		// Against yesterday's curve a sound quote can fail, so that one waits for today's.
		if err := g.measure(q); err != nil && !provisional {
			leftOut = append(leftOut, err)
			continue
		}
		quotes = append(quotes, q)
	}
	return quotes, leftOut
}

func (s *Instruments) isProvisional(at int64) bool {
	b := s.book
	return b.curves.set == nil || at > b.curves.Quoted && !b.sameDay(at, b.curves.Quoted)
}

// remeasure gives new curves to the quotes that came no earlier than they did, or that have been waiting for
// those of their day. It reports whether there were any.
func (s *Instruments) remeasure() (changed bool) {
	quoted := s.book.curves.Quoted
	for _, n := range s.List {
		var waiting []*measured
		for _, held := range n.Slots {
			for _, q := range [...]*measured{held.Quote, held.Held.quote()} {
				if q != nil && (q.time() >= quoted || q.Provisional && (q.Unit == unitUnknown || s.book.sameDay(q.time(), quoted))) {
					waiting = append(waiting, q)
				}
			}
		}
		if len(waiting) == 0 {
			continue
		}
		g, err := s.gaugeOf(n.Terms)
		if err != nil {
			continue // The instruments service says why the cap is left out.
		}
		for _, q := range waiting {
			before := q.Value
			_ = g.measure(q) // So it does for a quote that cannot be converted, which is published as it came.
			q.Provisional = s.isProvisional(q.time())
			changed = changed || q.Type != events.QuoteNormal && (q.Value != before || q.Unit == unitUnknown)
		}
	}
	return changed
}

// swaptionLevel is the level of the swaptions that move most like an instrument's vol, or zero.
func (s *Instruments) swaptionLevel(n *instrument, q *measured) float64 {
	if q.Unit != unitVol {
		return 0
	}
	if vol, _ := s.book.surfaceAt(n.likeSwaption()); vol > 0 {
		return math.Log(vol)
	}
	return 0
}

// likeSwaption is the node whose vol moves most like the instrument's.
func (n *instrument) likeSwaption() period.Node {
	if n.Terms.Long != "" {
		return period.Node{Expiry: lengthOf(n.Terms), Tenor: codec.Period(n.Terms.Long)}
	}
	middle := (codec.Period(n.Terms.Start).Years() + lengthOf(n.Terms).Years()) / 2
	return period.Node{Expiry: period.Period{Months: max(int(12*middle), 1)}, Tenor: period.Period{Months: 12}}
}
