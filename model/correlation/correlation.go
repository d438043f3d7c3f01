// Package correlation says how the rates and vols of a SABR-LMM move together.
//
// A [Structure] chooses a parametric form for each block of the joint matrix, and builds that
// [Matrix]. An [Estimate] measures a block from past changes, for a calibration to use as its prior.
// The forms and their formulas are listed in docs/lmm.md.
package correlation

import (
	"fmt"
	"math"

	"github.com/volstream/volstream/model/internal/corr"
)

// Structure defines a joint correlation matrix for any grid of forwards. Start from DefaultStructure.
type Structure struct {
	// Rate correlates the forwards, Vol their vols, and Cross each forward with each vol. Under the
	// Implied cross form, Vol correlates the part of each vol that its own forward does not explain.
	Rate, Vol, Cross Block
	// OneVol gives all forwards one vol driver. Vol is then unused, and Rate correlates the part of
	// each rate that the driver does not explain.
	OneVol bool
	// Rank is the number of factors to keep, or 0 for all.
	Rank int
}

// Block is one of the Forms, with values for its parameters. Those left out take their defaults.
type Block struct {
	Form   string
	Params map[string]float64
}

// DefaultStructure is valid at any skews, and so never needs repair.
func DefaultStructure() Structure {
	return Structure{Rate: Block{Form: Flattening}, Vol: Block{Form: Flattening}, Cross: Block{Form: Implied}}
}

// Validate reports the first bad value, starting with its key, such as rate.params.floor.
func (s Structure) Validate() error {
	_, err := s.resolve()
	return err
}

func (s Structure) resolve() (corr.Structure, error) {
	resolved := corr.Structure{OneVol: s.OneVol, Rank: s.Rank}
	if s.Rank < 0 {
		return resolved, fmt.Errorf("rank: %d is negative", s.Rank)
	}
	for i, b := range [...]Block{s.Rate, s.Vol, s.Cross} {
		role := corr.Role(i)
		if role == corr.Vol && s.OneVol {
			continue
		}
		block, err := corr.NewBlock(role, b.Form, b.Params)
		if err != nil {
			return resolved, fmt.Errorf("%s.%w", role, err)
		}
		resolved.Blocks[role] = block
	}
	return resolved, nil
}

// Matrix builds the matrix for forwards that reset at the given rising times, in years, and whose
// correlations with their own vols are the skews. If the blocks do not make a valid matrix it takes
// the nearest one in the Frobenius norm (Qi and Sun 2006). It then keeps Rank factors.
func (s Structure) Matrix(resets, skews []float64) (*Matrix, error) {
	resolved, err := s.resolve()
	if err != nil {
		return nil, err
	}
	if len(resets) == 0 || len(skews) != len(resets) {
		return nil, fmt.Errorf("there are %d resets and %d skews: each forward needs one of each", len(resets), len(skews))
	}
	if err := checkTimes(resets); err != nil {
		return nil, err
	}
	for i, skew := range skews {
		if !(math.Abs(skew) <= 1) {
			return nil, fmt.Errorf("skew %d, %g, is outside -1 to 1", i, skew)
		}
	}
	m := new(corr.Matrix)
	resolved.Raw(m, resets, skews)
	if !resolved.Exact() {
		if _, err := new(corr.Adjuster).Adjust(m, s.Rank, corr.Tolerance); err != nil {
			return nil, err
		}
	}
	return (*Matrix)(m), nil
}

func checkTimes(times []float64) error {
	for i, t := range times {
		if !(t >= 0 && t < math.Inf(1)) || i > 0 && t <= times[i-1] {
			return fmt.Errorf("time %d, %g, must be finite, not negative, and later than the one before", i, t)
		}
	}
	return nil
}

// Matrix is a joint correlation matrix, from which a simulation draws its shocks. First come the
// rates, then the vols, of which there is one per forward or one in all.
type Matrix struct {
	// Rates is the number of forwards, and Size the number of rows.
	Rates, Size int
	// Data is row-major, as gonum's mat.NewSymDense(Size, Data) takes it.
	Data []float64
}

// Rate is the correlation of forwards i and j.
func (m *Matrix) Rate(i, j int) float64 { return (*corr.Matrix)(m).Rate(i, j) }

// Vol is the correlation of the vols of forwards i and j.
func (m *Matrix) Vol(i, j int) float64 { return (*corr.Matrix)(m).Vol(i, j) }

// Cross is the correlation of forward i with the vol of forward j.
func (m *Matrix) Cross(i, j int) float64 { return (*corr.Matrix)(m).Cross(i, j) }
