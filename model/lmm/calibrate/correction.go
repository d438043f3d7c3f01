package calibrate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/volstream/volstream/model/internal/corr"
)

// Correction turns a model whose formula meets the quotes into one whose simulation does. It is relative to
// the fitted model, so it goes on serving while the market moves a little: see Result.Drift. Treat it as
// read-only, and keep it whole. Its numbers mean something only under the same settings.
type Correction struct {
	// Paths is the number that measured it.
	Paths int `json:"paths"`
	// Models has a part for the main model and for each stub.
	Models []ModelCorrection `json:"models"`
}

// ModelCorrection is the part of a Correction for one model.
type ModelCorrection struct {
	// Stub is the months to a stub's expiry, and zero for the main model.
	Stub   int       `json:"stub,omitempty"`
	Params []float64 `json:"params"`
	Biases []Bias    `json:"biases"`
}

// Bias is the simulated vol less the formula's, for one swaption, caplet or spread option.
type Bias struct {
	Key     [4]int    `json:"key"`
	Offsets []float64 `json:"offsets"`
	Vols    []float64 `json:"vols"`
	// Reference has the forward, alpha, rho and nu of the uncorrected model at the time.
	Reference [4]float64 `json:"reference"`
}

func (c *Correction) check() error {
	if c == nil {
		return nil
	}
	malformed := func(b Bias) bool {
		return len(b.Offsets) == 0 || len(b.Offsets) != len(b.Vols) || !finite(floats.Sum(b.Offsets)+floats.Sum(b.Vols))
	}
	for _, part := range c.Models {
		if !finite(floats.Sum(part.Params)) || slices.ContainsFunc(part.Biases, malformed) {
			return errors.New("the correction is damaged: it needs finite numbers, and a bias for each offset")
		}
	}
	return nil
}

// part is nil for a nil correction too.
func (c *Correction) part(stub int) *ModelCorrection {
	for i := 0; c != nil && i < len(c.Models); i++ {
		if c.Models[i].Stub == stub {
			return &c.Models[i]
		}
	}
	return nil
}

func (part *ModelCorrection) bias(s *series) *Bias {
	i, found := slices.BinarySearchFunc(part.Biases, s.key(), func(b Bias, key [4]int) int { return compareKeys(b.Key, key) })
	if !found {
		return nil
	}
	return &part.Biases[i]
}

// at is linear between the offsets, and flat beyond.
func (b *Bias) at(offset float64) float64 {
	i, exact := slices.BinarySearch(b.Offsets, offset)
	if exact || i == 0 || i == len(b.Offsets) {
		return b.Vols[min(i, len(b.Vols)-1)]
	}
	return b.Vols[i-1] + (b.Vols[i]-b.Vols[i-1])*(offset-b.Offsets[i-1])/(b.Offsets[i]-b.Offsets[i-1])
}

// onFitted returns the fitter's book with its fitted model as the base, and no biases yet.
func (f *fitter) onFitted() *book {
	b := *f.objective.book
	b.base = f.objective.model.Clone()
	b.biases = make([]float64, len(b.quotes))
	return &b
}

// apply prices the corrected model, and reports false if the correction does not suit it. On success the
// caller must end f.corrected.
func (f *fitter) apply(part *ModelCorrection) bool {
	if f.corrected == nil {
		f.corrected = newSearch(f.plan, newCorrectionLayout(f.plan), correctedSlot)
	}
	o := &f.corrected.objective
	if len(part.Params) != len(o.layout.params) {
		return false
	}
	b := f.onFitted()
	for k := range b.series {
		if bias := part.bias(&b.series[k]); bias != nil {
			for i := b.starts[k]; i < b.starts[k+1]; i++ {
				b.biases[i] = bias.at(b.quotes[i].Offset)
			}
		}
	}
	f.corrected.begin(f.objective.ctx, f.objective.space, b)
	var err error
	if !f.plan.prior.Exact() {
		_, err = f.corrected.repairs.renew(o, part.Params, corr.Tolerance)
	}
	if err != nil || !o.moveTo(part.Params) {
		f.corrected.end()
		return false
	}
	return true
}

// A drift of 1 is any one of these moves of the uncorrected model, as a root mean square over its swaptions.
var driftUnits = [4]float64{
	10 * bp, // the forward
	0.01,    // ln alpha
	0.01,    // rho
	0.008,   // ln nu
}

const (
	// uncoveredDrift is the least drift of a book with quotes whose bias was never measured.
	uncoveredDrift = 2
	// A strike this far beyond those that were measured is not covered.
	maxStrikeGap = 30 * bp
)

func (o *objective) reference(k int) [4]float64 {
	s := o.smiles[k]
	return [4]float64{o.book.swaps.Rates[k], s.Alpha, s.Rho, s.Nu}
}

func (part *ModelCorrection) drift(o *objective) float64 {
	b := o.book
	var squares, covered float64
	for k := range b.series {
		bias := part.bias(&b.series[k])
		if bias == nil {
			continue
		}
		low, high := bias.Offsets[0]-maxStrikeGap, bias.Offsets[len(bias.Offsets)-1]+maxStrikeGap
		for _, q := range b.series[k].Quotes {
			if low <= q.Offset && q.Offset <= high {
				covered++
			}
		}
		was, now := bias.Reference, o.reference(k)
		for i, move := range [4]float64{now[0] - was[0], now[1]/was[1] - 1, now[2] - was[2], now[3]/was[3] - 1} {
			squares += move * move / (driftUnits[i] * driftUnits[i])
		}
	}
	drift, quotes := math.Sqrt(squares/float64(len(b.series))), float64(len(b.quotes))
	if covered < quotes || len(part.Biases) != len(b.series) {
		drift = max(drift, uncoveredDrift*quotes/max(covered, 1))
	}
	if math.IsNaN(drift) {
		return math.Inf(1)
	}
	return drift
}
