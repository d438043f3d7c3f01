package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/volstream/volstream/events"
	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/codec"
	"github.com/volstream/volstream/internal/simmarket"
	"github.com/volstream/volstream/internal/tick"
)

func init() { commands = append(commands, newSimulateCommand) }

func newSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Publish a simulated market's ticks",
		Long: `Simulate publishes the demo's market to NATS in real time: a moving curve, a dozen liquid
ATMs from three sources, rarer smiles, trades, and now and then a shock or a bad print.`,
		Example: `  volstream simulate --nats nats://localhost:4222
  volstream simulate --json --days 0 --duration 10s > ticks.jsonl`,
		Args: cobra.NoArgs,
	}
	sim, natsFlags := addSimulationFlags(cmd), addNATSFlags(cmd)
	cmd.Flags().DurationVar(&sim.feed.Duration, "duration", 0, "market time after which to stop; 0s never stops")
	asJSON := cmd.Flags().Bool("json", false, "print the ticks of the last --duration at once, instead of publishing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := sim.check(); err != nil {
			return err
		}
		if *asJSON {
			return sim.print(cmd.Context(), cmd.OutOrStdout())
		}
		conn, err := natsFlags.connect("volstream simulate")
		if err != nil {
			return err
		}
		defer conn.Close()
		return sim.publish(cmd.Context(), conn)
	}
	return cmd
}

// simulation is the flags of a simulated feed.
type simulation struct {
	options simmarket.Options
	feed    simmarket.Feed
}

func addSimulationFlags(cmd *cobra.Command) *simulation {
	s, flags := &simulation{options: simmarket.Lively()}, cmd.Flags()
	flags.StringVar(&s.options.Market, "market", s.options.Market, "`name` of the simulated market")
	flags.Uint64Var(&s.options.Seed, "seed", s.options.Seed, "seed of the simulation")
	flags.Float64Var(&s.options.TicksPerSecond, "rate", s.options.TicksPerSecond, "ticks a second")
	flags.IntVar(&s.feed.Days, "days", 30, "past days whose closes are sent first, as history")
	return s
}

func (s *simulation) check() error {
	switch rate := s.options.TicksPerSecond; {
	case !(rate >= 0.01 && rate <= 1e5):
		return usagef("--rate must be between 0.01 and 100000 ticks a second")
	case s.feed.Days < 0 || s.feed.Days > 3650:
		return usagef("--days must be between 0 and 3650")
	case s.feed.Duration < 0:
		return usagef("--duration must not be negative")
	}
	if err := tick.CheckMarketName(s.options.Market); err != nil {
		return usagef("--%w", err)
	}
	return nil
}

func (s *simulation) print(ctx context.Context, out io.Writer) error {
	if s.feed.Duration == 0 {
		return usagef("--json needs a --duration, such as 10s")
	}
	s.options.Start = time.Now().Add(-s.feed.Duration).Truncate(time.Second)
	lines := bufio.NewWriter(out)
	err := s.feed.Run(ctx, s.options, func(tick events.Event) error {
		line, err := codec.Append(lines.AvailableBuffer(), tick)
		if err == nil {
			_, err = lines.Write(append(line, '\n'))
		}
		return err
	})
	return errors.Join(err, lines.Flush())
}

// publish runs until the feed ends or the context does, neither of which is an error.
func (s *simulation) publish(ctx context.Context, conn *nats.Conn) error {
	sender, err := bus.NewTickSender(conn)
	if err != nil {
		return err
	}
	slog.Info("publishing a simulated market", "market", s.options.Market, "seed", s.options.Seed)
	s.options.Start = time.Now().Truncate(time.Millisecond)
	s.feed.Live = true
	err = s.feed.Run(ctx, s.options, func(tick events.Event) error {
		body, err := codec.Append(nil, tick)
		if err != nil {
			return err
		}
		return sender.Send(ctx, tick.Subject(), body)
	})
	if err == nil {
		err = sender.Wait(ctx)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}
