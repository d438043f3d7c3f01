package main

import (
	"context"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/volstream/volstream/internal/app"
	"github.com/volstream/volstream/internal/bus"
)

func init() { commands = append(commands, newDemoCommand) }

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run everything on a simulated market",
		Long: `Demo runs NATS, all the services and a simulated feed in one process, and prints
the dashboard's address. Unless --data names a folder, it leaves nothing behind.`,
		Args: cobra.NoArgs,
	}
	defaults := app.DefaultOptions()
	defaults.DataDir = ""
	sim, serveFlags := addSimulationFlags(cmd), addServeFlags(cmd, defaults)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := sim.check(); err != nil {
			return err
		}
		if o := &serveFlags.options; o.DataDir == "" {
			dir, err := os.MkdirTemp("", "volstream-demo-")
			if err != nil {
				return fmt.Errorf("make a folder for the demo's data: %w", err)
			}
			defer func() { _ = os.RemoveAll(dir) }()
			o.DataDir = dir
		}
		if !cmd.Flag("http").Changed {
			serveFlags.options.HTTP = orAnyPort(defaults.HTTP)
		}
		if !cmd.Flag("nats-listen").Changed {
			serveFlags.options.NATSListen = orAnyPort(defaults.NATSListen)
		}
		options, err := serveFlags.resolve(nil)
		if err != nil {
			return err
		}
		return runDemo(cmd, options, sim)
	}
	return cmd
}

// orAnyPort lets the demo start beside whatever already uses a default port.
func orAnyPort(address string) string {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "127.0.0.1:0"
	}
	_ = listener.Close()
	return address
}

func runDemo(cmd *cobra.Command, options app.Options, sim *simulation) error {
	started := make(chan app.Addresses, 1)
	options.Started = func(addresses app.Addresses) {
		select {
		case started <- addresses:
		default:
		}
	}
	group, ctx := errgroup.WithContext(cmd.Context())
	group.Go(func() error { return app.Run(ctx, options) })
	group.Go(func() error {
		select {
		case <-ctx.Done():
			return nil
		case addresses := <-started:
			fmt.Fprintf(cmd.OutOrStdout(), demoBanner, sim.options.Market, addresses.HTTP, addresses.NATS)
			return feedDemo(ctx, addresses.NATS, options, sim)
		}
	})
	return group.Wait()
}

const demoBanner = `
volstream is calibrating the simulated market %[1]s. Ctrl-C stops it.

  Dashboard  %[2]s/
  Smiles     curl %[2]s/v1/markets/%[1]s/smiles
  Terminal   volstream watch %[1]s --nats %[3]s

`

func feedDemo(ctx context.Context, url string, options app.Options, sim *simulation) error {
	if options.NATS != "" {
		url = options.NATS // The printed address has no credentials.
	}
	conn, err := bus.Connect(url, "volstream demo feed", options.NATSAccess)
	if err != nil {
		return err
	}
	defer conn.Close()
	return sim.publish(ctx, conn)
}
