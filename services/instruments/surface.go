package instruments

import (
	"fmt"
	"maps"
	"slices"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/cms"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/curve"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// node is what replication needs of a smile event. It is stored by field name.
type node struct {
	Key            period.Node
	Model          string
	Params         events.SABR
	Forward, Years float64
	Status         events.Status
	Stale          bool
	// Low and High are the offsets of its outermost fitted quotes.
	Low, High float64
}

// surface is a market's swaption smiles.
type surface struct {
	nodes map[period.Node]*node
	// cube is nil from a change until it is next needed. placed holds its nodes, with no date for an expiry.
	cube   *cube.Cube
	placed map[period.Node]*node
}

// take reports whether a smile changes anything.
func (s *surface) take(event *events.Smile) bool {
	key, err := period.ParseNode(event.Expiry, event.Tenor)
	if err != nil {
		return false
	}
	n := &node{
		Key: key, Model: event.Model, Params: event.Params, Forward: event.Forward, Years: event.Years,
		Status: event.Status, Stale: event.Mark.Stale,
	}
	for _, q := range event.Quotes {
		if q.State == events.QuoteUsed {
			n.Low = min(n.Low, q.Offset)
			n.High = max(n.High, q.Offset)
		}
	}
	switch held := s.nodes[key]; {
	case event.Removed:
		delete(s.nodes, key)
	case held != nil && *held == *n:
		return false
	default:
		s.put(n)
	}
	s.cube = nil
	return true
}

func (s *surface) put(n *node) {
	if s.nodes == nil {
		s.nodes = map[period.Node]*node{}
	}
	s.nodes[n.Key] = n
}

func (s *surface) sorted() []*node {
	return slices.SortedFunc(maps.Values(s.nodes), func(m, n *node) int { return m.Key.Compare(n.Key) })
}

// layOut builds the cube, and reports whether it has a smile. A dated node yields its place to a rolling one.
func (s *surface) layOut(curves *curve.Set) bool {
	if s.cube == nil {
		s.cube = new(cube.Cube)
		s.placed = make(map[period.Node]*node, len(s.nodes))
		for _, n := range s.sorted() {
			place, placeErr := curves.Conventions().Rolling(curves.Today(), n.Key)
			smile, smileErr := sabr.NewSmile(n.Model, sabr.Params(n.Params), n.Forward, n.Years)
			if placeErr == nil && smileErr == nil && s.placed[place] == nil && s.cube.Set(place, smile) == nil {
				s.placed[place] = n
			}
		}
	}
	return len(s.placed) > 0
}

// span returns the shortest and the longest tenor, and the longest expiry, in years.
func (s *surface) span() (shortest, longest, latest float64) {
	shortest = period.MaxYears
	for place := range s.placed {
		shortest = min(shortest, place.Tenor.Years())
		longest = max(longest, place.Tenor.Years())
		latest = max(latest, place.Expiry.Years())
	}
	return shortest, longest, latest
}

// standing says how far the smiles around a point can be trusted, and whether they surround it.
func (s *surface) standing(at period.Node) (v verdict, extrapolated bool) {
	point, _ := s.cube.At(at) // A point with no place has no shares, and no smile either.
	for _, share := range point.Shares {
		n := s.placed[share.Node]
		switch {
		case n.Stale && n.Status != events.StatusHeld:
			v.worsen(events.StatusDegraded, fmt.Sprintf("the smile of %s is stale", n.Key))
		case n.Status != events.StatusOK:
			v.worsen(n.Status, fmt.Sprintf("the smile of %s is %s", n.Key, n.Status))
		}
	}
	return v, point.Extrapolated
}

// expiries lists every expiry of the cube, with how far swaptions are quoted around a tenor there.
func (s *surface) expiries(tenor period.Period) (expiries []cms.Expiry) {
	var all []period.Period
	for place := range s.placed {
		all = append(all, place.Expiry)
	}
	slices.SortFunc(all, period.Period.Compare)
	for _, expiry := range slices.Compact(all) {
		e := cms.Expiry{Expiry: expiry}
		point, _ := s.cube.At(period.Node{Expiry: expiry, Tenor: tenor}) // as in standing
		for _, share := range point.Shares {
			e.Low = min(e.Low, s.placed[share.Node].Low)
			e.High = max(e.High, s.placed[share.Node].High)
		}
		expiries = append(expiries, e)
	}
	return expiries
}
