package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/tick"
)

func init() { commands = append(commands, newReplayCommand) }

func newReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Publish files as ticks",
		Long: `Publish files as ticks, in order of time, and wait until JetStream has stored each.

A file is JSON Lines of ticks, gzipped or not, or anything else that calibrate reads; - is standard input.
A tick that the services will refuse is named with its file and line, and sent all the same.`,
		Example: `  volstream replay ticks.jsonl
  volstream replay --speed 60 --nats nats://desk:4222 monday.jsonl.gz`,
	}
	speed := cmd.Flags().Float64("speed", 0, "market seconds per second: 1 is real time, 0 is flat out")
	fileFlags, natsFlags := addFileFlags(cmd), addNATSFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if *speed < 0 || math.IsNaN(*speed) {
			return usagef("--speed is %g: use a positive number, or 0 for flat out", *speed)
		}
		files, err := fileFlags.open(cmd, paths)
		if err != nil {
			return err
		}
		defer func() { _ = files.Close() }() // They were only read.
		conn, err := natsFlags.connect("volstream replay")
		if err != nil {
			return err
		}
		defer conn.Close()
		sender, err := bus.NewTickSender(conn)
		if err != nil {
			return err
		}
		r := &replay{files: files, sender: sender, speed: *speed, stderr: cmd.ErrOrStderr()}
		return r.run(cmd.Context(), cmd.OutOrStdout())
	}
	return cmd
}

// maxComplaints is how many bad ticks are named; the rest are counted.
const maxComplaints = 20

type replay struct {
	files  *tickFiles
	sender *bus.TickSender
	speed  float64
	stderr io.Writer

	// The market's time first is due at the wall clock's origin.
	first, origin   time.Time
	last            time.Time
	invalid, unsent int
}

func (r *replay) run(ctx context.Context, stdout io.Writer) error {
	began := time.Now()
	err := r.sendAll(ctx)
	r.files.ClearProgress()
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	if err != nil && r.sender.Stored() == 0 {
		return err
	}
	if err != nil {
		return fmt.Errorf("%w (after at least %d ticks; replaying them again is harmless)", err, r.sender.Stored())
	}
	fmt.Fprintf(stdout, "%d ticks stored in %s", r.sender.Stored(), time.Since(began).Round(time.Millisecond))
	if r.invalid > 0 {
		fmt.Fprintf(stdout, "; %d of them will be refused", r.invalid)
	}
	fmt.Fprintln(stdout)
	if r.unsent > 0 {
		return fmt.Errorf("%d more were too large to send", r.unsent)
	}
	return nil
}

func (r *replay) sendAll(ctx context.Context) error {
	for {
		next, err := r.files.Next()
		if errors.Is(err, io.EOF) {
			return r.sender.Wait(ctx)
		}
		if err != nil {
			return errors.Join(err, r.sender.Wait(ctx))
		}
		refusal := checkTick(next)
		if refusal == nil {
			// The time of a bad tick may be years off, and must not stall the rest.
			if err := r.waitUntilDue(ctx, next.Time); err != nil {
				return err
			}
		}
		switch err := r.sender.Send(ctx, next.Subject, next.Body); {
		case errors.Is(err, bus.ErrTickTooLarge):
			r.unsent++
			r.complain(next, err)
		case err != nil:
			return err
		case refusal != nil:
			r.invalid++
			r.complain(next, refusal)
		}
	}
}

func checkTick(t files.Tick) error {
	if t.IsCommand() {
		return nil
	}
	event, err := tick.Decode(t.Body)
	if err == nil {
		_, err = tick.Check(t.Subject, event, time.Now())
	}
	if _, partly := errors.AsType[*tick.LeftOutError](err); partly {
		return nil
	}
	return err
}

func (r *replay) complain(t files.Tick, cause error) {
	if r.invalid+r.unsent <= maxComplaints {
		r.files.ClearProgress()
		fmt.Fprintf(r.stderr, "%s: %v\n", t.Place, cause)
	}
}

func (r *replay) waitUntilDue(ctx context.Context, at time.Time) error {
	if r.speed == 0 {
		return nil
	}
	// A leap of months is more likely a wrong year than a pause to be sat through.
	if r.first.IsZero() || files.FarApart(r.last, at) {
		r.first, r.origin = at, time.Now()
	}
	r.last = at
	const century = 100 * 365 * 24 * time.Hour
	due := r.origin.Add(time.Duration(max(0, min(float64(at.Sub(r.first))/r.speed, float64(century)))))
	if time.Until(due) > time.Second {
		// A failure is better repaired now than after the pause.
		if err := r.sender.Wait(ctx); err != nil {
			return err
		}
	}
	if wait := time.Until(due); wait > 0 {
		return bus.Pause(ctx, wait)
	}
	return nil
}
