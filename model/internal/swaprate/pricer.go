package swaprate

import (
	"slices"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
)

// SABR is a swap rate's parameters. Its beta is in Swaps, and its shift is the model's.
type SABR struct{ Alpha, Rho, Nu float64 }

// Pricer gives swap rates' SABR parameters, by the model's approximation. It holds only scratch
// space: the zero value is ready, and it is not safe for concurrent use.
type Pricer struct {
	pairs      pairIntegrals
	projection projection
	slopes     slopeScratch
	moves      []forwardMove
	oneFactor  oneFactor
}

// Price fills out with an entry per swap and spread. The swaps must have been prepared on the model's grid, and
// joint is its correlation matrix. Where that is far from valid, an entry can be NaN.
func (p *Pricer) Price(m *Model, swaps *Swaps, joint *corr.Matrix, out []SABR) {
	switch m.Approximation {
	case lmm.RebonatoWhite:
		p.rebonatoWhite(m, swaps, joint, out)
	case lmm.Projection:
		p.projection.price(m, swaps, joint, out)
	default:
		p.oneFactor.price(m, swaps, joint, out)
	}
	p.PriceSpreads(m, swaps, joint, out)
}

// resized reuses a slice's storage, and leaves the entries undefined.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
