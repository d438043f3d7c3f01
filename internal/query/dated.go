package query

import (
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// layOut builds the cube, unless no node is alive. A dated node stands at its distance from today,
// and gives way to a rolling node that is the same swaption.
func (m *Market) layOut() error {
	var laid *cube.Cube
	m.dated = map[period.Node]period.Node{}
	for _, node := range slices.SortedFunc(maps.Keys(m.nodes), period.Node.Compare) {
		place, err := m.curves.rolling(node)
		if err != nil || place != node && m.smileAt(place) != nil {
			continue
		}
		if laid == nil {
			laid = new(cube.Cube)
		}
		if err := laid.Set(place, m.nodes[node].smile); err != nil {
			return err
		}
		if place != node {
			m.dated[place] = node
		}
	}
	m.cube = laid
	return nil
}

// replace puts a known node's new smile in the cube, if it has a place there.
func (m *Market) replace(node period.Node, s sabr.Smile) error {
	if m.cube == nil {
		return nil
	}
	if !node.Expiry.IsDate() {
		return m.cube.Set(node, s)
	}
	for place, dated := range m.dated {
		if dated == node {
			return m.cube.Set(place, s)
		}
	}
	return nil
}

// smileAt returns the smile at a place on the grid, or nil.
func (m *Market) smileAt(place period.Node) *nodeSmile {
	if smile := m.nodes[place]; smile != nil {
		return smile
	}
	return m.nodes[m.dated[place]]
}

// rolling returns a node's place on today's grid. A nil receiver knows no date.
func (c *curves) rolling(node period.Node) (period.Node, error) {
	switch {
	case !node.Expiry.IsDate():
		return node, nil
	case c == nil:
		return node, refuse(events.CodeNoData, "the market has no valuation date yet to measure expiry %s from", node.Expiry)
	}
	place, err := c.conventions.Rolling(c.today, node)
	if err != nil {
		return node, refuse(events.CodeBadQuery, "%v", err)
	}
	return place, nil
}
