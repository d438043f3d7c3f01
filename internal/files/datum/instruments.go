package datum

import (
	"cmp"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/period"
)

// instrumentTicks makes the ticks of a cap, a CMS swap or a spread option: one for each type and source. The
// engine refuses a bad strike alone. One with two different values, or with one side, is left out here.
func (g *Gatherer) instrumentTicks(prices []*price) (ticks []Tick) {
	prices = slices.DeleteFunc(prices, func(p *price) bool {
		oneSided := p.parts[Mid] == nil && !p.twoSided()
		if p.disputed {
			g.contested.Add(p.Place)
		} else if oneSided {
			g.unpriced.Add(p.Place)
		}
		return p.disputed || oneSided
	})
	if len(prices) > 0 && prices[0].Product == events.KindCap {
		prices = g.bestTypes(prices)
	}
	order := func(a, b *price) int {
		return cmp.Or(cmp.Compare(a.QuoteType, b.QuoteType), cmp.Compare(a.Source, b.Source), cmp.Compare(a.Shift, b.Shift),
			cmp.Compare(a.PremiumPaid, b.PremiumPaid), cmp.Compare(a.Side, b.Side))
	}
	slices.SortStableFunc(prices, func(a, b *price) int { return cmp.Or(order(a, b), cmp.Compare(a.Strike, b.Strike)) })
	for len(prices) > 0 {
		n := 1
		for n < len(prices) && order(prices[0], prices[n]) == 0 {
			n++
		}
		ticks = append(ticks, Tick{prices[0].Place, instrumentTick(prices[:n])})
		prices = prices[n:]
	}
	return ticks
}

func instrumentTick(prices []*price) events.Event {
	first := prices[0].Datum
	quotes := make([]events.Quote, len(prices))
	for i, p := range prices {
		quotes[i] = events.Quote{Offset: &p.Strike, Mid: p.value(Mid), Bid: p.value(Bid), Ask: p.value(Ask)}
		if p.Absolute {
			quotes[i].Offset, quotes[i].Strike = nil, &p.Strike
		}
	}
	expiry, tenor := first.Node.Expiry.String(), first.Node.Tenor.String()
	switch first.Product {
	case events.KindCMS:
		return &events.CMSTick{
			Kind: events.KindCMS, Market: first.Market, Tenor: tenor, Maturity: expiry, Time: first.Time, Source: first.Source,
			Quotes: []events.CMSQuote{{Mid: quotes[0].Mid, Bid: quotes[0].Bid, Ask: quotes[0].Ask}},
		}
	case events.KindSpread:
		return &events.SpreadTick{
			Kind: events.KindSpread, Market: first.Market, Long: tenor, Short: first.Against, Expiry: expiry, Time: first.Time,
			Type: first.QuoteType, Source: first.Source, Side: first.Side, PremiumPaid: first.PremiumPaid, Quotes: quotes,
		}
	}
	if first.Node.Expiry == (period.Period{}) {
		expiry = ""
	}
	return &events.CapTick{
		Kind: events.KindCap, Market: first.Market, Start: expiry, Maturity: tenor, Index: first.Index, Time: first.Time,
		Type: first.QuoteType, Source: first.Source, Shift: first.Shift, Side: first.Side, PremiumPaid: first.PremiumPaid, Quotes: quotes,
	}
}
