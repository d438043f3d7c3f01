package datum

import (
	"cmp"
	"math"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
)

func checkOneType(prices []*price) error {
	first := prices[0]
	for _, p := range prices {
		if p.CurveType != first.CurveType {
			return p.Place.Errorf("the %s curve is given as %s here and as %s at %s: leave one out with --skip NAME",
				p.Role, p.CurveType, first.CurveType, first.Place)
		}
	}
	return nil
}

func (g *Gatherer) curveTicks(prices []*price) []Tick {
	if prices = g.soundPoints(prices); len(prices) == 0 {
		return nil
	}
	first := prices[0].Datum
	curve := &events.CurveTick{
		Kind: events.KindCurve, Market: first.Market, Time: first.Time,
		Role: first.Role, Index: first.Index, Type: first.CurveType, Replace: first.Replace,
	}
	slices.SortStableFunc(prices, func(a, b *price) int { return a.Node.Tenor.Compare(b.Node.Tenor) })
	if len(prices) > tick.MaxCurvePoints {
		g.thinned.Add(first.Place)
		prices = thin(prices, tick.MaxCurvePoints)
	}
	for _, p := range prices {
		point := events.CurvePoint{Value: p.mid(), Instrument: p.Instrument, Start: p.Start, Against: p.Against}
		if p.Node.Tenor.IsDate() {
			point.Date = p.Node.Tenor.String()
		} else {
			point.Tenor = cmp.Or(p.Night, p.Node.Tenor.String())
		}
		curve.Points = append(curve.Points, point)
	}
	return []Tick{{first.Place, curve}}
}

// soundPoints leaves out the points whose mid cannot be trusted. A curve passes through every point, so
// one mistyped bid would move all the forwards around it.
func (g *Gatherer) soundPoints(prices []*price) []*price {
	const timesWider, alwaysAllowed = 10, 5e-4
	width := func(p *price) float64 { return math.Abs(p.parts[Ask].Value - p.parts[Bid].Value) }
	hasMid := func(p *price) bool { return p.parts[Mid] != nil || p.twoSided() }
	madeOfSides := func(p *price) bool {
		return p.parts[Mid] == nil && p.twoSided() && p.Instrument != events.InstrumentFuture
	}
	var widths []float64
	for _, p := range prices {
		if madeOfSides(p) {
			widths = append(widths, width(p))
		}
	}
	slices.Sort(widths)
	someHaveMids := slices.ContainsFunc(prices, hasMid)
	return slices.DeleteFunc(prices, func(p *price) bool {
		switch {
		case p.disputed:
			g.disputed.Add(p.Place)
		case someHaveMids && !hasMid(p):
			g.oneSided.Add(p.Place)
		case madeOfSides(p) && width(p) > max(alwaysAllowed, timesWider*widths[len(widths)/2]):
			g.wide.Add(p.Place)
		default:
			return false
		}
		return true
	})
}

// thin keeps so many points of a curve that has one for every day, closer together at the short end.
func thin(prices []*price, count int) []*price {
	kept := make([]*price, count)
	spare := float64(len(prices) - count)
	for i := range kept {
		share := float64(i) / float64(count-1)
		kept[i] = prices[i+int(math.Round(spare*share*share))]
	}
	return kept
}
