package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/model/sabr"
)

// flagChoices are the values that a shell offers for a flag, in whichever command has it.
func flagChoices() map[string][]string {
	units := []string{"bp", "percent", "decimal"}
	list := func(prose string) []string { return strings.Split(strings.ReplaceAll(prose, " or ", ", "), ", ") }
	return map[string][]string{
		"csv":         list(export.CSVTables),
		"curve-type":  {"par", "zero", "discount_factor"},
		"date-order":  {"dmy", "mdy"},
		"grid-rows":   {"expiry", "tenor"},
		"kinds":       list(watchableKinds()),
		"log-format":  {"text", "json"},
		"log-level":   {"debug", "info", "warn", "error"},
		"measure":     {"spot", "terminal"},
		"model":       sabr.Names(),
		"rate-unit":   units,
		"strike-unit": units,
		"strikes":     {"offset", "absolute"},
		"vol-type":    {"normal", "lognormal"},
		"vol-unit":    units,
		"wings":       {"absolute", "spread"},
	}
}

func addCompletions(root *cobra.Command) {
	for name, choices := range flagChoices() {
		for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
			// A flag of the same name that takes numbers has no choices.
			if flag := cmd.Flag(name); flag != nil && strings.HasPrefix(flag.Value.Type(), "string") {
				// It fails only for an inherited flag, which the root has registered already.
				_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
			}
		}
	}
}
