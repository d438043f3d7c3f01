// Package marketfile reads files of market data as ticks: JSON Lines, the sheets that desks keep,
// and Open Source Risk Engine files.
package marketfile

import (
	"errors"
	"fmt"
	"io"
	"time"
)

// Place is where a tick was read.
type Place struct {
	File string
	// Line counts from 1. It is zero for the file as a whole.
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Tick is one message to publish. Its body may be malformed or implausible: the engine judges that.
type Tick struct {
	Place Place
	// Subject is always one that NATS accepts, under vol.quote or vol.curve.
	Subject string
	// Market is the market that Subject names.
	Market string
	// Body is JSON that the caller may keep.
	Body []byte
	// Time is the tick's own or, if it has no usable one, that of the file's previous tick.
	Time time.Time

	curve bool
}

// Options supply what files leave out.
type Options struct {
	// Market names the market of a sheet that names none.
	Market string
	// Date is the date of a sheet that has none.
	Date string
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Note, if set, is told how each file was read, a line at a time.
	Note func(string)
}

func (o *Options) notef(place Place, format string, args ...any) {
	if o.Note != nil {
		o.Note(place.String() + ": " + fmt.Sprintf(format, args...))
	}
}

// source yields the ticks of one file, and then io.EOF.
type source interface {
	next() (Tick, error)
}

// Reader merges files in time order, curves before quotes at equal times. The lines of a JSON
// Lines file keep their order.
type Reader struct {
	inputs []*input
	queues []*queue
}

// queue holds a source's next tick, once it has been read.
type queue struct {
	source source
	head   Tick
	filled bool
	ended  bool
}

// Open opens the files at paths. Close the Reader when done.
func Open(paths []string, options Options) (*Reader, error) {
	r := new(Reader)
	for _, path := range paths {
		in, err := openInput(path, options.Stdin)
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		r.inputs = append(r.inputs, in)
		lines, err := newJSONLines(in, &options)
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		r.queues = append(r.queues, &queue{source: lines})
	}
	return r, nil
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
	var done, total int64
	for _, in := range r.inputs {
		if in.size == 0 {
			return 0, false
		}
		done, total = done+min(in.read, in.size), total+in.size
	}
	return float64(done) / float64(max(total, 1)), true
}

// Close closes the files.
func (r *Reader) Close() error {
	var failures []error
	for _, in := range r.inputs {
		failures = append(failures, in.close())
	}
	r.inputs, r.queues = nil, nil
	return errors.Join(failures...)
}
