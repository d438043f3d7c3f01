package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"golang.org/x/time/rate"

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
ticks go to standard output. A file that holds anything is never overwritten.

A user with no access to JetStream, such as a desk, gets the ticks from a running gateway.`,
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
		if r.read, err = openPager(cmd.Context(), conn); err != nil {
			return err
		}
		if r.out, err = createRecording(append(args, "-")[0], cmd.OutOrStdout()); err != nil {
			return err
		}
		err = errors.Join(r.run(cmd.Context()), r.out.Close())
		fmt.Fprintf(cmd.ErrOrStderr(), "ticks recorded: %d\n", r.count)
		return err
	}
	return cmd
}

// openPager does not log that JetStream is denied to the user, since a desk then reads from a gateway.
func openPager(ctx context.Context, conn *nats.Conn) (bus.Pager, error) {
	report := conn.ErrorHandler()
	conn.SetErrorHandler(func(conn *nats.Conn, sub *nats.Subscription, err error) {
		if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), "$JS.API.") {
			report(conn, sub, err)
		}
	})
	return bus.NewPager(ctx, conn)
}

const (
	pollInterval = 200 * time.Millisecond
	// drainTimeout bounds the wait for the ticks that were stored before the interrupt.
	drainTimeout = 20 * time.Second
)

type recorder struct {
	market   string
	follow   bool
	duration time.Duration
	since    time.Time
	fromNow  bool

	read bus.Pager
	// position is how far the stream has been recorded, and nil before the first page. end is where it ended then.
	position       *uint64
	end            uint64
	out            *recording
	line           []byte
	count, evicted uint64
}

func (r *recorder) check(since string) (err error) {
	switch ago, notDuration := time.ParseDuration(since); {
	case notDuration == nil && ago > 0:
		r.since = time.Now().Add(-ago)
	case since == "now" || notDuration == nil && ago == 0:
		r.fromNow = true
	case since != "":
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

// run records until stop ends, and then up to the last tick that was stored by that time.
func (r *recorder) run(stop context.Context) error {
	// Reading outlives stop, for the length of the drain.
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(stop))
	defer cancel(nil)
	defer context.AfterFunc(stop, func() {
		time.AfterFunc(drainTimeout, func() { cancel(errors.New("they did not come in time")) })
	})()
	if r.fromNow {
		page, err := r.read(ctx, bus.PageQuery{After: new(uint64(math.MaxInt64))})
		if err != nil {
			return err
		}
		r.position = &page.End
	}
	if r.follow {
		slog.Info("recording ticks until interrupted")
		if err := r.followUntil(ctx, stop); err != nil {
			return err
		}
	}
	err := r.take(ctx)
	for end := r.end; err == nil && *r.position < end; {
		err = r.take(ctx)
	}
	if err != nil {
		return fmt.Errorf("the recording lacks the last ticks: %w", err)
	}
	if r.evicted > 0 {
		return fmt.Errorf("the stream's size limit removed %d ticks before they could be recorded", r.evicted)
	}
	return nil
}

func (r *recorder) followUntil(ctx, stop context.Context) error {
	if r.duration > 0 {
		var cancel context.CancelFunc
		stop, cancel = context.WithTimeout(stop, r.duration)
		defer cancel()
	}
	for stop.Err() == nil {
		if err := r.take(ctx); err != nil {
			return err
		}
		if *r.position < r.end {
			continue
		}
		if err := r.out.Flush(); err != nil {
			return err
		}
		_ = bus.Pause(stop, pollInterval) // The loop sees an interrupt for itself.
	}
	return nil
}

// take writes the next page of ticks. A failure to read them is waited out, as they stay in the stream.
func (r *recorder) take(ctx context.Context) error {
	var page *bus.Page
	warnings := rate.Sometimes{Interval: 10 * time.Second}
	warn := func(err error) { warnings.Do(func() { slog.Warn("cannot read ticks; trying again", "error", err) }) }
	err := bus.Retry(ctx, warn, func() (err error) {
		page, err = r.read(ctx, bus.PageQuery{Market: r.market, After: r.position, Since: r.since})
		return err
	})
	if err != nil {
		return err
	}
	if r.position != nil && page.End < *r.position {
		return fmt.Errorf("stream %s %w", bus.TickStream, bus.ErrStreamReset)
	}
	for _, t := range page.Ticks {
		r.line = files.AppendRecord(r.line[:0], t.Subject, t.Body, t.Stored)
		if _, err := r.out.Write(r.line); err != nil {
			return err
		}
		r.count++
	}
	r.evicted += page.Evicted
	r.position = &page.Position
	r.end = page.End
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
