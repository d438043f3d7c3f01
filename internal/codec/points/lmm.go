package points

import (
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/correlation"
)

type lmmColumn = Column[events.LMM]

// LMMColumns are the numbers of the lmm measurement. None may read Grid or Swaptions, which
// the stream's history does not decode.
var LMMColumns = slices.Concat(
	[]lmmColumn{
		number("rms", "RMS error", bp, func(l *events.LMM) float64 { return l.Fit.RMS }),
		number("atm_rms", "RMS error at the money", bp, func(l *events.LMM) float64 { return l.Fit.ATMRMS }),
		number("max_error", "largest error", bp, func(l *events.LMM) float64 { return l.Fit.MaxError }),
		count("iterations", "iterations", func(l *events.LMM) int { return l.Fit.Iterations }),
		number("micros", "fit time", micros, func(l *events.LMM) float64 { return l.Fit.Micros }),
		count("quotes", "quotes fitted", func(l *events.LMM) int { return l.Fit.Quotes }),
		count("outliers", "outliers", func(l *events.LMM) int { return l.Fit.Outliers }),
		count("at_bound", "parameters at a bound", func(l *events.LMM) int { return len(l.Fit.AtBound) }),
		number("beta", "beta", none, func(l *events.LMM) float64 { return l.Beta }),
		number("shift", "shift", percent, func(l *events.LMM) float64 { return l.Shift }),
	},
	humpColumns("g", func(l *events.LMM) *events.Hump { return &l.G }),
	humpColumns("h", func(l *events.LMM) *events.Hump { return &l.H }),
	rangeColumns("k", "correction k", func(l *events.LMM) []float64 { return l.Corrections.K }),
	rangeColumns("xi", "correction xi", func(l *events.LMM) []float64 { return l.Corrections.Xi }),
	rangeColumns("f", "correction f", func(l *events.LMM) []float64 { return l.Corrections.F }),
	rangeColumns("e", "correction e", func(l *events.LMM) []float64 { return l.Corrections.E }),
	rangeColumns("skew", "skew", func(l *events.LMM) []float64 { return l.Skews }),
	blockColumns(correlation.Rate, func(l *events.LMM) *events.CorrelationBlock { return &l.Correlation.Rate }),
	blockColumns(correlation.Vol, func(l *events.LMM) *events.CorrelationBlock { return &l.Correlation.Vol }),
	blockColumns(correlation.Cross, func(l *events.LMM) *events.CorrelationBlock { return &l.Correlation.Cross }),
	[]lmmColumn{
		number("min_eigenvalue", "smallest eigenvalue", none, func(l *events.LMM) float64 { return l.Correlation.MinEigenvalue }),
		number("repair_distance", "repair distance", none, func(l *events.LMM) float64 { return l.Correlation.Repair }),
		determined("g", "g", func(l *events.LMM) float64 { return l.Fit.Determined.G }),
		determined("h", "h", func(l *events.LMM) float64 { return l.Fit.Determined.H }),
		determined("rate", "rate correlation", func(l *events.LMM) float64 { return l.Fit.Determined.Rate }),
		determined("vol", "vol correlation", func(l *events.LMM) float64 { return l.Fit.Determined.Vol }),
		determined("cross", "cross correlation", func(l *events.LMM) float64 { return l.Fit.Determined.Cross }),
		simulated("simulated_rms", "simulated RMS error", func(s *events.LMMSimulation) float64 { return s.RMS }),
		simulated("simulated_atm_rms", "simulated RMS error at the money", func(s *events.LMMSimulation) float64 { return s.ATMRMS }),
		simulated("bias_rms", "formula's bias", func(s *events.LMMSimulation) float64 { return s.BiasRMS }),
	},
)

func humpColumns(name string, hump func(*events.LMM) *events.Hump) []lmmColumn {
	return []lmmColumn{
		number(name+"_a", name+": a", none, func(l *events.LMM) float64 { return hump(l).A }),
		number(name+"_b", name+": b", none, func(l *events.LMM) float64 { return hump(l).B }),
		number(name+"_c", name+": c", none, func(l *events.LMM) float64 { return hump(l).C }),
		number(name+"_d", name+": d", none, func(l *events.LMM) float64 { return hump(l).D }),
	}
}

// rangeColumns sum up a parameter that each forward has one of.
func rangeColumns(name, label string, values func(*events.LMM) []float64) []lmmColumn {
	column := func(suffix, adjective string, pick func([]float64) float64) lmmColumn {
		value := func(l *events.LMM) (float64, bool) {
			if len(values(l)) == 0 {
				return 0, false
			}
			return pick(values(l)), true
		}
		return lmmColumn{Name: name + suffix, Label: label + ": " + adjective, Value: value}
	}
	return []lmmColumn{column("_min", "lowest", slices.Min), column("_max", "highest", slices.Max)}
}

// blockColumns hold a block's range, and the parameters of every form that it may take.
func blockColumns(role correlation.Role, block func(*events.LMM) *events.CorrelationBlock) []lmmColumn {
	name := role.String() + "_"
	label := role.String() + " correlation: "
	columns := []lmmColumn{
		number(name+"min", label+"lowest", none, func(l *events.LMM) float64 { return block(l).Min }),
		number(name+"mean", label+"mean", none, func(l *events.LMM) float64 { return block(l).Mean }),
		number(name+"max", label+"highest", none, func(l *events.LMM) float64 { return block(l).Max }),
	}
	for _, form := range correlation.Forms(role) {
		for _, param := range form.Params {
			if Index(columns, name+param.Name) >= 0 {
				continue
			}
			value := func(l *events.LMM) (float64, bool) {
				value, ok := block(l).Params[param.Name]
				return value, ok
			}
			words := strings.ReplaceAll(param.Name, "_", " ")
			columns = append(columns, lmmColumn{Name: name + param.Name, Label: label + words, Value: value})
		}
	}
	return columns
}

func simulated(name, label string, value func(*events.LMMSimulation) float64) lmmColumn {
	return lmmColumn{Name: name, Label: label, Unit: bp, Value: func(l *events.LMM) (float64, bool) {
		if l.Simulation == nil {
			return 0, false
		}
		return value(l.Simulation), true
	}}
}

func determined(block, label string, value func(*events.LMM) float64) lmmColumn {
	return number(block+"_determined", label+": share decided by quotes", percent, value)
}
