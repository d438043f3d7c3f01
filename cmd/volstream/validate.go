package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/config"
	"github.com/volstream/volstream/internal/offline"
)

func init() { commands = append(commands, newValidateCommand) }

// validateFlags are the choices of one run of validate.
type validateFlags struct {
	options       offline.ValidationOptions
	json, summary bool
	save          string
}

func newValidateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate FILE...",
		Short: "Calibrate the SABR-LMM, then reprice the market by simulation",
		Long: `Validate calibrates each market's SABR-LMM to its last quotes in the files. It measures the
swaption formula's bias by Monte Carlo simulation, calibrates net of it, and then reprices every
calibrated quote on fresh paths: market, formula and simulated vols side by side.`,
		Example: `  volstream validate ticks.jsonl --summary --save model.json
  volstream validate ticks.jsonl --json --corrections 0 --paths 20000`,
	}
	fileFlags, configPath, flags := addFileFlags(cmd), addConfigFlag(cmd), cmd.Flags()
	v := &validateFlags{options: offline.DefaultValidationOptions()}
	simulation := &v.options.Simulation
	flags.BoolVar(&v.json, "json", false, "print one line of JSON a quote, and the summary on standard error")
	flags.BoolVar(&v.summary, "summary", false, "print only the summary")
	flags.StringVar(&v.save, "save", "", "write each validated model to this `file`, as an lmm event")
	flags.IntVar(&v.options.Corrections, "corrections", v.options.Corrections,
		"rounds of measuring the bias and refitting; 0 simulates the model as calibrated")
	flags.IntVar(&simulation.Paths, "paths", simulation.Paths, "paths of each simulation")
	flags.Uint64Var(&simulation.Seed, "seed", simulation.Seed, "seed of the random numbers")
	flags.StringVar((*string)(&simulation.Measure), "measure", string(simulation.Measure), "spot or terminal")
	flags.IntVar(&simulation.StepsPerYear, "steps", simulation.StepsPerYear, "time steps a year; the first two years get more")
	flags.IntVar(&simulation.Rank, "rank", 0, "factors to simulate (default: as many as the model has)")
	flags.BoolVar(&simulation.Antithetic, "antithetic", true, "pair each path with its mirror image")
	flags.BoolVar(&simulation.Controls, "controls", true, "use control variates")
	flags.IntVar(&simulation.Workers, "workers", 0, "cores to simulate on (default: all)")
	cmd.MarkFlagsMutuallyExclusive("json", "summary")

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := v.options.Validate(); err != nil {
			return usagef("--%w", err)
		}
		settings, err := config.Load(*configPath)
		if err != nil {
			return err
		}
		files, err := fileFlags.open(cmd, args)
		if err != nil {
			return err
		}
		engine, markets := offline.New(settings, offline.Options{NoLMM: true, NoAlerts: true}), offline.NewValidator(settings)
		defer func() { err = errors.Join(err, engine.Close(), files.Close()) }()

		outcome := outcome{stderr: cmd.ErrOrStderr(), echoRejects: true, notices: map[string]*events.Notice{}, screens: map[string]*events.Screen{}}
		err = engine.Run(cmd.Context(), files.Next, func(batch []events.Event) error {
			files.ClearProgress()
			outcome.note(batch)
			return markets.Add(cmd.Context(), batch)
		})
		if err != nil {
			return err
		}
		if err := outcome.conclude(); err != nil {
			return err
		}
		return v.run(cmd, markets, &stageProgress{out: cmd.ErrOrStderr(), terminal: files.terminal})
	}
	return cmd
}

// run validates every market that has a model, and fails if none has.
func (v *validateFlags) run(cmd *cobra.Command, markets *offline.Validator, progress *stageProgress) error {
	var models bytes.Buffer
	for _, name := range markets.Names() {
		v.options.Progress = func(stage string, done float64) { progress.show(name+": "+stage, done) }
		report, err := markets.Validate(cmd.Context(), name, v.options)
		progress.clear()
		if errors.Is(err, offline.ErrNoModel) {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s: %v\n", name, err)
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if models.Len() > 0 && !v.json {
			fmt.Fprintln(cmd.OutOrStdout())
		}
		if err := cmp.Or(v.print(cmd, report), json.NewEncoder(&models).Encode(report.Model)); err != nil {
			return err
		}
	}
	if models.Len() == 0 {
		return errors.New("nothing was validated: no market has a SABR-LMM")
	}
	if v.save == "" {
		return nil
	}
	return os.WriteFile(v.save, models.Bytes(), 0o666)
}

func (v *validateFlags) print(cmd *cobra.Command, report *offline.Validation) error {
	out := cmd.OutOrStdout()
	switch {
	case v.json:
		return cmp.Or(report.WriteJSON(out), report.WriteSummary(cmd.ErrOrStderr()))
	case v.summary:
		return report.WriteSummary(out)
	}
	return cmp.Or(report.WriteTable(out), report.WriteSummary(out))
}

// stageProgress redraws one line on a terminal. Elsewhere it writes a line for each quarter of a stage.
type stageProgress struct {
	out      io.Writer
	terminal bool
	line     string
}

func (p *stageProgress) show(stage string, done float64) {
	percent := int(100 * done)
	if !p.terminal {
		percent -= percent % 25
	}
	line := stage
	if percent > 0 {
		line = fmt.Sprintf("%s, %d%%", stage, percent)
	}
	switch {
	case line == p.line:
	case p.terminal:
		fmt.Fprintf(p.out, "\r%-*s", len(p.line), line)
	default:
		fmt.Fprintln(p.out, line)
	}
	p.line = line
}

func (p *stageProgress) clear() {
	if p.terminal {
		fmt.Fprintf(p.out, "\r%*s\r", len(p.line), "")
	}
	p.line = ""
}
