// Package cascade reads the forwards' vols off a full matrix of swaptions at the money, one at a time and with no
// parametric form (Brigo and Morini 2006). It fits exactly and its vols are rough, so it is a diagnostic: it shows
// where the quotes strain against a correlation, and what caplet vols they imply.
package cascade

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Problem is on a grid whose forward i resets at Times[i]. Forward 0 resets today.
type Problem struct {
	// Times start at 0. Weights are each forward's accrual times the discount factor to its payment.
	Times, Weights []float64
	// Correlation is that of two forwards.
	Correlation func(i, j int) float64
	// Vols[e][t] is the normal vol of the swaption that expires at Times[e+1], on a swap of t+1 forwards.
	Vols [][]float64
}

// Result holds the normal vols that reprice the swaptions by Rebonato's formula.
type Result struct {
	// Vols[i][p] is that of forward i from Times[p] to Times[p+1], for as many periods as were solved.
	Vols [][]float64
}

// NoVolError names the first swaption that no positive vol reprices, by its place in Problem.Vols.
type NoVolError struct{ Expiry, Tenor int }

func (e *NoVolError) Error() string {
	return fmt.Sprintf("no positive vol reprices the swaption in row %d and column %d", e.Expiry+1, e.Tenor+1)
}

// Solve visits the swaptions by expiry and then tenor. With a *NoVolError it also returns the vols so far.
func Solve(p Problem) (*Result, error) {
	if len(p.Vols) == 0 || p.Correlation == nil {
		return nil, errors.New("the cascade needs swaption vols and a correlation")
	}
	tenors := len(p.Vols[0])
	forwards := len(p.Vols) + tenors
	if slices.ContainsFunc(p.Vols, func(row []float64) bool { return len(row) != tenors }) ||
		len(p.Times) <= len(p.Vols) || len(p.Weights) < forwards {
		return nil, errors.New("the cascade needs a full matrix of vols, and a time and a weight for each forward in it")
	}
	r := &Result{Vols: make([][]float64, forwards)}
	for e, row := range p.Vols {
		for t, vol := range row {
			first, last := e+1, e+1+t
			x := p.unknownVol(r.Vols, first, last, vol)
			if !(x > 0 && x < math.Inf(1)) {
				return r, &NoVolError{e, t}
			}
			for len(r.Vols[last]) < first {
				r.Vols[last] = append(r.Vols[last], x)
			}
		}
	}
	return r, nil
}

// unknownVol solves a x^2 + 2 b x + c = 0 for the vol of the swap's last forward, in all its periods that are unset.
func (p *Problem) unknownVol(vols [][]float64, first, last int, vol float64) float64 {
	var a, b, c, annuity float64
	for period := range first {
		length, unset := p.Times[period+1]-p.Times[period], period >= len(vols[last])
		end := last + 1
		if unset {
			end = last
			a += length * p.Weights[last] * p.Weights[last]
		}
		for i := first; i < end; i++ {
			own := length * p.Weights[i] * vols[i][period]
			for j := first; j < end; j++ {
				c += own * p.Correlation(i, j) * p.Weights[j] * vols[j][period]
			}
			if unset {
				b += own * p.Correlation(i, last) * p.Weights[last]
			}
		}
	}
	for _, weight := range p.Weights[first : last+1] {
		annuity += weight
	}
	c -= p.Times[first] * vol * vol * annuity * annuity
	return (math.Sqrt(b*b-a*c) - b) / a
}
