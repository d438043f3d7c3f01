package export

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/files/datum"
)

// writeGrid prints rows of cells, each column aligned to the right.
func writeGrid(text *bytes.Buffer, rows [][]string) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], len(cell))
		}
	}
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = fmt.Sprintf("%*s", widths[i], cell)
		}
		fmt.Fprintln(text, strings.Join(cells, "  "))
	}
}

func writeCaplets(text *bytes.Buffer, event *events.Caplets) {
	if event == nil {
		return
	}
	if len(event.Surfaces) == 0 && event.Reason != "" {
		fmt.Fprintf(text, "\nNo caplet smiles: %s\n", plain(event.Reason))
	}
	for i := range event.Surfaces {
		surface := &event.Surfaces[i]
		rate := "term"
		if surface.Compounded {
			rate = "compounded"
		}
		fmt.Fprintf(text, "\nCaplet smiles (%s) of the %s %s rate, at each cap's last caplet, in normal vols\n", surface.Model, surface.Index, rate)
		rows := [][]string{{"Cap", "Fwd %", "ATM bp", "Alpha", "Rho", "Nu", "Quotes", "RMS bp", "Max bp"}}
		quotes := 0
		for _, row := range codec.CapMaturities(surface) {
			p := row.Last.Params
			rows = append(rows, []string{
				strings.TrimPrefix(row.Start+"x"+row.Maturity, "x"), fixed(row.Last.Forward*percent, 3), fixed(row.Last.ATM*bp, 2),
				fixed(p.Alpha, 5), fixed(p.Rho, 3), fixed(p.Nu, 3), strconv.Itoa(row.Quotes), fixed(row.RMS*bp, 2), fixed(row.MaxError*bp, 2),
			})
			quotes += row.Quotes
		}
		if quotes > 0 {
			writeGrid(text, rows)
			fmt.Fprintf(text, "Error in flat vol over %s: %.2f bp RMS, at most %.2f bp. ",
				datum.Counted(quotes, "cap quote"), surface.Fit.RMS*bp, surface.Fit.MaxError*bp)
		}
		fmt.Fprintf(text, "Status %s\n", withReason(surface.Status, surface.Reason))
	}
}

func writeConvexity(text *bytes.Buffer, event *events.Convexity) {
	if event == nil {
		return
	}
	if len(event.Tenors) == 0 {
		fmt.Fprintf(text, "\nNo CMS rates: %s\n", plain(event.Reason))
		return
	}
	fmt.Fprintf(text, "\nCMS convexity in bp, paid after %s, from strikes of %g%% to %g%%\n",
		event.Period, event.LowerCutoff*percent, event.UpperCutoff*percent)
	header := []string{"Tenor"}
	for _, tenor := range event.Tenors {
		for _, rate := range tenor.Rates {
			if !slices.Contains(header, rate.Expiry) {
				header = append(header, rate.Expiry)
			}
		}
	}
	rates := [][]string{header}
	swaps := [][]string{{"CMS swap", "On", "Quoted bp", "Model bp", "Unpinned bp", "Wing"}}
	for _, tenor := range event.Tenors {
		row := slices.Repeat([]string{"-"}, len(header))
		row[0] = tenor.Tenor
		for _, rate := range tenor.Rates {
			row[slices.Index(header, rate.Expiry)] = fixed(rate.Convexity*bp, 1)
		}
		rates = append(rates, row)
		for _, s := range tenor.Swaps {
			swaps = append(swaps, []string{
				s.Maturity, tenor.Tenor, fixed(s.Market*bp, 2), fixed(s.Model*bp, 2), fixed(s.Unpinned*bp, 2), wingAt(&tenor, s.Maturity),
			})
		}
	}
	writeGrid(text, rates)
	if len(swaps) > 1 {
		writeGrid(text, swaps)
	}
	fmt.Fprintf(text, "Status %s\n", withReason(event.Status, event.Reason))
}

// wingAt describes the wing of the last smile that a swap depends on.
func wingAt(tenor *events.CMSTenor, maturity string) string {
	if len(tenor.Smiles) == 0 {
		return "-"
	}
	var p events.SABR
	for _, s := range tenor.Smiles {
		p = s.Params
		if codec.Period(s.Expiry).Years() >= codec.Period(maturity).Years() {
			break
		}
	}
	switch tenor.Wing {
	case "gamma":
		return "gamma " + fixed(p.Gamma, 3)
	case "mixture":
		return "nu ratio " + fixed(p.NuRatio, 3)
	}
	return "beta " + fixed(p.Beta, 3)
}

func writeSpreadVols(text *bytes.Buffer, event *events.SpreadVols) {
	if event == nil || len(event.Options) == 0 && event.Reason == "" {
		return
	}
	fmt.Fprintln(text, "\nCMS spread options, in normal vols")
	rows := [][]string{{"Expiry", "Spread", "Fwd bp", "Offset bp", "Vol bp", "Correlation", "State"}}
	for _, option := range event.Options {
		for _, q := range option.Quotes {
			correlation := "-"
			if q.Correlation != nil {
				correlation = fixed(*q.Correlation, 3)
			}
			rows = append(rows, []string{
				option.Expiry, option.Long + "-" + option.Short, fixed(option.Forward*bp, 1), fixed(q.Offset*bp, 0),
				fixed(q.Vol*bp, 2), correlation, string(q.State),
			})
		}
	}
	if len(rows) > 1 {
		writeGrid(text, rows)
	}
	fmt.Fprintf(text, "Status %s\n", withReason(event.Status, event.Reason))
}
