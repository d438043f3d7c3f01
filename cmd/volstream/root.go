package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// commands is filled by each command's own file.
var commands []func() *cobra.Command

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "volstream",
		Short: "Live SABR smiles and a SABR-LMM from swaption quotes",
		Long: `volstream calibrates SABR smiles and a SABR-LMM to swaption quotes as they tick.

Start with "volstream demo". Every flag can also be set in the environment:
--influx-url is VOLSTREAM_INFLUX_URL.`,
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().String("log-level", "info", "least severe log line to print: debug, info, warn or error")
	root.PersistentFlags().String("log-format", "text", "format of log lines: text or json")
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	addCompletions(root)
	return root
}

// applyEnvironment gives each flag that the command line left out the value of its variable.
func applyEnvironment(flags *pflag.FlagSet) error {
	var failures []error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "VOLSTREAM_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed {
			if err := flags.Set(flag.Name, value); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(failures...)
}

func startLogging(cmd *cobra.Command) error {
	var level slog.Level
	text := cmd.Flag("log-level").Value.String()
	if err := level.UnmarshalText([]byte(text)); err != nil {
		return usagef("--log-level %q: use debug, info, warn or error", text)
	}
	options := &slog.HandlerOptions{Level: level}
	switch format := cmd.Flag("log-format").Value.String(); format {
	case "text":
		slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, options)))
	case "json":
		slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, options)))
	default:
		return usagef("--log-format %q: use text or json", format)
	}
	return nil
}
