package book

import (
	"fmt"
	"math"
	"slices"

	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/period"
)

const (
	// A level is a spike if it is beyond all its neighbours by spikeSize, as a logarithm.
	spikeSize = 0.2
	// Nodes further apart than this factor, in expiry or tenor, say nothing of one another's level.
	adjacentReach = 3.1
)

// layout is the arrangement of the live nodes.
type layout struct {
	byPlace map[period.Node]*Node
	grid    cube.Donors
}

// arrange makes the layout, and gives each node its neighbours.
func (b *Book) arrange() *layout {
	if b.layout != nil {
		return b.layout
	}
	l := &layout{byPlace: map[period.Node]*Node{}}
	var places []period.Node
	for _, n := range b.Nodes() {
		n.adjacent = [4]*Node{}
		if n.live && l.byPlace[n.rolling] == nil {
			l.byPlace[n.rolling] = n
			places = append(places, n.rolling)
		}
	}
	slices.SortFunc(places, period.Node.Compare)
	lastOfTenor := map[period.Period]*Node{}
	for i, place := range places {
		n := l.byPlace[place]
		if before := lastOfTenor[place.Tenor]; before != nil && place.Expiry.Years() <= adjacentReach*before.rolling.Expiry.Years() {
			n.adjacent[0], before.adjacent[1] = before, n
		}
		if i > 0 && places[i-1].Expiry == place.Expiry && place.Tenor.Years() <= adjacentReach*places[i-1].Tenor.Years() {
			before := l.byPlace[places[i-1]]
			n.adjacent[2], before.adjacent[3] = before, n
		}
		lastOfTenor[place.Tenor] = n
	}
	l.grid = cube.NewDonors(places)
	b.layout = l
	return l
}

// around is the range of the levels next to a node, and whether it has them on both sides. The range
// is zero if there are fewer than two.
func (b *Book) around(n *Node, level func(*Node) float64) (low, high float64, surrounded bool) {
	var vols [4]float64
	count := 0
	for i, neighbour := range n.adjacent {
		if neighbour != nil {
			vols[i] = level(neighbour)
		}
		if vols[i] == 0 {
			continue
		}
		if count++; count == 1 {
			low = vols[i]
		}
		low, high = min(low, vols[i]), max(high, vols[i])
	}
	if count < 2 {
		return 0, 0, false
	}
	return low, high, vols[0]*vols[1] != 0 || vols[2]*vols[3] != 0
}

func (b *Book) markOf(n *Node) float64 { return b.agree(n, false).vol }

// beyond is how far a vol lies outside a range, as a logarithm.
func beyond(vol, low, high float64) float64 {
	return max(math.Log(vol/high), math.Log(low/vol), 0)
}

// spike reports a level that no screen could catch, since it was the node's first, but that stands far
// out from all around it. It returns the nearest of those, or zero.
func (b *Book) spike(n *Node, agreed agreement) (nearest float64) {
	if b.settings.Plain() || n.Vouched || agreed.vol == 0 || agreed.counted&(agreed.counted-1) != 0 {
		return 0
	}
	// The levels at which the neighbours last settled are far cheaper, and rule out nearly every node.
	const cheapMargin = 1.1
	low, high, surrounded := b.around(n, func(n *Node) float64 { return n.Settled })
	if !surrounded || n.Settled < high*cheapMargin && n.Settled*cheapMargin > low {
		return 0
	}
	if low, high, surrounded = b.around(n, b.markOf); !surrounded || beyond(agreed.vol, low, high) <= spikeSize {
		return 0
	}
	return min(max(agreed.vol, low), high)
}

func (b *Book) spikeDoubt(n *Node, agreed agreement) string {
	if b.spike(n, agreed) == 0 {
		return ""
	}
	return fmt.Sprintf("its ATM quote of %.1f bp stands far out from all the nodes around it", agreed.quoted/bp)
}

// heals reports whether a new level brings a node that stood out, along its expiries or its tenors,
// back among its neighbours there.
func (b *Book) heals(n *Node, mark, vol float64) bool {
	b.arrange()
	for axis := range slices.Chunk(n.adjacent[:], 2) {
		low, high := math.Inf(1), 0.0
		for _, neighbour := range axis {
			if neighbour != nil && neighbour.Settled != 0 {
				low, high = min(low, b.markOf(neighbour)), max(high, b.markOf(neighbour))
			}
		}
		// With one neighbour alone, a slope could pass for standing out.
		enough := b.settings.SuspectMove
		if low == high {
			enough = spikeSize
		}
		if stoodOut := beyond(mark, low, high); high != 0 && stoodOut > enough && beyond(vol, low, high) < stoodOut/3 {
			return true
		}
	}
	return false
}
