package correlation

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	// Samples is the number that were given.
	Samples int
}

// Enough reports whether there is a matrix to use. Until then Times and Matrix are empty.
func (e Estimate) Enough() bool { return len(e.Times) > 0 }

// NewEstimate measures how some series move together. Each stands for the forward that resets at one
// of the rising times. changes has a row per sample, oldest first, and a column per series; a zero
// means that the series was not observed.
//
// A sample counts half once halfLife more have followed it. Bad prints are dropped and shocks are
// shrunk. A series is left out unless it shares minSamples samples with each of those that are kept.
func NewEstimate(times []float64, changes [][]float64, halfLife, minSamples int) (Estimate, error) {
	if err := checkTimes(times); err != nil {
		return Estimate{}, err
	}
	if halfLife < 1 || minSamples < 1 {
		return Estimate{}, fmt.Errorf("the half-life, %d, and the least samples, %d, must be positive", halfLife, minSamples)
	}
	for t, row := range changes {
		if len(row) != len(times) || !(math.Abs(floats.Sum(row)) < math.Inf(1)) {
			return Estimate{}, fmt.Errorf("sample %d needs a finite change for each of the %d series", t, len(times))
		}
	}
	samples := cleaned(changes, len(times))
	estimate := Estimate{Samples: len(samples)}
	kept := wellObserved(samples, len(times), minSamples)
	if len(kept) < leastSeries {
		return estimate, nil
	}
	decay := math.Exp2(-1 / float64(halfLife))
	for _, i := range kept {
		row := make([]float64, len(kept))
		for column, j := range kept {
			row[column] = correlation(samples, min(i, j), max(i, j), decay)
		}
		estimate.Times = append(estimate.Times, times[i])
		estimate.Matrix = append(estimate.Matrix, row)
	}
	return estimate, nil
}

// cleaned returns the changes in units of each series' usual size, without bad prints.
func cleaned(changes [][]float64, series int) [][]float64 {
	samples := make([][]float64, len(changes))
	for t, row := range changes {
		samples[t] = slices.Clone(row)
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
func typicalSize(values []float64) float64 {
	sizes := make([]float64, 0, len(values))
	for _, value := range values {
		if value != 0 {
			sizes = append(sizes, math.Abs(value))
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
