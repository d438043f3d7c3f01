package cube

import (
	"math"
	"slices"

	"github.com/volstream/volstream/model/period"
)

// Donors are the nodes whose own strikes determine a smile, on a grid that may have holes.
type Donors struct {
	expiries []period.Period
	tenors   [][]period.Period // by expiry
}

// NewDonors indexes the nodes, which it sorts in place.
func NewDonors(nodes []period.Node) Donors {
	slices.SortFunc(nodes, period.Node.Compare)
	var d Donors
	for _, node := range nodes {
		if n := len(d.expiries); n == 0 || d.expiries[n-1] != node.Expiry {
			d.expiries = append(d.expiries, node.Expiry)
			d.tenors = append(d.tenors, nil)
		}
		row := &d.tenors[len(d.tenors)-1]
		*row = append(*row, node.Tenor)
	}
	return d
}

// Donor is a donor's weight in a borrowed shape. A borrower's weights add up to one.
type Donor struct {
	Node   period.Node
	Weight float64
}

// Shares returns the up to four donors that surround a node, weighted linearly in the logarithms of
// expiry and tenor. Beyond the grid the edge donors take all the weight.
func (d Donors) Shares(node period.Node) []Donor {
	var shares []Donor
	for _, row := range neighbours(d.expiries, node.Expiry) {
		for _, column := range neighbours(d.tenors[row.index], node.Tenor) {
			donor := period.Node{Expiry: d.expiries[row.index], Tenor: d.tenors[row.index][column.index]}
			shares = append(shares, Donor{Node: donor, Weight: row.weight * column.weight})
		}
	}
	return shares
}

type neighbour struct {
	index  int
	weight float64
}

func neighbours(axis []period.Period, at period.Period) []neighbour {
	above, found := slices.BinarySearchFunc(axis, at, period.Period.Compare)
	switch {
	case len(axis) == 0:
		return nil
	case above == len(axis):
		return []neighbour{{above - 1, 1}}
	case found || above == 0:
		return []neighbour{{above, 1}}
	}
	low, high := axis[above-1].Years(), axis[above].Years()
	weight := math.Log(at.Years()/low) / math.Log(high/low)
	return []neighbour{{above - 1, 1 - weight}, {above, weight}}
}

// Shape is what one smile can lend another: all but its level.
type Shape struct {
	Beta, Rho, Nu float64
}

// maxLentVariance caps nu² T for a node beyond its donors' expiries. A one-month nu carried unchanged
// to twenty years would give wings that no market shows and no expansion can price.
const maxLentVariance = 2.0

// BlendShapes mixes the donors' shapes for a node. shapeOf gives a donor's own.
func BlendShapes(node period.Node, shares []Donor, shapeOf func(period.Node) Shape) Shape {
	var blend Shape
	var longest, variance float64
	blend.Nu = 1
	for _, share := range shares {
		shape, years := shapeOf(share.Node), share.Node.Expiry.Years()
		blend.Beta += share.Weight * shape.Beta
		blend.Rho += share.Weight * shape.Rho
		// nu falls as a power of the expiry, so its logarithm is what interpolates well.
		blend.Nu *= math.Pow(shape.Nu, share.Weight)
		longest, variance = max(longest, years), max(variance, shape.Nu*shape.Nu*years)
	}
	if years := node.Expiry.Years(); years > longest {
		blend.Nu = min(blend.Nu, math.Sqrt(max(variance, maxLentVariance)/years))
	}
	return blend
}
