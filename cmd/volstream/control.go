package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/export"
	"github.com/volstream/volstream/internal/files/lenient"
	"github.com/volstream/volstream/state/archive"
)

func init() { commands = append(commands, newControlCommand) }

func newControlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "control",
		Short: "Overrule a running engine's marks, and keep snapshots of them",
		Long: `Control gives the desk's commands to a running volstream, over HTTP. Each returns once the
server's answers show its effect, and is kept in the market's audit trail.

On the server's own machine it needs no token, unless the server has one.`,
		Example: `  volstream control screen USD-SOFR
  volstream control pin USD-SOFR 5Yx10Y --atm 99bp --until 2h --reason "broker is off"
  volstream control snapshot USD-SOFR before-fomc`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	api := addAPIFlags(cmd.PersistentFlags())
	for _, order := range orders {
		cmd.AddCommand(order.command(api, nil))
	}
	cmd.AddCommand(newPinCommand(api))
	cmd.AddCommand(newListings(api)...)
	return cmd
}

// order is a subcommand that changes something. Its arguments are a market and, for most, one more.
type order struct {
	use, short string
	method     string
	// path follows the market's, and has a %s for the second argument.
	path string
}

var orders = []order{
	{"unpin MARKET NODE", "Let a pinned node go", http.MethodDelete, "/pins/%s"},
	{"accept MARKET SUSPECT", "Let a held-back quote into the marks", http.MethodPost, "/suspects/%s/accept"},
	{"dismiss MARKET SUSPECT", "Throw a held-back quote away", http.MethodPost, "/suspects/%s/dismiss"},
	{"mute MARKET SOURCE", "Keep a source out of the marks; - is the source with no name", http.MethodPut, "/mutes/%s"},
	{"unmute MARKET SOURCE", "Let a source back in", http.MethodDelete, "/mutes/%s"},
	{"remove-node MARKET NODE", "Remove a node, until it is quoted again", http.MethodDelete, "/smiles/%s"},
	{"remove-market MARKET", "Remove a market, until its next tick starts it afresh", http.MethodDelete, ""},
	{"snapshot MARKET NAME", "Keep the market as it now stands", http.MethodPut, "/snapshots/%s"},
	{"delete-snapshot MARKET NAME", "Delete a snapshot", http.MethodDelete, "/snapshots/%s"},
}

// commandBody is that of every command's request.
type commandBody struct {
	events.PinTerms
	Reason string `json:"reason,omitempty"`
}

// command calls terms, if there are any, once the flags have been read.
func (o order) command(api *apiFlags, terms func() (events.PinTerms, error)) *cobra.Command {
	cmd := &cobra.Command{Use: o.use, Short: o.short, Args: namedArgs, ValidArgsFunction: cobra.NoFileCompletions}
	var body commandBody
	cmd.Flags().StringVar(&body.Reason, "reason", "", "`text` for the audit trail")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path, err := o.pathOf(args)
		if err == nil && terms != nil {
			body.PinTerms, err = terms()
		}
		if err != nil {
			return err
		}
		if cmd.Name() == "snapshot" {
			return call(cmd, api, o.method, path, body, func(info archive.Info) { printSnapshots(cmd.OutOrStdout(), []archive.Info{info}) })
		}
		return call(cmd, api, o.method, path, body, func(audit events.Audit) { fmt.Fprintln(cmd.OutOrStdout(), export.Printable(audit.Summary)) })
	}
	return cmd
}

// namedArgs demands the arguments that a command's usage line names.
func namedArgs(cmd *cobra.Command, args []string) error {
	if names := strings.Fields(cmd.Use)[1:]; len(args) != len(names) || len(args) > 0 && args[len(args)-1] == "" {
		return fmt.Errorf("%s takes %s", cmd.Name(), strings.Join(names, " and "))
	}
	return nil
}

func (o order) pathOf(args []string) (string, error) {
	if len(args) == 1 {
		return marketPath(args[0]), nil
	}
	subject := url.PathEscape(args[1])
	if strings.Trim(subject, ".") == "" { // A path would read it as "here" or "up".
		subject = strings.ReplaceAll(subject, ".", "%2E")
	}
	if strings.HasSuffix(o.use, " NODE") {
		node, err := lenient.ParseNode(args[1])
		if err != nil {
			return "", usageError{err}
		}
		subject = node.Expiry.String() + "/" + node.Tenor.String()
	}
	return marketPath(args[0]) + fmt.Sprintf(o.path, subject), nil
}

func marketPath(market string) string { return "/v1/markets/" + url.PathEscape(market) }

// pinFlags are a pin's terms as they were typed.
type pinFlags struct {
	atm, spread, until          string
	alpha, beta, rho, nu, shift string
	p                           string
}

func newPinCommand(api *apiFlags) *cobra.Command {
	var f pinFlags
	pin := order{"pin MARKET NODE", "Hold a node at an ATM vol, at a spread to the market, or at parameters", http.MethodPut, "/pins/%s"}
	cmd := pin.command(api, f.terms)
	cmd.Example = `  volstream control pin USD-SOFR 5Yx10Y --atm 99bp
  volstream control pin USD-SOFR 5Yx10Y --spread -1.5bp --until 2025-02-10T17:00:00-05:00
  volstream control pin USD-SOFR 5Yx10Y --alpha 0.036 --rho 12% --nu 31%`
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.atm, "atm", "", "ATM normal `vol`, such as 99bp; a bare number is in bp")
	flags.StringVar(&f.spread, "spread", "", "`distance` from the market's ATM normal vol, such as -1.5bp; a bare number is in bp")
	flags.StringVar(&f.alpha, "alpha", "", "SABR alpha; the parameters are decimals unless they carry % or bp")
	flags.StringVar(&f.rho, "rho", "", "SABR rho")
	flags.StringVar(&f.nu, "nu", "", "SABR nu")
	flags.StringVar(&f.beta, "beta", "", "SABR beta (default the node's own)")
	flags.StringVar(&f.shift, "shift", "", "SABR shift (default the node's own)")
	flags.StringVar(&f.p, "p", "", "the mixture model's free-boundary weight")
	flags.StringVar(&f.until, "until", "", "when the pin ends: a `time` such as 2025-02-10T22:00:00Z, or a length from now such as 90m")
	cmd.MarkFlagsOneRequired("atm", "spread", "alpha")
	cmd.MarkFlagsRequiredTogether("alpha", "rho", "nu")
	for _, parameter := range []string{"alpha", "beta", "shift", "p"} {
		cmd.MarkFlagsMutuallyExclusive("atm", "spread", parameter)
	}
	return cmd
}

func (f *pinFlags) terms() (terms events.PinTerms, err error) {
	read := func(name, text string, bare lenient.Unit) *float64 {
		if text == "" || err != nil {
			return nil
		}
		var value float64
		value, err = readRate(name, text, bare)
		return &value
	}
	terms.ATM = read("atm", f.atm, lenient.BP)
	terms.Spread = read("spread", f.spread, lenient.BP)
	if f.alpha != "" {
		decimal := func(name, text string) float64 {
			if value := read(name, text, lenient.Decimal); value != nil {
				return *value
			}
			return 0
		}
		terms.Params = &events.PinParams{
			Alpha: decimal("alpha", f.alpha), Rho: decimal("rho", f.rho), Nu: decimal("nu", f.nu), P: decimal("p", f.p),
			Beta: read("beta", f.beta, lenient.Decimal), Shift: read("shift", f.shift, lenient.Decimal),
		}
	}
	if err == nil && f.until != "" {
		terms.Until, err = readUntil(f.until)
	}
	return terms, err
}

// leastBareBP is the smallest number without a unit that is not more likely a decimal than bp.
const leastBareBP = 0.05

func readRate(name, text string, bare lenient.Unit) (float64, error) {
	number, err := lenient.ParseNumber(lenient.Clean(text))
	switch {
	case err != nil:
		return 0, usagef("--%s: %w", name, err)
	case number.Unit != "":
		return number.Decimal(), nil
	case bare == lenient.BP && number.Value != 0 && max(number.Value, -number.Value) < leastBareBP:
		return 0, usagef("--%s %s looks like a decimal: write it with its unit, as %gbp", name, text, lenient.Tidy(number.Value*1e4))
	}
	return bare.ToDecimal(number.Value), nil
}

func readUntil(text string) (time.Time, error) {
	if length, err := time.ParseDuration(text); err == nil && length > 0 {
		return time.Now().Add(length).UTC().Truncate(time.Second), nil
	}
	until, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return until, usagef("--until %q: write a time such as 2025-02-10T22:00:00Z, or a length such as 90m", text)
	}
	return until, nil
}
