package export

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/files/datum"
)

func writeLMM(text *bytes.Buffer, lmm *events.LMM) {
	if lmm == nil {
		return
	}
	line := func(label, format string, args ...any) {
		fmt.Fprintf(text, "  %-19s%s\n", label, fmt.Sprintf(format, args...))
	}
	fmt.Fprintf(text, "\nSABR-LMM (%s), %d forwards of %s, beta %.2f, shift %.2f%%\n",
		lmm.Model, len(lmm.Grid.Forwards), lmm.Grid.Period, lmm.Beta, lmm.Shift*percent)
	line("Status", "%s", withReason(lmm.Status, lmm.Reason))
	if lmm.Fit.Quotes == 0 && lmm.Fit.Caplets != nil {
		line("Error", "unknown for swaptions, as none is quoted")
	} else {
		line("Error", "%.2f bp RMS, %.2f bp at the money, at most %.2f bp, over %s of %s",
			lmm.Fit.RMS*bp, lmm.Fit.ATMRMS*bp, lmm.Fit.MaxError*bp, datum.Counted(lmm.Fit.Quotes, "quote"), datum.Counted(len(lmm.Swaptions), "swaption"))
	}
	if s := lmm.Simulation; s != nil {
		line("Measured by", "simulation, on %d paths, with a standard error of about %.2f bp", s.Paths, s.StdErr*bp)
	} else {
		line("Measured by", "the formula; --simulate corrects the model for that formula's bias")
	}
	if len(lmm.Stubs) > 0 {
		var expiries []string
		for _, stub := range lmm.Stubs {
			expiries = append(expiries, stub.Expiry)
		}
		line("Stubs", "%s, which lie between the grid's resets", strings.Join(expiries, ", "))
	}
	if caps := lmm.Fit.Caplets; caps != nil {
		line("Caplets", "the model is %+.2f bp from the caps at the money on average, and %.2f bp RMS over %s",
			caps.ATMMean*bp, caps.RMS*bp, datum.Counted(caps.Quotes, "quote"))
	}
	if spreads := lmm.Fit.Spreads; spreads != nil {
		line("Spread options", "%.2f bp RMS over %s; the quotes decide %.0f%% of the rate correlation",
			spreads.RMS*bp, datum.Counted(spreads.Quotes, "quote"), lmm.Fit.Determined.Rate*percent)
	}
	if p := lmm.GPolynomial; p != nil {
		line("Vol g", "polynomial %.5g up to %.4g years", p.Coefficients, p.Until)
	} else {
		line("Vol g", "%s", hump(lmm.G))
	}
	line("Vol of vol h", "%s", hump(lmm.H))
	if k, xi := lmm.Corrections.K, lmm.Corrections.Xi; len(k) > 0 && len(xi) > 0 {
		line("Corrections", "%.2f to %.2f on g, %.2f to %.2f on h", slices.Min(k), slices.Max(k), slices.Min(xi), slices.Max(xi))
	}
	line("Rate correlation", "%s", correlation(lmm.Correlation.Rate))
	line("Vol correlation", "%s", correlation(lmm.Correlation.Vol))
	line("Cross correlation", "%s", correlation(lmm.Correlation.Cross))
}

func hump(h events.Hump) string {
	return fmt.Sprintf("a %8s  b %8s  c %8s  d %8s", fixed(h.A, 5), fixed(h.B, 5), fixed(h.C, 5), fixed(h.D, 5))
}

func correlation(block events.CorrelationBlock) string {
	parts := []string{block.Form}
	for _, name := range slices.Sorted(maps.Keys(block.Params)) {
		parts = append(parts, name+" "+fixed(block.Params[name], 3))
	}
	return fmt.Sprintf("%5s to %5s, mean %5s (%s)", fixed(block.Min, 2), fixed(block.Max, 2), fixed(block.Mean, 2), strings.Join(parts, ", "))
}
