package history

import (
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/model/correlation"
)

type lmmColumn = Column[events.LMM]

// LMMColumns are the numbers of the lmm measurement. None may read Grid or Swaptions: see withoutBulk.
var LMMColumns = slices.Concat(
	[]lmmColumn{
		number("rms", "RMS error", UnitBP, func(l *events.LMM) float64 { return l.Fit.RMS }),
		number("atm_rms", "RMS error at the money", UnitBP, func(l *events.LMM) float64 { return l.Fit.ATMRMS }),
		number("max_error", "largest error", UnitBP, func(l *events.LMM) float64 { return l.Fit.MaxError }),
		count("iterations", "iterations", func(l *events.LMM) int { return l.Fit.Iterations }),
		number("micros", "fit time", UnitMicros, func(l *events.LMM) float64 { return l.Fit.Micros }),
		count("quotes", "quotes fitted", func(l *events.LMM) int { return l.Fit.Quotes }),
		count("outliers", "outliers", func(l *events.LMM) int { return l.Fit.Outliers }),
		count("at_bound", "parameters at a bound", func(l *events.LMM) int { return len(l.Fit.AtBound) }),
		number("beta", "beta", UnitNone, func(l *events.LMM) float64 { return l.Beta }),
		number("shift", "shift", UnitPercent, func(l *events.LMM) float64 { return l.Shift }),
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
		number("min_eigenvalue", "smallest eigenvalue", UnitNone, func(l *events.LMM) float64 { return l.Correlation.MinEigenvalue }),
		number("repair_distance", "repair distance", UnitNone, func(l *events.LMM) float64 { return l.Correlation.Repair }),
		number("g_determined", "g: share decided by quotes", UnitPercent, func(l *events.LMM) float64 { return l.Fit.Determined.G }),
		number("h_determined", "h: share decided by quotes", UnitPercent, func(l *events.LMM) float64 { return l.Fit.Determined.H }),
		number("rate_determined", "rate correlation: share decided by quotes", UnitPercent, func(l *events.LMM) float64 { return l.Fit.Determined.Rate }),
		number("vol_determined", "vol correlation: share decided by quotes", UnitPercent, func(l *events.LMM) float64 { return l.Fit.Determined.Vol }),
		number("cross_determined", "cross correlation: share decided by quotes", UnitPercent, func(l *events.LMM) float64 { return l.Fit.Determined.Cross }),
		simulated("simulated_rms", "simulated RMS error", func(s *events.LMMSimulation) float64 { return s.RMS }),
		simulated("simulated_atm_rms", "simulated RMS error at the money", func(s *events.LMMSimulation) float64 { return s.ATMRMS }),
		simulated("bias_rms", "formula's bias", func(s *events.LMMSimulation) float64 { return s.BiasRMS }),
	},
)

func humpColumns(name string, hump func(*events.LMM) *events.Hump) []lmmColumn {
	return []lmmColumn{
		number(name+"_a", name+": a", UnitNone, func(l *events.LMM) float64 { return hump(l).A }),
		number(name+"_b", name+": b", UnitNone, func(l *events.LMM) float64 { return hump(l).B }),
		number(name+"_c", name+": c", UnitNone, func(l *events.LMM) float64 { return hump(l).C }),
		number(name+"_d", name+": d", UnitNone, func(l *events.LMM) float64 { return hump(l).D }),
	}
}

// rangeColumns sum up a parameter that each forward has one of.
func rangeColumns(name, label string, values func(*events.LMM) []float64) []lmmColumn {
	column := func(suffix, adjective string, pick func([]float64) float64) lmmColumn {
		return lmmColumn{Field: Field{name + suffix, label + ": " + adjective, UnitNone}, Value: func(l *events.LMM) (float64, bool) {
			if len(values(l)) == 0 {
				return 0, false
			}
			return pick(values(l)), true
		}}
	}
	return []lmmColumn{column("_min", "lowest", slices.Min), column("_max", "highest", slices.Max)}
}

// blockColumns hold a block's range, and the parameters of every form that it may take.
func blockColumns(role correlation.Role, block func(*events.LMM) *events.CorrelationBlock) []lmmColumn {
	name, label := role.String()+"_", role.String()+" correlation: "
	columns := []lmmColumn{
		number(name+"min", label+"lowest", UnitNone, func(l *events.LMM) float64 { return block(l).Min }),
		number(name+"mean", label+"mean", UnitNone, func(l *events.LMM) float64 { return block(l).Mean }),
		number(name+"max", label+"highest", UnitNone, func(l *events.LMM) float64 { return block(l).Max }),
	}
	for _, form := range correlation.Forms(role) {
		for _, param := range form.Params {
			field := Field{name + param.Name, label + strings.ReplaceAll(param.Name, "_", " "), UnitNone}
			if !slices.Contains(fieldsOf(columns), field) {
				columns = append(columns, lmmColumn{Field: field, Value: func(l *events.LMM) (float64, bool) {
					value, ok := block(l).Params[param.Name]
					return value, ok
				}})
			}
		}
	}
	return columns
}

func simulated(name, label string, value func(*events.LMMSimulation) float64) lmmColumn {
	return lmmColumn{Field: Field{name, label, UnitBP}, Value: func(l *events.LMM) (float64, bool) {
		if l.Simulation == nil {
			return 0, false
		}
		return value(l.Simulation), true
	}}
}
