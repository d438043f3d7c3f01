package files

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/volstream/volstream/events"
)

// outcome is what reading some files gave.
type outcome struct {
	ticks []Tick
	notes string
	err   error
}

func readPaths(options Options, paths ...string) (o outcome) {
	options.Note = func(note string) { o.notes += note + "\n" }
	reader, err := Open(paths, options)
	if err != nil {
		o.err = err
		return o
	}
	defer func() { o.err = errors.Join(o.err, reader.Close()) }()
	for {
		tick, err := reader.Next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				o.err = err
			}
			return o
		}
		o.ticks = append(o.ticks, tick)
	}
}

// readTexts reads files given as text, each of which may begin with a line "-- name --".
func readTexts(tb testing.TB, options Options, texts ...string) outcome {
	tb.Helper()
	dir := tb.TempDir()
	var paths []string
	for i, text := range texts {
		name := string(rune('a'+i)) + ".csv"
		if rest, named := strings.CutPrefix(text, "-- "); named {
			name, text, _ = strings.Cut(rest, " --\n")
		}
		paths = append(paths, filepath.Join(dir, name))
		if err := os.WriteFile(paths[i], []byte(text), 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return readPaths(options, paths...)
}

var flagged = Options{Market: "USD-SOFR", Date: "2024-08-05"}

func flags(change func(*Options)) Options {
	options := flagged
	change(&options)
	return options
}

// brief writes a tick a line, leaving out the market and the time of flagged.
func (o outcome) brief() string {
	var lines []string
	for _, t := range o.ticks {
		var words []string
		if t.Market != flagged.Market {
			words = append(words, t.Market)
		}
		if at := strings.TrimSuffix(t.Time.UTC().Format(time.DateTime), " 16:00:00"); at != flagged.Date {
			words = append(words, at)
		}
		event, _ := events.Decode(t.Body)
		switch e := event.(type) {
		case *events.CurveTick:
			words = append(words, e.Index, string(e.Role), string(e.Type))
			for _, p := range e.Points {
				parts := slices.DeleteFunc([]string{string(p.Instrument), p.Against, p.Start, p.Tenor, p.Date}, func(part string) bool { return part == "" })
				words = append(words, fmt.Sprintf("%s=%g", strings.Join(parts, ":"), p.Value))
			}
		case *events.QuoteTick:
			words = append(words, briefQuotes(e)...)
		case *events.CapTick:
			words = append(words, briefQuotes(&events.QuoteTick{
				Expiry: "cap " + e.Index + " ", Tenor: e.Maturity, Type: e.Type, Source: e.Source, Side: e.Side, Shift: e.Shift, Quotes: e.Quotes,
			})...)
		case *events.CMSTick:
			words = append(words, fmt.Sprintf("cms %sx%s %g", e.Maturity, e.Tenor, *e.Quotes[0].Mid))
		case *events.SpreadTick:
			words = append(words, briefQuotes(&events.QuoteTick{
				Expiry: "spread " + e.Expiry, Tenor: e.Long + "-" + e.Short, Type: e.Type, Side: e.Side, Quotes: e.Quotes,
			})...)
		default:
			words = append(words, string(t.Body))
		}
		lines = append(lines, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
	}
	return strings.Join(lines, "\n")
}

func briefQuotes(e *events.QuoteTick) []string {
	words := []string{e.Expiry + "x" + e.Tenor, string(e.Type), e.Source, string(e.Side), string(e.PremiumPaid), string(e.Settlement)}
	if e.Trade {
		words = append(words, "trade")
	}
	if e.Shift != 0 {
		words = append(words, fmt.Sprint("shift:", e.Shift))
	}
	if e.Forward != nil {
		words = append(words, fmt.Sprint("forward:", *e.Forward))
	}
	for _, q := range e.Quotes {
		var word string
		switch {
		case q.Width != nil:
			word = fmt.Sprint(q.Side, ":", *q.Width, "=")
		case q.Strike != nil:
			word = fmt.Sprint("K", *q.Strike, "=")
		default:
			word = fmt.Sprint(*q.Offset, "=")
		}
		if word += orNothing(q.Mid); q.Mid == nil {
			word += orNothing(q.Bid) + "/" + orNothing(q.Ask)
		}
		words = append(words, word)
	}
	return words
}

func (o outcome) want(t *testing.T, ticks string, notes ...string) {
	t.Helper()
	if o.err != nil {
		t.Fatal(o.err)
	}
	if diff := cmp.Diff(ticks, o.brief()); diff != "" {
		t.Errorf("got\n%s\nwant\n%s\nnotes:\n%s", o.brief(), ticks, o.notes)
	}
	for _, note := range notes {
		if !strings.Contains(o.notes, note) {
			t.Errorf("no note says %q:\n%s", note, o.notes)
		}
	}
}

func (o outcome) wantError(t *testing.T, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if o.err == nil || !strings.Contains(o.err.Error(), part) {
			t.Fatalf("the error %v does not say %q; read\n%s\n%s", o.err, part, o.brief(), o.notes)
		}
	}
}

func orNothing(value *float64) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(*value)
}
