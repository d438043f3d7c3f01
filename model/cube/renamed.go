package cube

import (
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/smile"
)

// Donor is Share, by the name that services/smiles still uses.
type Donor = Share

// Shape is smile.Shape, by the name that services/smiles still uses.
type Shape = smile.Shape

// BlendShapes is Borrow, by the name that services/smiles still uses.
func BlendShapes(node period.Node, shares []Share, shapeOf func(period.Node) Shape) Shape {
	return Borrow(node, shares, shapeOf)
}
