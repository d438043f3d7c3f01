// Package approximate gives the swaption smiles of a SABR-LMM by formula, as its calibration sees
// them. It takes microseconds where package simulate takes seconds, and errs by a few basis points at
// long expiries and in the wings.
package approximate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/volstream/volstream/model/internal/corr"
	"github.com/volstream/volstream/model/internal/swaprate"
	"github.com/volstream/volstream/model/lmm"
	"github.com/volstream/volstream/model/period"
	"github.com/volstream/volstream/model/sabr"
)

// Smiles gives a smile for each node, under the model's Approximation. Any node on the grid will do,
// quoted or not, and one whose tenor is a single period is a caplet.
//
// formula names the smile model that reads the parameters. Pass the one that the model was calibrated
// with, or "" for the default of its dynamics.
func Smiles(m *lmm.Model, formula string, nodes ...period.Node) ([]sabr.Smile, error) {
	joint, err := m.Joint()
	if err != nil {
		return nil, err
	}
	formulas := swaprate.Formulas(m.Dynamics)
	formula = cmp.Or(formula, formulas[0])
	if !slices.Contains(formulas, formula) {
		return nil, fmt.Errorf("formula %.40q is not one of %s, which are those of %s dynamics",
			formula, strings.Join(formulas, ", "), m.Dynamics)
	}
	model := &swaprate.Model{Model: *m}
	var pricer swaprate.Pricer
	smiles := make([]sabr.Smile, len(nodes))
	for i, node := range nodes {
		span, err := m.Span(node)
		if err != nil {
			return nil, err
		}
		swaps := swaprate.NewSwaps(model, []lmm.Span{span})
		var priced [1]swaprate.SABR
		pricer.Price(model, swaps, (*corr.Matrix)(joint), priced[:])
		params := priced[0].Params(swaps.Betas[0], m.Shift)
		smiles[i], err = sabr.NewSmile(formula, params, swaps.Rates[0], m.Times[span.First])
		if err != nil {
			return nil, fmt.Errorf("%s has no %s smile under this model: %w", node, formula, err)
		}
	}
	return smiles, nil
}
