package datum

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/model/period"
)

// Tick is a tick and the place of its first number.
type Tick struct {
	Place Place
	Event events.Event
}

// Tally counts the times that something happened, and keeps the first place.
type Tally struct {
	Count int
	First Place
}

// Add counts one more.
func (t *Tally) Add(place Place) {
	if t.Count++; t.Count == 1 {
		t.First = place
	}
}

// Report notes the tally, if it counted anything. The format has one verb, for the counted noun.
func (t *Tally) Report(options *Options, format, noun string) {
	if t.Count == 1 {
		options.Notef(t.First, format, Counted(1, noun))
	} else if t.Count > 1 {
		options.Notef(t.First, format+"; this is the first", Counted(t.Count, noun))
	}
}

// Gatherer makes ticks of a Sorter's groups.
type Gatherer struct {
	Options *Options

	overridden, repeated, oneSided Tally
}

// Report notes what was left out.
func (g *Gatherer) Report() {
	g.overridden.Report(g.Options, "replaced %s that an earlier file or sheet gives differently", "quote")
	g.repeated.Report(g.Options, "skipped %s that an earlier line gives differently", "quote")
	g.oneSided.Report(g.Options, "skipped %s with a bid or an ask alone", "quote")
}

// price is the mid, bid and ask of one point.
type price struct {
	*Datum
	parts [Ask + 1]*Datum
}

func (p *price) value(part Part) *float64 {
	if p.parts[part] == nil {
		return nil
	}
	return &p.parts[part].Value
}

// Gather returns the ticks of one group.
func (g *Gatherer) Gather(group []Datum) ([]Tick, error) {
	prices, err := g.combine(group)
	if err != nil || len(prices) == 0 {
		return nil, err
	}
	if group[0].Role != "" {
		return gatherCurve(prices)
	}
	if err := addLognormalSpreads(prices); err != nil {
		return nil, err
	}
	// By name, normal vols come before the spreads over them, and after (so win over) lognormal ones.
	slices.SortStableFunc(prices, func(a, b *price) int { return cmp.Or(compareTicks(a, b), cmp.Compare(a.Strike, b.Strike)) })
	var ticks []Tick
	for len(prices) > 0 {
		n := 1
		for n < len(prices) && compareTicks(prices[0], prices[n]) == 0 {
			n++
		}
		ticks, prices = append(ticks, quoteTicks(prices[:n])...), prices[n:]
	}
	return ticks, nil
}

func compareTicks(a, b *price) int {
	return cmp.Or(cmp.Compare(a.QuoteType, b.QuoteType), cmp.Compare(a.Source, b.Source), cmp.Compare(a.Side, b.Side), cmp.Compare(a.Shift, b.Shift))
}

func (g *Gatherer) combine(group []Datum) ([]*price, error) {
	type key struct {
		tenor     period.Period
		quoteType events.QuoteType
		source    string
		side      events.Side
		strike    float64
		absolute  bool
	}
	var prices []*price
	byKey := make(map[key]*price, len(group))
	for i := range group {
		d := &group[i]
		k := key{d.Node.Tenor, d.QuoteType, d.Source, d.Side, d.Strike, d.Absolute}
		p := byKey[k]
		if p == nil {
			p = &price{Datum: d}
			byKey[k], prices = p, append(prices, p)
		}
		if err := g.set(p, d); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(prices, func(p *price) bool {
		usable := p.parts[Mid] != nil || p.parts[Bid] != nil && p.parts[Ask] != nil
		if !usable {
			g.oneSided.Add(p.Place)
		}
		return !usable
	}), nil
}

func (g *Gatherer) set(p *price, d *Datum) error {
	old := p.parts[d.Part]
	switch {
	case old == nil:
	case old.Value == d.Value && old.Shift == d.Shift:
		return nil
	case d.FirstWins && old.FirstWins:
		g.repeated.Add(d.Place)
		return nil
	case d.Role != "":
		return d.Place.Errorf("the %s curve's %s point differs from that at %s: date each row, or say which curve is which with --projection-curve and --discount-curve",
			d.Role, d.Node.Tenor, old.Place)
	case old.Place.At(0) == d.Place.At(0):
		return d.Place.Errorf("%s is quoted at the same strike and time on line %d, with another value: remove one, or add a Date, Time, Strike or Source column",
			d.Node, old.Place.Line)
	default:
		g.overridden.Add(d.Place)
		*p = price{Datum: d}
	}
	p.parts[d.Part] = d
	return nil
}

func (p *price) mid() float64 {
	if p.parts[Mid] != nil {
		return p.parts[Mid].Value
	}
	return lenient.Tidy((p.parts[Bid].Value + p.parts[Ask].Value) / 2)
}

func gatherCurve(prices []*price) ([]Tick, error) {
	first := prices[0].Datum
	curve := &events.CurveTick{Kind: events.KindCurve, Market: first.Market, Time: first.Time, Role: first.Role, Type: first.CurveType, Replace: first.Replace}
	slices.SortFunc(prices, func(a, b *price) int { return a.Node.Tenor.Compare(b.Node.Tenor) })
	for _, p := range prices {
		if p.CurveType != curve.Type {
			return nil, p.Place.Errorf("the %s curve is given as %s here and as %s at %s: keep one, or choose with --curve-type",
				curve.Role, p.CurveType, curve.Type, first.Place)
		}
		curve.Points = append(curve.Points, events.CurvePoint{Tenor: p.Node.Tenor.String(), Value: p.mid()})
	}
	return []Tick{{first.Place, curve}}, nil
}

func addLognormalSpreads(prices []*price) error {
	for _, p := range prices {
		if p.QuoteType != LognormalSpread {
			continue
		}
		i := slices.IndexFunc(prices, func(atm *price) bool {
			return atm.QuoteType == events.QuoteLognormal && atm.Strike == 0 && !atm.Absolute
		})
		if i < 0 {
			return p.Place.Errorf("%s has spreads over a lognormal ATM vol, but no such vol at the same time", p.Node)
		}
		p.QuoteType, p.Shift = events.QuoteLognormal, prices[i].Shift
		for _, part := range p.parts {
			if part != nil {
				part.Value = lenient.Tidy(part.Value + prices[i].mid())
			}
		}
	}
	return nil
}

// quoteTicks makes one tick or, if the engine would refuse it, one for each strike, so that a bad
// cell is refused at its own line and costs no other.
func quoteTicks(prices []*price) []Tick {
	whole := quoteTick(prices)
	if _, err := tick.Check(whole.Event.Subject(), whole.Event, prices[0].Time); err == nil {
		return []Tick{whole}
	}
	ticks := make([]Tick, len(prices))
	for i := range prices {
		ticks[i] = quoteTick(prices[i : i+1])
	}
	return ticks
}

func quoteTick(prices []*price) Tick {
	first := prices[0].Datum
	t := &events.QuoteTick{
		Kind: events.KindQuote, Market: first.Market, Expiry: first.Node.Expiry.String(), Tenor: first.Node.Tenor.String(),
		Time: first.Time, Type: first.QuoteType, Source: first.Source, Shift: first.Shift, Side: first.Side,
	}
	for _, p := range prices {
		quote := events.Quote{Offset: &p.Strike, Mid: p.value(Mid)}
		if p.Absolute {
			quote.Offset, quote.Strike = nil, &p.Strike
		}
		if p.parts[Bid] != nil && p.parts[Ask] != nil {
			quote.Bid, quote.Ask = p.value(Bid), p.value(Ask)
		}
		if p.HasForward {
			t.Forward = &p.Forward
		}
		t.Quotes = append(t.Quotes, quote)
	}
	return Tick{first.Place, t}
}
