package history

import (
	"slices"

	"github.com/volstream/volstream/events"
)

// LMMColumns are the numbers of the lmm measurement.
var LMMColumns = slices.Concat(
	[]Column[events.LMM]{
		number("rms", "RMS error", UnitBP, func(l *events.LMM) float64 { return l.Fit.RMS }),
		number("atm_rms", "RMS error at the money", UnitBP, func(l *events.LMM) float64 { return l.Fit.ATMRMS }),
		number("max_error", "largest error", UnitBP, func(l *events.LMM) float64 { return l.Fit.MaxError }),
		count("iterations", "iterations", func(l *events.LMM) int { return l.Fit.Iterations }),
		number("micros", "fit time", UnitMicros, func(l *events.LMM) float64 { return l.Fit.Micros }),
		count("swaptions", "swaptions fitted", func(l *events.LMM) int { return len(l.Swaptions) }),
		number("beta", "beta", UnitNone, func(l *events.LMM) float64 { return l.Beta }),
		number("shift", "shift", UnitPercent, func(l *events.LMM) float64 { return l.Shift }),
	},
	humpColumns("g", func(l *events.LMM) *events.Hump { return &l.G }),
	humpColumns("h", func(l *events.LMM) *events.Hump { return &l.H }),
)

func humpColumns(name string, hump func(*events.LMM) *events.Hump) []Column[events.LMM] {
	return []Column[events.LMM]{
		number(name+"_a", name+": a", UnitNone, func(l *events.LMM) float64 { return hump(l).A }),
		number(name+"_b", name+": b", UnitNone, func(l *events.LMM) float64 { return hump(l).B }),
		number(name+"_c", name+": c", UnitNone, func(l *events.LMM) float64 { return hump(l).C }),
		number(name+"_d", name+": d", UnitNone, func(l *events.LMM) float64 { return hump(l).D }),
	}
}
