package main

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/app"
	"github.com/volstream/volstream/internal/bus"
)

func init() { commands = append(commands, newServeCommand) }

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve [SERVICE...]",
		Short: "Run the services",
		Long: `Run the services: all of them, or those named.

  smiles       ticks to forwards, SABR smiles and rejects
  instruments  caps to caplet smiles, and smiles to CMS rates and spread vols
  lmm          smiles to the SABR-LMM
  density      smiles to their arbitrage-free strike ranges
  monitor      events to alerts
  recorder     events to InfluxDB, with --influx-url
  notifier     alerts to --webhook-url and --alertmanager-url
  gateway      the dashboard, the HTTP API and queries over NATS

Without --nats the process has its own NATS server, which stores under --data;
the --nats-* access flags then say what that server demands of its clients.
Replicas that share a NATS server divide the markets among them.`,
		Example: `  volstream serve
  volstream serve --config markets.yaml --influx-url http://localhost:8086
  volstream serve smiles lmm --nats nats://a:4222,nats://b:4222 --stream-replicas 3`,
		ValidArgs: app.Services,
	}
	flags := addServeFlags(cmd, app.DefaultOptions())
	cmd.RunE = func(cmd *cobra.Command, services []string) error {
		options, err := flags.resolve(services)
		if err != nil {
			return err
		}
		return app.Run(cmd.Context(), options)
	}
	return cmd
}

// serveFlags are the flags of every command that runs the services.
type serveFlags struct {
	options app.Options
	nats    *natsFlags
	secrets secrets
}

func addServeFlags(cmd *cobra.Command, defaults app.Options) *serveFlags {
	f := &serveFlags{options: defaults}
	o, flags := &f.options, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.ConfigFile, "config", o.ConfigFile, "YAML `file` of per-market settings, reloaded when it changes and on SIGHUP")
	flags.StringVar(&o.DataDir, "data", o.DataDir, "`folder` of the embedded NATS server")
	flags.StringVar(&o.NATSListen, "nats-listen", o.NATSListen, "`HOST:PORT` of the embedded NATS server")
	f.nats = newNATSFlags(cmd, "", "`URL` of a running NATS server, or several with commas, instead of the embedded one")
	f.secrets.add(flags, &o.NATSFeedPassword, "nats-feed-password",
		"`password` of the embedded server's user \"feed\", who can publish ticks but no commands")

	flags.StringVar(&o.HTTP, "http", o.HTTP, "`HOST:PORT` of the dashboard, the API, the probes and the metrics")
	f.secrets.add(flags, &o.HTTPToken, "http-token", "`token` that HTTP clients must send, except to the probes")
	f.secrets.addList(flags, &o.HTTPControlTokens, "http-control-token",
		"`NAME:TOKEN` that allows commands, under that name in the audit trail; repeat it or use commas for several")
	flags.StringVar(&o.HTTPCertFile, "http-cert", "", "PEM `file` of the certificate for HTTPS")
	flags.StringVar(&o.HTTPKeyFile, "http-key", "", "PEM `file` of the key of --http-cert")
	flags.BoolVar(&o.AllowUnauthenticated, "allow-unauthenticated", false, "let a listener with no authentication bind beyond loopback")

	flags.StringVar(&o.Influx.URL, "influx-url", "", "`URL` of the InfluxDB that keeps the history")
	f.secrets.add(flags, &o.Influx.Token, "influx-token", "InfluxDB `token`; user:password for 1.8")
	flags.StringVar(&o.Influx.Org, "influx-org", "", "InfluxDB `organization`")
	flags.StringVar(&o.Influx.Bucket, "influx-bucket", "volstream", "InfluxDB `bucket`; database/policy for 1.8")
	f.secrets.add(flags, &o.Notifier.WebhookURL, "webhook-url", "`URL` to which each alert is posted")
	f.secrets.add(flags, &o.Notifier.WebhookToken, "webhook-token", "bearer `token` for the webhook")
	flags.StringVar(&o.Notifier.WebhookFormat, "webhook-format", "json", "`body` that the webhook takes: json, slack, teams or google-chat")
	formats := cobra.FixedCompletions([]string{"json", "slack", "teams", "google-chat"}, cobra.ShellCompDirectiveNoFileComp)
	_ = cmd.RegisterFlagCompletionFunc("webhook-format", formats) // It fails only for an unknown flag.
	f.secrets.addList(flags, &o.Notifier.AlertmanagerURL, "alertmanager-url", "`URL` of a Prometheus Alertmanager; repeat it or use commas for several")
	flags.DurationVar(&o.Notifier.AlertmanagerHold, "alertmanager-hold", 0,
		"least time that an alert fires in Alertmanager; keep it above the route's group_interval (default 6m)")

	storage := func(value *int64, name, what string, initial byteSize) {
		flags.Var((*byteSize)(value), name, fmt.Sprintf("disk that %s may take; a new stream gets %s", what, initial.String()))
	}
	storage(&o.Limits.TickBytes, "tick-storage", "ticks", bus.DefaultTickBytes)
	storage(&o.Limits.EventBytes, "event-storage", "events", bus.DefaultEventBytes)
	storage(&o.Limits.AlertBytes, "alert-storage", "alerts", bus.DefaultAlertBytes)
	storage(&o.Limits.ArchiveBytes, "archive-storage", "snapshots and the audit trail", bus.DefaultArchiveBytes)
	flags.IntVar(&o.Limits.Replicas, "stream-replicas", 0, "copies of each stream in a NATS cluster; a new stream gets 1")
	flags.BoolVar(&o.SyncAlways, "sync-always", false, "have the embedded server sync each message to disk: safe against power loss, and much slower")
	flags.IntVar(&o.MaxMarkets, "max-markets", o.MaxMarkets, "markets beyond which a new one's ticks are refused")
	flags.DurationVar(&o.LMMInterval, "lmm-interval", o.LMMInterval, "least time between a market's LMM fits while ticks keep coming")
	flags.DurationVar(&o.DrainTimeout, "drain-timeout", o.DrainTimeout, "time allowed on SIGTERM to finish work and save state")
	return f
}

// resolve returns the options for running some services, or all if none is named.
func (f *serveFlags) resolve(services []string) (app.Options, error) {
	if err := errors.Join(f.nats.resolve(), f.secrets.read()); err != nil {
		return app.Options{}, err
	}
	options := f.options
	options.Services = services
	options.NATS = f.nats.url
	options.NATSAccess = f.nats.access
	if err := options.Validate(); err != nil {
		return app.Options{}, usageError{err}
	}
	return options, nil
}

// byteSize is a flag such as 512MiB or 2GB.
type byteSize int64

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([KMGT])(I?))?B?$`)

func (s *byteSize) Set(text string) error {
	parts := sizePattern.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if parts == nil {
		return errors.New("write a size such as 512MiB or 2GB")
	}
	size, _ := strconv.ParseFloat(parts[1], 64) // The pattern admits only numbers.
	step := 1000.0
	if parts[3] != "" {
		step = 1024
	}
	if parts[2] != "" {
		for range strings.Index("KMGT", parts[2]) + 1 {
			size *= step
		}
	}
	if size < 1e6 || size > 1<<60 {
		return errors.New("write a size of at least 1MB, with its unit")
	}
	*s = byteSize(size)
	return nil
}

func (s *byteSize) String() string {
	switch {
	case *s == 0:
		return "0"
	case *s%(1<<30) == 0:
		return fmt.Sprintf("%dGiB", *s>>30)
	case *s%(1<<20) == 0:
		return fmt.Sprintf("%dMiB", *s>>20)
	}
	return fmt.Sprintf("%dB", int64(*s))
}

func (*byteSize) Type() string { return "size" }
