package book

import (
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/services/smiles/internal/book/internal/levels"
)

// newNode returns a node that is not in the book yet, for a tick of a given date.
func (b *Book) newNode(key period.Node, date curve.Date) *Node {
	node := &Node{Key: key, nextExpiry: never}
	b.locate(node, date)
	return node
}

// locate gives a node its place in the cube on a date. One that has expired stays at the cube's edge.
func (b *Book) locate(node *Node, date curve.Date) {
	rolling, err := b.conventions.Rolling(date, node.Key)
	node.expired = err != nil
	if node.expired {
		rolling.Expiry = period.Period{Days: 1}
	}
	node.rolling = rolling
	node.place = levels.PlaceOf(rolling)
}

// rollDatedNodes moves the nodes that expire on a date to their places today. One that has expired leaves
// the surface, but keeps its quotes in case the clock is put back.
func (b *Book) rollDatedNodes(stamp Stamp) {
	for _, node := range b.nodes {
		if !node.Key.Expiry.IsDate() {
			continue
		}
		before := b.Levels.Move(node.place)
		b.locate(node, b.Date)
		// A change of place is no move of the market.
		shift := b.Levels.Move(node.place) - before
		for i := range node.Tracks {
			node.Tracks[i].Move += shift
			node.Tracks[i].Gap -= shift
		}
		for _, s := range node.suspects {
			s.place = node.place
		}
		if node.expired {
			b.dropSuspects(stamp, func(s *suspect) bool { return s.node == node })
			node.Pin = nil
		}
		node.live = b.hasQuotes(node)
		b.layout = nil
	}
}
