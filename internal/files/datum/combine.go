package datum

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/model/period"
)

// price is the mid, bid and ask of one point.
type price struct {
	*Datum
	parts [Ask + 1]*Datum
	// trade numbers a print, from 1. disputed marks a future, or a quote on anything but a swaption, that has two prices.
	trade    int
	disputed bool
}

func (p *price) value(part Part) *float64 {
	if p.parts[part] == nil {
		return nil
	}
	return &p.parts[part].Value
}

func (p *price) twoSided() bool { return p.parts[Bid] != nil && p.parts[Ask] != nil }

// mid is the one side of a price that has no more.
func (p *price) mid() float64 {
	switch {
	case p.parts[Mid] != nil:
		return p.parts[Mid].Value
	case p.twoSided():
		return lenient.Tidy((p.parts[Bid].Value + p.parts[Ask].Value) / 2)
	}
	return p.Value
}

// slot tells the prices of a group apart. Two numbers in one slot claim the same thing.
type slot struct {
	tenor        period.Period
	start, night string
	instrument   events.Instrument

	quoteType events.QuoteType
	source    string
	side      events.Side
	strike    float64
	absolute  bool
	trade     int
}

func (g *Gatherer) combine(group []Datum) ([]*price, error) {
	var prices []*price
	bySlot := make(map[slot]*price, len(group))
	for i := range group {
		d := &group[i]
		at := slot{d.Node.Tenor, d.Start, d.Night, d.Instrument, d.QuoteType, d.Source, d.Side, d.Strike, d.Absolute, 0}
		if d.Trade {
			at.trade = i + 1
		}
		p := bySlot[at]
		if p == nil {
			p = &price{Datum: d, trade: at.trade}
			bySlot[at] = p
			prices = append(prices, p)
		}
		if err := g.set(p, d); err != nil {
			return nil, err
		}
	}
	return prices, nil
}

// agree lets two tables of quotes differ by their rounding, as an ATM grid and a smile sheet often do.
func agree(a, b *Datum) bool {
	const rounding = 1e-3
	if a.Shift != b.Shift || a.Terms != b.Terms {
		return false
	}
	return a.Value == b.Value || a.Role == "" && math.Abs(a.Value-b.Value) <= rounding*math.Abs(a.Value)
}

func (g *Gatherer) set(p *price, d *Datum) error {
	switch old := p.parts[d.Part]; {
	case old == nil:
	case agree(old, d):
		if d.HasForward && !p.HasForward {
			p.Forward, p.HasForward = d.Forward, true
		}
		return nil
	case g.Options.Conflicts == Last:
		g.overridden.Add(d.Place)
		if old.Place.At(0) != d.Place.At(0) {
			*p = price{} // another table's bid does not go with this one's ask
		}
		p.Datum = d
	case g.Options.Conflicts == First:
		g.overridden.Add(d.Place)
		return nil
	case d.FirstWins && old.Place.File == d.Place.File:
		g.repeated.Add(d.Place)
		return nil
	case d.Instrument == events.InstrumentFuture || d.Product != "":
		p.disputed = true
	default:
		return conflict(old, d)
	}
	p.parts[d.Part] = d
	return nil
}

func conflict(old, d *Datum) error {
	const choose = "or choose with --conflicts first or --conflicts last"
	what := fmt.Sprintf("%s at %s", d.Node, d.strikeName())
	if d.Role != "" {
		what = fmt.Sprintf("the %s curve's %s point", d.Role, d.Node.Tenor)
	}
	switch {
	case d.Role != "" && old.Place == d.Place:
		return d.Place.Errorf("two columns give %s different values: say which curve is which with --projection-curve and --discount-curve, "+
			"or leave one out with --ignore-column NAME", what)
	case d.Role != "":
		return d.Place.Errorf("%s differs from that at %s: date each row, say which curve is which with --projection-curve and --discount-curve, %s",
			what, old.Place, choose)
	case old.Place == d.Place:
		return d.Place.Errorf("two columns give %s different values: leave one out with --ignore-column NAME", what)
	case old.Place.At(0) == d.Place.At(0):
		return d.Place.Errorf("%s has another value on line %d, at the same time: tell them apart by a Date, Time, Strike or Source column, %s",
			what, old.Place.Line, choose)
	}
	return d.Place.Errorf("%s has another value in %s, at the same time: put each table's strike (such as ATM+50) or date in its title or name, "+
		"leave one out with --skip NAME, %s", what, old.Place, choose)
}

func (d *Datum) strikeName() string {
	const bp, percent = 1e4, 100
	switch {
	case IsPair(d.Side):
		return fmt.Sprintf("the %.6g bp %s", bp*d.Strike, d.Side)
	case d.Absolute:
		return fmt.Sprintf("the strike %.6g%%", percent*d.Strike)
	case d.Strike == 0:
		return "the money"
	}
	return fmt.Sprintf("ATM%+.6g", bp*d.Strike)
}
