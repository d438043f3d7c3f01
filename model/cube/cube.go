// Package cube relates a market's smiles to one another.
//
// A [Cube] gives a smile at any expiry and tenor from those at the nodes. [Donors] lend a shape to a
// node that has too few quotes to fit its own.
package cube

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Cube holds a market's smiles by node, on a grid that may have holes. The zero value is empty. Any
// number of goroutines may read one at once, but none while Set runs.
type Cube struct {
	grid   grid
	smiles map[period.Node]sabr.Smile
}

// Set adds or replaces a node's smile. It refuses one that lies outside its own model.
func (c *Cube) Set(node period.Node, s sabr.Smile) error {
	if err := checkNode(node); err != nil {
		return err
	}
	if s.Model == nil {
		return fmt.Errorf("the smile of %s has no model", node)
	}
	if err := s.Model.Domain().Check(s.Params, s.Forward, s.Years); err != nil {
		return fmt.Errorf("the smile of %s: %w", node, err)
	}
	if c.smiles == nil {
		c.smiles = map[period.Node]sabr.Smile{}
	}
	if _, known := c.smiles[node]; !known {
		c.grid.add(node)
	}
	c.smiles[node] = s
	return nil
}

// Smile interpolates the smile at any expiry and tenor. Its forward and its years to expiry follow
// the curves, or with nil curves the nodes' own.
func (c *Cube) Smile(node period.Node, curves *curve.Set) (Smile, error) {
	p, err := c.At(node)
	if err != nil {
		return Smile{}, err
	}
	return p.Smile(func(n period.Node) (forward, years float64) {
		if curves == nil {
			return 0, n.Expiry.Years()
		}
		swap := curves.Swap(n)
		return swap.Forward, swap.Years
	})
}

// Share is the weight of one node in a point or in a borrowed shape.
type Share struct {
	Node   period.Node
	Weight float64
}

// Point says which nodes make the surface at one expiry and tenor. It keeps their smiles, so later
// changes to the cube do not affect it.
type Point struct {
	// Shares are positive and sum to 1. They are bilinear in expiry and tenor.
	Shares []Share
	// Extrapolated is true when the nodes do not surround the point.
	Extrapolated bool

	node   period.Node
	smiles []sabr.Smile // of each share
}

// At is the cheap first half of Smile: it finds the nodes around a point. Where their models differ,
// only those with the model of the heaviest count, since parameters do not carry over between models.
func (c *Cube) At(node period.Node) (Point, error) {
	if err := checkNode(node); err != nil {
		return Point{}, err
	}
	if len(c.smiles) == 0 {
		return Point{}, errors.New("the cube has no smile")
	}
	p := c.grid.surround(node)
	p.Shares = c.ofOneModel(p.Shares)
	p.smiles = make([]sabr.Smile, len(p.Shares))
	for i, share := range p.Shares {
		p.smiles[i] = c.smiles[share.Node]
	}
	return p, nil
}

func (c *Cube) ofOneModel(shares []Share) []Share {
	heaviest := slices.MaxFunc(shares, func(a, b Share) int { return cmp.Compare(a.Weight, b.Weight) })
	model := c.smiles[heaviest.Node].Model
	kept := slices.DeleteFunc(shares, func(s Share) bool { return c.smiles[s.Node].Model != model })
	if len(kept) < len(shares) {
		var total float64
		for _, share := range kept {
			total += share.Weight
		}
		for i := range kept {
			kept[i].Weight /= total
		}
	}
	return kept
}

func checkNode(node period.Node) error {
	if node.Expiry.IsDate() {
		return fmt.Errorf("the node %s expires on a date: curve.Conventions.Rolling gives its place in a cube", node)
	}
	if !(node.Expiry.Years() > 0 && node.Tenor.Years() > 0) {
		return fmt.Errorf("the node %s needs a positive expiry and tenor", node)
	}
	return nil
}
