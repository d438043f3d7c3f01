// Package swaprate gives a swap rate's SABR parameters under a SABR-LMM, by the approximations of
// Rebonato and White, of the time-averaged projection, and of Mercurio and Morini. It reuses its
// storage and checks nothing, for the calibration's inner loop: package approximate is its public face.
package swaprate

import (
	"github.com/volstream/volstream/model/correlation"
	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/sabr"
)

// maxRho keeps a swap's rho where the smile formulas are defined.
const maxRho = 0.9999

// Model is a model as a calibration moves it.
type Model struct {
	lmm.Model
	// Correlation replaces the embedded model's, in a form that is quick to change and to compare.
	// Only a Tangent and Export read it.
	Correlation corr.Structure
}

// Clone returns a copy whose parameters can be changed.
func (m *Model) Clone() *Model {
	return &Model{Model: *m.Model.Clone(), Correlation: m.Correlation.Clone()}
}

// Export returns a copy in the public form.
func (m *Model) Export() *lmm.Model {
	s := &m.Correlation
	block := func(role corr.Role) correlation.Block {
		return correlation.Block{Form: s.Blocks[role].Form.Name, Params: s.Blocks[role].Named()}
	}
	out := m.Model.Clone()
	out.Correlation = correlation.Structure{Rate: block(corr.Rate), Cross: block(corr.Cross), OneVol: s.OneVol, Rank: s.Rank}
	if !s.OneVol {
		out.Correlation.Vol = block(corr.Vol)
	}
	return out
}

// Formulas lists the smile models that can read a swap's parameters, the default first.
func Formulas(dynamics string) []string {
	if dynamics == lmm.FreeBoundary {
		return []string{"free_expansion_bridged", "free_expansion", "free_zero"}
	}
	return []string{sabr.Default, "hagan_normal", "hagan_lognormal", "obloj", "absorbing_zero"}
}

// Params completes a swap's parameters, as one of Formulas takes them.
func (s SABR) Params(beta, shift float64) sabr.Params {
	return sabr.Params{Alpha: s.Alpha, Beta: beta, Rho: min(max(s.Rho, -maxRho), maxRho), Nu: s.Nu, Shift: shift}
}
