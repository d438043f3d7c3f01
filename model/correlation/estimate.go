package correlation

import (
	"math"
	"slices"
)

const (
	// leastSeries is the fewest that show how correlation falls with distance.
	leastSeries = 3
	// A change this many times both its series' usual size and the rest of its sample is a bad print.
	badPrint = 8
	// A sample is shrunk to at most this many times the usual size. That bounds the say of a shock,
	// or of a cube that is wrong throughout, and keeps its direction.
	largestSample = 4
)

// Estimate is a correlation matrix measured from history. Each entry uses the samples that have
// both series, so with gaps in the data the matrix can be slightly indefinite.
type Estimate struct {
	// Times are the years to reset that the rows stand for, ascending.
	Times  []float64
	Matrix [][]float64
	// Samples is the number held.
	Samples int
}

// Enough reports whether there is a matrix to use. Until then Times and Matrix are empty.
func (e Estimate) Enough() bool { return len(e.Times) > 0 }

// RateCorrelation estimates the correlation of changes in forward rates.
func (h *History) RateCorrelation(s Settings) Estimate {
	middles := make([]float64, len(rateEdges)-1)
	for i := range middles {
		middles[i] = (rateEdges[i] + rateEdges[i+1]) / 2
	}
	return h.Rates.estimate(s, middles)
}

// VolCorrelation estimates the correlation of relative changes in the forwards' vols.
func (h *History) VolCorrelation(s Settings) Estimate { return h.Vols.estimate(s, volExpiries) }

func (b *Samples) estimate(s Settings, times []float64) Estimate {
	samples := cleaned(b.Changes, len(times))
	estimate := Estimate{Samples: len(samples)}
	kept := wellObserved(samples, len(times), s.MinSamples)
	if len(kept) < leastSeries {
		return estimate
	}
	decay := math.Exp2(-1 / float64(s.HalfLife))
	for _, i := range kept {
		row := make([]float64, len(kept))
		for column, j := range kept {
			row[column] = correlation(samples, min(i, j), max(i, j), decay)
		}
		estimate.Times, estimate.Matrix = append(estimate.Times, times[i]), append(estimate.Matrix, row)
	}
	return estimate
}

// cleaned returns the changes in units of each series' usual size, without bad prints.
func cleaned(changes [][]float32, series int) [][]float64 {
	samples := make([][]float64, len(changes))
	for t, row := range changes {
		samples[t] = make([]float64, series)
		for i, change := range row[:min(len(row), series)] {
			samples[t][i] = float64(change)
		}
	}
	column := make([]float64, len(samples))
	for i := range series {
		for t, sample := range samples {
			column[t] = sample[i]
		}
		if usual := typicalSize(column); usual > 0 {
			for _, sample := range samples {
				sample[i] /= usual
			}
		}
	}
	for _, sample := range samples {
		size := max(1, typicalSize(sample))
		for i, change := range sample {
			if math.Abs(change) > badPrint*size {
				change = 0
			}
			sample[i] = change * min(1, largestSample/size)
		}
	}
	return samples
}

// typicalSize is the median size of the values that are not zero, or zero if there are none.
func typicalSize[T float32 | float64](values []T) float64 {
	sizes := make([]float64, 0, len(values))
	for _, value := range values {
		if value != 0 {
			sizes = append(sizes, math.Abs(float64(value)))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// wellObserved picks series of which every pair shares enough samples, the best observed first.
func wellObserved(samples [][]float64, series, enough int) []int {
	shared := func(i, j int) (count int) {
		for _, sample := range samples {
			if sample[i] != 0 && sample[j] != 0 {
				count++
			}
		}
		return count
	}
	order := make([]int, series)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return shared(j, j) - shared(i, i) })
	var kept []int
	for _, i := range order {
		if shared(i, i) >= enough && !slices.ContainsFunc(kept, func(j int) bool { return shared(i, j) < enough }) {
			kept = append(kept, i)
		}
	}
	slices.Sort(kept)
	return kept
}

// correlation takes the mean change to be zero: over a sample's length, drift is lost in the noise.
func correlation(samples [][]float64, i, j int, decay float64) float64 {
	if i == j {
		return 1
	}
	var xx, yy, xy float64
	for _, sample := range samples {
		xx, yy, xy = decay*xx, decay*yy, decay*xy
		if x, y := sample[i], sample[j]; x != 0 && y != 0 {
			xx, yy, xy = xx+x*x, yy+y*y, xy+x*y
		}
	}
	return max(-1, min(1, xy/math.Sqrt(xx*yy)))
}
