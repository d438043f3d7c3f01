package bermudan

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/volstream/volstream/model/internal/lanes"
)

// outcome writes a path's swap of each date, then its European of each date, and then its payoff. It returns
// the size of the largest.
func (r *run) outcome(row []float64, path int) (size float64) {
	dates := len(r.dates)
	for e := range dates {
		row[e] = float64(r.swaps[path/lanes.Width*dates+e][path%lanes.Width])
		row[dates+e] = max(row[e], 0)
		size = max(size, math.Abs(row[e]))
	}
	row[2*dates] = 0
	if stop := int(r.stops[path]); stop < dates {
		row[2*dates] = row[stop]
	}
	return size
}

// estimate corrects the mean payoff for the errors of the controls.
func (r *run) estimate(europeans []European) (*Result, error) {
	dates := len(r.dates)
	slopes, err := r.weighControls(len(europeans) > 0)
	if err != nil {
		return nil, err
	}
	r.linear, r.options = slopes[:dates], slopes[dates:]
	residuals, row := make([]float64, len(r.stops)), make([]float64, 2*dates+1)
	for path := range residuals {
		r.outcome(row, path)
		residuals[path] = row[2*dates] - floats.Dot(slopes, row[:2*dates])
	}
	result := &Result{Weights: r.options, plan: r.plan}
	result.Value, result.StdErr = meanAndError(residuals)
	for e := range dates {
		result.Value += r.linear[e] * r.swap(r.today, e)
	}
	for e, european := range europeans {
		result.Value += r.options[e] * european.Value
	}
	return result, nil
}

// weighControls regresses the payoff on the controls. The swaps take up its slope, which leaves the Europeans
// to match its convexity, and so its vega. Paths count less the larger they are: the few whose vol has run
// away would otherwise decide how that vega falls among the dates.
func (r *run) weighControls(withEuropeans bool) ([]float64, error) {
	dates, paths := len(r.dates), len(r.stops)
	width := 2*dates + 1
	rows, moments := mat.NewDense(lanes.Width, width, nil), mat.NewSymDense(width, nil)
	means, inTheMoney := make([]float64, width), make([]int, dates)
	var typical, total float64
	for path := range paths {
		typical += r.outcome(rows.RawRowView(0), path) / float64(paths)
	}
	for path := range paths {
		row := rows.RawRowView(path % lanes.Width)
		root := 1.0
		if size := r.outcome(row, path); size > largePath*typical {
			root = largePath * typical / size
		}
		for e := range dates {
			if row[e] > 0 {
				inTheMoney[e]++
			}
		}
		total += root * root
		floats.AddScaled(means, root*root, row)
		floats.Scale(root, row)
		if path%lanes.Width == lanes.Width-1 {
			moments.SymRankK(moments, 1, rows.T())
		}
	}
	moments.SymRankOne(moments, -1/total, mat.NewVecDense(width, means))

	// An option that nearly always, or nearly never, ends in the money cannot be told from its swap or from nothing.
	const leastPaths = 30
	wanted := func(k int) bool {
		return k < dates || withEuropeans && min(inTheMoney[k-dates], paths-inTheMoney[k-dates]) >= leastPaths
	}
	smooth(moments, dates, 2*dates-1, wanted) // The last date's weight stands apart, as no choice follows it.
	return regress(moments, wanted)
}

// smooth charges a regression for bends in some neighbouring weights. Europeans of neighbouring dates are so
// alike that theirs would zigzag with the noise.
func smooth(moments *mat.SymDense, from, to int, wanted func(k int) bool) {
	const stiffness = 0.004 // of a control's variance
	n := moments.SymmetricDim()
	bends := mat.NewSymDense(n, nil)
	for k := from + 1; k < to-1; k++ {
		if wanted(k-1) && wanted(k) && wanted(k+1) {
			bend := make([]float64, n)
			copy(bend[k-1:], []float64{1, -2, 1})
			bends.SymRankOne(bends, stiffness*moments.At(k, k), mat.NewVecDense(n, bend))
		}
	}
	moments.AddSym(moments, bends)
}

// largePath is the multiple of the mean size from which a path's weight falls.
const largePath = 1.5

// regress gives the least-squares weights of the last variable on those of the others that are wanted, from
// their moments. A slight ridge settles those that are alike.
func regress(moments *mat.SymDense, wanted func(k int) bool) ([]float64, error) {
	const ridge = 1e-7
	n := moments.SymmetricDim() - 1
	used := func(k int) bool { return wanted(k) && moments.At(k, k) > 0 }
	normal, target := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	scale := func(k int) float64 { return math.Sqrt(moments.At(k, k)) }
	for i := range n {
		normal.SetSym(i, i, 1+ridge)
		if !used(i) {
			continue
		}
		target.SetVec(i, moments.At(i, n)/scale(i))
		for j := range i {
			if used(j) {
				normal.SetSym(i, j, moments.At(i, j)/(scale(i)*scale(j)))
			}
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(normal) || cholesky.SolveVecTo(target, target) != nil {
		return nil, errors.New("the regression on the simulated paths has no solution")
	}
	slopes := target.RawVector().Data
	for k := range slopes {
		if used(k) {
			slopes[k] /= scale(k)
		}
	}
	return slopes, nil
}

func meanAndError(samples []float64) (mean, stdErr float64) {
	mean, deviation := stat.MeanStdDev(samples, nil)
	return mean, stat.StdErr(deviation, float64(len(samples)))
}
