package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/internal/offline"
)

func init() { commands = append(commands, newCalibrateCommand) }

func newCalibrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calibrate FILE...",
		Short: "Calibrate files of quotes, with no server",
		Long: `Calibrate runs the engine of the live services over files, and prints the smiles,
the SABR-LMM and any alerts for each distinct tick time in them.

A file is a sheet (CSV, TSV or xlsx: smiles, an ATM grid, a row per quote, or a curve),
an Open Source Risk Engine market data file, JSON Lines of ticks, or a cube saved as JSON;
gzipped or not. A folder stands for the files in it, and - is standard input. How each was
read goes to standard error. Flags about units and layout are needed only where a message
asks for one.`,
		Example: `  volstream calibrate ticks.jsonl.gz --summary
  volstream calibrate smiles.csv curve.csv --market USD-SOFR --date 2025-02-10
  volstream calibrate close-2025-02-10/ --export cube.xlsx`,
	}
	fileFlags, configPath, flags := addFileFlags(cmd), addConfigFlag(cmd), cmd.Flags()
	asJSON := flags.Bool("json", false, "print one event a line")
	asSummary := flags.Bool("summary", false, "print one line for each time, with its alerts")
	asCSV := flags.Bool("csv", false, "print CSV")
	csvTable := flags.String("csv-table", "", "print CSV of this `table`: "+export.CSVTables+" (--csv gives smiles)")
	noLMM := flags.Bool("no-lmm", false, "leave out the SABR-LMM")
	simulate := flags.Bool("simulate", false,
		"correct the SABR-LMM by simulation, as serve does (some seconds for each time at which the market has moved)")
	cascade := flags.Bool("cascade", false, "also print the cascade calibration of each market's last ATM swaptions")
	exportFlags := addExportFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("no-lmm", "simulate")
	cmd.MarkFlagsMutuallyExclusive("no-lmm", "cascade")
	cmd.MarkFlagsMutuallyExclusive("json", "summary", "csv")
	cmd.MarkFlagsMutuallyExclusive("json", "summary", "csv-table")

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := exportFlags.check(args); err != nil {
			return err
		}
		out := export.NewTable(cmd.OutOrStdout())
		switch {
		case exportFlags.path == "-":
			out = export.NewSummary(io.Discard)
		case *asJSON:
			out = export.NewJSON(cmd.OutOrStdout())
		case *asSummary:
			out = export.NewSummary(cmd.OutOrStdout())
		case *asCSV || *csvTable != "":
			if out, err = export.NewCSV(cmd.OutOrStdout(), cmp.Or(*csvTable, "smiles")); err != nil {
				return usagef("--csv-table: %w", err)
			}
		}
		settings, err := config.Load(*configPath)
		if err != nil {
			return err
		}
		files, err := fileFlags.open(cmd, args)
		if err != nil {
			return err
		}
		engine := offline.New(settings, offline.Options{NoLMM: *noLMM, Simulate: *simulate})
		defer func() { err = errors.Join(err, engine.Close(), files.Close()) }()

		outcome := outcome{
			stderr: cmd.ErrOrStderr(), echoRejects: *asJSON || *asCSV || *csvTable != "" || exportFlags.path == "-",
			notices: map[string]*events.Notice{}, screens: map[string]*events.Screen{}, models: map[string]*events.LMM{},
		}
		err = engine.Run(cmd.Context(), files.Next, func(batch []events.Event) error {
			files.ClearProgress()
			outcome.note(batch)
			return out.Write(batch)
		})
		if err != nil {
			return err
		}
		if *cascade {
			if err := outcome.writeCascades(cmd.OutOrStdout()); err != nil {
				return err
			}
		}
		if err := outcome.conclude(); err != nil || exportFlags.path == "" {
			return err
		}
		return exportFlags.write(cmd, outcome.cubes.All(), args)
	}
	return cmd
}

// outcome tells standard error what a run refused, and what it could not calibrate.
type outcome struct {
	stderr io.Writer
	// echoRejects is set when the output is not for reading.
	echoRejects                  bool
	smiles, rejects, partRejects int
	notices                      map[string]*events.Notice
	screens                      map[string]*events.Screen
	cubes                        export.Cubes
	models                       map[string]*events.LMM
}

func (o *outcome) note(batch []events.Event) {
	o.cubes.Add(batch)
	for _, event := range batch {
		switch e := event.(type) {
		case *events.Smile:
			o.smiles++
		case *events.Caplets:
			for _, surface := range e.Surfaces {
				o.smiles += len(surface.Knots)
			}
		case *events.Notice:
			switch e.Topic {
			case "fields": // Each of these is said only once, so none may replace another.
				o.notices[e.Subject()+e.Message] = e
			case "conventions": // The caveats of the forwards say the same.
			default:
				o.notices[e.Subject()] = e
			}
		case *events.Screen:
			o.screens[e.Market] = e
		case *events.LMM:
			o.models[e.Market] = e
		case *events.Audit:
			if e.Refusal != nil {
				fmt.Fprintf(o.stderr, "%s: the command %q was refused: %s\n", e.Market, e.Command.Action, e.Refusal.Reason)
			}
		case *events.Reject:
			if e.Partial {
				o.partRejects++
			} else {
				o.rejects++
			}
			if o.echoRejects {
				fmt.Fprintf(o.stderr, "refused %s\n", e.Reason)
			}
		}
	}
}

// writeCascades keeps out of an output that is not for reading.
func (o *outcome) writeCascades(out io.Writer) error {
	if o.echoRejects {
		out = o.stderr
	}
	for _, market := range slices.Sorted(maps.Keys(o.models)) {
		if err := export.WriteCascade(out, o.models[market]); err != nil {
			return err
		}
	}
	return nil
}

// conclude fails a run that gave no smile at all.
func (o *outcome) conclude() error {
	for _, subject := range slices.Sorted(maps.Keys(o.notices)) {
		if notice := o.notices[subject]; notice.Message != "" {
			fmt.Fprintf(o.stderr, "%s: %s\n", notice.Market, notice.Message)
		}
	}
	for _, cube := range o.cubes.All() {
		export.WriteCaveats(o.stderr, cube, o.screens[cube.Market])
	}
	if o.rejects > 0 {
		fmt.Fprintf(o.stderr, "ticks refused: %d\n", o.rejects)
	}
	if o.partRejects > 0 {
		fmt.Fprintf(o.stderr, "ticks with quotes left out: %d\n", o.partRejects)
	}
	if o.smiles == 0 {
		return errors.New("nothing was calibrated: the files gave no usable quotes with a curve or a forward")
	}
	return nil
}
