package cube

import (
	"math"

	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

// Donors are the nodes whose own quotes determine a smile, and which can so lend a shape to others.
type Donors struct{ grid grid }

// NewDonors lays out the nodes, which may leave holes.
func NewDonors(nodes []period.Node) Donors {
	var d Donors
	for _, node := range nodes {
		d.grid.add(node)
	}
	return d
}

// Shares returns the up to four donors that surround a node, with weights that sum to 1 and are
// linear in the logarithms of expiry and tenor. Beyond the donors those at the edge take all the
// weight. It returns nil if there are no donors.
func (d Donors) Shares(node period.Node) []Share {
	g := &d.grid
	if len(g.expiries) == 0 {
		return nil
	}
	var shares []Share
	for row, rowWeight := range locateInLogs(g.expiries, node.Expiry).each {
		for column, weight := range locateInLogs(g.rows[row], node.Tenor).each {
			donor := period.Node{Expiry: g.expiries[row], Tenor: g.rows[row][column]}
			shares = append(shares, Share{Node: donor, Weight: rowWeight * weight})
		}
	}
	return shares
}

// maxLentVariance caps nu² T for a node beyond its donors' expiries. A one-month nu carried unchanged
// to twenty years would give wings that no market shows and no expansion can price.
const maxLentVariance = 2.0

// Borrow mixes the donors' shapes into one for a node, as smile.Fitter.FitLevel takes it. shapeOf
// gives a donor's own.
func Borrow(node period.Node, shares []Share, shapeOf func(period.Node) smile.Shape) smile.Shape {
	blend := smile.Shape{Nu: 1}
	var longest, variance float64
	for _, share := range shares {
		shape, years := shapeOf(share.Node), share.Node.Expiry.Years()
		blend.Beta += share.Weight * shape.Beta
		blend.Gamma += share.Weight * shape.Gamma
		blend.Rho += share.Weight * shape.Rho
		// nu falls as a power of the expiry, so its logarithm is what interpolates well.
		blend.Nu *= math.Pow(shape.Nu, share.Weight)
		longest = max(longest, years)
		variance = max(variance, shape.Nu*shape.Nu*years)
	}
	if years := node.Expiry.Years(); years > longest {
		blend.Nu = min(blend.Nu, math.Sqrt(max(variance, maxLentVariance)/years))
	}
	return blend
}
