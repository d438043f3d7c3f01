package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/volstream/volstream/internal/bus"
	"github.com/volstream/volstream/internal/files"
	"github.com/volstream/volstream/internal/tick"
)

func init() { commands = append(commands, newRecordCommand) }

func newRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "record [FILE]",
		Short: "Save live ticks to a file",
		Long: `Save ticks as JSON Lines, in the order in which the services take them, until interrupted.
"replay" and "calibrate" reproduce the run from the file.

The recording starts with the oldest tick that JetStream still holds, as a smile depends on
the curve and the quotes before it. A FILE that ends in .gz is gzipped; with none, or -, the
ticks go to standard output. A file that holds anything is never overwritten.`,
		Example: `  volstream record monday.jsonl.gz
  volstream record --market USD-SOFR --since 1h --follow=false last-hour.jsonl`,
		Args: cobra.MaximumNArgs(1),
	}
	flags, natsFlags := cmd.Flags(), addNATSFlags(cmd)
	market := flags.String("market", "", "record this market alone")
	since := flags.String("since", "", "leave out the ticks stored before this: now, a `time` ago such as 1h, or an RFC 3339 time")
	follow := flags.Bool("follow", true, "wait for new ticks after those already stored")
	duration := flags.Duration("duration", 0, "stop after this long; 0 is never")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r := &recorder{market: *market, follow: *follow, duration: *duration}
		if err := r.check(*since); err != nil {
			return usageError{err}
		}
		conn, err := natsFlags.connect("volstream record")
		if err != nil {
			return err
		}
		defer conn.Close()
		streams, err := bus.Open(cmd.Context(), conn, conn, bus.Limits{})
		if err != nil {
			return err
		}
		if r.out, err = createRecording(append(args, "-")[0], cmd.OutOrStdout()); err != nil {
			return err
		}
		err = errors.Join(r.run(cmd.Context(), streams.Ticks), r.out.Close())
		fmt.Fprintf(cmd.ErrOrStderr(), "ticks recorded: %d\n", r.count)
		return err
	}
	return cmd
}

const (
	flushInterval = 200 * time.Millisecond
	// drainTimeout bounds the wait for the ticks that were stored before the interrupt.
	drainTimeout = 20 * time.Second
)

type recorder struct {
	market   string
	follow   bool
	duration time.Duration
	since    time.Time
	fromNow  bool

	out            *recording
	line           []byte
	count, evicted uint64
}

func (r *recorder) check(since string) (err error) {
	if ago, notDuration := time.ParseDuration(since); notDuration == nil && ago > 0 {
		r.since = time.Now().Add(-ago)
	} else if r.fromNow = since == "now" || notDuration == nil && ago == 0; since != "" && !r.fromNow {
		if r.since, err = time.Parse(time.RFC3339, since); err != nil {
			return fmt.Errorf("--since %q: use now, a time ago such as 1h, or one such as 2025-02-10T08:00:00Z", since)
		}
	}
	if r.duration < 0 {
		return fmt.Errorf("--duration is %s: use a positive one", r.duration)
	}
	if r.market == "" {
		return nil
	}
	return tick.CheckMarketName(r.market)
}

// start returns the sequence number after which to record.
func (r *recorder) start(ctx context.Context, ticks *bus.Stream) (uint64, error) {
	if !r.since.IsZero() {
		return ticks.LastBefore(ctx, r.since)
	}
	state, err := ticks.State(ctx)
	if r.fromNow {
		return state.LastSeq, err
	}
	return max(state.FirstSeq, 1) - 1, err
}

// run records until stop ends, and then up to the last tick that was stored by that time.
func (r *recorder) run(stop context.Context, ticks *bus.Stream) error {
	after, err := r.start(stop, ticks)
	if err != nil {
		return err
	}
	feed, err := bus.NewFeed(stop, ticks)
	if err != nil {
		return err
	}
	ctx, end := context.WithCancelCause(context.WithoutCancel(stop))
	defer end(nil)
	go func() { end(feed.Run(ctx)) }()
	cursor := feed.Cursor(bus.Selection{Market: r.market}, after, false)
	defer cursor.Close()

	if r.follow {
		slog.Info("recording ticks until interrupted", "from", after+1)
		if err := r.followUntil(stop, ctx, cursor); err != nil {
			return err
		}
	}
	if err := r.drain(stop, ctx, ticks, cursor); err != nil {
		return fmt.Errorf("the recording lacks the ticks after number %d: %w", cursor.Position(), err)
	}
	if r.evicted > 0 {
		return fmt.Errorf("the stream's size limit removed %d ticks before they could be recorded", r.evicted)
	}
	return nil
}

func (r *recorder) followUntil(stop, feeding context.Context, cursor *bus.Cursor) error {
	if r.duration > 0 {
		var cancel context.CancelFunc
		stop, cancel = context.WithTimeout(stop, r.duration)
		defer cancel()
	}
	flush := time.NewTicker(flushInterval)
	defer flush.Stop()
	for stop.Err() == nil {
		if err := r.take(stop, cursor); err != nil {
			return err
		}
		select {
		case <-cursor.Ready():
		case <-stop.Done():
		case <-feeding.Done():
			return context.Cause(feeding)
		case <-flush.C:
			if err := r.out.Flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *recorder) drain(stop, feeding context.Context, ticks *bus.Stream, cursor *bus.Cursor) error {
	ctx, cancel := context.WithCancelCause(feeding)
	defer cancel(nil)
	defer context.AfterFunc(stop, func() {
		time.AfterFunc(drainTimeout, func() { cancel(errors.New("they did not come in time")) })
	})()
	state, err := ticks.State(ctx)
	for err == nil && cursor.Position() < state.LastSeq {
		if err = r.take(ctx, cursor); err != nil || cursor.Position() >= state.LastSeq {
			break
		}
		select {
		case <-cursor.Ready():
		case <-time.After(flushInterval): // other markets' ticks move the position without a signal
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

// take writes the ticks that are ready. A failure to read them is waited out, as they stay in the stream.
func (r *recorder) take(ctx context.Context, cursor *bus.Cursor) error {
	batch, err := cursor.Next(ctx)
	if err != nil && ctx.Err() == nil {
		slog.Warn("cannot read ticks; trying again", "error", err)
		_ = bus.Pause(ctx, time.Second) // the caller sees an interrupt for itself
	}
	r.evicted += batch.Evicted
	for _, in := range batch.Inputs {
		r.line = files.AppendRecord(r.line[:0], in.Subject, in.Body, in.Stored)
		if _, err := r.out.Write(r.line); err != nil {
			return err
		}
		r.count++
	}
	return nil
}

// recording is a buffered file, perhaps gzipped, or standard output.
type recording struct {
	*bufio.Writer
	zipped *gzip.Writer
	file   *os.File
}

func createRecording(path string, stdout io.Writer) (*recording, error) {
	if path == "-" {
		return &recording{Writer: bufio.NewWriter(stdout)}, nil
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		return nil, fmt.Errorf("%s already exists: name another file, or remove it", path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	r := &recording{Writer: bufio.NewWriter(file), file: file}
	if strings.HasSuffix(strings.ToLower(path), ".gz") {
		r.zipped = gzip.NewWriter(file)
		r.Reset(r.zipped)
	}
	return r, nil
}

// Flush makes what has been written readable, even if the process is then killed.
func (r *recording) Flush() error {
	if r.Buffered() == 0 {
		return nil
	}
	if err := r.Writer.Flush(); err != nil || r.zipped == nil {
		return err
	}
	return r.zipped.Flush()
}

func (r *recording) Close() error {
	err := r.Flush()
	if r.zipped != nil {
		err = errors.Join(err, r.zipped.Close())
	}
	if r.file != nil {
		err = errors.Join(err, r.file.Close())
	}
	return err
}
