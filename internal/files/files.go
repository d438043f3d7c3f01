// Package files reads files of market data as ticks: JSON Lines, the sheets that desks keep,
// and Open Source Risk Engine files.
package files

import (
	"bufio"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/volstream/volstream/internal/files/datum"
	"github.com/volstream/volstream/internal/files/textfile"
)

// Place is where a tick was read.
type Place = datum.Place

// Options supply what files leave out, and settle what they leave in doubt.
type Options = datum.Options

// Tick is one message to publish. Its body may be malformed or implausible: the engine judges that.
type Tick struct {
	Place Place
	// Subject is always one that NATS accepts, under a kind of tick.
	Subject string
	// Market is the market that Subject names.
	Market string
	// Body is JSON that the caller may keep.
	Body []byte
	// Time is the tick's own or, if it has no usable one or a stray one, that of its neighbour in the file.
	Time time.Time

	curve bool
}

const commandPrefix = "vol.command."

// IsCommand reports whether the message is a command of the desk, which travels among the ticks.
func (t *Tick) IsCommand() bool { return strings.HasPrefix(t.Subject, commandPrefix) }

// FarApart reports whether two times differ by so much that one may have the wrong year.
func FarApart(a, b time.Time) bool { return datum.FarApart(a, b) }

// source yields the ticks of one file, and then io.EOF.
type source interface {
	next() (Tick, error)
}

// Reader merges files in time order, curves before quotes at equal times. The lines of a JSON
// Lines file keep their order.
type Reader struct {
	options Options
	inputs  []*input
	// streamed are the inputs that hold JSON, which are read as ticks are asked for.
	streamed []*input
	tables   *tables
	queues   []*queue
}

// queue holds a source's next tick, once it has been read.
type queue struct {
	source source
	head   Tick
	filled bool
	ended  bool
}

// Open opens the files and folders at paths. It reads sheets and ORE files to their end, so that what is in
// doubt in them stops the run before its first tick. Close the Reader when done.
func Open(paths []string, options Options) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options}
	r.tables = newTables(&r.options)
	for _, path := range paths {
		if err := r.addPath(path); err != nil {
			return nil, errors.Join(err, r.Close())
		}
	}
	if err := r.tables.read(len(r.streamed) > 0); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.queues = append(r.queues, &queue{source: r.tables})
	return r, nil
}

// addPath adds a file, or the files of a folder, which may hold others beside its market data.
func (r *Reader) addPath(path string) error {
	if info, err := os.Stat(path); err != nil || !info.IsDir() || path == "-" {
		return r.add(path)
	}
	paths, err := filesIn(path, &r.options)
	if err != nil {
		return err
	}
	return someOf(paths, &r.options, r.add)
}

// add opens a file, and tells its format by what it holds.
func (r *Reader) add(path string) error {
	in, err := openInput(path, r.options.Stdin)
	if err != nil {
		return err
	}
	r.inputs = append(r.inputs, in)
	content, err := in.content()
	if err != nil {
		return err
	}
	switch magic, _ := content.Peek(len(zipMagic)); string(magic) {
	case zipMagic:
		return r.tables.addWorkbook(in, content)
	case oldXLSMagic:
		return in.place.Errorf("this is an old .xls workbook, or one with a password: open it in a spreadsheet and save it as xlsx or CSV")
	}
	text := bufio.NewReaderSize(textfile.NewReader(content), sniffBytes)
	format, err := in.formatOf(text)
	switch {
	case err != nil:
		return err
	case format == delimited:
		return r.tables.addText(in, text)
	case format == jsonTables:
		return r.tables.addJSON(in, text)
	case format == jsonCube:
		if text, err = ticksOfCube(in.place, text); err != nil {
			return err
		}
	}
	in.streams = true
	r.streamed = append(r.streamed, in)
	lines := newJSONLines(in.place, text, &r.options)
	r.queues = append(r.queues, &queue{source: &strayless{source: lines, slow: in.size == 0}})
	return nil
}

// Next returns the next tick, or io.EOF after the last. Any other error names its file and line.
func (r *Reader) Next() (Tick, error) {
	var first *queue
	for _, q := range r.queues {
		if err := q.fill(); err != nil {
			return Tick{}, err
		}
		if q.filled && (first == nil || q.head.before(&first.head)) {
			first = q
		}
	}
	if first == nil {
		return Tick{}, io.EOF
	}
	first.filled = false
	return first.head, nil
}

func (q *queue) fill() (err error) {
	if q.filled || q.ended {
		return nil
	}
	q.head, err = q.source.next()
	q.filled, q.ended = err == nil, errors.Is(err, io.EOF)
	if q.ended {
		return nil
	}
	return err
}

func (t *Tick) before(other *Tick) bool {
	if t.Time.Equal(other.Time) {
		return t.curve && !other.curve
	}
	return t.Time.Before(other.Time)
}

// Progress returns the share of the files read so far. It is not known for a pipe.
func (r *Reader) Progress() (share float64, known bool) {
	var tableBytes float64
	for _, in := range r.inputs {
		tableBytes += float64(in.size)
	}
	total, done := max(tableBytes, 1), 0.0
	for _, in := range r.streamed {
		if in.size == 0 {
			return 0, false
		}
		done, tableBytes = done+float64(min(in.read, in.size)), tableBytes-float64(in.size)
	}
	return (done + tableBytes*r.tables.progress()) / total, true
}

// Close closes the files.
func (r *Reader) Close() error {
	failures := []error{r.tables.close()}
	for _, in := range r.inputs {
		failures = append(failures, in.close())
	}
	r.inputs, r.queues = nil, nil
	return errors.Join(failures...)
}
