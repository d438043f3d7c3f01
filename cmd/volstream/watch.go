package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/tick"
	"github.com/volstream/volstream/internal/watch"
)

func init() { commands = append(commands, newWatchCommand) }

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch [MARKET]",
		Short: "Watch a market in the terminal, or print its events",
		Long: `Watch shows a market's cube, SABR-LMM, open alerts and refused ticks as they change.
Without MARKET it follows every market, and the m key goes to the next.

With --json, --kinds or --count, or when the output is not a terminal, it prints each
event from now on as a line of JSON.`,
		Example: `  volstream watch USD-SOFR
  volstream watch --kinds alert,reject | jq -r '.summary // .reason'`,
		Args: cobra.MaximumNArgs(1),
	}
	natsFlags, flags := addNATSFlags(cmd), cmd.Flags()
	asJSON := flags.Bool("json", false, "print one event a line")
	kindNames := flags.StringSlice("kinds", nil, "print only these `kinds` of event: "+watchableKinds())
	count := flags.Int("count", 0, "stop after printing so many events")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		market := strings.Join(args, "")
		if err := tick.CheckMarketName(market); err != nil && len(args) > 0 {
			return usageError{err}
		}
		kinds, err := parseKinds(*kindNames)
		if err != nil {
			return err
		}
		if *count < 0 {
			return usagef("--count %d: give a positive number", *count)
		}
		conn, err := natsFlags.connect("volstream watch")
		if err != nil {
			return err
		}
		defer conn.Close()
		if *asJSON || len(*kindNames) > 0 || *count > 0 || !term.IsTerminal(int(os.Stdout.Fd())) {
			return watch.Lines(cmd.Context(), conn, cmd.OutOrStdout(), market, kinds, *count)
		}
		return watch.View(cmd.Context(), conn, os.Stdin, os.Stdout, market)
	}
	return cmd
}

func watchableKinds() string {
	var names []string
	for _, kind := range watch.Kinds() {
		names = append(names, string(kind))
	}
	return strings.Join(names, ", ")
}

// parseKinds gives every kind for no names.
func parseKinds(names []string) ([]events.Kind, error) {
	var kinds []events.Kind
	for _, name := range names {
		kind := events.Kind(strings.ToLower(strings.TrimSpace(name)))
		if !slices.Contains(watch.Kinds(), kind) {
			return nil, usagef("--kinds %q: choose from %s", name, watchableKinds())
		}
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	if len(kinds) == 0 {
		return watch.Kinds(), nil
	}
	return kinds, nil
}
