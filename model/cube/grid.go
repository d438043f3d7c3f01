// Package cube relates a market's smiles to one another. It gives a SABR smile at any expiry and
// tenor from those at the nodes, and says from which neighbours a thinly quoted node borrows its shape.
package cube

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// Grid is the layout of a cube, which may be ragged. It never changes.
type Grid struct {
	expiries []period.Period
	tenors   []period.Period   // of any expiry
	rows     [][]period.Period // the tenors that each expiry has
}

// NewGrid lays out distinct nodes, of which there must be at least one.
func NewGrid(nodes []period.Node) *Grid {
	g := new(Grid)
	for _, node := range slices.SortedFunc(slices.Values(nodes), period.Node.Compare) {
		if n := len(g.expiries); n == 0 || g.expiries[n-1] != node.Expiry {
			g.expiries, g.rows = append(g.expiries, node.Expiry), append(g.rows, nil)
		}
		row := &g.rows[len(g.rows)-1]
		*row, g.tenors = append(*row, node.Tenor), append(g.tenors, node.Tenor)
	}
	slices.SortFunc(g.tenors, period.Period.Compare)
	g.tenors = slices.Compact(g.tenors)
	return g
}

// Share is the weight of one node.
type Share struct {
	Node   period.Node
	Weight float64
}

// Stencil says which nodes make a point of the surface. The weights are positive and sum to 1.
type Stencil struct {
	Shares []Share
	// Extrapolated is true when the nodes do not surround the point.
	Extrapolated bool
}

// Stencil is bilinear in expiry and tenor, and flat beyond the nodes. Holes in the grid are first
// filled from their neighbours, so that the cells always meet along their edges.
func (g *Grid) Stencil(at period.Node) Stencil {
	var s Stencil
	rows, columns := locate(g.expiries, at.Expiry), locate(g.tenors, at.Tenor)
	s.Extrapolated = rows.outside || columns.outside
	for row, rowWeight := range rows.each {
		for column, weight := range columns.each {
			g.addCorner(&s, row, g.tenors[column], rowWeight*weight)
		}
	}
	return s
}

// addCorner adds the node at a corner of a cell. A hole is filled along its own expiry or across
// expiries, whichever has the closer nodes on both sides, and failing both from its expiry's end.
func (g *Grid) addCorner(s *Stencil, row int, tenor period.Period, weight float64) {
	along := g.span(row, tenor)
	if along > 0 {
		before, after := g.nearestSpanning(row, -1, tenor), g.nearestSpanning(row, +1, tenor)
		if before >= 0 && after >= 0 {
			from, to := g.expiries[before].Years(), g.expiries[after].Years()
			if across := math.Log(to/from) + max(g.span(before, tenor), g.span(after, tenor)); across < along {
				share := (g.expiries[row].Years() - from) / (to - from)
				g.addAlongRow(s, before, tenor, weight*(1-share))
				g.addAlongRow(s, after, tenor, weight*share)
				return
			}
		}
	}
	g.addAlongRow(s, row, tenor, weight)
}

// span is the logarithmic width of the gap that a tenor falls in: 0 at a node, infinite off the row.
func (g *Grid) span(row int, tenor period.Period) float64 {
	b := locate(g.rows[row], tenor)
	if b.outside {
		return math.Inf(1)
	}
	return math.Log(g.rows[row][b.high].Years() / g.rows[row][b.low].Years())
}

// nearestSpanning finds the next row in a direction that reaches a tenor, or -1.
func (g *Grid) nearestSpanning(row, direction int, tenor period.Period) int {
	for row += direction; 0 <= row && row < len(g.rows); row += direction {
		if !locate(g.rows[row], tenor).outside {
			return row
		}
	}
	return -1
}

func (g *Grid) addAlongRow(s *Stencil, row int, tenor period.Period, weight float64) {
	if weight == 0 {
		return
	}
	b := locate(g.rows[row], tenor)
	s.Extrapolated = s.Extrapolated || b.outside
	for column, share := range b.each {
		node := period.Node{Expiry: g.expiries[row], Tenor: g.rows[row][column]}
		if i := slices.IndexFunc(s.Shares, func(s Share) bool { return s.Node == node }); i >= 0 {
			s.Shares[i].Weight += weight * share
		} else {
			s.Shares = append(s.Shares, Share{node, weight * share})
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

// each yields the indices that have any weight.
func (b bracket) each(yield func(index int, weight float64) bool) {
	if b.share < 1 && !yield(b.low, 1-b.share) {
		return
	}
	if b.share > 0 {
		yield(b.high, b.share)
	}
}
