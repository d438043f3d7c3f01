package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/volstream/volstream/internal/marketfile"
)

// fileFlags are the flags of every command that reads market files.
type fileFlags struct{ options marketfile.Options }

func addFileFlags(cmd *cobra.Command) *fileFlags {
	f := new(fileFlags)
	flags := cmd.Flags()
	flags.StringVar(&f.options.Market, "market", "", "market of a sheet that names none, such as USD-SOFR")
	flags.StringVar(&f.options.Date, "date", "", "date of a sheet that has none, such as 2024-08-05")
	return f
}

// open opens the files. How each was read goes to standard error, and so does progress if that is
// a terminal.
func (f *fileFlags) open(cmd *cobra.Command, paths []string) (*tickFiles, error) {
	if len(paths) == 0 {
		return nil, usagef("name at least one file, or - for standard input")
	}
	files := &tickFiles{cmd: cmd, stderr: cmd.ErrOrStderr(), drawn: time.Now()}
	if file, ok := files.stderr.(*os.File); ok {
		files.terminal = term.IsTerminal(int(file.Fd()))
	}
	options := f.options
	options.Stdin = cmd.InOrStdin()
	options.Note = func(note string) {
		files.ClearProgress()
		fmt.Fprintln(files.stderr, note)
	}
	reader, err := marketfile.Open(paths, options)
	if err != nil {
		return nil, err
	}
	files.reader = reader
	return files, nil
}

// tickFiles is a marketfile.Reader that shows its progress.
type tickFiles struct {
	cmd      *cobra.Command
	reader   *marketfile.Reader
	stderr   io.Writer
	terminal bool
	count    int
	drawn    time.Time
	width    int // of the progress line on the screen
}

const progressInterval = 200 * time.Millisecond

// Next returns the next tick, io.EOF after the last, or the context's error after an interrupt.
func (t *tickFiles) Next() (marketfile.Tick, error) {
	if err := t.cmd.Context().Err(); err != nil {
		return marketfile.Tick{}, err
	}
	tick, err := t.reader.Next()
	if err != nil {
		t.ClearProgress()
		return tick, err
	}
	t.count++
	if t.terminal && time.Since(t.drawn) >= progressInterval {
		t.drawProgress(tick.Time)
	}
	return tick, nil
}

func (t *tickFiles) drawProgress(at time.Time) {
	line := fmt.Sprintf("%d ticks, at %s", t.count, at.UTC().Format(time.DateTime))
	if share, known := t.reader.Progress(); known {
		line = fmt.Sprintf("%3.0f%%  %s", 100*share, line)
	}
	fmt.Fprintf(t.stderr, "\r%-*s", t.width, line)
	t.drawn, t.width = time.Now(), max(t.width, len(line))
}

// ClearProgress wipes the progress line. Call it before printing anything else.
func (t *tickFiles) ClearProgress() {
	if t.width > 0 {
		fmt.Fprintf(t.stderr, "\r%*s\r", t.width, "")
		t.width = 0
	}
}

// Close closes the files.
func (t *tickFiles) Close() error {
	t.ClearProgress()
	return t.reader.Close()
}
