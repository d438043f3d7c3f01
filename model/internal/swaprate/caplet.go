package swaprate

import (
	"math"

	"github.com/volstream/volstream/model/lmm"
)

// squareIntegral is an antiderivative of the hump's square.
func squareIntegral(h lmm.Hump, u float64) float64 {
	decay, x, y := math.Exp(-h.C*u), h.A+h.B*u, h.B/h.C
	return h.D*h.D*u - decay*(2*h.D*(x+y)+decay*(x*x+x*y+y*y/2)/2)/h.C
}

// RMS is a hump's root mean square from the reset to so many years before it.
func RMS(h lmm.Hump, years float64) float64 {
	return math.Sqrt((squareIntegral(h, years) - squareIntegral(h, 0)) / years)
}

// CapletNus gives Rebonato and White's nu of single forwards for any h, with the model's g and no
// corrections.
type CapletNus struct{ caplets [][]capletNode }

// capletNode is a time before the reset, with its share of the forward's variance.
type capletNode struct{ u, share float64 }

// NewCapletNus prepares the first forward of each span.
func NewCapletNus(m *Model, spans []lmm.Span) CapletNus {
	// The pieces lengthen away from the reset, as the humps flatten.
	const pieces = 6
	var c CapletNus
	for _, span := range spans {
		years, total := m.Times[span.First], 0.0
		nodes := make([]capletNode, 0, pieces*gaussCount)
		for piece := range pieces {
			for q, node := range gaussNodes {
				x := (float64(piece) + node) / pieces
				g := m.GAt(years * x * x)
				nodes = append(nodes, capletNode{years * x * x, gaussWeights[q] * x * g * g})
				total += nodes[len(nodes)-1].share
			}
		}
		for i := range nodes {
			nodes[i].share /= total
		}
		c.caplets = append(c.caplets, append(nodes, capletNode{u: years}))
	}
	return c
}

// At is the nu of the i-th span.
func (c CapletNus) At(i int, h lmm.Hump) float64 {
	nodes := c.caplets[i]
	years := nodes[len(nodes)-1].u
	running := squareIntegral(h, years)
	for _, node := range nodes[:len(nodes)-1] {
		running -= node.share * squareIntegral(h, node.u)
	}
	return math.Sqrt(2 * running / years)
}
