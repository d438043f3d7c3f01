package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/state/archive"
)

func newListings(api *apiFlags) []*cobra.Command {
	return []*cobra.Command{
		newListing(api, "screen", "List a market's held-back quotes, pins and sources", printScreen),
		newListing(api, "snapshots", "List a market's snapshots and closes", printSnapshots),
		newListing(api, "audit", "List a market's last 500 commands, newest first", printAudits),
	}
}

// newListing prints the route of the same name.
func newListing[Answer any](api *apiFlags, name, short string, show func(io.Writer, Answer)) *cobra.Command {
	return &cobra.Command{
		Use: name + " MARKET", Short: short, Args: namedArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return call(cmd, api, http.MethodGet, marketPath(args[0])+"/"+name, nil, func(a Answer) { show(cmd.OutOrStdout(), a) })
		},
	}
}

func printScreen(out io.Writer, screen events.Screen) {
	fmt.Fprintf(out, "%s at %s; it closes at %s\n\n", screen.Market, stamp(screen.Time), stamp(screen.Closes))
	printRows(out, "held-back quotes", "SUSPECT,STATE,NODE,SOURCE,VALUE,EXPECTED,SINCE,WHY", screen.Suspects, func(s events.Suspect) []string {
		node, unit := s.Expiry+"x"+s.Tenor, inBP
		if s.Type == events.SuspectCurve {
			node, unit = "curve "+s.Tenor, func(rate float64) string { return fmt.Sprintf("%.4f%%", rate*100) }
		}
		return []string{s.ID, string(s.State), node, s.Source, unit(s.Value), unit(s.Expected), stamp(s.Since), s.Reason}
	})
	fmt.Fprintln(out)
	printRows(out, "pins", "PIN,AT,UNTIL,BY,SINCE,WHY", screen.Pins, func(p events.Pin) []string {
		return []string{p.Expiry + "x" + p.Tenor, describeTerms(p.PinTerms), stamp(p.Until), p.User, stamp(p.Since), p.Reason}
	})
	fmt.Fprintln(out)
	printRows(out, "sources", "SOURCE,NODES,LAST TICK,STATE", screen.Sources, func(s events.Source) []string {
		state := "live"
		switch {
		case s.Muted:
			state = "muted"
		case s.Dead:
			state = "dead"
		}
		return []string{s.Name, fmt.Sprint(s.Nodes), stamp(s.Time), state}
	})
}

func describeTerms(terms events.PinTerms) string {
	switch {
	case terms.ATM != nil:
		return inBP(*terms.ATM)
	case terms.Spread != nil:
		return fmt.Sprintf("market %+.2fbp", *terms.Spread*1e4)
	case terms.Params != nil:
		return fmt.Sprintf("alpha %g, rho %g, nu %g", terms.Params.Alpha, terms.Params.Rho, terms.Params.Nu)
	}
	return ""
}

func printSnapshots(out io.Writer, infos []archive.Info) {
	printRows(out, "snapshots", "SNAPSHOT,MARKET TIME,NODES,LMM,BY,WHY", infos, func(info archive.Info) []string {
		nodes, lmm, by := fmt.Sprint(info.Nodes), "none", info.User
		switch {
		case info.LMMExact:
			lmm = "exact"
		case !info.LMMTime.IsZero():
			lmm = "earlier fit, of " + stamp(info.LMMTime)
		}
		if info.Automatic {
			by = "the close"
		}
		if info.Incomplete {
			nodes += ", some may be out of date"
		}
		return []string{info.Name, stamp(info.Time), nodes, lmm, by, info.Reason}
	})
}

func printAudits(out io.Writer, audits []events.Audit) {
	printRows(out, "commands", "TIME,BY,ACTION,OUTCOME,WHY", audits, func(a events.Audit) []string {
		outcome := a.Summary
		if a.Refusal != nil {
			outcome = "refused: " + a.Refusal.Reason
		}
		return []string{stamp(a.Time), a.Command.User, string(a.Command.Action), outcome, a.Command.Reason}
	})
}

func printRows[T any](out io.Writer, what, header string, items []T, row func(T) []string) {
	if len(items) == 0 {
		fmt.Fprintf(out, "There are no %s.\n", what)
		return
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.ReplaceAll(header, ",", "\t"))
	for _, item := range items {
		cells := row(item)
		for i, cell := range cells {
			cells[i] = cmp.Or(export.Printable(cell), "-")
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // There is nowhere left to report a closed output.
}

func inBP(vol float64) string { return fmt.Sprintf("%.2fbp", vol*1e4) }

func stamp(at time.Time) string {
	if at.IsZero() {
		return ""
	}
	return at.UTC().Format(time.RFC3339)
}
