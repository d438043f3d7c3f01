package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/volstream/volstream/internal/files"
)

// fileFlags are the flags of every command that reads market files.
type fileFlags struct{ options files.Options }

func addFileFlags(cmd *cobra.Command) *fileFlags {
	f := new(fileFlags)
	flags := cmd.Flags()
	o := &f.options
	flags.StringVar(&o.Market, "market", "", "market of a sheet that names none, or the one to take from an ORE file, such as USD-SOFR")
	flags.StringVar(&o.Date, "date", "", "date of a sheet that has none, or the one to take from an ORE file, such as 2024-08-05")
	flags.StringVar((*string)(&o.DateOrder), "date-order", "", "how to read 05/08/2024: dmy or mdy")
	flags.StringVar((*string)(&o.VolType), "vol-type", "", "type of a sheet's vols, or the one to prefer: normal, lognormal or premium")
	flags.StringVar((*string)(&o.VolUnit), "vol-unit", "", "unit of a sheet's vols: bp, percent or decimal")
	flags.StringVar(&o.VolShift, "vol-shift", "", "shift of a file's lognormal vols, such as 3%")
	flags.StringVar(&o.Wings, "wings", "", "whether a file's wings are vols or spreads over ATM: absolute or spread")
	flags.StringVar(&o.Strikes, "strikes", "", "whether a sheet's strikes are from the forward: offset or absolute")
	flags.StringVar((*string)(&o.StrikeUnit), "strike-unit", "", "unit of a sheet's strikes: bp, percent or decimal")
	flags.StringVar(&o.GridRows, "grid-rows", "", "what the rows of a grid are: expiry or tenor")
	flags.StringVar(&o.Product, "product", "", "what a sheet quotes, where its titles or headings leave doubt: swaption or cap")
	flags.StringVar((*string)(&o.PremiumPaid), "premium-paid", "", "when a sheet's premiums are paid, if it does not say: forward or spot")
	flags.StringVar((*string)(&o.Settlement), "settlement", "", "settlement of a sheet's premiums, if it does not say: physical, cash_price or cash_irr")
	flags.StringVar(&o.Widths, "widths", "", "what the width of a strangle or a collar spans: each-side (of the forward) or total")
	flags.StringVar(&o.Conflicts, "conflicts", "", "which of two values for one quote at one time to keep: first or last")
	flags.StringArrayVar(&o.Skip, "skip", nil, "`name` of a file, a sheet, a title or a type of row to leave out; may be repeated")
	flags.StringArrayVar(&o.IgnoreColumns, "ignore-column", nil, "`heading` or letter of a column to leave out; may be repeated")
	flags.StringVar((*string)(&o.CurveType), "curve-type", "", "what a curve table holds: par, zero or discount_factor")
	flags.StringVar((*string)(&o.RateUnit), "rate-unit", "", "unit of a sheet's rates: bp, percent or decimal")
	flags.StringSliceVar(&o.ProjectionCurves, "projection-curve", nil, "`name` of the curve to project with: an ORE curve such as EUR/3M, or a column, sheet or file")
	flags.StringSliceVar(&o.DiscountCurves, "discount-curve", nil, "`name` of the curve to discount with, or none")
	return f
}

// open opens the files. How each was read goes to standard error, and so does progress if that is
// a terminal.
func (f *fileFlags) open(cmd *cobra.Command, paths []string) (*tickFiles, error) {
	if len(paths) == 0 {
		return nil, usagef("name at least one file or folder, or - for standard input")
	}
	opened := &tickFiles{cmd: cmd, stderr: cmd.ErrOrStderr(), drawn: time.Now()}
	if file, ok := opened.stderr.(*os.File); ok {
		opened.terminal = term.IsTerminal(int(file.Fd()))
	}
	options := f.options
	if err := options.Validate(); err != nil {
		return nil, usageError{err}
	}
	options.Stdin = cmd.InOrStdin()
	options.Note = func(note string) {
		opened.ClearProgress()
		fmt.Fprintln(opened.stderr, note)
	}
	options.Scanning = func(file string, share float64) error {
		if opened.due() {
			opened.draw(fmt.Sprintf("%3.0f%%  reading %s", 100*share, filepath.Base(file)))
		}
		return cmd.Context().Err()
	}
	reader, err := files.Open(paths, options)
	opened.ClearProgress()
	if err != nil {
		return nil, err
	}
	opened.reader = reader
	return opened, nil
}

// tickFiles is a files.Reader that shows its progress.
type tickFiles struct {
	cmd      *cobra.Command
	reader   *files.Reader
	stderr   io.Writer
	terminal bool
	count    int
	drawn    time.Time
	width    int // of the progress line on the screen
}

const progressInterval = 200 * time.Millisecond

// Next returns the next tick, io.EOF after the last, or the context's error after an interrupt.
func (t *tickFiles) Next() (files.Tick, error) {
	if err := t.cmd.Context().Err(); err != nil {
		return files.Tick{}, err
	}
	tick, err := t.reader.Next()
	if err != nil {
		t.ClearProgress()
		return tick, err
	}
	t.count++
	if t.due() {
		t.drawProgress(tick.Time)
	}
	return tick, nil
}

func (t *tickFiles) drawProgress(at time.Time) {
	line := fmt.Sprintf("%d ticks, at %s", t.count, at.UTC().Format(time.DateTime))
	if share, known := t.reader.Progress(); known {
		line = fmt.Sprintf("%3.0f%%  %s", 100*share, line)
	}
	t.draw(line)
}

func (t *tickFiles) due() bool { return t.terminal && time.Since(t.drawn) >= progressInterval }

func (t *tickFiles) draw(line string) {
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
