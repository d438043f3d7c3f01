package datum

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/internal/tick"
)

// Tick is a tick and the place of its first number.
type Tick struct {
	Place Place
	Event events.Event
}

// Gatherer makes ticks of a Sorter's groups.
type Gatherer struct {
	Options *Options

	overridden, repeated, disputed, outranked, oneSided, wide, thinned Tally
	// These count quotes on caps, CMS swaps and spread options.
	contested, unpriced Tally
}

// Report notes what was left out.
func (g *Gatherer) Report() {
	g.overridden.Report(g.Options, "chose between two values for %s, as --conflicts says", "quote")
	g.repeated.Report(g.Options, "skipped %s that an earlier line gives differently", "quote")
	g.disputed.Report(g.Options, "skipped %s with two different prices", "futures contract")
	g.contested.Report(g.Options, "skipped %s on caps or CMS with two different values, which --conflicts chooses between", "quote")
	g.unpriced.Report(g.Options, "skipped %s on caps or CMS with a bid or an ask alone", "quote")
	g.outranked.Report(g.Options, "skipped %s whose strike is also quoted as another type, which --vol-type chooses between", "quote")
	g.oneSided.Report(g.Options, "skipped %s with a bid or an ask alone", "curve point")
	g.wide.Report(g.Options, "skipped %s whose bid and ask are far wider apart than the others'", "curve point")
	g.thinned.Report(g.Options, fmt.Sprintf("thinned %%s to %d points", tick.MaxCurvePoints), "curve")
}

// Check returns any error that Gather would.
func (g *Gatherer) Check(group []Datum) error {
	_, err := g.prices(group)
	return err
}

func (g *Gatherer) prices(group []Datum) ([]*price, error) {
	prices, err := g.combine(group)
	if err != nil {
		return nil, err
	}
	if group[0].Role != "" {
		return prices, checkOneType(prices)
	}
	return prices, addLognormalSpreads(prices)
}

// Gather returns the ticks of one group.
func (g *Gatherer) Gather(group []Datum) ([]Tick, error) {
	prices, err := g.prices(group)
	if err != nil {
		return nil, err
	}
	if group[0].Role != "" {
		return g.curveTicks(prices), nil
	}
	if group[0].Product != "" {
		return g.instrumentTicks(prices), nil
	}
	prices = g.bestTypes(spreadForward(prices))
	// By name, normal vols come before the spreads over them.
	slices.SortStableFunc(prices, func(a, b *price) int { return cmp.Or(compareTicks(a, b), cmp.Compare(a.Strike, b.Strike)) })
	var ticks []Tick
	for len(prices) > 0 {
		n := 1
		for n < len(prices) && compareTicks(prices[0], prices[n]) == 0 {
			n++
		}
		ticks = append(ticks, quoteTicks(prices[:n])...)
		prices = prices[n:]
	}
	return ticks, nil
}

// compareTicks puts each trade in a tick of its own, after the quotes.
func compareTicks(a, b *price) int {
	return cmp.Or(cmp.Compare(a.trade, b.trade), cmp.Compare(a.QuoteType, b.QuoteType), cmp.Compare(a.Source, b.Source),
		cmp.Compare(a.tickSide(), b.tickSide()), cmp.Compare(a.Shift, b.Shift),
		cmp.Compare(a.PremiumPaid, b.PremiumPaid), cmp.Compare(a.Settlement, b.Settlement))
}

// tickSide is empty for pairs, which name their sides quote by quote: a strangle and its collar are of use only together.
func (p *price) tickSide() events.Side {
	if IsPair(p.Side) {
		return ""
	}
	return p.Side
}

// spreadForward gives a forward from a table of its own to the quotes that have none.
func spreadForward(prices []*price) []*price {
	isForward := func(p *price) bool { return p.QuoteType == ForwardRate }
	if i := slices.IndexFunc(prices, isForward); i >= 0 {
		for _, p := range prices {
			if !p.HasForward {
				p.Forward, p.HasForward = prices[i].mid(), true
			}
		}
	}
	return slices.DeleteFunc(prices, isForward)
}

// bestTypes keeps one type of quote for each strike, where tables give it as normal vols and as Black vols, say.
func (g *Gatherer) bestTypes(prices []*price) []*price {
	if !slices.ContainsFunc(prices, func(p *price) bool { return p.QuoteType != prices[0].QuoteType }) {
		return prices
	}
	order := []events.QuoteType{g.Options.VolType, events.QuoteNormal, events.QuoteNormalSpread, events.QuoteLognormal, events.QuotePremium}
	strikeOf := func(p *price) slot {
		at := slot{source: p.Source, strike: p.Strike, absolute: p.Absolute, trade: p.trade}
		if IsPair(p.Side) {
			at.side = p.Side
		}
		return at
	}
	best := map[slot]int{}
	for _, p := range prices {
		rank := slices.Index(order, p.QuoteType)
		if old, seen := best[strikeOf(p)]; !seen || rank < old {
			best[strikeOf(p)] = rank
		}
	}
	return slices.DeleteFunc(prices, func(p *price) bool {
		outranked := order[best[strikeOf(p)]] != p.QuoteType
		if outranked {
			g.outranked.Add(p.Place)
		}
		return outranked
	})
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
	if _, err := tick.Check(whole.Event.Subject(), whole.Event, prices[0].Time); err == nil || IsPair(prices[0].Side) {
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
		Time: first.Time, Type: first.QuoteType, Source: first.Source, Shift: first.Shift, Side: prices[0].tickSide(),
		Trade: first.Trade, PremiumPaid: first.PremiumPaid, Settlement: first.Settlement,
	}
	for _, p := range prices {
		quote := events.Quote{Mid: p.value(Mid), Bid: p.value(Bid), Ask: p.value(Ask)}
		switch {
		case IsPair(p.Side):
			quote.Side, quote.Width = p.Side, &p.Strike
		case p.Absolute:
			quote.Strike = &p.Strike
		default:
			quote.Offset = &p.Strike
		}
		if p.HasForward {
			t.Forward = &p.Forward
		}
		t.Quotes = append(t.Quotes, quote)
	}
	return Tick{first.Place, t}
}
