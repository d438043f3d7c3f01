package correlation

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// garch is Bollerslev's (1986) GARCH(1,1), with its long-run variance held at the sample's:
// h' = v (1 - a - b) + a x^2 + b h.
type garch struct{ a, b float64 }

// usualGARCH stands in where a sample shows no clustering, whose vols would then never change.
var usualGARCH = garch{0.06, 0.9}

const leastReaction = 0.01

// variances has one before each change, and one after the last.
func (g garch) variances(changes []float64) []float64 {
	mean := floats.Dot(changes, changes) / float64(len(changes))
	h := append(make([]float64, 0, len(changes)+1), mean)
	for t, x := range changes {
		h = append(h, mean*(1-g.a-g.b)+g.a*x*x+g.b*h[t])
	}
	return h
}

// cost is minus the log likelihood, less a constant.
func (g garch) cost(changes []float64) (cost float64) {
	for t, h := range g.variances(changes)[:len(changes)] {
		cost += (math.Log(h) + changes[t]*changes[t]/h) / 2
	}
	return cost
}

func fitGARCH(changes []float64) garch {
	at := func(x []float64) garch { // any x gives positive a and b whose sum is under 1
		a, b := math.Exp(x[0]), math.Exp(x[1])
		return garch{a / (1 + a + b), b / (1 + a + b)}
	}
	rest := 1 - usualGARCH.a - usualGARCH.b
	found, err := optimize.Minimize(
		optimize.Problem{Func: func(x []float64) float64 { return at(x).cost(changes) }},
		[]float64{math.Log(usualGARCH.a / rest), math.Log(usualGARCH.b / rest)},
		&optimize.Settings{FuncEvaluations: 300}, &optimize.NelderMead{SimplexSize: 0.5})
	if err != nil || !(at(found.X).a >= leastReaction) {
		return usualGARCH
	}
	return at(found.X)
}

// GARCHChanges turns changes in rates into changes in the logs of their GARCH(1,1) variances, from which
// NewEstimate measures how vols move together where no options are quoted. Both have a row per sample and a
// column per series, and a zero where a series was not observed.
func GARCHChanges(changes [][]float64) [][]float64 {
	out, series := make([][]float64, len(changes)), 0
	for t, row := range changes {
		out[t] = make([]float64, len(row))
		series = max(series, len(row))
	}
	for i := range series {
		var observed []float64
		var rows []int
		for t, row := range changes {
			if i < len(row) && row[i] != 0 {
				observed, rows = append(observed, row[i]), append(rows, t)
			}
		}
		if len(observed) == 0 {
			continue
		}
		h := fitGARCH(observed).variances(observed)
		for k, t := range rows {
			out[t][i] = math.Log(h[k+1] / h[k])
		}
	}
	return out
}
