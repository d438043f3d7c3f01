package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/query"
	"github.com/volstream/volstream/model/cube"
	"github.com/volstream/volstream/model/sabr"
)

func init() { commands = append(commands, newPriceCommand) }

// pricedOption is what price --json prints.
type pricedOption struct {
	Model   string      `json:"model"`
	Forward float64     `json:"forward"`
	Strike  float64     `json:"strike"`
	Years   float64     `json:"years"`
	Params  events.SABR `json:"params"`
	events.Valuation
	Simulation *simulatedOption `json:"simulation,omitempty"`
}

// simulatedOption is the same option, priced on paths of the model's equations.
type simulatedOption struct {
	Paths     int     `json:"paths"`
	Steps     int     `json:"steps"`
	Seed      uint64  `json:"seed"`
	CallPrice float64 `json:"call_price"`
	PutPrice  float64 `json:"put_price"`
	// StdErr is that of either price.
	StdErr float64 `json:"stderr"`
	// The vol is absent if no path ends in the money.
	NormalVol       float64 `json:"normal_vol,omitempty"`
	NormalVolStdErr float64 `json:"normal_vol_stderr,omitempty"`
}

func newPriceCommand() *cobra.Command {
	var o pricedOption
	var asJSON, simulate bool
	var how sabr.Simulation
	cmd := &cobra.Command{
		Use:   "price",
		Short: "Price one option under a SABR formula",
		Long: `Price one option under a SABR formula, with its vols and sensitivities.

Flags are decimals (3% is 0.03). Prices are undiscounted and per unit annuity.
What the model does not define, such as a Black vol at a negative strike, is left out.
--simulate also prices the option on paths of the model's equations, as a check on the formula.

Models:
  ` + strings.Join(sabr.Names(), "\n  "),
		Example: "  volstream price --model hagan --forward 0.04 --strike 0.045 --years 5 \\\n" +
			"    --alpha 0.034 --beta 0.5 --rho 0.1 --nu 0.3 --shift 0.03",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.price(cmd.Flags()); err != nil {
				return err
			}
			flags := cmd.Flags()
			if simulate || flags.Changed("paths") || flags.Changed("steps") || flags.Changed("seed") {
				if err := o.simulate(how); err != nil {
					return err
				}
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(o)
			}
			return o.print(cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.Model, "model", sabr.Default, "the formula")
	flags.Float64Var(&o.Forward, "forward", 0, "forward rate (required)")
	flags.Float64Var(&o.Strike, "strike", 0, "strike (required)")
	flags.Float64Var(&o.Years, "years", 0, "years to expiry (required)")
	flags.Float64Var(&o.Params.Alpha, "alpha", 0, "initial vol (required)")
	flags.Float64Var(&o.Params.Beta, "beta", 0, "exponent of the forward (required, except by the normal models)")
	flags.Float64Var(&o.Params.Rho, "rho", 0, "correlation of forward and vol (required, except by the _zero models)")
	flags.Float64Var(&o.Params.Nu, "nu", 0, "vol of vol (required)")
	flags.Float64Var(&o.Params.Shift, "shift", 0, "added to forward and strike; in models with no shift, for the Black vol only")
	flags.Float64Var(&o.Params.P, "p", 0, "the mixture's free-boundary weight (default beta/(beta+|rho|))")
	flags.Float64Var(&o.Params.NuRatio, "nu-ratio", 1, "in mixture_full, multiplies the normal component's vol of vol")
	flags.Float64Var(&o.Params.Gamma, "gamma", 1, "in zabr, the exponent of the vol; 1 is SABR")
	flags.BoolVar(&simulate, "simulate", false, "also simulate the model; any of the next three flags implies it")
	flags.IntVar(&how.Paths, "paths", 200_000, "simulated paths")
	flags.IntVar(&how.Steps, "steps", 200, "time steps of a path")
	flags.Uint64Var(&how.Seed, "seed", 1, "seed of the random numbers")
	flags.BoolVar(&asJSON, "json", false, "print JSON, in decimals")
	return cmd
}

func (o *pricedOption) price(flags *pflag.FlagSet) error {
	model, err := sabr.Lookup(o.Model)
	if err != nil {
		return usagef("--model: %w", err)
	}
	if err := o.complete(flags, model.Domain()); err != nil {
		return err
	}
	smile := sabr.Smile{Model: model, Params: sabr.Params(o.Params), Forward: o.Forward, Years: o.Years}
	o.Valuation, err = query.Value(cube.Single(smile), o.Strike, o.Params.Shift)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sabr.ErrParams):
		return usagef("%s: %w", o.Model, err)
	case model.Domain().UsesShift && !errors.Is(err, sabr.ErrUndefined):
		return fmt.Errorf("%s cannot price strike %g at forward %g with --shift %g: %w",
			o.Model, o.Strike, o.Forward, o.Params.Shift, err)
	}
	return fmt.Errorf("%s cannot price strike %g at forward %g: %w", o.Model, o.Strike, o.Forward, err)
}

func (o *pricedOption) simulate(how sabr.Simulation) error {
	smile, err := sabr.NewSmile(o.Model, sabr.Params(o.Params), o.Forward, o.Years)
	if err != nil {
		return err
	}
	got, err := smile.Simulate(o.Strike, how)
	if errors.Is(err, sabr.ErrUndefined) {
		return fmt.Errorf("%s cannot be simulated: %w", o.Model, err)
	} else if err != nil {
		return usagef("--paths and --steps: %w", err)
	}
	option := smile.Option(o.Strike)
	o.Simulation = &simulatedOption{
		Paths: how.Paths + how.Paths%2, Steps: how.Steps, Seed: how.Seed,
		CallPrice: option.Call(got.Value), PutPrice: option.Put(got.Value), StdErr: got.StdErr,
	}
	if vol, err := option.NormalVol(got.Value); err == nil {
		o.Simulation.NormalVol, o.Simulation.NormalVolStdErr = vol, got.StdErr/option.BachelierVega(vol)
	}
	return nil
}

// complete checks that the flags give what this model reads, and fills in the mixture's weight.
func (o *pricedOption) complete(flags *pflag.FlagSet, domain sabr.Domain) error {
	var missing []string
	for _, name := range []string{"forward", "strike", "years", "alpha", "beta", "rho", "nu"} {
		unread := name == "beta" && domain.MaxBeta == 0 || name == "rho" && !domain.UsesRho
		if !unread && !flags.Changed(name) {
			missing = append(missing, "--"+name)
		}
		if value, _ := flags.GetFloat64(name); math.IsNaN(value) || math.IsInf(value, 0) {
			return usagef("--%s must be a finite number", name)
		}
	}
	if len(missing) > 0 {
		return usagef("%s needs %s", o.Model, strings.Join(missing, ", "))
	}
	if domain.MaxBeta == 0 && o.Params.Beta != 0 {
		slog.Warn("--beta is ignored: this model is normal", "model", o.Model)
		o.Params.Beta = 0
	}
	switch {
	case domain.UsesP && !flags.Changed("p"):
		o.Params.P = sabr.MixtureWeight(o.Params.Beta, o.Params.Rho)
	case !domain.UsesP && o.Params.P != 0:
		return usagef("--p belongs to the mixture, not to %s", o.Model)
	}
	if domain.MaxGamma == 0 {
		if flags.Changed("gamma") {
			return usagef("--gamma belongs to zabr, not to %s", o.Model)
		}
		o.Params.Gamma = 0
	}
	if !domain.UsesNuRatio {
		if flags.Changed("nu-ratio") {
			return usagef("--nu-ratio belongs to mixture_full, not to %s", o.Model)
		}
		o.Params.NuRatio = 0
	}
	return nil
}

func (o *pricedOption) print(out io.Writer) error {
	const percent, bp = 100, 1e4
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s, forward %.6g%%, strike %.6g%%, %g years\n\n", o.Model, o.Forward*percent, o.Strike*percent, o.Years)
	for _, row := range []struct {
		label, field string
		value        *float64
		scale        float64
		unit         string
	}{
		{"normal vol", "normal_vol", &o.NormalVol, bp, "bp"},
		{"Black vol", "black_vol", &o.BlackVol, percent, fmt.Sprintf("%%, with a shift of %.6g%%", o.BlackShift*percent)},
		{"call (payer)", "", &o.CallPrice, bp, "bp of annuity"},
		{"put (receiver)", "", &o.PutPrice, bp, "bp of annuity"},
		{"delta", "delta", o.Delta, 1, "bp of the call per bp of forward (Bartlett)"},
		{"gamma", "gamma", o.Gamma, 1 / bp, "of delta per bp of forward (Bartlett)"},
		{"vega", "vega", o.Vega, bp * o.Params.Alpha / percent, "bp of the call for alpha up by 1% of itself (Bartlett)"},
		{"ATM vega", "atm_vega", o.ATMVega, 1, "bp per bp of ATM normal vol"},
		{"skew", "skew", o.Skew, bp / percent, "bp per 0.01 of rho"},
		{"curvature", "curvature", o.Curvature, bp / percent, "bp per 0.01 of nu"},
		{"density", "density", o.Density, percent / bp, "% per bp of strike"},
	} {
		if reason, absent := o.Undefined[row.field]; absent {
			fmt.Fprintf(table, "%s\t%12s\t%s\n", row.label, "undefined", reason)
		} else {
			fmt.Fprintf(table, "%s\t%12.6f\t%s\n", row.label, *row.value*row.scale, row.unit)
		}
	}
	if s := o.Simulation; s != nil {
		fmt.Fprintf(table, "\nsimulated on %d paths of %d steps, with one standard error\n\n", s.Paths, s.Steps)
		fmt.Fprintf(table, "call (payer)\t%12.6f\t± %.3f bp of annuity\n", s.CallPrice*bp, s.StdErr*bp)
		fmt.Fprintf(table, "put (receiver)\t%12.6f\t± %.3f bp of annuity\n", s.PutPrice*bp, s.StdErr*bp)
		if s.NormalVol == 0 {
			fmt.Fprintf(table, "normal vol\t%12s\tno path ends beyond the strike\n", "undefined")
		} else {
			fmt.Fprintf(table, "normal vol\t%12.6f\t± %.3f bp\n", s.NormalVol*bp, s.NormalVolStdErr*bp)
			fmt.Fprintf(table, "formula less that\t%12.6f\tbp\n", (o.NormalVol-s.NormalVol)*bp)
		}
	}
	return table.Flush()
}
