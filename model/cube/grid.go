package cube

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// grid is the layout of some nodes, which may be ragged.
type grid struct {
	expiries []period.Period
	tenors   []period.Period   // of any expiry
	rows     [][]period.Period // the tenors that each expiry has
}

func (g *grid) add(node period.Node) {
	row, found := slices.BinarySearchFunc(g.expiries, node.Expiry, period.Period.Compare)
	if !found {
		g.expiries = slices.Insert(g.expiries, row, node.Expiry)
		g.rows = slices.Insert(g.rows, row, nil)
	}
	g.rows[row] = with(g.rows[row], node.Tenor)
	g.tenors = with(g.tenors, node.Tenor)
}

// with adds a period to an ascending axis that lacks it.
func with(axis []period.Period, p period.Period) []period.Period {
	if i, found := slices.BinarySearchFunc(axis, p, period.Period.Compare); !found {
		return slices.Insert(axis, i, p)
	}
	return axis
}

// surround is bilinear in expiry and tenor, and flat beyond the nodes. Holes in the grid are first
// filled from their neighbours, so that the cells always meet along their edges.
func (g *grid) surround(at period.Node) Point {
	rows, columns := locate(g.expiries, at.Expiry), locate(g.tenors, at.Tenor)
	p := Point{node: at, Extrapolated: rows.outside || columns.outside}
	for row, rowWeight := range rows.each {
		for column, weight := range columns.each {
			g.addCorner(&p, row, g.tenors[column], rowWeight*weight)
		}
	}
	return p
}

// addCorner adds the node at a corner of a cell. A hole is filled along its own expiry or across
// expiries, whichever has the closer nodes on both sides, and failing both from its expiry's end.
func (g *grid) addCorner(p *Point, row int, tenor period.Period, weight float64) {
	along := g.span(row, tenor)
	if along > 0 {
		before, after := g.nearestSpanning(row, -1, tenor), g.nearestSpanning(row, +1, tenor)
		if before >= 0 && after >= 0 {
			from, to := g.expiries[before].Years(), g.expiries[after].Years()
			if across := math.Log(to/from) + max(g.span(before, tenor), g.span(after, tenor)); across < along {
				share := (g.expiries[row].Years() - from) / (to - from)
				g.addAlongRow(p, before, tenor, weight*(1-share))
				g.addAlongRow(p, after, tenor, weight*share)
				return
			}
		}
	}
	g.addAlongRow(p, row, tenor, weight)
}

// span is the logarithmic width of the gap that a tenor falls in: 0 at a node, infinite off the row.
func (g *grid) span(row int, tenor period.Period) float64 {
	b := locate(g.rows[row], tenor)
	if b.outside {
		return math.Inf(1)
	}
	return math.Log(g.rows[row][b.high].Years() / g.rows[row][b.low].Years())
}

// nearestSpanning finds the next row in a direction that reaches a tenor, or -1.
func (g *grid) nearestSpanning(row, direction int, tenor period.Period) int {
	for row += direction; 0 <= row && row < len(g.rows); row += direction {
		if !locate(g.rows[row], tenor).outside {
			return row
		}
	}
	return -1
}

func (g *grid) addAlongRow(p *Point, row int, tenor period.Period, weight float64) {
	if weight == 0 {
		return
	}
	b := locate(g.rows[row], tenor)
	p.Extrapolated = p.Extrapolated || b.outside
	for column, share := range b.each {
		node := period.Node{Expiry: g.expiries[row], Tenor: g.rows[row][column]}
		if i := slices.IndexFunc(p.Shares, func(s Share) bool { return s.Node == node }); i >= 0 {
			p.Shares[i].Weight += weight * share
		} else {
			p.Shares = append(p.Shares, Share{node, weight * share})
		}
	}
}

// bracket is a place on an axis: a share of the way from one index to the next.
type bracket struct {
	low, high int
	share     float64
	outside   bool
}

func locate(axis []period.Period, at period.Period) bracket {
	i, found := slices.BinarySearchFunc(axis, at, period.Period.Compare)
	if found || i == 0 || i == len(axis) {
		i = min(i, len(axis)-1)
		return bracket{low: i, high: i, outside: at.Years() != axis[i].Years()}
	}
	from, to := axis[i-1].Years(), axis[i].Years()
	return bracket{low: i - 1, high: i, share: (at.Years() - from) / (to - from)}
}

// locateInLogs is locate with the share measured between the logarithms of the periods.
func locateInLogs(axis []period.Period, at period.Period) bracket {
	b := locate(axis, at)
	if b.low != b.high {
		from, to := axis[b.low].Years(), axis[b.high].Years()
		b.share = math.Log(at.Years()/from) / math.Log(to/from)
	}
	return b
}

// each yields the indices that have any weight.
func (b bracket) each(yield func(index int, weight float64) bool) {
	if b.share < 1 && !yield(b.low, 1-b.share) {
		return
	}
	if b.share > 0 {
		yield(b.high, b.share)
	}
}
